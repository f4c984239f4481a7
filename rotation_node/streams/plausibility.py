"""Looks at an IMU's latest readings for signs of a wrong setting."""

import math
from collections import deque

from rotation_node.messages.cdr import MessageError
from rotation_node.messages.reading import read_messages
from rotation_node.messages.roles import ANGULAR_VELOCITY, LINEAR_ACCELERATION
from rotation_node.rotations.quaternion import rotate
from rotation_node.settings.formats import Format
from rotation_node.settings.model import Input, Settings
from rotation_node.steps.plan import input_steps, merge_fixed
from rotation_node.streams.gravity_checks import contradiction_at_rest

_READINGS = 8
_FEWEST_READINGS = 3
_AT_REST_RAD_S = 0.2


class Plausibility:
    """Messages are only kept as they come, and read again when `doubt` is asked."""

    def __init__(self, source: Input, given: Format, settings: Settings) -> None:
        fields = given.fields
        is_imu = {ANGULAR_VELOCITY, LINEAR_ACCELERATION} <= fields.numbers.keys()
        self.recent: deque[bytes] = deque(maxlen=_READINGS if is_imu and not fields.items else 0)
        self._source = source
        self._gravity = settings.gravity_magnitude
        self._read = read_messages(fields, settings.convention)
        self._steps = merge_fixed(input_steps(source, given))
        self._finding = ''

    def doubt(self) -> str:
        """Return what every reading showed, at this look and at the one before."""
        before = self._finding
        if len(self.recent) >= _FEWEST_READINGS:
            findings = map(self._examine, self.recent)
            first = next(findings)
            self._finding = first if first and all(other == first for other in findings) else ''
            self.recent.clear()
        return before if before == self._finding else ''

    def _examine(self, data: bytes) -> str:
        try:
            (sample,) = self._read(data)
        except MessageError:
            return ''
        for step in self._steps:
            step.apply(sample)
        source, reading = self._source, sample.vectors.get(LINEAR_ACCELERATION)
        if not reading or math.hypot(*sample.vectors.get(ANGULAR_VELOCITY, ())) > _AT_REST_RAD_S:
            return ''
        # Against its own start, an orientation does not say where up is.
        q_enu_body = None if source.reference_is_start else sample.orientation
        return contradiction_at_rest(
            math.hypot(*reading),
            rotate(q_enu_body, reading)[2] if q_enu_body else None,
            source.acceleration_unit,
            source.gravity == 'removed',
            self._gravity,
        )
