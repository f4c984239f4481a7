"""Samples to serialized output messages."""

import struct
from collections.abc import Callable
from functools import partial

from rotation_node.frames.vectors import ZERO
from rotation_node.messages.cdr import LITTLE_ENDIAN, NAMES_OFFSET, Writer
from rotation_node.rotations.convention import Convention, parse_convention
from rotation_node.rotations.scalar import writer
from rotation_node.settings.message_types import MessageType
from rotation_node.streams.covariance import ABSENT_3X3, ANGULAR, LINEAR, with_block
from rotation_node.streams.layouts import BODIES
from rotation_node.streams.sample import Sample

Encode = Callable[[Sample], bytes | None]
"""Gives None if the sample lacks what the message must hold."""
_NO_ORIENTATION = (0.0, 0.0, 0.0, 0.0)


def encoder(
    message_type: MessageType,
    convention: Convention,
    header_frame: str,
    child_frame: str,
    on_lock: Callable[[Sample], None],
) -> Encode:
    """Work out all that is constant for one output and one pair of frame names."""
    name = message_type.name
    write = writer(convention)
    is_plain = convention == parse_convention('quaternion')
    fixed = Writer(NAMES_OFFSET if message_type.header else 4)
    if message_type.header:
        fixed.string(header_frame)
    if message_type.has_child:
        fixed.string(child_frame)
    body = BODIES.get(name, f'{convention.size}d')
    if name == 'Float64MultiArray':
        # One dimension, labelled with the convention, and no offset.
        fixed.count(1).string(str(convention))
        fixed.count(convention.size).count(convention.size).count(0).count(convention.size)
    elif name == 'RotationStamped':
        fixed.string(str(convention)).count(convention.size)
        body += '?'
    names = fixed.pad(8).data
    stamp = 'iI' if message_type.header else ''
    pack = struct.Struct(f'<4s{stamp}{len(names)}s{body}').pack

    def imu(s: Sample) -> bytes | None:
        q, rate, acceleration = s.orientation, s.rate, s.acceleration
        if not (q or rate or acceleration):
            return None
        x, y, z, w = (q if is_plain else write(q)[0]) if q else _NO_ORIENTATION
        wx, wy, wz = rate or ZERO
        ax, ay, az = acceleration or ZERO
        return pack(
            LITTLE_ENDIAN, s.sec, s.nanosec, names,
            x, y, z, w, s.orientation_covariance if q else ABSENT_3X3,
            wx, wy, wz, s.rate_covariance if rate else ABSENT_3X3,
            ax, ay, az, s.acceleration_covariance if acceleration else ABSENT_3X3,
        )  # fmt: skip

    def magnetic_field(s: Sample) -> bytes | None:
        if not s.field:
            return None
        return pack(LITTLE_ENDIAN, s.sec, s.nanosec, names, *s.field, s.field_covariance)

    if name in ('Imu', 'MagneticField'):
        return imu if name == 'Imu' else magnetic_field

    has_header, has_position = bool(message_type.header), message_type.has_position
    tail = _TAILS.get(name)
    pack_unstamped = partial(pack, LITTLE_ENDIAN, names)

    def oriented(s: Sample) -> bytes | None:
        if not s.orientation:
            return None
        values: tuple[object, ...]
        values, locked = write(s.orientation)
        if locked:
            on_lock(s)
        if has_position:
            if not s.position:
                return None
            values = s.position + values
        if tail:
            values += tail(s, locked)
        if has_header:
            return pack(LITTLE_ENDIAN, s.sec, s.nanosec, names, *values)
        return pack_unstamped(*values)

    return oriented


def _odometry_tail(s: Sample, _: bool) -> tuple[object, ...]:
    of_twist = s.twist_covariance
    for value, half in ((s.velocity, LINEAR), (s.rate, ANGULAR)):
        if not value:
            of_twist = with_block(of_twist, half, ABSENT_3X3)
    return (s.pose_covariance, *(s.velocity or ZERO), *(s.rate or ZERO), of_twist)


_TAILS: dict[str, Callable[[Sample, bool], tuple[object, ...]]] = {
    'RotationStamped': lambda _, locked: (locked,),
    'PoseWithCovarianceStamped': lambda s, _: (s.pose_covariance,),
    'Odometry': _odometry_tail,
}
