"""A chain of links between two frames, worked out once and evaluated at any held instant."""

from rotation_node.frames.errors import FrameLookupError
from rotation_node.frames.forest import frames_along
from rotation_node.frames.history import HISTORY_NS, SECOND_NS
from rotation_node.frames.joints import NEVER, Joints
from rotation_node.frames.links import Link
from rotation_node.frames.motion import Motion, compose_motions
from rotation_node.frames.segments import Segment, joint_segment, sampled_segment
from rotation_node.frames.transform import IDENTITY_POSE, Pose, compose_poses, invert_pose
from rotation_node.rotations.spelling import nearest

FOREVER = 2**63
_GAP_OF_ANOTHER_CLOCK_NS = 60 * SECOND_NS


class Path:
    """Gives `X_reference_object` by consecutive changes of basis (ISO/IEC 18026, 6.2.4)."""

    def __init__(self, object_frame: str, links: list[Link], joints: Joints) -> None:
        self.links = links
        self.frames = frames_along(object_frame, links)
        """Object first."""
        self.position_known = all(link.position_known for link in links)
        self.drives = {
            link.joint.name: joints.drives[link.joint.name] for link in links if link.joint
        }
        self._joints = joints
        self._joint_stamps = [drive.positions.stamps for drive in self.drives.values()]
        self._sample_stamps = [link.samples.stamps for link in links if link.samples]
        self._segments: list[Segment] = []
        fixed = IDENTITY_POSE
        for link, upper in zip(reversed(links), reversed(self.frames), strict=False):
            backwards = upper == link.child
            near, far = link.origin, link.tip
            if backwards:
                near, far = invert_pose(far), invert_pose(near)
            fixed = compose_poses(fixed, near)
            if link.joint:
                drive = self.drives[link.joint.name]
                self._segments.append(joint_segment(fixed, link.joint, drive, backwards))
                fixed = IDENTITY_POSE
            elif link.samples:
                self._segments.append(sampled_segment(fixed, link.samples, backwards))
                fixed = IDENTITY_POSE
            fixed = compose_poses(fixed, far)
        self.is_fixed = not self._segments
        self._last = fixed
        poses_at = [segment.pose_at for segment in self._segments]
        if self.is_fixed or fixed != IDENTITY_POSE:
            poses_at.append(lambda _: fixed)
        self._first_at, *self._rest_at = poses_at

    def span(self) -> tuple[int, int]:
        """Return the first and last instant at which every link is known; first > last if none."""
        first, last = NEVER, FOREVER
        if self._joint_stamps:
            last = self._joints.newest_ns
            first = last - HISTORY_NS
            for stamps in self._joint_stamps:
                if not stamps:
                    return FOREVER, NEVER
                if stamps[0] > first:
                    first = stamps[0]
        for stamps in self._sample_stamps:
            if not stamps:
                return FOREVER, NEVER
            first = max(first, stamps[0], stamps[-1] - HISTORY_NS)
            last = min(last, stamps[-1])
        return first, last

    def instant(self, stamp_ns: int) -> int | None:
        """Return the instant that a stamp asks for (0 is the latest), or None if not held."""
        if self.is_fixed:
            return stamp_ns
        first, last = self.span()
        stamp_ns = stamp_ns or last
        return stamp_ns if first <= stamp_ns <= last else None

    def pose_at(self, instant_ns: int) -> Pose:
        pose = self._first_at(instant_ns)
        for pose_at in self._rest_at:
            pose = compose_poses(pose, pose_at(instant_ns))
        return pose

    def motion_at(self, instant_ns: int) -> Motion:
        motion = Motion(self._last)
        for segment in reversed(self._segments):
            motion = compose_motions(segment.motion_at(instant_ns), motion)
        return motion

    def explain(self, stamp_ns: int) -> FrameLookupError:
        """Say why `instant` gave None for this stamp."""
        asked = f'at {_seconds(stamp_ns)}' if stamp_ns else 'at the latest common time'
        start = f'cannot give {self.frames[0]!r} in {self.frames[-1]!r} {asked}'
        spans = [
            (link, *Path(link.child, [link], self._joints).span())
            for link in self.links
            if not link.is_fixed
        ]
        silent = [self._never_heard(link) for link, first, last in spans if first > last]
        if silent:
            more = f' (and {len(silent) - 8} more)' if len(silent) > 8 else ''
            return FrameLookupError(
                f'{start}: {"; ".join(silent[:8])}{more}', cause='link never heard'
            )
        stalest = min(spans, key=lambda span: span[2])
        youngest = max(spans, key=lambda span: span[1])
        if not stamp_ns:
            gap_ns, cause = youngest[1] - stalest[2], 'stale link'
            detail = f'{_holds(*stalest)}, but {_holds(*youngest)}'
        elif stamp_ns > stalest[2]:
            gap_ns, cause = stamp_ns - stalest[2], 'stale link'
            detail = f'{_holds(*stalest)}, which ends {_seconds(gap_ns)} too early'
        else:
            gap_ns, cause = youngest[1] - stamp_ns, 'older than the history'
            detail = f'{_holds(*youngest)}, which starts {_seconds(gap_ns)} too late'
        if gap_ns > _GAP_OF_ANOTHER_CLOCK_NS:
            detail += (
                f'. A gap of {_seconds(gap_ns)} suggests two different clocks: check '
                'use_sim_time, and whether a driver stamps from boot'
            )
        return FrameLookupError(f'{start}: {detail}', cause=cause)

    def _never_heard(self, link: Link) -> str:
        if not link.joint:
            return f'link {link} has no sample'
        name = self.drives[link.joint.name].name
        similar = nearest(name, self._joints.strangers)
        hint = f', though {similar!r} has' if similar else ''
        return f'joint {name!r}, which moves {link.child!r}, has not been heard{hint}'


def _holds(link: Link, first_ns: int, last_ns: int) -> str:
    return f'link {link} is held from {_seconds(first_ns)} to {_seconds(last_ns)}'


def _seconds(time_ns: int) -> str:
    whole, part = divmod(abs(time_ns), SECOND_NS)
    decimals = f'{part:09d}'.rstrip('0').ljust(3, '0')
    return f'{"-" if time_ns < 0 else ""}{whole}.{decimals} s'
