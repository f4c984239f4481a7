"""The right values where docs/iso-18026.md departs from a printed formula."""

from math import cos, pi, radians, sin

import numpy as np
import pytest
from exact_rotations import exact_matrix
from numpy.testing import assert_allclose

from rotation_node import Rotation, convert


def true_dcm(angles, sequence):
    return np.array(exact_matrix(angles, sequence), dtype=float).ravel()


@pytest.mark.parametrize(
    ('sequence', 'middle', 'first'),
    [
        ('z-y-x', pi / 2, 0.3),  # Eq 6.9
        ('z-y-x', -pi / 2, 0.7),  # Eq 6.9, 6.7.19
        ('z-x-z', 0.0, 0.7),  # 6.7.15
        ('z-x-z', pi, 0.3),  # The text after Table 6.4
        ('x-y-z', pi / 2, 0.7),  # 6.7.17
        ('x-y-z', -pi / 2, 0.3),  # Table 6.6, 6.7.17
    ],
)
def test_what_a_lock_determines(sequence, middle, first):
    angles = [0.5, middle, 0.2]
    locked = Rotation(true_dcm(angles, sequence), 'dcm')
    assert_allclose(locked.as_values(sequence), [first, middle, 0.0], atol=1e-15)
    assert_allclose(locked.lock_family(sequence, 0.2), angles, atol=1e-15)


def test_the_matrices_at_the_two_poles_of_z_y_x():
    s, c = sin(0.2 - 0.5), cos(0.2 - 0.5)
    up = [0, s, c, 0, c, -s, -1, 0, 0]
    assert_allclose(convert([0.5, pi / 2, 0.2], 'z-y-x', 'dcm'), up, atol=1e-15)
    s, c = sin(0.2 + 0.5), cos(0.2 + 0.5)
    down = [0, -s, -c, 0, c, -s, 1, 0, 0]
    assert_allclose(convert([0.5, -pi / 2, 0.2], 'z-y-x', 'dcm'), down, atol=1e-15)


@pytest.mark.parametrize('sequence', ['z-x-z', 'x-y-z', 'z-y-x'])
def test_the_three_printed_sequences_follow_their_matrices(sequence):
    angles = [0.5, 0.3, 0.2]
    assert_allclose(convert(angles, sequence, 'dcm'), true_dcm(angles, sequence), atol=1e-15)
    q = convert(true_dcm(angles, sequence), 'dcm', 'quaternion wxyz')
    assert_allclose(convert(q, 'quaternion wxyz', sequence), angles, atol=2e-15)


def test_the_first_angle_of_z_x_z_leads_from_x_to_the_line_of_nodes():
    final_z = Rotation([0.5, 0.3, 0.2], 'z-x-z').apply([0, 0, 1])
    x, y, _ = np.cross([0, 0, 1], final_z)
    assert np.arctan2(y, x) == pytest.approx(0.5, abs=1e-15)


def test_a_long_quaternion_does_not_stretch_vectors():
    assert Rotation([1, 1, 1, 1], 'quaternion wxyz').apply([1, 0, 0]).tolist() == [0, 1, 0]


def test_nothing_is_snapped_to_a_pole_or_to_the_x_axis():
    for attitude in (radians(87), pi / 2 - 1e-8):
        dcm = true_dcm([0.5, attitude, 0.2], 'y-z-x')
        assert convert(dcm, 'dcm', 'heading_attitude_bank')[1] == pytest.approx(attitude, 1e-15)
    for heading in (radians(3), 1e-8):
        turn = convert(true_dcm([heading, 0, 0], 'y-z-x'), 'dcm', 'axis_angle')
        assert_allclose(turn, [0, 1, 0, heading], rtol=1e-15)
