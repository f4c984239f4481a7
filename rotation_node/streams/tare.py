"""Finds the turn in the reference that makes a stream's present orientation its zero."""

from rotation_node.rotations.axes import world_axes
from rotation_node.rotations.convention import parse_convention
from rotation_node.rotations.quaternion import (
    IDENTITY,
    Quaternion,
    conjugate,
    from_axis_angle,
    multiply,
    normalized,
)
from rotation_node.rotations.scalar import writer
from rotation_node.rotations.spelling import did_you_mean
from rotation_node.streams.plan import UP
from rotation_node.streams.stream import RunningStream

MODES = ('yaw', 'full', 'clear')
_as_ypr = writer(parse_convention('ypr'))


def tare_offset(stream: RunningStream, mode: str) -> Quaternion:
    """Return the value for `target.tare`. Zero is meant in the axes of the outputs."""
    mode = mode.strip().lower()
    if mode not in MODES:
        hint = did_you_mean(mode, MODES)
        raise ValueError(f'mode must be one of {", ".join(MODES)}; got {mode[:40]!r}{hint}')
    if mode == 'clear':
        return IDENTITY
    q_output = stream.latest and stream.latest[0].orientation
    if not stream.latest or not q_output:
        raise ValueError(f'{stream.health} has no orientation to take as zero')
    target = stream.latest[1].stream.target
    q_enu_world = world_axes(target.world).quaternion
    q_enu_body = multiply(conjugate(normalized(target.tare)), multiply(q_enu_world, q_output))
    if mode == 'full':
        return normalized(multiply(q_enu_world, conjugate(q_enu_body)))
    return from_axis_angle(UP, _as_ypr(q_enu_world)[0][0] - _as_ypr(q_enu_body)[0][0])
