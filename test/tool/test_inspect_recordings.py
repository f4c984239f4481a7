"""`inspect` finds the known conventions of real devices, and claims no more than they show."""

import numpy as np
import pytest
import yaml
from inspecting import facts, inspect, tool
from scipy.spatial.transform import Rotation

QUATERNIONS = {
    f'quaternion {order}{direction}'
    for order in ('xyzw', 'wxyz')
    for direction in ('', ' inverse')
}
XIMU = {'EulerAngles': 'rpy deg', 'Quaternion': 'quaternion wxyz inverse', 'RotationMatrix': 'dcm'}


@pytest.fixture
def bags(data_dir):
    pytest.importorskip('rosbags', reason='bags need the rosbags library')
    return data_dir / 'bags'


def ximu(data_dir, *names):
    return [data_dir / f'logs/xio_ximu/00033_{name}.csv' for name in names]


def stream_input(found):
    return yaml.safe_load(found['settings'])['streams']['sensor']['input']


def pairs(orientation):
    return {tuple(pair) for each in orientation['pairs'] for pair in each['conventions']}


@pytest.mark.parametrize('name', XIMU)
def test_each_ximu_orientation_is_found_from_its_inertial_log(data_dir, name):
    found = inspect(*ximu(data_dir, name, 'CalInertialAndMag'))
    assert facts(found) == (XIMU[name], 'deg/s', 'g', 'included', 'up')


def test_the_ximu_logs_together_agree(data_dir):
    found = inspect(*ximu(data_dir, 'CalInertialAndMag', *XIMU))
    assert [each['convention'] for each in found['orientations']] == list(XIMU.values())
    for each in found['orientations']:
        residuals = {test['test']: test['residual'] for test in each['evidence']}
        assert residuals['agreement'] < 2.1e-4


@pytest.mark.parametrize('name', XIMU)
def test_an_ximu_orientation_alone_is_undecided(data_dir, name):
    found = inspect(*ximu(data_dir, name))
    assert (found['convention'], found['settings']) == (None, None)
    assert XIMU[name] in found['candidates']
    assert 'gyro' in found['remedy']


def test_two_ximu_representations_leave_only_the_direction(data_dir):
    found = inspect(*ximu(data_dir, 'EulerAngles', 'Quaternion'))
    assert found['open'] == ['direction']
    assert pairs(found) == {
        ('rpy deg', 'quaternion wxyz inverse'),
        ('rpy deg inverse', 'quaternion wxyz'),
    }


def test_ngimu(data_dir):
    folder = data_dir / 'logs/xio_ngimu'
    found = inspect(folder / 'sensors.csv', folder / 'quaternion.csv')
    assert facts(found) == ('quaternion wxyz inverse', 'deg/s', 'g', 'included', 'up')
    assert found['columns'] == ['W', 'X', 'Y', 'Z']
    assert 'not of unit length' in found['faults'][0]
    assert set(inspect(folder / 'quaternion.csv')['candidates']) == QUATERNIONS


def test_a_log_without_an_orientation_still_shows_its_acceleration(data_dir):
    found = inspect(data_dir / 'logs/xio_ngimu/sensors.csv')
    assert (found['status'], found['columns']) == ('not found', [])
    assert (found['acceleration_unit'], found['body_up']) == ('g', '+z')


def test_xsens_mt(data_dir):
    found = inspect(data_dir / 'logs/xsens_mt_quat/data_xsens.txt')
    assert facts(found) == ('quaternion wxyz', 'rad/s', 'm/s^2', 'included', 'up')
    assert found['columns'] == ['Quat_w', 'Quat_x', 'Quat_y', 'Quat_z']
    assert stream_input(found)['world'] == 'NWU'


def test_the_data_overrules_a_header(data_dir, tmp_path):
    text = (data_dir / 'logs/xsens_mt_quat/data_xsens.txt').read_text()
    path = tmp_path / 'mislabelled.txt'
    path.write_text(text.replace('Quat_w\tQuat_x\tQuat_y\tQuat_z', 'qx\tqy\tqz\tqw'))
    _, output, _ = tool('inspect', path)
    assert 'Convention      quaternion wxyz\n' in output
    assert 'suggest xyzw, which the data contradicts' in output


def test_the_direction_of_the_xsens_dot_is_undecided(data_dir):
    (path,) = (data_dir / 'logs/xsens_dot').glob('*.csv')
    found = inspect(path)
    assert found['convention'] is None
    assert 'direction' in found['open']
    assert found['candidates'][:2] == ['quaternion wxyz', 'quaternion wxyz inverse']
    assert found['columns'] == ['Quat_W', 'Quat_X', 'Quat_Y', 'Quat_Z']
    assert found['gravity'] == 'removed'
    assert 'Convention      undecided' in tool('inspect', path)[1]


def test_px4(data_dir):
    attitude = data_dir / 'logs/px4/sample_vehicle_attitude_0.csv'
    assert facts(inspect(attitude)) == ('quaternion wxyz', 'rad/s', None, None, None)
    found = inspect(attitude, attitude.with_name('sample_sensor_combined_0.csv'))
    assert facts(found) == ('quaternion wxyz', 'rad/s', 'm/s^2', 'included', 'down')
    assert (stream_input(found)['world'], stream_input(found)['body']) == ('NED', 'FRD')


def test_level_px4_setpoints_show_the_order_but_no_sequence(data_dir):
    (path,) = (data_dir / 'logs/px4').glob('*setpoint*')
    quaternion, angles = inspect(path)['orientations']
    assert quaternion['candidates'] == ['quaternion wxyz', 'quaternion wxyz inverse']
    assert angles['columns'] == ['roll_body', 'pitch_body', 'yaw_body']
    assert 'sequence' in angles['open']
    assert ('quaternion wxyz', 'rpy rad') in pairs(quaternion)


@pytest.mark.parametrize(
    ('name', 'convention'),
    [
        ('Quaternion', 'quaternion xyzw'),
        ('RotationMatrix', 'dcm inverse'),
        ('RotationVector', 'rotation_vector rad'),
    ],
)
def test_a_table_of_conversions_pairs_its_two_halves(data_dir, name, convention):
    found = inspect(data_dir / f'tables/{name}-EulerAngle-ZYX.csv')
    assert found['open'] == ['direction']
    assert len(pairs(found)) == 2
    assert (convention, 'ypr rad') in pairs(found)


def test_a_table_of_something_else_has_no_orientation(data_dir):
    assert inspect(data_dir / 'tables/ur5e_dh.csv')['status'] == 'not found'


def test_the_husky_imu_lies_on_its_side(bags):
    found = inspect(bags / 'husky')
    assert facts(found) == ('quaternion xyzw', 'rad/s', 'm/s^2', 'included', 'up')
    R_base_imu = Rotation.from_euler('xyz', [90, 0, -90], degrees=True)
    np.testing.assert_allclose(R_base_imu.inv().apply([0, 0, 1]), [0, 1, 0], atol=1e-12)
    assert found['body_up'] == '+y'
    assert found['body_tilt_deg'] < 3
    assert 'it lies on its side' in tool('inspect', bags / 'husky')[1]


def test_the_husky_odometry_is_not_given_the_axes_of_its_imu(bags):
    topics = ['--topic', '/husky_velocity_controller/odom', '--topic', '/imu/data']
    found = inspect(bags / 'husky', *topics)
    assert (found['source'], found['world_z']) == ('/imu/data', 'up')
    assert [each['convention'] for each in found['orientations']] == ['quaternion xyzw'] * 2


@pytest.mark.parametrize('name', ['ardrone', 'turtlebot3_sim'])
def test_an_upright_ros_imu(bags, name):
    found = inspect(bags / name)
    assert facts(found) == ('quaternion xyzw', 'rad/s', 'm/s^2', 'included', 'up')
    assert found['body_up'] == '+z'


def test_the_ardrone_odometry_has_no_orientation(bags):
    fault = '2,155 of 2,155 orientations are absent (the quaternion is all zero)'
    found = inspect(bags / 'ardrone', '--topic', '/ardrone/odometry/raw')
    assert (found['status'], found['faults'], found['settings']) == ('absent', [fault], None)
    both = inspect(bags / 'ardrone', '--topic', '/ardrone/odometry/raw', '--topic', '/ardrone/imu')
    assert both['convention'] == 'quaternion xyzw'
    assert both['faults'] == [f'/ardrone/odometry/raw: {fault}']


@pytest.mark.parametrize('topic', ['/cf_logpos', '/vicon/Group466CF/Group466CF/pose'])
def test_a_pose_alone_is_undecided(bags, topic):
    found = inspect(bags / 'crazyflie', '--topic', topic)
    assert (found['convention'], set(found['candidates'])) == (None, QUATERNIONS)


def test_the_body_axes_offered_for_the_husky_include_those_that_level_it(bags, tmp_path):
    from made_bags import decoded

    settings = inspect(bags / 'husky')['settings']
    (offer,) = (line.strip() for line in settings.splitlines() if '# body' in line)
    assert 'RUB' in offer
    (tmp_path / 'settings.yaml').write_text(settings.replace(offer, 'body: RUB'))
    arguments = bags / 'husky', tmp_path / 'out', '--config', tmp_path / 'settings.yaml'
    assert tool('bag', *arguments)[0] == 0
    angles = [message.vector for _, message in decoded(tmp_path / 'out', '/imu/data_rpy')]
    assert len(angles) == 4503
    assert max(max(abs(each.x), abs(each.y)) for each in angles) < 5
