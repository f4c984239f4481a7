"""Rigid transforms: a rotation and a displaced origin.

`X_a_b` is frame b in frame a. It takes coordinates in b to coordinates in a.
"""

from __future__ import annotations

import numpy as np

from ..rotations import errors
from ..rotations.arrays import ArrayLike, Floats, as_floats, as_vectors
from ..rotations.errors import RotationError
from ..rotations.quaternion import (
    IDENTITY,
    Quaternion,
    Vector,
    conjugate,
    multiply,
    normalized,
    require_finite,
    rotate,
    slerp,
)
from ..rotations.rotation import Rotation

Pose = tuple[Quaternion, Vector]

IDENTITY_POSE: Pose = (IDENTITY, (0.0, 0.0, 0.0))

_LAST_ROW = (0.0, 0.0, 0.0, 1.0)
_LAST_ROW_TOLERANCE = 1e-9


def compose_poses(X_a_b: Pose, X_b_c: Pose) -> Pose:
    """Return X_a_c."""
    q_a_b, (x, y, z) = X_a_b
    q_b_c, t_b_c = X_b_c
    dx, dy, dz = rotate(q_a_b, t_b_c)
    return multiply(q_a_b, q_b_c), (x + dx, y + dy, z + dz)


def invert_pose(X_a_b: Pose) -> Pose:
    """Return X_b_a."""
    q_b_a = conjugate(X_a_b[0])
    x, y, z = rotate(q_b_a, X_a_b[1])
    return q_b_a, (0.0 - x, 0.0 - y, 0.0 - z)


def interpolate_poses(X0: Pose, X1: Pose, fraction: float) -> Pose:
    """Go `fraction` of the way from X0 to X1: by slerp, and along a straight line."""
    q0, (x0, y0, z0) = X0
    q1, (x1, y1, z1) = X1
    return slerp(q0, q1, fraction), (
        x0 + fraction * (x1 - x0),
        y0 + fraction * (y1 - y0),
        z0 + fraction * (z1 - z0),
    )


def _vector(values: ArrayLike, what: str) -> Vector:
    array = as_floats(values)
    if array.shape != (3,):
        raise RotationError(errors.WRONG_COUNT, f'{what} takes 3, got shape {array.shape}')
    x, y, z = array.tolist()
    require_finite((x, y, z))
    return (x, y, z)


class Transform:
    """Where an object frame is in a reference frame, and which way it faces. Immutable.

    Name it `X_reference_object`. Then `X_a_c = X_a_b @ X_b_c`, and
    `p_a = X_a_b.apply_to_points(p_b)`. When `position_known` is false, as through an IMU, the
    translation is a placeholder and only directions can be carried.

    Args:
        rotation: The object's orientation in the reference.
        translation: Shape (3,): the object's origin in the reference's coordinates, in metres.
        position_known: False if the translation is only a placeholder.

    Raises:
        RotationError: The translation is not three finite numbers.

    >>> X_world_body = Transform(Rotation([0, 0, 90], 'rpy deg'), [1, 0, 0])
    >>> X_world_body.apply_to_points([1, 0, 0]).tolist()
    [1.0, 1.0, 0.0]
    """

    __slots__ = ('_pose', '_position_known')
    __array_ufunc__ = None  # `array @ transform` is a TypeError, not an array of objects.

    _pose: Pose
    _position_known: bool

    def __init__(
        self, rotation: Rotation, translation: ArrayLike, position_known: bool = True
    ) -> None:
        if not isinstance(rotation, Rotation):
            raise TypeError(
                f'rotation must be a Rotation, not {type(rotation).__name__}; '
                'make one with Rotation.from_values(values, convention)'
            )
        self._pose = (rotation.quaternion, _vector(translation, 'a translation'))
        self._position_known = bool(position_known)

    @classmethod
    def from_pose(cls, pose: Pose, position_known: bool = True) -> Transform:
        """Wrap plain tuples: a unit quaternion and a translation. Nothing is checked."""
        transform = object.__new__(cls)
        transform._pose = pose
        transform._position_known = position_known
        return transform

    @classmethod
    def identity(cls) -> Transform:
        """Return a frame in itself."""
        return cls.from_pose(IDENTITY_POSE)

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> Transform:
        """Read a 4x4 homogeneous matrix, with the translation in its last column.

        Raises:
            RotationError: It has another shape, is not finite, or is not rigid.
        """
        array = as_floats(matrix)
        if array.shape != (4, 4):
            raise RotationError(
                errors.WRONG_COUNT, f'expected a 4x4 matrix, got shape {array.shape}'
            )
        require_finite(array.ravel().tolist())
        if np.abs(array[3] - _LAST_ROW).max() > _LAST_ROW_TOLERANCE:
            hint = '' if array[:3, 3].any() else '; is the matrix transposed?'
            raise RotationError(
                errors.NOT_RIGID, f'the last row is {array[3].tolist()}, not [0, 0, 0, 1]{hint}'
            )
        return cls(Rotation.from_matrix(array[:3, :3]), array[:3, 3])

    @classmethod
    def about_axis(cls, axis: ArrayLike, angle: float, point: ArrayLike) -> Transform:
        """Return a turn about a line that need not pass through the origin.

        Args:
            axis: Shape (3,): the line's direction, of any length.
            angle: In radians, by the right-hand rule.
            point: Shape (3,): any point of the line, in metres.

        Raises:
            RotationError: A value has another shape or is not finite, or the axis is zero.
        """
        from transforms3d.axangles import axangle2aff  # The node has no need to load it.

        direction, centre = _vector(axis, 'an axis'), _vector(point, 'a point')
        rotation = Rotation([*direction, angle], 'axis_angle')
        *unit_axis, shortest_angle = rotation.as_values('axis_angle')
        return cls(rotation, axangle2aff(unit_axis, shortest_angle, centre)[:3, 3])

    @property
    def rotation(self) -> Rotation:
        """The object's orientation in the reference."""
        return Rotation.from_unit_quaternion(self._pose[0])

    @property
    def translation(self) -> Floats:
        """The object's origin in the reference's coordinates, as a new array."""
        return np.array(self._pose[1], np.float64)

    @property
    def position_known(self) -> bool:
        """False if the translation rests on a source that gives no position."""
        return self._position_known

    @property
    def pose(self) -> Pose:
        """The same as plain tuples: ((x, y, z, w), (x, y, z))."""
        return self._pose

    def as_matrix(self) -> Floats:
        """Return the 4x4 homogeneous matrix."""
        matrix = np.eye(4)
        matrix[:3, :3] = self.rotation.as_matrix()
        matrix[:3, 3] = self._pose[1]
        return matrix

    def inverse(self) -> Transform:
        """Return the reference in the object: `X_b_a = X_a_b.inverse()`."""
        return Transform.from_pose(invert_pose(self._pose), self._position_known)

    def __matmul__(self, other: Transform) -> Transform:
        if not isinstance(other, Transform):
            return NotImplemented
        q, translation = compose_poses(self._pose, other._pose)
        known = self._position_known and other._position_known
        return Transform.from_pose((normalized(q), translation), known)

    def apply_to_points(self, points: ArrayLike) -> Floats:
        """Take positions from the object's coordinates to the reference's.

        Args:
            points: Shape (3,) or (N, 3), in metres.

        Returns:
            A float64 array of the same shape.

        Raises:
            RotationError: The shape is wrong, or `position_known` is false.
        """
        if not self._position_known:
            raise RotationError(
                errors.POSITION_UNKNOWN,
                'this transform goes through a source without a position, such as an IMU, '
                'so it carries directions but not points',
            )
        return self.rotation.apply(as_vectors(points, 'points')) + self.translation

    def apply_to_directions(self, directions: ArrayLike) -> Floats:
        """Turn free vectors from the object's axes to the reference's. The origin plays no part.

        Args:
            directions: Shape (3,) or (N, 3), in any unit.

        Returns:
            A float64 array of the same shape.

        Raises:
            RotationError: The shape is wrong.
        """
        return self.rotation.apply(as_vectors(directions, 'directions'))

    def __eq__(self, other: object) -> bool:
        """Compare to the last bit."""
        return self._key() == other._key() if isinstance(other, Transform) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Rotation, Vector, bool]:
        return self.rotation, self._pose[1], self._position_known

    def __repr__(self) -> str:
        unknown = '' if self._position_known else ', position_known=False'
        return f'Transform({self.rotation!r}, {list(self._pose[1])}{unknown})'
