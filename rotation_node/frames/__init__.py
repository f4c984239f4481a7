"""Frames, the links between them, and their history."""

from rotation_node.frames.errors import FrameError, FrameLookupError
from rotation_node.frames.graph import FrameGraph
from rotation_node.frames.transform import Transform

__all__ = ['FrameError', 'FrameGraph', 'FrameLookupError', 'Transform']
