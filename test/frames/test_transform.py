"""Rigid transforms, against 4x4 matrices built by SciPy and transforms3d."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation as SciPyRotation
from transforms3d import affines

from rotation_node import Rotation, RotationError, Transform
from rotation_node.frames.transform import IDENTITY_POSE, compose_poses, interpolate_poses

RNG = np.random.default_rng(4)
POINTS = RNG.normal(size=(5, 3))


def with_matrix(q, translation):
    matrix = affines.compose(translation, SciPyRotation.from_quat(q).as_matrix(), np.ones(3))
    return Transform(Rotation(q, 'quaternion'), translation), matrix


SAMPLES = [with_matrix(RNG.normal(size=4), RNG.normal(size=3)) for _ in range(20)]
X, MATRIX = SAMPLES[0]


def test_consecutive_changes_and_inverses_agree_with_matrices():
    total, expected = Transform.identity(), np.eye(4)
    for transform, matrix in SAMPLES:
        total, expected = total @ transform, expected @ matrix
        assert_allclose(total.as_matrix(), expected, atol=1e-13)
        assert_allclose(transform.inverse().as_matrix(), np.linalg.inv(matrix), atol=1e-14)


def test_an_offset_is_turned_before_it_is_added():
    X_a_b = Transform(Rotation([0, 0, 90], 'rpy deg'), [1, 0, 0])
    X_b_c = Transform(Rotation.identity(), [1, 0, 0])
    assert_allclose((X_a_b @ X_b_c).translation, [1, 1, 0], atol=1e-15)


def test_points_take_the_offset_and_directions_do_not():
    turned = POINTS @ MATRIX[:3, :3].T
    assert_allclose(X.apply_to_directions(POINTS), turned, atol=1e-14)
    assert_allclose(X.apply_to_points(POINTS), turned + MATRIX[:3, 3], atol=1e-14)
    assert_allclose(X.apply_to_points(POINTS[0]), turned[0] + MATRIX[:3, 3], atol=1e-14)
    assert X.apply_to_points([]).shape == (0, 3)


def test_an_unknown_position_spreads_and_refuses_points():
    imu = Transform(X.rotation, [0, 0, 0], position_known=False)
    for transform in (imu, imu.inverse(), imu @ X, X @ imu):
        assert not transform.position_known
        with pytest.raises(RotationError, match='position unknown'):
            transform.apply_to_points([1, 2, 3])
    assert_allclose(imu.apply_to_directions([1, 0, 0]), MATRIX[:3, 0])


def test_matrices_in_and_out():
    for transform, matrix in SAMPLES:
        assert_allclose(transform.as_matrix(), matrix, atol=1e-15)
        read = Transform.from_matrix(matrix)
        assert read.rotation.is_close(transform.rotation, 2e-15)
        assert (read.translation == transform.translation).all()


@pytest.mark.parametrize('length', [1, 1e-200, 1e200])
def test_a_turn_about_an_axis_off_the_origin(length):
    axis, centre = np.array([2, -3, 6]) / 7, np.array([1.0, 2.0, -0.5])
    turn = Transform.about_axis(axis * length, 4.0, centre)
    rotation = SciPyRotation.from_rotvec(4.0 * axis)
    assert_allclose(
        turn.apply_to_points(POINTS), centre + rotation.apply(POINTS - centre), atol=1e-14
    )
    assert_allclose(turn.apply_to_directions(POINTS), rotation.apply(POINTS), atol=1e-14)


def test_interpolation_turns_steadily_and_moves_in_a_line():
    axis = np.array([2, -3, 6]) / 7
    step = (tuple(SciPyRotation.from_rotvec(2.0 * axis).as_quat()), (4.0, 0.0, -8.0))
    between = Transform.from_pose(interpolate_poses(X.pose, compose_poses(X.pose, step), 0.25))
    _, quarter = with_matrix(SciPyRotation.from_rotvec(0.5 * axis).as_quat(), [1, 0, -2])
    assert_allclose(between.as_matrix(), MATRIX @ quarter, atol=1e-14)


def test_a_transform_is_an_immutable_value():
    X.translation[:] = 0
    assert (X.translation == MATRIX[:3, 3]).all()
    assert Transform.from_pose(compose_poses(IDENTITY_POSE, X.pose)) == X
    assert len({X, pickle.loads(pickle.dumps(X)), Transform.from_pose(X.pose, False)}) == 2
    with pytest.raises(AttributeError):
        X.position_known = False


@pytest.mark.parametrize(
    ('call', 'message'),
    [
        (lambda: Transform(X.rotation, [1, 2]), 'a translation takes 3'),
        (lambda: Transform(X.rotation, [1, 2, np.nan]), 'not finite'),
        (lambda: Transform.from_matrix(np.eye(3)), '4x4'),
        (lambda: Transform.from_matrix(MATRIX.T), 'transposed'),
        (lambda: Transform.from_matrix(np.diag([1, 1, 1, np.nan])), 'not finite'),
        (lambda: Transform.from_matrix(np.diag([1, 1, -1, 1])), 'mirror'),
        (lambda: Transform.from_matrix(np.diag([2, 2, 2, 1])), 'not a rotation matrix'),
        (lambda: Transform.about_axis([0, 0, 0], 1.0, [1, 2, 3]), 'zero axis'),
        (lambda: X.apply_to_points(np.ones((2, 4))), 'points have shape'),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(RotationError, match=message):
        call()


def test_bare_numbers_are_not_a_rotation():
    with pytest.raises(TypeError, match=r'Rotation\.from_values'):
        Transform([0, 0, 0, 1], [0, 0, 0])
