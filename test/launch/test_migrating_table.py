"""Runs both columns of the tf_transformations table in docs/migrating.md.

tf_transformations is transforms3d with quaternions reordered, so transforms3d stands in for it.
"""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPyRotation
from scipy.spatial.transform import Slerp
from transforms3d import affines, axangles, euler, quaternions

import rotation_node

PAGE = (Path(__file__).resolve().parents[2] / 'docs/migrating.md').read_text(encoding='utf-8')
ROWS = re.findall(r'^\| `(\w+\(.*)` \| `(.*)` \|$', PAGE, re.MULTILINE)
IMPORTED = re.search(r'^from rotation_node import (.*)', PAGE, re.MULTILINE)[1].split(', ')
OURS = {name: getattr(rotation_node, name) for name in IMPORTED}
SEQUENCES = [a + b + c for a in 'xyz' for b in 'xyz' for c in 'xyz' if a != b != c]
AXES = [frame + sequence for frame in 'sr' for sequence in SEQUENCES]


def wxyz(q):
    return np.roll(q, 1)


def xyzw(q):
    return np.roll(q, -1)


def affine(rotation, translation=(0, 0, 0)):
    return affines.compose(translation, rotation, np.ones(3))


def slerp(p, q, fraction):
    return Slerp([0, 1], SciPyRotation.from_quat([p, q]))(fraction).as_quat()


THEIRS = {
    'quaternion_from_euler': lambda *angles_and_axes: xyzw(euler.euler2quat(*angles_and_axes)),
    'euler_from_quaternion': lambda q, axes='sxyz': euler.quat2euler(wxyz(q), axes),
    'euler_from_matrix': euler.mat2euler,
    'euler_matrix': lambda *angles_and_axes: affine(euler.euler2mat(*angles_and_axes)),
    'quaternion_matrix': lambda q: affine(quaternions.quat2mat(wxyz(q))),
    'quaternion_from_matrix': lambda M: xyzw(quaternions.mat2quat(M[:3, :3])),
    'quaternion_about_axis': lambda angle, axis: xyzw(quaternions.axangle2quat(axis, angle)),
    'quaternion_multiply': lambda p, q: xyzw(quaternions.qmult(wxyz(p), wxyz(q))),
    'quaternion_conjugate': lambda q: xyzw(quaternions.qconjugate(wxyz(q))),
    'quaternion_inverse': lambda q: xyzw(quaternions.qinverse(wxyz(q))),
    'quaternion_slerp': slerp,
    'rotation_matrix': lambda angle, axis, point: axangles.axangle2aff(axis, angle, point),
    'translation_matrix': lambda point: affine(np.eye(3), point),
    'translation_from_matrix': lambda M: affines.decompose(M)[0],
    'inverse_matrix': np.linalg.inv,
    'concatenate_matrices': np.dot,
}


def random_arguments(random, axes):
    p, q, *turns = SciPyRotation.from_quat(random.normal(size=(5, 4))).as_quat()
    M, A, B = (affine(quaternions.quat2mat(turn), random.normal(size=3)) for turn in turns)
    a, b, c, angle = random.uniform(-3, 3, 4)
    axis, point = random.normal(size=(2, 3))
    scalars = {'a': a, 'b': b, 'c': c, 'angle': angle, 'fraction': random.uniform(), 'axes': axes}
    return {**scalars, 'axis': axis, 'point': point, 'p': p, 'q': q, 'M': M, 'A': A, 'B': B}


def test_the_table_lists_each_function():
    assert {theirs.partition('(')[0] for theirs, _ in ROWS} == set(THEIRS)


@pytest.mark.parametrize(('theirs', 'ours'), ROWS, ids=[theirs for theirs, _ in ROWS])
def test_both_columns_agree(theirs, ours):
    random = np.random.default_rng(7)
    for axes in AXES * 5:
        arguments = random_arguments(random, axes)
        expected = np.array(eval(theirs, {**THEIRS, **arguments}))
        repeats_an_axis = 'axes' in theirs and axes[1] == axes[3]
        if theirs.startswith('euler_from') and repeats_an_axis and expected[1] < 0:
            arguments['axes'] += ' second'
            expected[1] += 2 * np.pi
        found = np.array(eval(ours, {**OURS, **arguments}))
        if theirs.startswith(('quaternion_from_euler', 'quaternion_about', 'quaternion_slerp')):
            found *= np.sign(found @ expected)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12, err_msg=axes)


def test_half_of_the_repeating_orders_give_the_other_solution():
    q = [0.1, 0.2, 0.3, 0.9]
    repeating = [axes for axes in AXES if axes[1] == axes[3]]
    assert sum(euler.quat2euler(wxyz(q), axes)[1] < 0 for axes in repeating) == 6
    assert all(rotation_node.convert(q, 'quaternion', axes)[1] > 0 for axes in repeating)


def test_a_zero_quaternion_is_no_turn_there_and_an_error_here():
    assert euler.quat2euler([0, 0, 0, 0]) == (0, 0, 0)
    with pytest.raises(ValueError, match='zero'):
        rotation_node.convert([0, 0, 0, 0], 'quaternion', 'rpy')
