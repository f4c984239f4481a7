"""Values in one convention to values in another: one rotation or a batch."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from .arrays import ArrayLike, Flags, Floats, as_floats
from .batch import convert_rows
from .convention import Convention, parse_convention
from .scalar import Reader, Writer, reader, writer, wrong_count


def as_convention(convention: str | Convention) -> Convention:
    """Parse a convention unless that is done already."""
    return convention if isinstance(convention, Convention) else parse_convention(convention)


@lru_cache(maxsize=256)
def _single(source: str | Convention, target: str | Convention) -> tuple[Reader, Writer]:
    # A single value follows on from nothing, so one writer without memory serves every call.
    return reader(as_convention(source)), writer(replace(as_convention(target), continuous=False))


def convert(
    values: ArrayLike, from_convention: str | Convention, to_convention: str | Convention
) -> Floats:
    """Convert one rotation or many from one convention to another.

    Args:
        values: Shape (k,) or (N, k), where k is the `size` of `from_convention`.
        from_convention: What the values mean, such as `rpy deg`. Angles are radians by default.
        to_convention: What to write. `continuous` applies along the rows of a batch.

    Returns:
        A new float64 array of shape (m,) or (N, m), where m is the `size` of `to_convention`.

    Raises:
        ConventionError: A convention cannot be read.
        RotationError: The values are no rotation. For a batch, `row` is the first bad one.

    >>> convert([0, 0, 90], 'rpy deg', 'dcm').tolist()
    [0.0, -1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0]
    """
    return _convert(values, from_convention, to_convention)[0]


def convert_with_lock(
    values: ArrayLike, from_convention: str | Convention, to_convention: str | Convention
) -> tuple[Floats, Flags]:
    """Convert as `convert` does, with its arguments and errors, and flag gimbal lock.

    Returns:
        The values, and a bool array of shape () or (N,): true where Euler angles are at a lock.

    >>> bool(convert_with_lock([0, 90, 0], 'rpy deg', 'ypr')[1])
    True
    """
    results, locked = _convert(values, from_convention, to_convention)
    return results, np.asarray(locked)


def invert(values: ArrayLike, convention: str | Convention) -> Floats:
    """Return the inverse of one rotation or many, in the convention that they came in.

    Args:
        values: Shape (k,) or (N, k), where k is the convention's `size`.
        convention: That of the values and of the result.

    Returns:
        A new float64 array of the same shape.

    Raises:
        ConventionError: A convention cannot be read.
        RotationError: The values are no rotation. For a batch, `row` is the first bad one.

    >>> invert([0, 0, 1, 90], 'axis_angle deg').tolist()
    [0.0, 0.0, -1.0, 90.0]
    """
    convention = as_convention(convention)
    return convert(values, replace(convention, inverse=not convention.inverse), convention)


def _convert(
    values: ArrayLike, source: str | Convention, target: str | Convention
) -> tuple[Floats, Flags | bool]:
    try:
        read, write = _single(source, target)
    except TypeError:  # Unhashable, so not text: let the parser say that.
        read, write = _single(as_convention(source), as_convention(target))
    array = as_floats(values)
    if array.ndim == 1:
        results, locked = write(read(array.tolist()))
        return np.array(results), locked
    source = as_convention(source)
    if array.ndim != 2 or array.shape[1] != source.size:
        is_square = source.kind == 'dcm' and array.shape[-2:] == (3, 3)
        hint = '; flatten each matrix to nine values' if is_square else ''
        raise wrong_count(source, f'shape {array.shape}{hint}')
    return convert_rows(array, source, as_convention(target))
