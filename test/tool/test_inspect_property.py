"""A simulated motion, in a random convention and with noise, is never identified wrongly.

For a larger run, with the share decided by motion:
    python test/tool/test_inspect_property.py logs|advised|imu COUNT [FIRST_SEED]
"""

import sys
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from simulated_sensor import MOTIONS, Sensor, motion, random_convention, waves

from rotation_node.analysis.finding import inspect_tables
from rotation_node.analysis.logs import table_of
from rotation_node.analysis.report import report
from rotation_node.analysis.tables import Clock, Table
from rotation_node.rotations import parse_convention
from rotation_node.settings.load import parse_settings

UPS = {'+z': (0, 0, 1), '-z': (0, 0, -1), '+y': (0, 1, 0)}


def meaning(text):
    convention = parse_convention(text)
    inverse = convention.inverse != convention.column_major
    return replace(convention, column_major=False, inverse=inverse)


def random_table(rng, name, t, blocks):
    """Shuffle blocks of columns behind a clock of any unit and origin. Labels name the block."""
    clocks = [t, t + 1.7e9, np.rint(t * 1e6) + 4e7, np.arange(len(t)) + 77.0, None]
    clock = clocks[rng.choice(5, p=[0.35, 0.15, 0.25, 0.2, 0.05])]
    named = [] if clock is None else [('clock', clock[:, None])]
    named += [(key, blocks[key](t)) for key in rng.permutation(list(blocks))]
    labels = [f'{key[0].upper()}{i}' for key, block in named for i in range(block.shape[1])]
    return table_of(name, labels, np.hstack([block for _, block in named]).round(7))


def random_sensor(rng, kind=None, convention=None):
    kind = kind or str(rng.choice(MOTIONS, p=[0.4, 0.15, 0.1, 0.1, 0.1, 0.05, 0.05, 0.05]))
    up = str(rng.choice(list(UPS), p=[0.6, 0.3, 0.1]))
    sensor = Sensor(
        rng,
        motion(rng, kind),
        convention or random_convention(rng),
        str(rng.choice(['rad/s', 'deg/s'])),
        str(rng.choice(['m/s^2', 'g'])),
        str(rng.choice(['included', 'removed'], p=[0.85, 0.15])),
        UPS[up],
        float(rng.choice([0.0, 0.1, 0.5, 1.0, 2.0])),
    )
    return kind, sensor


def random_logs(rng):
    kind, sensor = random_sensor(rng)
    path = waves(rng, rng.choice([0.3, 3.0]))
    offered = {
        'gyro': (0.85, sensor.gyro),
        'accelerometer': (0.75, sensor.accelerometer),
        'magnetometer': (0.3, sensor.magnetometer),
        'travel': (0.2, lambda t: np.hstack([path(t), (path(t + 1e-4) - path(t)) / 1e-4])),
        'status': (0.2, lambda t: np.column_stack([0 * t, 25 + rng.normal(size=len(t)) * 0.1])),
    }
    others = {key: block for key, (odds, block) in offered.items() if rng.random() < odds}
    seconds = rng.uniform(6, 25)
    t = np.arange(0, seconds, 1 / rng.choice([20, 50, 100]))
    if len(others) and rng.random() < 0.3:
        start, end = rng.uniform(-0.2, 0.2) * seconds, rng.uniform(0.8, 1.2) * seconds
        later = np.arange(start, end, 1 / rng.choice([25, 50, 200]))
        tables = [
            random_table(rng, 'a', t, {'orientation': sensor.orientation}),
            random_table(rng, 'b', later, others),
        ]
    else:
        tables = [random_table(rng, 'a', t, {'orientation': sensor.orientation, **others})]
    return kind if 'gyro' in others else 'no gyro', sensor, tables


def advised_log(rng):
    """The recording that `inspect` asks for when it cannot decide."""
    kind, sensor = random_sensor(rng, 'advised')
    blocks = {key: getattr(sensor, key) for key in ('orientation', 'gyro', 'accelerometer')}
    t = np.arange(0, 23, 1 / rng.choice([20, 50, 100]))
    return kind, sensor, [random_table(rng, 'a', t, blocks)]


def imu_topic(rng):
    """The message type says which columns are what, and the clock is in seconds."""
    convention = f'quaternion {rng.choice(["xyzw", "wxyz"])}{rng.choice(["", " inverse"])}'
    kind, sensor = random_sensor(rng, convention=convention)
    t = np.arange(0, rng.uniform(6, 25), 1 / rng.choice([20, 50, 100]))
    values = np.hstack([sensor.orientation(t), sensor.gyro(t), sensor.accelerometer(t)])
    roles = {'orientation': (0, 1, 2, 3), 'rate': (4, 5, 6), 'acceleration': (7, 8, 9)}
    labels = tuple(f'{key[0].upper()}{i}' for key in roles for i in range(len(roles[key])))
    return kind, sensor, [Table('/imu', labels, values, t, Clock('seconds'), (), roles, 'Imu')]


CASES = {'logs': random_logs, 'advised': advised_log, 'imu': imu_topic}


def check_case(source, seed):
    """Return the kind of motion, and whether the convention was decided."""
    with warnings.catch_warnings():
        warnings.filterwarnings('ignore', 'Gimbal lock')
        kind, sensor, tables = CASES[source](np.random.default_rng(seed))
    found = report(inspect_tables(tables))
    truth = meaning(sensor.convention)
    columns = [f'O{index}' for index in range(truth.size)]
    for each in found['orientations']:
        if each['convention']:
            assert (meaning(each['convention']), each['columns']) == (truth, columns)
        else:
            assert each['reason'] and each['remedy']
        if each['columns'] == columns:
            assert truth in map(meaning, each['candidates'])
    assert found['angular_velocity_unit'] in (None, sensor.rate_unit)
    assert found['acceleration_unit'] in (None, sensor.acceleration_unit)
    assert found['gravity'] in (None, sensor.gravity)
    assert found['world_up'] is None or UPS.get(found['world_up']) == sensor.world_up
    assert found['north'] in (None, '+x')
    if found['convention']:
        stream = parse_settings(found['settings']).streams['sensor']
        assert meaning(stream.input.convention) == truth
    return kind, bool(found['convention'])


@pytest.mark.filterwarnings('error::RuntimeWarning')
@pytest.mark.parametrize(('source', 'count'), [('logs', 12), ('advised', 8), ('imu', 100)])
def test_a_random_sensor_is_identified_or_undecided_and_never_mistaken(source, count):
    results = [check_case(source, seed) for seed in range(count)]
    lively = [is_decided for kind, is_decided in results if kind in ('tumble', 'advised')]
    assert len(lively) >= 3
    assert np.mean(lively) >= 0.85


@pytest.mark.parametrize('seed', [110, 158, 249, 444, 1234, 1478, 2241])
def test_columns_that_mimic_an_orientation_or_a_gyro_prove_nothing(seed):
    kind, _ = check_case('logs', seed)
    assert kind in ('steady', 'still', 'level', 'no gyro')


def main(source, count, first=0):
    cases, decided, wrong = Counter(), Counter(), 0
    for seed in range(first, first + count):
        try:
            kind, is_decided = check_case(source, seed)
        except AssertionError:
            print(f'seed {seed} is wrong', flush=True)
            wrong += 1
            continue
        for key in ('all', kind):
            cases[key] += 1
            decided[key] += is_decided
    for key, total in sorted(cases.items()):
        print(f'{key:10}{decided[key]:6} of {total:5} decided  {decided[key] / total:.0%}')
    print(f'wrong: {wrong}')
    return bool(wrong)


if __name__ == '__main__':
    sys.exit(main(sys.argv[1], *map(int, sys.argv[2:])))
