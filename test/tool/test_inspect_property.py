"""A simulated motion, in a random convention and with noise, is never identified wrongly.

For a larger run, with the share decided by motion: python test/tool/test_inspect_property.py 2000
"""

import sys
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from simulated_sensor import MOTIONS, Sensor, motion, random_convention, waves

from rotation_node.rotations import parse_convention
from rotation_node.settings.load import parse_settings
from rotation_node.tool.inspection.finding import inspect_tables
from rotation_node.tool.inspection.logs import table_of
from rotation_node.tool.inspection.report import report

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


def random_case(seed):
    rng = np.random.default_rng(seed)
    kind = str(rng.choice(MOTIONS, p=[0.4, 0.15, 0.1, 0.1, 0.1, 0.05, 0.05, 0.05]))
    up = str(rng.choice(list(UPS), p=[0.6, 0.3, 0.1]))
    sensor = Sensor(
        rng,
        motion(rng, kind),
        random_convention(rng),
        str(rng.choice(['rad/s', 'deg/s'])),
        str(rng.choice(['m/s^2', 'g'])),
        str(rng.choice(['included', 'removed'], p=[0.85, 0.15])),
        UPS[up],
        float(rng.choice([0.0, 0.1, 0.5, 1.0, 2.0])),
    )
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
    return kind, 'gyro' in others, up, sensor, tables


def check_case(seed):
    """Return the kind of motion, whether there is a gyro, and whether it was decided."""
    with warnings.catch_warnings():
        warnings.filterwarnings('ignore', 'Gimbal lock')
        kind, has_gyro, up, sensor, tables = random_case(seed)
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
    assert found['world_up'] in (None, up)
    assert found['north'] in (None, '+x')
    if found['convention']:
        stream = parse_settings(found['settings']).streams['sensor']
        assert meaning(stream.input.convention) == truth
    return kind, has_gyro, bool(found['convention'])


@pytest.mark.filterwarnings('error::RuntimeWarning')
def test_a_random_sensor_is_identified_or_undecided_and_never_mistaken():
    results = [check_case(seed) for seed in range(40)]
    lively = [
        is_decided for kind, has_gyro, is_decided in results if kind == 'tumble' and has_gyro
    ]
    assert len(lively) >= 8
    assert np.mean(lively) >= 0.85


def main(count, first=0):
    cases, decided, wrong = Counter(), Counter(), []
    for seed in range(first, first + count):
        try:
            kind, has_gyro, is_decided = check_case(seed)
        except AssertionError:
            print(f'seed {seed} is wrong', flush=True)
            wrong.append(seed)
            continue
        for key in ('all', f'{kind}, with a gyro' if has_gyro else 'no gyro'):
            cases[key] += 1
            decided[key] += is_decided
    for key in sorted(cases):
        print(
            f'{key:24}{decided[key]:6} of {cases[key]:5} decided  {decided[key] / cases[key]:.0%}'
        )
    print(f'wrong: {len(wrong)} {wrong}')
    return bool(wrong)


if __name__ == '__main__':
    sys.exit(main(*map(int, sys.argv[1:])))
