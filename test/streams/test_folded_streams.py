"""A stream that has folded its steps writes what a new one, which has not, writes."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.offline import mount, one_stream
from support.wire import FIELDS

FRAMES = mount((30, -50, 110), (0.7, -0.4, 0.5), 'base', 'sensor') + mount(
    (180, 0, 90), (3, 2, 1), 'odom', 'map'
).removeprefix('frames:\n')
ODD_NUMBERS = [0.0, -0.0, -1.0, math.nan, math.inf, 1e200]


def random_message(kind, random, spoiled):
    fields = {}
    for name in sorted(FIELDS[kind].keys() - {'stamp', 'frame', 'child'}):
        size = 6 if name in ('pose_cov', 'twist_cov') else 3
        factor = random.normal(size=(size, size))
        numbers = (factor @ factor.T).ravel() if name.endswith('_cov') else factor[0]
        if name == 'q':
            numbers = random.normal(size=4)
            numbers /= np.linalg.norm(numbers)
        if random.random() < spoiled:
            numbers[random.choice([0, 0, 1, slice(None)])] = random.choice(ODD_NUMBERS)
        fields[name] = numbers
    return {**fields, 'stamp': int(random.integers(1, 2**60))}


@pytest.mark.parametrize(
    ('kind', 'source', 'target', 'output'),
    [
        ('Imu', '', 'frame: base', ''),
        (
            'Imu',
            'world: NED, body: FRD',
            'frame: base, gravity: removed, lever_arm: centripetal',
            '',
        ),
        ('Imu', 'acceleration_unit: g', 'frame: base', 'type: Vector3Stamped, convention: rpy'),
        ('Odometry', 'twist_frame: parent', 'frame: base, reference: map', ''),
        ('Odometry', 'invert: true', 'world: NED, body: FRD', 'type: Imu'),
        ('WrenchStamped', 'handedness: left, world: ESU, body: FRU', 'frame: base', ''),
    ],
)
def test_folding_changes_no_number_and_no_count(kind, source, target, output):
    def start():
        named = f'type: {kind}, frame: sensor, reference: odom, {source}'
        return one_stream(named, target, output, FRAMES)

    random, running = np.random.default_rng(5), start()
    for count in range(60):
        message = random_message(kind, random, spoiled=0.15 * (count > 10))
        new, before = start(), running.counts()
        for node in (running, new):
            node.send('in', **message)
        counted = {cause: n - before.get(cause, 0) for cause, n in running.counts().items()}
        assert {cause: n for cause, n in counted.items() if n} == new.counts()
        for got, expected in zip(running.take('out'), new.take('out'), strict=True):
            for name, value in vars(expected).items():
                if isinstance(value, np.ndarray):
                    assert_allclose(getattr(got, name), value, atol=2e-15 * abs(value).max())
                else:
                    assert getattr(got, name) == value
