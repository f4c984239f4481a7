"""Rotations in any convention, and chains of frames. Nothing here needs ROS."""

from .frames import FrameError, FrameGraph, FrameLookupError
from .frames.transform import Transform
from .rotations import (
    Convention,
    ConventionError,
    Rotation,
    RotationError,
    compose,
    convert,
    convert_with_lock,
    invert,
    parse_convention,
    quaternion,
)

__all__ = [
    'Convention',
    'ConventionError',
    'FrameError',
    'FrameGraph',
    'FrameLookupError',
    'Rotation',
    'RotationError',
    'Transform',
    'compose',
    'convert',
    'convert_with_lock',
    'invert',
    'parse_convention',
    'quaternion',
]
