"""Which way the axes of a world or a body point, and what that does to a frame's name."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

from .errors import ConventionError
from .matrix import determinant
from .quaternion import Matrix, Quaternion, from_matrix
from .spelling import did_you_mean

# The letters of the standard x, y and z, then those of their opposites.
_WORLD = 'ENUWSD'
_BODY = 'FLUBRD'
_OPTICAL = 'RDF'


@dataclass(frozen=True)
class Axes:
    """A right-handed triple of directions, such as NED or FRD.

    `matrix` and `quaternion` are R_standard_axes: the columns are these axes in ENU or FLU.
    """

    name: str
    matrix: Matrix
    quaternion: Quaternion

    @property
    def is_standard(self) -> bool:
        """Whether these are the axes that ROS assumes: ENU for a world, FLU for a body."""
        return self.name in (_WORLD[:3], _BODY[:3])

    def __str__(self) -> str:
        return self.name


def world_axes(text: str) -> Axes:
    """Read three letters from E W N S U D, such as `NED`."""
    return _axes(text, _WORLD, 'world', 'E W N S U D, such as ENU or NED')


def body_axes(text: str) -> Axes:
    """Read three letters from F B L R U D, such as `FRD`, or `optical`, which is RDF."""
    return _axes(text, _BODY, 'body', 'F B L R U D, such as FLU or FRD, or the word optical')


def _axes(text: object, alphabet: str, what: str, choices: str) -> Axes:
    rule = f'{what} axes are three letters from {choices}'
    if not isinstance(text, str):
        raise ConventionError(f'{rule}, not {type(text).__name__}')
    name = letters = text.strip().upper()
    if alphabet == _BODY and name == 'OPTICAL':
        name, letters = 'optical', _OPTICAL
    if len(letters) != 3 or not set(letters) <= set(alphabet):
        hint = did_you_mean(text, ['optical']) if alphabet == _BODY else ''
        raise ConventionError(f'{rule}, not {text[:40]!r}{hint}')
    places = [alphabet.index(letter) for letter in letters]
    matrix = tuple(
        float((place == row) - (place == row + 3)) for row in range(3) for place in places
    )
    handedness = determinant(matrix)
    if not handedness:
        raise ConventionError(f'{what} axes {name!r} put two axes on one line')
    if handedness < 0.0:
        mended = letters[:2] + alphabet[(places[2] + 3) % 6]
        raise ConventionError(
            f'{what} axes {name!r} are left-handed, which no rotation can give; '
            f'with that x and y, right-handed axes are {mended!r}'
        )
    return Axes(name, cast(Matrix, matrix), from_matrix(matrix))


def rename_frame(frame: str, source: Axes, target: Axes) -> str:
    """Name a frame after its axes change: `odom` becomes `odom_ned`, and back again."""
    if not frame or (source.is_standard and target.is_standard):
        return frame
    for suffix in _suffixes(source):
        if frame.endswith(suffix) and frame != suffix:
            frame = frame.removesuffix(suffix)
            break
    if target.is_standard or frame.endswith(_suffixes(target)):
        return frame
    return f'{frame}_{target.name.lower()}'


def _suffixes(axes: Axes) -> tuple[str, ...]:
    if axes.name in ('optical', _OPTICAL):
        return ('_optical', f'_{_OPTICAL.lower()}')
    return (f'_{axes.name.lower()}',)
