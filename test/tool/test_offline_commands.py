"""`rotation_tool convert` and `check`, which need no ROS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation as SciPyRotation

from rotation_node.tool.main import main


@pytest.fixture
def tool(capsys):
    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    'values', [['30', '-2e1', '-.1'], ['[30, -20, -0.1]'], ['30,-20,-0.1'], ['--', 30, -20, -0.1]]
)
def test_convert_prints_one_line_at_full_precision(tool, values):
    code, out, err = tool('convert', '--from', 'Z-Y-X deg', '--to', 'quaternion', *values)
    expected = SciPyRotation.from_euler('ZYX', (30, -20, -0.1), degrees=True).as_quat()
    assert (code, err, out.count('\n')) == (0, '', 1)
    assert_allclose(np.array(out.split(), dtype=float), expected, atol=3e-16, rtol=0)


def test_convert_tells_of_gimbal_lock_beside_the_result(tool):
    code, out, err = tool('convert', '--from', 'rpy deg', '--to', 'rpy deg', 10, 90, 30)
    assert code == 0 and 'gimbal lock' in err
    assert_allclose(np.array(out.split(), dtype=float), (0, 90, 20), atol=1e-13)


@pytest.mark.parametrize(
    ('source', 'values', 'expected', 'words'),
    [
        ('quaternion', '0 0 0 0', 1, 'zero quaternion'),
        ('rpy', '0 nan 0', 1, 'not finite'),
        ('dcm', '0 1 0 1 0 0 0 0 1', 1, 'mirror'),
        ('zyx', '1 2 3', 2, 'body_fixed'),
        ('rpy', '1 2', 2, 'takes 3 values, got 2'),
        ('rpy', '0 0 pi/2', 2, 'pi/2'),
        ('rpy', '0,5 0 0', 2, 'comma'),
    ],
)
def test_convert_refuses_with_the_cause(tool, source, values, expected, words):
    code, out, err = tool('convert', '--from', source, '--to', 'dcm', *values.split())
    assert (code, out) == (expected, '') and words in err


def test_check_prints_the_steps_in_order_and_the_tree(tool, tmp_path):
    path = tmp_path / 'settings.yaml'
    path.write_text("""
frames:
  mast: {parent: base_link, joint: {name: pan}}
  imu_link: {parent: mast, translation: [0, 0, 1], rotation: [180, 0, 0], convention: rpy deg}
streams:
  imu:
    input: {topic: in, world: NED, frame: imu_link, acceleration_unit: g}
    target: {frame: base_link, declination_east_deg: 3, body: FRD}
    outputs: {pose: {topic: out, type: PoseStamped}}
""")
    code, out, _ = tool('check', path)
    expected = [
        'read in (Imu',
        'origin',
        'from NED to ENU',
        'moving: imu_link -> mast -> base_link',
        'add -3 deg of yaw',
        'base_link_frd',
        'publish out (PoseStamped',
        'frames\n  base_link\n    mast: ',
        '\n      imu_link: fixed at [0, 0, 1], rpy deg [180, 0, 0]',
    ]
    places = [out.find(words) for words in expected]
    assert code == 0 and min(places) >= 0 and places == sorted(places), out


@pytest.mark.parametrize('text', ['', '# streams:\n', '/**:\n  ros__parameters:\n    speed: 1\n'])
def test_check_warns_of_a_file_without_settings(tool, tmp_path, text):
    path = tmp_path / 'settings.yaml'
    path.write_text(text)
    code, _, err = tool('check', path)
    assert code == 0 and f'{path}:1: warning: it holds no settings' in err
    path.write_text('target_frame: base_link')
    assert 'no settings' not in tool('check', path)[2]


def test_check_names_the_file_line_and_nearest_word(tool, tmp_path):
    path = tmp_path / 'settings.yaml'
    path.write_text('tf:\n  pubish: true\n')
    code, out, err = tool('check', path)
    assert (code, out) == (2, '') and f'{path}:2' in err and "did you mean 'publish'" in err
