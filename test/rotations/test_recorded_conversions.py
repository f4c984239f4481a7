"""Conversions that a real device, or another project, made for itself."""

from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPyRotation

from rotation_node import convert


def load(path):
    return np.loadtxt(path, delimiter=',', skiprows=1)


def test_the_three_files_of_an_x_imu_agree(data_dir):
    files = {
        'quaternion wxyz inverse': 'Quaternion',
        'rpy deg': 'EulerAngles',
        'dcm': 'RotationMatrix',
    }
    logs = {
        c: load(data_dir / f'logs/xio_ximu/00033_{name}.csv')[:, 1:] for c, name in files.items()
    }
    as_scipy = {
        'quaternion wxyz inverse': lambda v: SciPyRotation.from_quat(np.roll(v, -1, axis=1)),
        'rpy deg': lambda v: SciPyRotation.from_euler('xyz', v, degrees=True),
        'dcm': lambda v: SciPyRotation.from_matrix(v.reshape(-1, 3, 3)),
    }
    assert np.abs(logs['rpy deg'][:, 1]).max() > 89
    for source, target in permutations(logs, 2):
        ours = as_scipy[target](convert(logs[source], source, target))
        errors = (ours.inv() * as_scipy[target](logs[target])).magnitude()
        assert np.degrees(errors.max()) <= 2.1e-4, (source, target)


@pytest.mark.parametrize(
    ('name', 'convention'),
    [
        ('Quaternion', 'quaternion'),
        ('RotationMatrix', 'dcm inverse'),
        ('RotationVector', 'rotation_vector'),
    ],
)
def test_published_tables(data_dir, name, convention):
    table = load(data_dir / f'tables/{name}-EulerAngle-ZYX.csv')
    assert len(table) == 1001
    ours = SciPyRotation.from_euler('ZYX', convert(table[:, :-3], convention, 'z-y-x'))
    assert (ours.inv() * SciPyRotation.from_euler('ZYX', table[:, -3:])).magnitude().max() <= 1e-13
