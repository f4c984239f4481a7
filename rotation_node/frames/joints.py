"""The positions of a robot's joints over time."""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from rotation_node.frames.errors import JointError
from rotation_node.frames.history import History
from rotation_node.frames.links import Joint
from rotation_node.frames.text import shorten

NEVER = -(2**63)
LARGEST = 1e100
"""The product of two numbers of this size does not overflow."""


class Drive(NamedTuple):
    """What moves a joint: `multiplier` times the position of the joint `name`, plus `offset`."""

    name: str
    positions: History[float]
    turns: bool
    multiplier: float = 1.0
    offset: float = 0.0

    def step(self, start: float, end: float) -> float:
        """Return the move between two samples; a turning joint takes the short way round."""
        if not self.turns:
            return end - start
        return math.remainder(
            math.remainder(end, math.tau) - math.remainder(start, math.tau), math.tau
        )

    def position_at(self, stamp_ns: int) -> float:
        start, end, fraction = self.positions.bracket(stamp_ns)
        return start + fraction * self.step(start, end) if fraction else start

    def followed_at(self, stamp_ns: int) -> float:
        """Return the position of the joint that is driven."""
        position = self.position_at(stamp_ns)
        if not -LARGEST < position < LARGEST:
            position = math.copysign(LARGEST, position)
        return self.multiplier * position + self.offset


class Joints:
    """Each joint has its own samples, and holds its last up to the newest stamp of any joint."""

    def __init__(self) -> None:
        self.drives: dict[str, Drive] = {}
        self.positions: dict[str, History[float]] = {}
        """The joints that a JointState sets: all but the mimics."""
        self.newest_ns = NEVER
        self.strangers: deque[str] = deque(maxlen=32)
        """The latest names heard that are no joint here, to point out a misspelling."""

    def define(self, joints: Iterable[Joint]) -> None:
        """Replace the set of joints. Those that stay keep their samples.

        Joints that share a name share their position, so they must move alike.
        """
        by_name: dict[str, Joint] = {}
        for joint in joints:
            first = by_name.setdefault(joint.name, joint)
            if _way_of_moving(first) != _way_of_moving(joint):
                raise repeated_joint(joint.name, ', and they differ in type or mimic')
        drives: dict[str, Drive] = {}
        for name in by_name:
            self._resolve(name, by_name, drives)
        self.drives = drives
        self.positions = {drive.name: drive.positions for drive in drives.values()}
        self.find_newest()

    def check_new(self, name: str) -> None:
        if name in self.drives:
            raise repeated_joint(name)

    def add(self, joint: Joint) -> None:
        """Add a joint that is new and no mimic, without going over the others."""
        self._resolve(joint.name, {joint.name: joint}, self.drives)
        self.positions[joint.name] = self.drives[joint.name].positions

    def find_newest(self) -> None:
        held = (history.stamps for history in self.positions.values())
        self.newest_ns = max((stamps[-1] for stamps in held if stamps), default=NEVER)

    def _resolve(self, name: str, joints: dict[str, Joint], drives: dict[str, Drive]) -> None:
        followers: dict[str, Joint] = {}
        while name not in drives:
            joint = joints.get(name)
            if joint is None or not joint.leader:
                positions = self.positions.get(name) or History()
                drives[name] = Drive(name, positions, joint is not None and joint.turns)
            elif name in followers:
                loop = ' -> '.join([*list(followers)[-20:], name])
                raise JointError(f'joints mimic each other in a loop: {loop}', name)
            else:
                followers[name] = joint
                name = joint.leader
        for joint in reversed(followers.values()):
            leader = drives[joint.leader]
            multiplier = joint.multiplier * leader.multiplier
            offset = joint.multiplier * leader.offset + joint.offset
            if max(abs(multiplier), abs(offset)) > LARGEST:
                rule = f'its multiplier or offset is over {LARGEST:g}'
                raise JointError(f'joint {shorten(joint.name)}: {rule}', joint.name)
            drives[joint.name] = leader._replace(multiplier=multiplier, offset=offset)


def _way_of_moving(joint: Joint) -> object:
    return joint.turns, joint.leader, joint.multiplier, joint.offset


def repeated_joint(name: str, detail: str = '') -> JointError:
    return JointError(f'two joints are named {shorten(name)}{detail}', name)
