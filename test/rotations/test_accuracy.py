"""Every conversion against 50-digit arithmetic, singly and in a batch."""

from itertools import product

import numpy as np
import pytest
from exact_rotations import EULER, OTHERS, distance, exact_matrix, mp, nearest_rotation

from rotation_node import convert, convert_with_lock

BOUND = 2e-15
BOUND_WITH_POSITIVE = 3e-15
OFFSETS = [0.0, 2e-16, 4e-16, 6e-16, 8e-16, 1.2e-15, 2e-15] + [10.0**n for n in range(-15, 0)]


def seeded(*words):
    return np.random.default_rng(list(' '.join(words).encode()))


def poles(convention):
    return (0.0, np.pi) if convention[0] == convention[4] else (np.pi / 2, -np.pi / 2)


def near_lock(convention, rng):
    """Angles at each lock and at every distance from it, on both sides."""
    middles = [p + s * d for p in poles(convention) for s in (1, -1) for d in OFFSETS]
    angles = rng.uniform(-np.pi, np.pi, (len(middles), 3))
    angles[:, 1] = middles
    return angles


def near_no_turn_and_half_turn(rng):
    angles = [end + s * d for end in (0.0, np.pi) for s in (1, -1) for d in OFFSETS]
    return np.column_stack([rng.normal(size=(len(angles), 3)), angles])


def hard_values(source, target, rng, count):
    """Values of `source` that are hard for it or for `target`, and some that are not."""
    groups = [
        convert(rng.normal(size=(40, 4)), 'quaternion', source),
        convert(near_no_turn_and_half_turn(rng), 'axis_angle', source),
    ]
    for euler in (source, target):
        if euler[1] == '-':
            plain = ' '.join(w for w in euler.split() if w != 'deg')
            groups.append(convert(near_lock(plain, rng), plain, source))
    values = np.vstack([rng.permutation(group)[:count] for group in groups])
    # Move by a last bit, so that the values are not just those that we would write.
    return np.nextafter(values, values * rng.choice([0.5, 1.0, 2.0], values.shape))


def worst_error(values, source, target):
    worst = 0.0
    for row, in_batch in zip(values, convert(values, source, target), strict=True):
        truth = exact_matrix(row, source)
        for result in {tuple(in_batch), tuple(convert(row, source, target))}:
            worst = max(worst, distance(truth, exact_matrix(result, target)))
    return worst


@pytest.mark.parametrize('source', OTHERS + EULER)
def test_every_pair(source):
    for target in OTHERS + EULER:
        values = hard_values(source, target, seeded(source, target), count=4)
        assert worst_error(values, source, target) <= BOUND, target


@pytest.mark.parametrize('euler', EULER)
def test_every_distance_from_lock(euler):
    angles = near_lock(euler, seeded(euler))
    assert worst_error(angles, euler, euler) <= BOUND
    assert worst_error(convert(angles, euler, 'dcm'), 'dcm', euler) <= BOUND


@pytest.mark.parametrize('source', OTHERS)
@pytest.mark.parametrize('target', [*OTHERS, 'z-y-x body_fixed', 'z-x-z body_fixed'])
def test_every_distance_from_no_turn_and_half_turn(source, target):
    values = convert(near_no_turn_and_half_turn(seeded(source, target)), 'axis_angle', source)
    assert worst_error(values, source, target) <= BOUND


@pytest.mark.parametrize(
    'modified',
    [
        'quaternion wxyz',
        'quaternion inverse',
        'quaternion wxyz inverse positive',
        'dcm column_major',
        'dcm inverse',
        'dcm column_major inverse',
        'axis_angle deg',
        'axis_angle inverse',
        'rotation_vector deg',
        'rotation_vector inverse',
        *(
            f'{euler} {words}'
            for euler in ('z-y-x body_fixed', 'z-y-x space_fixed', 'y-x-y space_fixed')
            for words in ('deg', 'inverse', 'second', 'positive', 'deg inverse second positive')
        ),
    ],
)
def test_modifiers(modified):
    bound = BOUND_WITH_POSITIVE if modified[1] == '-' and 'positive' in modified else BOUND
    for source, target in [(modified, 'quaternion'), ('dcm', modified)]:
        values = hard_values(source, target, seeded(source, target), count=15)
        assert worst_error(values, source, target) <= bound


@pytest.mark.parametrize('euler', EULER)
@pytest.mark.parametrize('unit', ['rad', 'deg'])
def test_a_lock_is_flagged_and_the_third_body_angle_is_zero(euler, unit):
    rng, convention = seeded(euler), f'{euler} {unit}'
    angles = rng.uniform(-np.pi, np.pi, (2000, 3))
    angles[:, 1] = rng.choice(poles(euler), len(angles))
    angles = np.degrees(angles) if unit == 'deg' else angles
    for via in (convention, 'quaternion', 'dcm'):
        values = angles if via == convention else convert(angles, convention, via)
        results, locked = convert_with_lock(values, via, convention)
        assert locked.all()
        assert (results[:, 1] == angles[:, 1]).all()
        assert not results[:, 0 if 'space_fixed' in euler else 2].any()
        assert all(convert_with_lock(row, via, convention)[1] for row in values[:100])


@pytest.mark.parametrize('euler', EULER)
def test_near_a_lock_is_not_a_lock(euler):
    angles = [[0.5, pole + offset, 0.2] for pole in poles(euler) for offset in (3e-15, -1e-9)]
    assert not convert_with_lock(angles, euler, euler)[1].any()


@pytest.mark.parametrize('size', [1e-15, 1e-12, 1e-8, 1e-5, 1e-3, 6e-3])
def test_a_rounded_matrix_becomes_its_nearest_rotation(size):
    rng = seeded(str(size))
    rough = convert(rng.normal(size=(20, 4)), 'quaternion', 'dcm')
    rough += rng.uniform(-0.9, 0.9, rough.shape) * size
    for row, in_batch in zip(rough, convert(rough, 'dcm', 'quaternion'), strict=True):
        nearest = nearest_rotation([list(map(mp.mpf, r)) for r in row.reshape(3, 3)], steps=6)
        for q in (in_batch, convert(row, 'dcm', 'quaternion')):
            assert distance(nearest, exact_matrix(q, 'quaternion')) <= BOUND


def test_many_turns_lose_nothing():
    angles = np.array([[1e6 + 0.1, -7e9 - 0.3, 1e22], [1e300, 725.5, -359.9]])
    assert worst_error(angles[:1], 'z-y-x body_fixed', 'quaternion') <= BOUND
    reduced = exact_matrix(np.fmod(angles[1], 360), 'z-y-x deg')
    for q in (
        convert(angles, 'ypr deg', 'quaternion')[1],
        convert(angles[1], 'ypr deg', 'quaternion'),
    ):
        assert distance(reduced, exact_matrix(q, 'quaternion')) <= BOUND


@pytest.mark.parametrize('size', [1e-8, 1e-30, 1e-200])
@pytest.mark.parametrize('via', ['quaternion', 'dcm', 'axis_angle', 'rpy'])
def test_a_tiny_turn_keeps_its_digits(size, via):
    for vector in (np.array([1.0, -2.0, 3.0]) * size, np.array([[1.0, -2.0, 3.0]]) * size):
        back = convert(convert(vector, 'rotation_vector', via), via, 'rotation_vector')
        np.testing.assert_allclose(back, vector, rtol=1e-14)


@pytest.mark.soak
@pytest.mark.timeout(1800)
@pytest.mark.parametrize('words', ['rad', 'deg', 'second', 'positive'])
def test_survey(words):
    """Measures the table in docs/conventions.md: run it with `-m soak -s`."""
    if words == 'rad':
        pairs = product(OTHERS + EULER, repeat=2)
    else:
        modified = [f'{base} {words}' for base in EULER + OTHERS[2:] * (words == 'deg')]
        pairs = [p for m in modified for o in (*OTHERS, m) for p in sorted({(m, o), (o, m)})]
    worst, total = (0.0, '', ''), 0
    for source, target in pairs:
        values = hard_values(source, target, seeded('survey', source, target), count=20)
        worst = max(worst, (worst_error(values, source, target), source, target))
        total += len(values)
    print(f'\n{words}: {total:,} values, worst {worst[0]:.2e} rad, from {worst[1]} to {worst[2]}')
    assert worst[0] <= (BOUND_WITH_POSITIVE if words == 'positive' else BOUND)
