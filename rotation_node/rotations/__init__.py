"""Conventions, conversions between them, and the Rotation value."""

from .convention import Convention, parse_convention
from .conversion import convert, convert_with_lock, invert
from .errors import ConventionError, RotationError
from .rotation import Rotation, compose

__all__ = [
    'Convention',
    'ConventionError',
    'Rotation',
    'RotationError',
    'compose',
    'convert',
    'convert_with_lock',
    'invert',
    'parse_convention',
]
