"""Quaternion algebra on plain tuples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation as SciPyRotation
from scipy.spatial.transform import Slerp
from transforms3d import quaternions as theirs

from rotation_node import RotationError, quaternion

RAW = np.random.default_rng(2).normal(size=(50, 2, 4))
PAIRS = [(tuple(a), tuple(b)) for a, b in (RAW / np.linalg.norm(RAW, axis=2)[..., None]).tolist()]


def test_hamiltons_rules():
    i, j, k = (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0)
    assert quaternion.multiply(i, j) == k
    assert quaternion.multiply(quaternion.multiply(i, j), k) == (0, 0, 0, -1)


def test_algebra_of_any_length_agrees_with_transforms3d():
    for a, b in RAW:
        wa, wb = np.roll(a, 1), np.roll(b, 1)
        assert_allclose(np.roll(quaternion.multiply(a, b), 1), theirs.qmult(wa, wb), atol=4e-15)
        assert_allclose(np.roll(quaternion.conjugate(a), 1), theirs.qconjugate(wa))
        assert_allclose(quaternion.multiply(a, quaternion.inverse(a)), [0, 0, 0, 1], atol=1e-15)
        assert quaternion.norm(a) == pytest.approx(np.linalg.norm(a))
    with pytest.raises(RotationError, match='zero quaternion'):
        quaternion.inverse((0, 0, 0, 0))


def test_rotations_agree_with_scipy():
    for a, b in PAIRS:
        r, v = SciPyRotation.from_quat(a), b[:3]
        positive = np.multiply(a, np.sign(a[3]))
        axis = r.as_rotvec() / r.magnitude()
        assert_allclose(quaternion.rotate(a, v), r.apply(v), atol=2e-15)
        assert_allclose(quaternion.to_matrix(a), r.as_matrix().ravel(), atol=1e-15)
        assert_allclose(quaternion.to_rotation_vector(a), r.as_rotvec(), atol=2e-15)
        assert_allclose(quaternion.from_matrix(r.as_matrix().ravel()), positive, atol=1e-15)
        assert_allclose(quaternion.from_rotation_vector(r.as_rotvec()), positive, atol=1e-15)
        assert_allclose(quaternion.from_axis_angle(axis, r.magnitude()), positive, atol=1e-15)
        angle = (r.inv() * SciPyRotation.from_quat(b)).magnitude()
        assert quaternion.angle_between(a, b) == pytest.approx(angle, abs=2e-15)


def test_a_half_turn_matrix_is_not_taken_for_the_identity():
    q = quaternion.from_matrix([value / 3 for value in (-1, 2, 2, 2, -1, 2, 2, 2, -1)])
    assert_allclose(q, [3**-0.5] * 3 + [0], atol=3e-16)


@pytest.mark.parametrize('fraction', [0.0, 0.3, 1.0])
def test_slerp_takes_the_short_way_like_scipy(fraction):
    for a, b in PAIRS:
        expected = Slerp([0, 1], SciPyRotation.from_quat([a, b]))(fraction)
        ours = SciPyRotation.from_quat(quaternion.slerp(a, b, fraction))
        assert (ours.inv() * expected).magnitude() < 3e-15


def test_slerp_between_equal_or_nearly_equal_rotations():
    for a, _ in PAIRS:
        assert_allclose(quaternion.slerp(a, tuple(-value for value in a), 0.5), a, atol=3e-16)
    halfway = quaternion.slerp(quaternion.IDENTITY, (2e-200, 0.0, 0.0, 1.0), 0.5)
    assert_allclose(halfway, [1e-200, 0, 0, 1], rtol=1e-15)
