"""Warnings of settings that the readings contradict."""

import pytest

from support.offline import one_stream
from support.wire import rotation

G = 9.80665
TILT = rotation(10, 20, 30)
UP = TILT.inv().apply((0, 0, 1))


def concern(source, **fields):
    node = one_stream(source)
    for _ in range(40):
        node.send('in', rotation=TILT, **fields)
        node.advance(0.1)
    assert len(node.warnings) == bool(node.health().concerns)
    return node.health().concerns.get('settings', '')


@pytest.mark.parametrize(
    ('source', 'acceleration', 'words'),
    [
        ('', UP, 'near 1 at rest'),
        ('acceleration_unit: g', G * UP, 'near 9.8 g at rest'),
        ('', 0.02 * UP, 'near 0 at rest'),
        ('gravity: removed', G * UP, 'input.gravity says removed'),
        ('', -G * UP, 'gravity disagrees with the attitude'),
        ('convention: quaternion inverse', G * UP, 'gravity disagrees with the attitude'),
    ],
)
def test_a_wrong_setting_is_pointed_out(source, acceleration, words):
    assert words in concern(source, acceleration=acceleration)


@pytest.mark.parametrize(
    ('source', 'fields'),
    [
        ('', {'acceleration': G * UP}),
        ('acceleration_unit: g', {'acceleration': UP}),
        ('world: NED, body: FRD', {'acceleration': -G * UP}),
        ('gravity: removed', {'acceleration': 0.02 * UP}),
        ('', {'acceleration': UP, 'rate': (0, 0, 3)}),
        ('', {}),
    ],
)
def test_right_settings_and_a_moving_sensor_raise_no_doubt(source, fields):
    assert concern(source, **fields) == ''
