"""Looks at an Imu's latest readings for signs of a wrong setting."""

import math
from collections import deque

from rotation_node.messages.cdr import MessageError
from rotation_node.rotations.quaternion import rotate
from rotation_node.settings.model import STANDARD_GRAVITY, Input, Settings
from rotation_node.streams.decoders import Decoder
from rotation_node.streams.plan import Plan
from rotation_node.streams.sample import Sample

_READINGS = 8
_FEWEST_READINGS = 3
_AT_REST_RAD_S = 0.2
_TOLERANCE = 0.1
_TILT_DEG = 30.0


class Plausibility:
    """Messages are only kept as they come, and decoded again when `doubt` is asked."""

    def __init__(self, source: Input, settings: Settings) -> None:
        self.recent: deque[bytes] = deque(maxlen=_READINGS if source.type == 'Imu' else 0)
        self._source = source
        self._gravity = settings.gravity_magnitude
        self._decode = Decoder(source, settings, lambda: 0, lambda cause, detail: None).decode
        self._steps = Plan(source).steps()
        self._finding = ''

    def doubt(self) -> str:
        """Return what every reading showed, at this look and at the one before."""
        before = self._finding
        if len(self.recent) >= _FEWEST_READINGS:
            findings = {self._examine(data) for data in self.recent}
            self._finding = findings.pop() if len(findings) == 1 else ''
            self.recent.clear()
        return before if before == self._finding else ''

    def _examine(self, data: bytes) -> str:
        try:
            sample = self._decode(data)
        except MessageError:
            return ''
        for step in self._steps:
            step(sample)
        if not sample.acceleration or math.hypot(*sample.rate or ()) > _AT_REST_RAD_S:
            return ''
        return self._examine_at_rest(sample, math.hypot(*sample.acceleration))

    def _examine_at_rest(self, sample: Sample, size: float) -> str:
        source, gravity = self._source, self._gravity

        def is_near(expected: float) -> bool:
            return abs(size - expected) < _TOLERANCE * expected

        if source.gravity == 'removed':
            if is_near(gravity):
                return 'acceleration is near 1 g at rest, though input.gravity says removed'
            return ''
        if source.acceleration_unit == 'g' and is_near(gravity * STANDARD_GRAVITY):
            return 'acceleration is near 9.8 g at rest: input.acceleration_unit may be m/s^2'
        if source.acceleration_unit != 'g' and is_near(gravity / STANDARD_GRAVITY):
            return 'acceleration is near 1 at rest: it may be in g; see input.acceleration_unit'
        if 0.0 < size < 0.5 * _TOLERANCE * gravity:
            return 'acceleration is near 0 at rest: the driver may remove it; see input.gravity'
        if sample.orientation and sample.acceleration and is_near(gravity):
            upward = rotate(sample.orientation, sample.acceleration)[2]
            if upward < size * math.cos(math.radians(_TILT_DEG)):
                return (
                    f'gravity disagrees with the attitude by over {_TILT_DEG:.0f} deg: check '
                    'input.world, input.convention and input.orientation'
                )
        return ''
