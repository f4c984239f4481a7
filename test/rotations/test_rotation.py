"""The Rotation value, and composing rotations."""

import pickle

import numpy as np
import pytest
from exact_rotations import EULER
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation as SciPyRotation
from transforms3d.axangles import axangle2mat

from rotation_node import ConventionError, Rotation, RotationError, compose

R = Rotation.from_values([10, 20, 30], 'rpy deg')
S = Rotation.from_values([-50, 40, 160], 'rpy deg')
SCIPY_R, SCIPY_S = (
    SciPyRotation.from_euler('xyz', a, True) for a in ([10, 20, 30], [-50, 40, 160])
)
TURNS = [([1, 2, 3], 0.5), ([-2, 0, 1], 1.3), ([0, 4, -1], -2.2)]
STEPS = [Rotation([*axis, angle], 'axis_angle') for axis, angle in TURNS]


def test_operations_agree_with_scipy():
    vectors = np.random.default_rng(3).normal(size=(3, 3))
    assert_allclose((R @ S).as_matrix(), (SCIPY_R * SCIPY_S).as_matrix(), atol=1e-15)
    assert_allclose(R.inverse().as_values('rotation_vector'), SCIPY_R.inv().as_rotvec())
    assert_allclose(R.apply(vectors), SCIPY_R.apply(vectors), atol=1e-15)
    assert_allclose(R.apply(vectors[0]), SCIPY_R.apply(vectors[0]), atol=1e-15)
    assert_allclose(Rotation.from_matrix(SCIPY_R.as_matrix()).quaternion, SCIPY_R.as_quat())
    assert R.angle_to(S) == pytest.approx((SCIPY_R.inv() * SCIPY_S).magnitude())


def test_matrix_columns_are_the_objects_axes_and_entries_are_cosines():
    object_axes = SCIPY_R.apply(np.eye(3))
    cosines = [[np.dot(u, x) for u in object_axes] for x in np.eye(3)]
    assert_allclose(R.as_matrix(), cosines, atol=1e-15)


def test_a_change_of_basis_undoes_the_rotation_of_the_frame():
    carried_along = SCIPY_R.apply([1, 2, 3])
    assert_allclose(R.inverse().apply(carried_along), [1, 2, 3])


def test_rodrigues_formula():
    n, p, t = np.array([2, -3, 6]) / 7, np.array([1.0, 2.0, 3.0]), 0.8
    expected = np.cos(t) * p + (1 - np.cos(t)) * n.dot(p) * n + np.sin(t) * np.cross(n, p)
    assert_allclose(Rotation([*n, t], 'axis_angle').apply(p), expected)


def test_laws_of_rotation():
    a, b, c = STEPS
    assert ((a @ b) @ c).is_close(a @ (b @ c))
    assert not (a @ b).is_close(b @ a)
    assert (a @ a.inverse()).is_close(Rotation.identity())
    assert (a @ Rotation([-1, -2, -3, 0.2], 'axis_angle')).is_close(
        Rotation([1, 2, 3, 0.3], 'axis_angle')
    )


@pytest.mark.parametrize('axes', ['space_fixed', 'Extrinsic'])
def test_space_fixed_axes_stay_put(axes):
    expected = np.eye(3)
    for axis, angle in TURNS:
        expected = axangle2mat(axis, angle) @ expected
    assert_allclose(compose(STEPS, axes).as_matrix(), expected, atol=1e-15)


@pytest.mark.parametrize('axes', ['body_fixed', 'intrinsic', 'space_fixed_equivalent'])
def test_body_fixed_axes_ride_on_the_body(axes):
    expected = np.eye(3)
    for axis, angle in TURNS:
        expected = axangle2mat(expected @ axis, angle) @ expected
    assert_allclose(compose(iter(STEPS), axes).as_matrix(), expected, atol=1e-15)
    assert compose(STEPS, axes).is_close(compose(STEPS[::-1], 'space_fixed'))


def test_a_long_product_stays_of_unit_length_and_an_empty_one_is_the_identity():
    assert abs(np.linalg.norm(compose([R] * 20_000, 'body_fixed').quaternion) - 1) < 5e-16
    assert compose([], 'space_fixed') == Rotation.identity()


@pytest.mark.parametrize(
    ('one', 'another'),
    [
        (([1, 2, 3, 4], 'quaternion'), ([-2, -4, -6, -8], 'quaternion')),
        (([1, 2, 3, 0.5], 'axis_angle'), ([-1, -2, -3, -0.5], 'axis_angle')),
        (([1, 2, 3, 180], 'axis_angle deg'), ([-1, -2, -3, 180], 'axis_angle deg')),
        (([30, 20, 10], 'z-y-x deg'), ([210, 160, -170], 'z-y-x deg')),
        (([30, 20, 10], 'z-x-z deg'), ([210, -20, 550], 'z-x-z deg')),
        (([0.5, np.pi / 2, 0.2], 'z-y-x'), ([0.3, np.pi / 2, 0], 'z-y-x')),
    ],
)
def test_different_values_of_the_same_rotation(one, another):
    one, another = Rotation(*one), Rotation(*another)
    nudged = another @ Rotation([0, 1e-9, 0], 'rotation_vector')
    assert one.is_close(another, 2e-15)
    assert not one.is_close(nudged)
    assert one.is_close(nudged, tolerance=2e-9)


def test_both_euler_solutions():
    assert_allclose(R.euler_solutions('rpy deg'), [[10, 20, 30], [-170, 160, -150]])
    assert not R.is_gimbal_locked('rpy')


@pytest.mark.parametrize('euler', EULER)
@pytest.mark.parametrize('words', ['deg', 'deg inverse positive'])
def test_the_lock_family(euler, words):
    convention = f'{euler} {words}'
    for pole in (0, 180) if euler[0] == euler[4] else (90, -90):
        angles = [170, pole, 40]
        locked = Rotation(angles, convention)
        assert locked.is_gimbal_locked(convention)
        free_angle = angles[0 if 'space_fixed' in euler else 2]
        assert_allclose(locked.lock_family(convention, free_angle), angles, rtol=1e-14)


def test_slerp():
    expected = SCIPY_R * SciPyRotation.from_rotvec((SCIPY_R.inv() * SCIPY_S).as_rotvec() / 4)
    assert_allclose(R.slerp(S, 0.25).as_matrix(), expected.as_matrix(), atol=1e-15)


def test_a_rotation_is_an_immutable_value():
    negated = Rotation(np.negative(R.quaternion), 'quaternion')
    assert len({R, negated, pickle.loads(pickle.dumps(R)), S}) == 2
    assert repr(Rotation.identity()) == "Rotation([0.0, 0.0, 0.0, 1.0], 'quaternion xyzw')"
    with pytest.raises(AttributeError):
        R.quaternion = S.quaternion


@pytest.mark.parametrize(
    ('call', 'error', 'message'),
    [
        (lambda: Rotation([[1, 2, 3]] * 2, 'rpy'), RotationError, 'use convert for a batch'),
        (lambda: Rotation.from_matrix(np.eye(4)), RotationError, '3x3'),
        (lambda: R.apply([1, 2]), RotationError, r'got \(2,\)'),
        (lambda: R.slerp(S, float('inf')), RotationError, 'not finite'),
        (lambda: R.lock_family('rpy', 0.1), RotationError, 'not at gimbal lock'),
        (lambda: R.euler_solutions('dcm'), ConventionError, 'needs Euler angles'),
        (lambda: compose([R], 'body-fixed'), ConventionError, "did you mean 'body_fixed'"),
        (lambda: compose([[0, 0, 0, 1]], 'body_fixed'), TypeError, 'unsupported'),
        (lambda: np.eye(3) @ R, TypeError, 'unsupported'),
    ],
)
def test_misuse_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
