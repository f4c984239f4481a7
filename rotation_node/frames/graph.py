"""The frame graph as Python programs use it."""

import os
from collections.abc import Mapping, Sequence
from math import hypot, isfinite

from rotation_node.frames.errors import FrameError
from rotation_node.frames.history import NEVER
from rotation_node.frames.joints import LARGEST_FACTOR
from rotation_node.frames.links import JOINT_TYPES, Joint, Link, frame_name, unit_axis
from rotation_node.frames.store import LinkStore
from rotation_node.frames.transform import IDENTITY_POSE, Transform
from rotation_node.frames.urdf import Robot, load_urdf, parse_urdf

_SOURCE = 'the program'


class FrameGraph:
    """Frames joined by fixed links, joints and measurements. Not thread-safe.

    Frames are keyword-only everywhere, since libraries disagree on their order.
    """

    def __init__(self) -> None:
        self._store = LinkStore()

    @classmethod
    def from_urdf(cls, path: str | os.PathLike[str]) -> 'FrameGraph':
        """Read a URDF from a path or a `package://` address."""
        return cls._from_robot(load_urdf(os.fspath(path)))

    @classmethod
    def from_urdf_text(cls, xml: str) -> 'FrameGraph':
        return cls._from_robot(parse_urdf(xml, 'URDF'))

    @classmethod
    def _from_robot(cls, robot: Robot) -> 'FrameGraph':
        graph = cls()
        graph._store.declare(robot.links, robot.frames)
        return graph

    @property
    def frames(self) -> list[str]:
        return sorted(self._store.frames)

    @property
    def joint_names(self) -> list[str]:
        """The joints that `set_joints` sets: every moving joint but the mimics."""
        return list(self._store.joints.positions)

    def add_fixed(self, *, frame: str, parent: str, transform: Transform) -> None:
        """Fix `frame` at `transform` in `parent`."""
        self._store.declare_one(
            Link(
                frame_name(parent),
                frame_name(frame),
                _SOURCE,
                origin=transform.pose,
                position_known=transform.position_known,
            )
        )

    def add_joint(
        self,
        name: str,
        *,
        frame: str,
        parent: str,
        axis: Sequence[float],
        joint_type: str = 'revolute',
        origin: Transform | None = None,
    ) -> None:
        """Put `frame` at `origin` in `parent`, then move it about or along its own `axis`."""
        if joint_type not in JOINT_TYPES:
            raise FrameError(f'joint_type must be one of {JOINT_TYPES}; got {joint_type!r}')
        self._store.declare_one(
            Link(
                frame_name(parent),
                frame_name(frame),
                _SOURCE,
                origin=origin.pose if origin else IDENTITY_POSE,
                joint=Joint(name, joint_type, unit_axis([float(x) for x in axis], name)),
                position_known=origin is None or origin.position_known,
            )
        )

    def set_joints(self, positions: Mapping[str, float], stamp_ns: int = 0) -> None:
        """Record some joints' positions, in radians or metres. Stamp 0 overwrites the latest.

        Names that are no joint here are passed over, as in a JointState.
        """
        values = list(map(float, positions.values()))
        if not hypot(*values) < LARGEST_FACTOR:
            for name, value in zip(positions, values, strict=True):
                if not isfinite(value):
                    raise FrameError(f'joint {name!r} needs a finite position; got {value}')
            values = [max(-LARGEST_FACTOR, min(value, LARGEST_FACTOR)) for value in values]
        store = self._store
        if not stamp_ns and store.joints.newest_ns != NEVER:
            stamp_ns = store.joints.newest_ns
        store.set_joints(positions, values, _whole(stamp_ns))

    def set_transform(
        self, *, object_frame: str, reference_frame: str, transform: Transform, stamp_ns: int
    ) -> None:
        """Record a measurement of the object in the reference, as a moving link."""
        stamp_ns = _whole(stamp_ns)
        link = self._store.measured(
            frame_name(reference_frame),
            frame_name(object_frame),
            'set_transform',
            transform.position_known,
        )
        assert link.samples
        self._store.record(link.samples, stamp_ns, transform.pose)

    def lookup(self, *, object_frame: str, reference_frame: str, stamp_ns: int = 0) -> Transform:
        """Return the object in the reference. Stamp 0 is the latest time that all links share.

        Raises FrameLookupError, which names the frame or link that is missing or stale.
        """
        ends = frame_name(object_frame), frame_name(reference_frame)
        path, stamp_ns = self._store.path(*ends), _whole(stamp_ns)
        instant_ns = path.instant(stamp_ns) if path else None
        if path is None or instant_ns is None:
            raise self._store.explain(*ends, stamp_ns)
        return Transform.from_pose(path.pose_at(instant_ns), path.position_known)

    def chain(self, *, object_frame: str, reference_frame: str) -> list[str]:
        """Return the frames from the object to the reference."""
        ends = frame_name(object_frame), frame_name(reference_frame)
        path = self._store.path(*ends)
        if path is None:
            raise self._store.explain(*ends, 0)
        return list(path.frames)


def _whole(stamp_ns: float) -> int:
    if type(stamp_ns) is int:
        return stamp_ns
    if not float(stamp_ns).is_integer():
        raise FrameError(f'stamp_ns is a whole number of nanoseconds; got {stamp_ns!r}')
    return int(stamp_ns)
