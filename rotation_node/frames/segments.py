"""One moving link of a path, with the run of fixed links before it folded in."""

from collections.abc import Callable
from itertools import pairwise
from math import cos, sin
from typing import NamedTuple

from rotation_node.frames.history import History
from rotation_node.frames.joints import Drive
from rotation_node.frames.links import Joint
from rotation_node.frames.motion import Motion, compose_motions, derivatives, sampled_motion
from rotation_node.frames.transform import (
    IDENTITY_POSE,
    Pose,
    compose_poses,
    interpolate_poses,
    invert_pose,
)
from rotation_node.frames.vectors import ZERO, add, scale
from rotation_node.rotations.quaternion import multiply, rotate

# A joint that has missed this many of its own sample periods is at rest, not merely behind.
_PERIODS_UNTIL_AT_REST = 2


class Segment(NamedTuple):
    pose_at: Callable[[int], Pose]
    motion_at: Callable[[int], Motion]


def joint_segment(before: Pose, joint: Joint, drive: Drive, backwards: bool) -> Segment:
    q_before, t_before = before
    axis = scale(joint.axis, -1.0) if backwards else joint.axis
    axis_before = rotate(q_before, axis)
    stamps, positions = drive.positions.stamps, drive.positions.values
    multiplier = drive.multiplier
    direct = multiplier == 1.0 and not drive.offset
    # q_before * (sin * axis, cos) is linear in sin and cos: only those vary.
    cx, cy, cz, cw = q_before
    sx, sy, sz, sw = multiply(q_before, (*axis, 0.0))

    def turned(stamp_ns: int) -> Pose:
        latest = direct and stamp_ns >= stamps[-1]
        half = 0.5 * (positions[-1] if latest else drive.followed_at(stamp_ns))
        c, s = cos(half), sin(half)
        return (c * cx + s * sx, c * cy + s * sy, c * cz + s * sz, c * cw + s * sw), t_before

    def slid(stamp_ns: int) -> Pose:
        return q_before, add(t_before, scale(axis_before, drive.followed_at(stamp_ns)))

    pose_at = turned if joint.turns else slid

    def motion_at(stamp_ns: int) -> Motion:
        near_ns, near = drive.positions.around(stamp_ns)
        period_ns = near_ns[-1] - near_ns[-2] if len(near) > 1 else 0
        if stamp_ns > near_ns[-1] + _PERIODS_UNTIL_AT_REST * period_ns:
            return Motion(pose_at(stamp_ns))
        moves = [ZERO]
        for start, end in pairwise(near):
            moves.append(add(moves[-1], scale(axis_before, multiplier * drive.step(start, end))))
        first, second = derivatives(near_ns, moves, stamp_ns)
        if joint.turns:
            return Motion(pose_at(stamp_ns), first, second, order=len(near) - 1)
        return Motion(pose_at(stamp_ns), ZERO, ZERO, first, second, order=len(near) - 1)

    return Segment(pose_at, motion_at)


def sampled_segment(before: Pose, samples: History[Pose], backwards: bool) -> Segment:
    def link_at(stamp_ns: int) -> Pose:
        start, end, fraction = samples.bracket(stamp_ns)
        pose = interpolate_poses(start, end, fraction) if fraction else start
        return invert_pose(pose) if backwards else pose

    def pose_at(stamp_ns: int) -> Pose:
        return compose_poses(before, link_at(stamp_ns))

    def motion_at(stamp_ns: int) -> Motion:
        near_ns, near = samples.around(stamp_ns)
        if backwards:
            near = [invert_pose(pose) for pose in near]
        motion = sampled_motion(link_at(stamp_ns), near_ns, near, stamp_ns)
        return compose_motions(Motion(before), motion)

    return Segment(link_at if before == IDENTITY_POSE else pose_at, motion_at)
