"""`inspect` on bags of simulated drivers, and its settings run over those bags."""

import numpy as np
import pytest

pytest.importorskip('rosbags', reason='bags need the rosbags library')

from inspecting import facts, inspect, tool
from made_bags import START_NS, cut, decoded, header, make, storage_file, write_bag
from scipy.spatial.transform import Rotation
from simulated_sensor import GRAVITY, tumbling

T = np.arange(0, 8, 0.02)
TIMES_NS = [START_NS + 20_000_000 * n for n in range(len(T))]


def vector(values):
    return make('geometry_msgs/Vector3', *values)


def imu_messages(sensor, orientations=None, marker=0.0, gyro_signs=1, stamps=TIMES_NS):
    orientations = sensor.orientation(T) if orientations is None else orientations
    rows = orientations, sensor.gyro(T) * gyro_signs, sensor.accelerometer(T)
    messages, zero = [], np.zeros(9)
    for time_ns, stamp_ns, q, rate, force in zip(TIMES_NS, stamps, *rows, strict=True):
        orientation = make('geometry_msgs/Quaternion', *q), np.eye(9)[0] * marker
        fields = header(stamp_ns, 'imu'), *orientation, vector(rate), zero, vector(force), zero
        messages.append(('/imu', time_ns, make('sensor_msgs/Imu', *fields)))
    return messages


def constant(q):
    return np.tile(np.array(q, float), (len(T), 1))


def converted(found, bag, topic):
    settings, output = bag.with_name('settings.yaml'), bag.with_name('converted')
    settings.write_text(found['settings'])
    code, _, errors = tool('bag', bag, output, '--config', settings)
    assert code == 0, errors
    return [message for _, message in decoded(output, topic)]


def xyz(fields):
    return np.array([(each.x, each.y, each.z) for each in fields])


def test_the_settings_mend_a_driver_that_has_everything_its_own_way(tmp_path):
    units = {'rate_unit': 'deg/s', 'acceleration_unit': 'g', 'world_up': (0, 0, -1)}
    sensor = tumbling(1, 'rock', convention='quaternion wxyz inverse', noise=0.0, **units)
    bag = write_bag(tmp_path / 'bag', imu_messages(sensor))
    found = inspect(bag)
    assert facts(found) == ('quaternion wxyz inverse', 'deg/s', 'g', 'included', 'down')
    messages = converted(found, bag, '/imu_converted')

    R_enu_ned = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    R_enu_flu = R_enu_ned * sensor.attitude(T) * Rotation.from_euler('x', np.pi)
    q = [(q.x, q.y, q.z, q.w) for q in (message.orientation for message in messages)]
    assert (Rotation.from_quat(q).inv() * R_enu_flu).magnitude().max() < 1e-9
    forces = R_enu_flu.apply(xyz(message.linear_acceleration for message in messages))
    np.testing.assert_allclose(forces, np.tile([0, 0, GRAVITY], (len(T), 1)), atol=1e-9)
    rates = xyz(message.angular_velocity for message in messages)
    np.testing.assert_allclose(rates, np.radians(sensor.gyro(T)) * [1, -1, -1], atol=1e-9)


@pytest.mark.parametrize('convention', ['ypr deg', 'dcm inverse'])
def test_one_topic_is_found_from_the_gyro_of_another(tmp_path, convention):
    sensor = tumbling(1, convention=convention.replace('ypr', 'z-y-x'), noise=0.0)
    layout = make('std_msgs/MultiArrayLayout', [], 0)
    messages = imu_messages(sensor, constant([0, 0, 0, 0]), marker=-1.0)
    for time_ns, values in zip(TIMES_NS, sensor.orientation(T), strict=True):
        if len(values) == 3:
            message = make('geometry_msgs/Vector3Stamped', header(time_ns, 'imu'), vector(values))
        else:
            message = make('std_msgs/Float64MultiArray', layout, values.copy())
        messages.append(('/attitude', time_ns, message))
    bag = write_bag(tmp_path / 'bag', sorted(messages, key=lambda each: each[1]))
    assert inspect(bag, '--topic', 'attitude')['convention'] is None
    found = inspect(bag, '--topic', '/imu', '--topic', '/attitude')
    assert facts(found) == (convention, 'rad/s', 'm/s^2', 'included', 'up')
    rpy = xyz(message.vector for message in converted(found, bag, '/attitude_rpy'))
    np.testing.assert_allclose(rpy, sensor.attitude(T).as_euler('xyz', degrees=True), atol=1e-7)


@pytest.mark.parametrize(
    ('q', 'marker'), [([0, 0, 0, 0], 0.0), ([0, 0, 0, 1], -1.0), ([0, 0, 0, 1], 0.0)]
)
def test_each_form_of_an_absent_orientation(tmp_path, q, marker):
    sensor = tumbling(1, rate_unit='deg/s', acceleration_unit='g')
    found = inspect(write_bag(tmp_path / 'bag', imu_messages(sensor, constant(q), marker)))
    assert (found['status'], facts(found)) == ('absent', (None, 'deg/s', 'g', 'included', None))
    assert 'orientation: absent' in found['settings']


def test_a_gyro_alone_gets_settings(tmp_path):
    sensor = tumbling(1, gravity='removed', noise=0.0)
    bag = write_bag(tmp_path / 'bag', imu_messages(sensor, constant([0, 0, 0, 0])))
    rates = xyz(each.angular_velocity for each in converted(inspect(bag), bag, '/imu_converted'))
    np.testing.assert_allclose(rates, sensor.gyro(T), atol=1e-12)


def test_a_gyro_in_other_axes_leaves_it_undecided(tmp_path):
    found = inspect(write_bag(tmp_path / 'bag', imu_messages(tumbling(1), gyro_signs=(1, -1, 1))))
    assert found['convention'] is None
    assert 'axes swapped or reversed' in found['reason']


def test_stamps_that_are_never_set_give_way_to_the_times_of_arrival(tmp_path):
    found = inspect(write_bag(tmp_path / 'bag', imu_messages(tumbling(1), stamps=[0] * len(T))))
    assert facts(found) == ('quaternion xyzw', 'rad/s', 'm/s^2', 'included', 'up')
    assert found['faults'] == ['399 of 400 stamps stall (they repeat the one before)']
    assert 'stamp: arrival' in found['settings']


@pytest.mark.parametrize('yaw_factor', [-1, 0])
def test_gravity_does_not_decide_beside_a_heading_that_the_gyro_contradicts(tmp_path, yaw_factor):
    sensor = tumbling(1)
    angles = sensor.attitude(T).as_euler('xyz') * [1, 1, yaw_factor]
    messages = imu_messages(sensor, Rotation.from_euler('xyz', angles).as_quat())
    found = inspect(write_bag(tmp_path / 'bag', messages))
    assert (found['convention'], 'the wrong way or be stuck' in found['reason']) == (None, True)


def test_a_gyro_that_is_only_noise_leaves_the_heading_untested(tmp_path):
    noise = np.random.default_rng(0).normal(size=(len(T), 3))
    found = inspect(write_bag(tmp_path / 'bag', imu_messages(tumbling(1), gyro_signs=noise)))
    assert found['convention'] == 'quaternion xyzw'
    assert 'the heading is untested' in found['faults'][0]


@pytest.mark.parametrize('count', [1, 2, 19, 21])
def test_a_few_messages(tmp_path, count):
    found = inspect(write_bag(tmp_path / 'bag', imu_messages(tumbling(1))[:count]))
    assert 'quaternion xyzw' in found['candidates']
    assert found['convention'] is None or count > 20


def test_a_truncated_bag_gives_its_finding_and_fails(tmp_path):
    bag = write_bag(tmp_path / 'bag', imu_messages(tumbling(1)))
    cut(storage_file(bag), 0.7)
    code, output, errors = tool('inspect', bag)
    assert code == 1
    assert 'Convention      quaternion xyzw' in output
    assert 'only part of the bag could be read' in errors


@pytest.mark.parametrize(
    ('topics', 'cause'),
    [
        ([], 'choose with --topic among /imu (Imu), /second (Imu)'),
        (['--topic', '/secnod'], "did you mean '/second'"),
        (['--topic', '/words'], 'std_msgs/msg/String, which holds no orientation'),
    ],
)
def test_a_wrong_choice_of_topic(tmp_path, topics, cause):
    first = imu_messages(tumbling(1))[0]
    others = [('/second', *first[1:]), ('/words', START_NS, make('std_msgs/String', 'hello'))]
    code, _, errors = tool('inspect', write_bag(tmp_path / 'bag', [first, *others]), *topics)
    assert code == 2
    assert cause in errors
