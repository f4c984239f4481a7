"""Covariances: `J C J^T`, and the markers for "absent" (-1) and "unknown" (zeros)."""

import struct
from collections.abc import Callable, Sequence
from math import hypot

import numpy as np
from numpy.typing import NDArray

from rotation_node.rotations.quaternion import Matrix, Vector
from rotation_node.streams.sample import LARGEST_SQUARED, UNKNOWN_3X3

Array = NDArray[np.float64]

MARKER = struct.pack('<d', -1.0)
ABSENT_3X3 = MARKER + bytes(64)
LINEAR, ANGULAR = slice(0, 3), slice(3, 6)


def _matrix(covariance: bytes) -> Array:
    size = 3 if len(covariance) == len(UNKNOWN_3X3) else 6
    return np.frombuffer(covariance, '<f8').reshape(size, size)


def _bytes(matrix: Array) -> bytes:
    # Adding zero turns -0.0 into 0.0, so that "unknown" keeps its bytes.
    return (matrix + 0.0).astype('<f8', copy=False).tobytes()


def bounded(covariance: bytes) -> bytes | None:
    """Cap the huge or infinite variances that mean "ignore this axis". None if it holds a NaN."""
    if hypot(*struct.unpack(f'<{len(covariance) // 8}d', covariance)) <= LARGEST_SQUARED:
        return covariance
    matrix = _matrix(covariance)
    if np.isnan(matrix).any():
        return None
    return _bytes(matrix.clip(-LARGEST_SQUARED, LARGEST_SQUARED))


def carry(covariance: bytes, jacobian: Array) -> bytes:
    """Return `J C J^T`. A block that is marked with -1 stays so."""
    matrix = _matrix(covariance)
    marked = []
    if MARKER in covariance:
        marked = [start for start in range(0, len(matrix), 3) if matrix[start, start] == -1.0]
        keep = np.ones(len(matrix))
        for start in marked:
            keep[start : start + 3] = 0.0
        jacobian = jacobian * np.outer(keep, keep)
    carried = jacobian.dot(matrix).dot(jacobian.T)
    for start in marked:
        carried[start, start] = -1.0
    return _bytes(carried)


class _LastResult(dict[bytes, bytes]):
    """A hit calls no Python, and unlike `lru_cache` one is cheap to make for each message."""

    __slots__ = ('work',)
    work: Callable[[bytes], bytes]

    def __missing__(self, covariance: bytes) -> bytes:
        self.clear()
        return self.setdefault(covariance, self.work(covariance))


def remembering(work: Callable[[bytes], bytes]) -> Callable[[bytes], bytes]:
    """Skip the work while the covariance is the same as last time."""
    last = _LastResult()
    last.work = work
    return last.__getitem__


def carrier(jacobian: Array) -> Callable[[bytes], bytes]:
    return remembering(lambda covariance: carry(covariance, jacobian))


def square(matrix: Matrix) -> Array:
    return np.array(matrix).reshape(3, 3)


def block_diagonal(linear: Array, angular: Array) -> Array:
    jacobian = np.zeros((6, 6))
    jacobian[LINEAR, LINEAR], jacobian[ANGULAR, ANGULAR] = linear, angular
    return jacobian


def shift(offset: Vector) -> Array:
    """Return `[[I, -[r]x], [0, I]]`: a small turn moves a point at `offset` sideways."""
    x, y, z = offset
    jacobian = np.eye(6)
    jacobian[LINEAR, ANGULAR] = ((0.0, z, -y), (-z, 0.0, x), (y, -x, 0.0))
    return jacobian


def from_deviations(deviations: Sequence[float]) -> bytes:
    return _bytes(np.diag(np.square(deviations)))


def block(covariance: bytes, half: slice) -> bytes:
    return _bytes(_matrix(covariance)[half, half])


def with_block(covariance: bytes, half: slice, replacement: bytes) -> bytes:
    """Replace one half of a 6x6, and cut its correlation with the other."""
    matrix = _matrix(covariance).copy()
    matrix[half, :] = matrix[:, half] = 0.0
    matrix[half, half] = _matrix(replacement)
    return _bytes(matrix)
