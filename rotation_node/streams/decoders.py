"""Serialized input messages to samples. Each quantity is checked, and stands or falls alone."""

import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from rotation_node.messages.cdr import NAMES_OFFSET, MessageError, Reader, align, malformed
from rotation_node.rotations.convention import parse_convention
from rotation_node.rotations.errors import ConventionError, RotationError
from rotation_node.rotations.quaternion import UNIT_HIGH, UNIT_LOW, Quaternion, Vector
from rotation_node.rotations.scalar import reader
from rotation_node.settings.message_types import MESSAGE_TYPES
from rotation_node.settings.model import Input, Settings
from rotation_node.streams import covariance
from rotation_node.streams.covariance import MARKER
from rotation_node.streams.layouts import BODIES
from rotation_node.streams.sample import LARGEST_SQUARED, Report, Sample

_MAX_VALUES = 1024
_ReadRotation = Callable[[Sequence[float]], Quaternion]


class Decoder:
    """Reads one input. While the frame names repeat, a message takes a single `unpack`."""

    def __init__(
        self, source: Input, settings: Settings, now_ns: Callable[[], int], report: Report
    ) -> None:
        self._type = MESSAGE_TYPES[source.type]
        self._header_role = source.header_frame or self._type.header
        self._has_orientation = source.orientation != 'absent'
        self._now_ns = now_ns
        self._report = report
        given = settings.convention(source.convention) if source.convention else None
        self._read_rotation = reader(given or parse_convention('quaternion'))
        self._convention_is_given = given is not None
        self._reader_for = lru_cache(16)(lambda text: reader(settings.convention(text)))
        self._known_covariances: dict[bytes, bytes] = {}
        self._sound_covariances = (b'', b'', b'')
        self._names = ('', '')
        self._names_bytes = b''
        self._names_end = 4
        self._encoding = b'none'
        self._unpack: Callable[[bytes], tuple[Any, ...]] = lambda _: ()
        self._fill: Callable[[Sample, tuple[Any, ...]], None] = {
            'Imu': self._imu,
            'MagneticField': self._magnetic_field,
            'Odometry': self._odometry,
            'PoseWithCovarianceStamped': self._pose_with_covariance,
            'Float64MultiArray': self._array,
            'RotationStamped': self._described,
        }.get(source.type, self._pose if self._type.has_position else self._bare)

    def decode(self, data: bytes) -> Sample:
        """Raises MessageError if the bytes are no message of this type."""
        if not (
            data.startswith(self._names_bytes, NAMES_OFFSET) and data.startswith(self._encoding)
        ):
            self._learn_layout(data)
        try:
            fields = self._unpack(data)
        except struct.error:
            raise malformed(f'its {len(data)} bytes are too few for a {self._type.name}') from None
        sample = Sample()
        if self._header_role:
            sample.sec = fields[0]
            sample.nanosec = fields[1]
            sample.names = self._names
        else:
            sample.stamp_ns = self._now_ns()
        self._fill(sample, fields)
        return sample

    def _learn_layout(self, data: bytes) -> None:
        """Find the names, and make `_unpack` give the stamp's two fields and then the body's."""
        cursor = Reader(data)
        header = child = ''
        if self._header_role:
            cursor.stamp_ns()
            header = cursor.string()
            child = cursor.string() if self._type.has_child else ''
        stamp = 'iI' if self._header_role else '0s0s'
        self._names = (header, '') if self._header_role == 'object' else (child, header)
        self._names_bytes = data[NAMES_OFFSET : cursor.offset] if self._header_role else b''
        self._names_end = cursor.offset
        self._encoding = data[:2]
        body = BODIES.get(self._type.name)
        if body is None:
            unpack_stamp = struct.Struct(f'{cursor.order}4x{stamp}').unpack_from
            self._unpack = lambda message: (*unpack_stamp(message), message)
            return
        gap = align(cursor.offset, 8) - (NAMES_OFFSET if self._header_role else 4)
        unpack = struct.Struct(f'{cursor.order}4x{stamp}{gap}x{body}').unpack_from
        if cursor.order == '<':
            self._unpack = unpack
        else:
            self._unpack = lambda message: tuple(map(_to_little_endian, unpack(message)))

    def _orientation(self, sample: Sample, read: _ReadRotation, values: Sequence[float]) -> None:
        try:
            sample.orientation = read(values)
        except RotationError as error:
            cause = 'orientation not finite' if error.cause == 'not finite' else error.cause
            self._refuse(sample, cause, error.detail)

    def _refuse(self, sample: Sample, cause: str, detail: str) -> None:
        sample.faulty = True
        self._report(cause, detail)

    def _vector(self, sample: Sample, name: str, x: float, y: float, z: float) -> Vector | None:
        if x * x + y * y + z * z < LARGEST_SQUARED:
            return x, y, z
        self._refuse(sample, f'{name} not finite', f'got ({x}, {y}, {z})')
        return None

    def _covariance(self, given: bytes) -> bytes:
        known = self._known_covariances
        usable = known.get(given)
        if usable is None:
            usable = covariance.bounded(given)
            if usable is None:
                self._report('covariance not finite', 'it goes out as unknown (zeros)')
                return bytes(len(given))
            if len(known) > 16:
                known.clear()
            known[given] = usable
        return usable

    def _imu(self, sample: Sample, fields: tuple[Any, ...]) -> None:
        _, _, x, y, z, w, of_orientation, wx, wy, wz, of_rate, ax, ay, az, of_acceleration = fields
        given, sound = (of_orientation, of_rate, of_acceleration), self._sound_covariances
        size = wx * wx + wy * wy + wz * wz + ax * ax + ay * ay + az * az
        if given == sound and size < LARGEST_SQUARED:
            # The usual case: nothing is marked absent, and the covariances have been checked.
            if self._convention_is_given or not (
                UNIT_LOW <= x * x + y * y + z * z + w * w <= UNIT_HIGH
            ):
                self._orientation(sample, self._read_rotation, (x, y, z, w))
            else:
                sample.orientation = (x, y, z, w)
            sample.rate, sample.acceleration = (wx, wy, wz), (ax, ay, az)
            sample.orientation_covariance = sound[0]
            sample.rate_covariance = sound[1]
            sample.acceleration_covariance = sound[2]
            return
        if self._has_orientation and not of_orientation.startswith(MARKER):
            self._orientation(sample, self._read_rotation, (x, y, z, w))
            sample.orientation_covariance = self._covariance(of_orientation)
        if not of_rate.startswith(MARKER):
            sample.rate = self._vector(sample, 'angular velocity', wx, wy, wz)
            sample.rate_covariance = self._covariance(of_rate)
        if not of_acceleration.startswith(MARKER):
            sample.acceleration = self._vector(sample, 'acceleration', ax, ay, az)
            sample.acceleration_covariance = self._covariance(of_acceleration)
        kept = (sample.orientation_covariance, sample.rate_covariance)
        is_whole = sample.orientation and sample.rate and sample.acceleration
        if is_whole and given == (*kept, sample.acceleration_covariance):
            self._sound_covariances = given

    def _magnetic_field(self, sample: Sample, fields: tuple[Any, ...]) -> None:
        sample.field = self._vector(sample, 'magnetic field', *fields[2:5])
        sample.field_covariance = self._covariance(fields[5])

    def _bare(self, sample: Sample, fields: tuple[Any, ...]) -> None:
        self._orientation(sample, self._read_rotation, fields[2:])

    def _pose(self, sample: Sample, fields: tuple[Any, ...]) -> None:
        sample.position = self._vector(sample, 'position', *fields[2:5])
        self._orientation(sample, self._read_rotation, fields[5:9])

    def _pose_with_covariance(self, sample: Sample, fields: tuple[Any, ...]) -> None:
        self._pose(sample, fields)
        sample.pose_covariance = self._covariance(fields[9])

    def _odometry(self, sample: Sample, fields: tuple[Any, ...]) -> None:
        self._pose_with_covariance(sample, fields)
        sample.velocity = self._vector(sample, 'linear velocity', *fields[10:13])
        sample.rate = self._vector(sample, 'angular velocity', *fields[13:16])
        sample.twist_covariance = self._covariance(fields[16])

    def _array(self, sample: Sample, fields: tuple[Any, ...]) -> None:
        cursor = Reader(fields[2])
        data_offset = cursor.array_layout()
        self._orientation(sample, self._read_rotation, _values(cursor)[data_offset:])

    def _described(self, sample: Sample, fields: tuple[Any, ...]) -> None:
        cursor = Reader(fields[2], self._names_end)
        text = cursor.string()
        values = _values(cursor)
        try:
            read = self._read_rotation if self._convention_is_given else self._reader_for(text)
        except ConventionError as error:
            self._refuse(sample, 'bad convention', str(error))
        else:
            self._orientation(sample, read, values)


def _values(cursor: Reader) -> tuple[float, ...]:
    count = cursor.count()
    if count > _MAX_VALUES:
        raise MessageError('wrong number of values', f'{count:,} values are no rotation')
    return cursor.doubles(count)


def _to_little_endian(field: object) -> object:
    if not isinstance(field, bytes):
        return field
    return b''.join(field[start : start + 8][::-1] for start in range(0, len(field), 8))
