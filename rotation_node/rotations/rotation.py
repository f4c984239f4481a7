"""A rotation as a value, whatever convention it came in."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce

import numpy as np

from . import quaternion
from .arrays import ArrayLike, Floats, as_floats, as_vectors
from .convention import Convention
from .conversion import convert
from .errors import WRONG_COUNT, ConventionError, RotationError
from .quaternion import Quaternion
from .spelling import did_you_mean


class Rotation:
    """One rotation: the orientation of an object frame in a reference frame. Immutable.

    Name it `R_reference_object`. Then `R_a_c = R_a_b @ R_b_c`, and `v_a = R_a_b.apply(v_b)`.

    >>> Rotation.from_values([0, 0, 90], 'rpy deg').apply([1, 0, 0]).tolist()
    [0.0, 1.0, 0.0]
    """

    __slots__ = ('_q',)
    __array_ufunc__ = None  # `array @ rotation` is a TypeError, not an array of objects.

    _q: Quaternion

    def __init__(self, values: ArrayLike, convention: str | Convention) -> None:
        array = as_floats(values)
        if array.ndim != 1:
            raise RotationError(
                WRONG_COUNT,
                f'a Rotation takes one flat list of values, got shape {array.shape}; '
                'use convert for a batch, and from_matrix for a 3x3 matrix',
            )
        self._q = tuple(convert(array, convention, 'quaternion').tolist())

    @classmethod
    def from_values(cls, values: ArrayLike, convention: str | Convention) -> Rotation:
        """Read one rotation in any convention."""
        return cls(values, convention)

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> Rotation:
        """Read a 3x3 matrix whose columns are the object's axes in the reference."""
        array = as_floats(matrix)
        if array.shape != (3, 3):
            raise RotationError(WRONG_COUNT, f'expected a 3x3 matrix, got shape {array.shape}')
        return cls(array.ravel(), 'dcm')

    @classmethod
    def from_unit_quaternion(cls, q: Quaternion) -> Rotation:
        """Wrap a tuple (x, y, z, w) that is known to be of unit length. Nothing is checked."""
        rotation = object.__new__(cls)
        rotation._q = q
        return rotation

    @classmethod
    def identity(cls) -> Rotation:
        """Return no turn at all."""
        return cls.from_unit_quaternion(quaternion.IDENTITY)

    @property
    def quaternion(self) -> Quaternion:
        """The unit quaternion, as a tuple (x, y, z, w)."""
        return self._q

    def as_values(self, convention: str | Convention) -> Floats:
        """Write this rotation in any convention."""
        return convert(self._q, 'quaternion', convention)

    def as_matrix(self) -> Floats:
        """Return the 3x3 matrix whose columns are the object's axes in the reference."""
        return np.array(quaternion.to_matrix(self._q)).reshape(3, 3)

    def inverse(self) -> Rotation:
        """Return the reference in the object: `R_b_a = R_a_b.inverse()`."""
        return Rotation.from_unit_quaternion(quaternion.conjugate(self._q))

    def apply(self, vectors: ArrayLike) -> Floats:
        """Turn one vector or an (N, 3) batch; equally, take them from object to reference axes."""
        return as_vectors(vectors, 'vectors') @ self.as_matrix().T

    def __matmul__(self, other: Rotation) -> Rotation:
        if not isinstance(other, Rotation):
            return NotImplemented
        product = quaternion.multiply(self._q, other._q)
        return Rotation.from_unit_quaternion(quaternion.normalized(product))

    def angle_to(self, other: Rotation) -> float:
        """Return the angle of the smallest turn from this to `other`, in [0, pi] radians."""
        return quaternion.angle_between(self._q, other._q)

    def __repr__(self) -> str:
        return f"Rotation({list(self._q)}, 'quaternion xyzw')"


def compose(rotations: Iterable[Rotation], axes: str) -> Rotation:
    """Do rotations one after another, about `body_fixed` or `space_fixed` axes."""
    word = axes.strip().lower()
    if word not in _SPACE_FIXED:
        raise ConventionError(
            f"axes are 'body_fixed' or 'space_fixed', not {axes[:40]!r}"
            + did_you_mean(word, _SPACE_FIXED)
        )
    steps = list(rotations)
    return reduce(
        Rotation.__matmul__, steps[::-1] if _SPACE_FIXED[word] else steps, Rotation.identity()
    )


_SPACE_FIXED = {
    'body_fixed': False,
    'intrinsic': False,
    'space_fixed_equivalent': False,
    'space_fixed': True,
    'extrinsic': True,
}
