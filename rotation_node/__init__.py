"""Rotations in any convention, and chains of frames. Nothing here needs ROS."""

from .frames.transform import Transform
from .rotations import (
    Convention,
    ConventionError,
    Rotation,
    RotationError,
    compose,
    convert,
    convert_with_lock,
    parse_convention,
)

__all__ = [
    'Convention',
    'ConventionError',
    'Rotation',
    'RotationError',
    'Transform',
    'compose',
    'convert',
    'convert_with_lock',
    'parse_convention',
]
