"""The state of one moving link at an instant, from the samples around it."""

from bisect import bisect_left
from math import pi, remainder, tau
from typing import Any

from rotation_node.frames.history import SECOND_NS, History
from rotation_node.frames.motion import Motion, sampled_motion
from rotation_node.frames.transform import Pose, interpolate_poses, invert_pose
from rotation_node.rotations.quaternion import Vector


class JointSampler:
    __slots__ = ('history', 'turns')

    def __init__(self, history: History[float], turns: bool) -> None:
        self.history = history
        self.turns = turns

    def at(self, instant_ns: int) -> float:
        start, end, fraction = self.history.bracket(instant_ns)
        return start + fraction * self._step(start, end) if fraction else start

    def motion_at(self, instant_ns: int) -> tuple[Vector, int]:
        """Return the position, rate and acceleration, and how many derivatives are known.

        The derivatives are those of the parabola through three samples.
        """
        history = self.history
        stamps = history.stamps
        last = bisect_left(stamps, instant_ns)
        if 2 <= last < len(stamps) and stamps[last - 2] >= history.smooth_from_ns:
            # The usual case is written out, since it runs for each joint of each message.
            t0, t1, t2 = stamps[last - 2 : last + 1]
            p0, p1, p2 = history.values[last - 2 : last + 1]
            step, next_step = p1 - p0, p2 - p1
            if not (-pi < step < pi and -pi < next_step < pi):
                step, next_step = self._step(p0, p1), self._step(p1, p2)
            position = p2 if instant_ns == t2 else p1 + (instant_ns - t1) / (t2 - t1) * next_step
        else:
            position = self.at(instant_ns)
            near_ns, near = history.around(instant_ns)
            if len(near) < 2:
                return (position, 0.0, 0.0), 0 if near else 2
            step = self._step(near[0], near[1])
            if len(near) == 2:
                return (position, step * SECOND_NS / (near_ns[1] - near_ns[0]), 0.0), 1
            (t0, t1, t2), next_step = near_ns, self._step(near[1], near[2])
        slope = step * 1e9 / (t1 - t0)
        acceleration = (next_step * 1e9 / (t2 - t1) - slope) * 2e9 / (t2 - t0)
        rate = slope + acceleration * ((instant_ns - t0) + (instant_ns - t1)) * 0.5e-9
        return (position, rate, acceleration), 2

    def _step(self, start: float, end: float) -> float:
        """Return the move between two samples; a turning joint takes the short way round."""
        return remainder(end - start, tau) if self.turns else end - start


class LinkSampler:
    __slots__ = ('backwards', 'history')

    def __init__(self, history: History[tuple[Pose, str]], backwards: bool) -> None:
        self.history = history
        self.backwards = backwards

    def at(self, instant_ns: int) -> Pose:
        (start, _), (end, _), fraction = self.history.bracket(instant_ns)
        pose = interpolate_poses(start, end, fraction) if fraction else start
        return invert_pose(pose) if self.backwards else pose

    def motion_at(self, instant_ns: int) -> tuple[tuple[Any, ...], int]:
        """Return the first five fields of its Motion, and how many derivatives are known."""
        pose = self.at(instant_ns)
        near_ns, near = self.history.around(instant_ns)
        poses = [invert_pose(each) if self.backwards else each for each, _ in near]
        motion = (
            sampled_motion(pose, near_ns, poses, instant_ns) if near else Motion(pose, order=0)
        )
        return motion[:5], motion.order
