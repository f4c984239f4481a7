"""`inspect` on makers' own message types, and its settings run over those bags."""

import shutil

import numpy as np
import pytest

pytest.importorskip('rosbags', reason='bags need the rosbags library')

from inspecting import facts, inspect, tool
from made_bags import TYPES, header, make, write_bag
from rosbags.typesys import get_types_from_msg
from scipy.spatial.transform import Rotation
from simulated_sensor import tumbling
from test_inspect_bags import TIMES_NS, T, converted, imu_messages, vector, xyz

DEFINITIONS = {
    'Motor': 'uint8 mode\nfloat32 q\nfloat32 dq',
    'Inertial': 'float32[4] quaternion\nfloat32[3] gyroscope\nfloat32[3] accelerometer\nint8 heat',
    'Legged': 'string serial\nMotor[] motors\nInertial imu_state\nuint32 tick',
    'Flight': 'uint64 timestamp\nuint64 timestamp_sample\nfloat32[3] position\nfloat32[4] q\n'
    'float32[3] angular_velocity\nfloat32[3] position_variance',
    'Wrapped': 'std_msgs/Header header\nstring status\nsensor_msgs/Imu raw\nfloat32 heat',
    'Angles': 'builtin_interfaces/Time sampled\nfloat64 yaw\nfloat64 roll\nfloat64 pitch\n'
    'geometry_msgs/Vector3 acc\nfloat64 gyro_z\nfloat64 gyro_y\nfloat64 gyro_x',
    'Clock': 'int32 sec\nuint32 nanosec',
    'Attitude': 'Clock taken\nfloat32[4] values\nfloat32[4] last_reset',
    'Raw': 'uint64 timestamp\nfloat32[3] gyro\nfloat32[3] accelerometer',
}
for name, text in DEFINITIONS.items():
    TYPES.register(get_types_from_msg(text, f'maker_msgs/msg/{name}'))


def single(values):
    return np.array(values, np.float32)


def legged(time_ns, q, rate, force):
    motors = [make('maker_msgs/Motor', 1, 0.5, 0.0)] * (1 + time_ns % 3)
    inertial = make('maker_msgs/Inertial', single(q), single(rate), single(force), 40)
    return make('maker_msgs/Legged', 'A1', motors, inertial, 0)


def flight(time_ns, q, rate, force):
    numbers = map(single, ([1, 2, -3], q, rate, [1, 1, 1]))
    return make('maker_msgs/Flight', time_ns // 1000 + 400, time_ns // 1000, *numbers)


def wrapped(time_ns, q, rate, force):
    zero, head = np.zeros(9), header(time_ns, 'imu')
    numbers = make('geometry_msgs/Quaternion', *q), zero, vector(rate), zero, vector(force), zero
    return make('maker_msgs/Wrapped', head, 'ok', make('sensor_msgs/Imu', head, *numbers), 40.0)


def angles(time_ns, rpy, rate, force):
    stamp = header(time_ns, '').stamp
    return make('maker_msgs/Angles', stamp, *rpy[[2, 0, 1]], vector(force), *rate[::-1])


def array(time_ns, q, rate, force):
    layout = make('std_msgs/MultiArrayLayout', [], 0)
    return make('std_msgs/Float32MultiArray', layout, single([*force, *q, *rate]))


def raw(time_ns, q, rate, force):
    return make('maker_msgs/Raw', time_ns // 10**6, single(rate), single(force))


def record(path, build, sensor):
    rows = zip(
        TIMES_NS, sensor.orientation(T), sensor.gyro(T), sensor.accelerometer(T), strict=True
    )
    return write_bag(path / 'bag', [('/state', row[0], build(*row)) for row in rows])


def assert_true(messages, attitudes, rates, forces=None):
    q = [(q.x, q.y, q.z, q.w) for q in (message.orientation for message in messages)]
    assert (Rotation.from_quat(q).inv() * attitudes).magnitude().max() < 1e-6
    np.testing.assert_allclose(xyz(m.angular_velocity for m in messages), rates, atol=1e-5)
    if forces is not None:
        np.testing.assert_allclose(xyz(m.linear_acceleration for m in messages), forces, atol=1e-5)


@pytest.mark.parametrize(
    ('build', 'convention', 'places'),
    [
        (legged, 'quaternion wxyz', {'orientation': 'imu_state.quaternion'}),
        (flight, 'quaternion wxyz', {'stamp': 'timestamp_sample', 'orientation': 'q'}),
        (wrapped, 'quaternion xyzw inverse', {'imu': 'raw'}),
        (angles, 'rpy deg', {'angular_velocity': ['gyro_x', 'gyro_y', 'gyro_z']}),
        (array, 'quaternion xyzw', {'orientation': 'data[3:7]'}),
    ],
)
def test_the_settings_for_a_makers_type_run(tmp_path, build, convention, places):
    sensor = tumbling(1, convention=convention, rate_unit='deg/s', noise=0.0)
    bag = record(tmp_path, build, sensor)
    found = inspect(bag, bag=bag)
    assert facts(found)[:2] == (convention, 'deg/s')
    assert found['fields'].items() >= places.items()
    messages = converted(found, bag, '/state_converted')
    forces = None if build is flight else sensor.accelerometer(T)
    assert_true(messages, sensor.attitude(T), np.radians(sensor.gyro(T)), forces)
    stamps = [each.header.stamp for each in messages]
    assert [stamp.sec * 10**9 + stamp.nanosec for stamp in stamps] == TIMES_NS


def test_a_makers_type_without_an_orientation_gives_its_readings(tmp_path):
    sensor = tumbling(1, acceleration_unit='g', noise=0.0)
    bag = record(tmp_path, raw, sensor)
    assert 'give --topic' in tool('inspect', bag)[2]
    messages = converted(inspect(bag, '--topic', 'state', bag=bag), bag, '/state_converted')
    forces = xyz(message.linear_acceleration for message in messages)
    np.testing.assert_allclose(forces, 9.80665 * sensor.accelerometer(T), atol=1e-5)


def test_an_attitude_is_tested_against_the_gyro_of_another_topic(tmp_path):
    sensor, messages = tumbling(1, convention='quaternion wxyz', world_up=(0, 0, -1)), []
    readings = sensor.orientation(T), sensor.gyro(T), sensor.accelerometer(T)
    for time_ns, q, *vectors in zip(TIMES_NS, *readings, strict=True):
        taken = make('maker_msgs/Clock', *divmod(time_ns, 10**9))
        attitude = make('maker_msgs/Attitude', taken, single(q), single([0.6, 0, 0, 0.8]))
        messages += [('/state', time_ns, attitude), ('/raw', time_ns, raw(time_ns, q, *vectors))]
    bag = write_bag(tmp_path / 'bag', messages)
    found = inspect(bag, bag=bag)
    assert facts(found) == ('quaternion wxyz', 'rad/s', 'm/s^2', 'included', 'down')
    assert found['fields'] == {'stamp': 'taken', 'orientation': 'values'}
    assert len(found['orientations']) == 1
    assert len(converted(found, bag, '/state_converted')) == len(T)


def test_an_undecided_array_gets_its_fields_and_no_settings(tmp_path):
    sensor = tumbling(1, 'still', convention='quaternion wxyz', noise=0.0)
    found = inspect(record(tmp_path, flight, sensor))
    assert (found['settings'], found['fields']['orientation']) == (None, 'q')


@pytest.mark.parametrize(
    ('name', 'signs'),
    [
        ('left-handed axes', [-1, 1, -1, 1, -1, 1, -1, 1, -1, 1]),
        ('negated accelerometer', [1, 1, 1, 1, 1, 1, 1, -1, -1, -1]),
        ('left-handed axes and negated accelerometer', [-1, 1, -1, 1, -1, 1, -1, -1, 1, -1]),
        ('reversed gyro', [1, 1, 1, 1, -1, -1, -1, 1, 1, 1]),
    ],
)
def test_a_reading_that_only_a_hand_can_tell_comes_with_settings_that_run(tmp_path, name, signs):
    sensor = tumbling(1, 'level' if 'gyro' in name else 'rock', noise=0.0)
    truth = sensor.orientation(T), sensor.gyro(T), sensor.accelerometer(T)
    rows = zip(TIMES_NS, *np.hsplit(np.hstack(truth) * signs, [4, 7]), strict=True)
    bag = write_bag(tmp_path / 'bag', [('/imu', row[0], wrapped(*row).raw) for row in rows])
    found = inspect(bag)
    (other,) = (each for each in found['alternatives'] if each['name'] == name)
    # The test by hand tells what the first settings really show of a turn and a lowered nose.
    seen = np.unwrap(
        xyz(each.vector for each in converted(found, bag, '/imu_rpy')), 180, 0, period=360
    )
    true = np.unwrap(sensor.attitude(T).as_euler('xyz'), axis=0)
    for axis, angle in enumerate(['pitch', 'yaw'], 1):
        if np.ptp(true[:, axis]) > 0.01:
            rises = np.corrcoef(seen[:, axis], true[:, axis])[0, 1] > 0
            assert f'the {angle} {"rises" if rises else "falls"}' in other['test']
    shutil.rmtree(tmp_path / 'converted')
    assert_true(converted(other, bag, '/imu_converted'), sensor.attitude(T), *truth[1:])


@pytest.mark.parametrize('q', [[0, 0, 0, 1], [0, 0, 0, 0]], ids=['level', 'no orientation'])
def test_an_accelerometer_that_points_down_at_rest_may_be_negated(tmp_path, q):
    rows = [('/imu', each, wrapped(each, q, [0, 0, 0], [0, 0, -9.81]).raw) for each in TIMES_NS]
    bag = write_bag(tmp_path / 'bag', rows)
    others = {each['name']: each for each in inspect(bag)['alternatives']}
    assert 'as you turn it left' in others['negated accelerometer']['test']
    last = converted(others['negated accelerometer'], bag, '/imu_converted')[-1]
    np.testing.assert_allclose(xyz([last.linear_acceleration]), [[0, 0, 9.81]], atol=1e-12)


def test_a_heading_alone_is_left_to_a_test_by_hand(tmp_path):
    messages = [*imu_messages(tumbling(1))[:2], ('/yaw', TIMES_NS[2], make('std_msgs/Float64', 3))]
    code, _, errors = tool('inspect', write_bag(tmp_path / 'bag', messages), '--topic', 'yaw')
    assert (code, 'a compass heading falls' in errors) == (2, True)
