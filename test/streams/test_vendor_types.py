"""Types that are not built in, read and written through `fields`."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rotation_node.settings.errors import SettingsError
from support.offline import mount, one_stream
from support.random_messages import Types
from support.wire import SECOND, angle_between, rotation

TYPES = Types(
    {
        'vendor/msg/Odometry': """
            uint64 timestamp
            uint64 timestamp_sample
            uint8 pose_frame
            float32[3] position
            float32[4] q
            uint8 velocity_frame
            float32[3] velocity
            float32[3] angular_velocity
            float32[3] position_variance
            float32[3] orientation_variance
            float32[3] velocity_variance
            uint8 reset_counter
            int8 quality
        """,
        'vendor/msg/ImuState': """
            float32[4] quaternion
            float32[3] gyroscope
            float32[3] accelerometer
            int8 temperature
        """,
        'vendor/msg/LowState': 'uint8[2] head\nstring serial\nint16[] feet\nImuState imu_state',
        'vendor/msg/Wrapped': 'string[] notes\nsensor_msgs/Imu imu\nfloat32 temperature',
        'vendor/msg/Compass': 'std_msgs/Header header\nint16 heading\nfloat64[] extra',
    }
)
DRONE = """type: vendor/msg/Odometry, stamp_unit: us, convention: quaternion wxyz,
    twist_frame: mixed, fields: {stamp: timestamp_sample, orientation: q, position: position,
    linear_velocity: velocity, angular_velocity: angular_velocity,
    position_covariance: position_variance, linear_velocity_covariance: velocity_variance}"""
AVIATION = 'world: NED, body: FRD'
LEGGED = """type: vendor/msg/LowState, frame: imu_link, convention: quaternion wxyz,
    fields: {orientation: imu_state.quaternion, angular_velocity: imu_state.gyroscope,
    linear_acceleration: imu_state.accelerometer}"""
TILTED = rotation(10, 20, 30)
TILTED_ENU = rotation(10, -20, 60)
STAMP_US = 1_700_000_000_123_456


def wxyz(R):
    return np.roll(R.as_quat(), 1)


def stream(*keys, **named):
    return one_stream(*keys, types=TYPES, **named)


def from_drone(node, **changed):
    sent = {
        'timestamp_sample': STAMP_US,
        'position': (1, 2, -3),
        'q': wxyz(TILTED),
        'velocity': (4, 0, 0),
        'angular_velocity': (1, 2, 3),
        'position_variance': (1, 4, 9),
    }
    node.send('in', **sent | changed)
    return node.take('out')


def test_an_autopilots_odometry_comes_out_in_enu_and_flu():
    (out,) = from_drone(stream(f'{DRONE}, {AVIATION}', output='type: Odometry'))
    assert out.stamp == 1000 * STAMP_US and out.position.tolist() == [2, 1, 3]
    assert angle_between(out.rotation, TILTED_ENU) < 2e-7
    assert_allclose(out.velocity, TILTED_ENU.inv().apply((0, 4, 0)), atol=1e-6)
    assert out.rate.tolist() == [1, -2, -3]
    assert_allclose(out.pose_cov, np.diag([4, 1, 9, 0, 0, 0]))


def test_visual_odometry_goes_into_an_autopilot():
    node = stream('type: Odometry', AVIATION, f'{DRONE}, constants: {{pose_frame: 1}}')
    out = node.through(
        stamp=1000 * STAMP_US, position=(2, 1, 3), rotation=TILTED_ENU, rate=(1, -2, -3),
        velocity=TILTED_ENU.inv().apply((0, 4, 0)), pose_cov=np.diag([4, 1, 9, 1, 1, 1]),
    )  # fmt: skip
    assert (out['timestamp_sample'], out['timestamp'], out['pose_frame']) == (STAMP_US, 0, 1)
    assert (out['position'], out['position_variance']) == ([1, 2, -3], [1, 4, 9])
    assert_allclose(abs(np.dot(out['q'], wxyz(TILTED))), 1, atol=1e-7)
    assert_allclose(out['velocity'], (4, 0, 0), atol=1e-6)
    assert out['angular_velocity'] == [1, 2, 3]


def test_what_the_input_lacks_goes_to_a_vendor_as_nan():
    out = stream('type: PoseStamped', AVIATION, DRONE).through(position=(2, 1, 3), rpy=(1, 2, 3))
    assert out['position'] == [1, 2, -3]
    assert np.isnan([out['velocity'], out['angular_velocity'], out['velocity_variance']]).all()


def test_nan_from_a_vendor_is_absent_and_the_rest_goes_out():
    node = stream(f'{DRONE}, {AVIATION}', output='type: Odometry')
    (out,) = from_drone(node, velocity=[math.nan] * 3)
    assert (out.twist_cov[0, 0], out.velocity.tolist()) == (-1, [0, 0, 0])
    assert out.rate.tolist() == [1, -2, -3]
    assert from_drone(node, position=[math.nan] * 3) == []
    assert node.counts() == {'linear velocity not finite': 1, 'position not finite': 1}


def test_a_message_in_another_frame_than_expected_is_dropped():
    node = stream(f'{DRONE}, expect: {{pose_frame: 1}}', output='type: Odometry')
    counts = [len(from_drone(node, pose_frame=value)) for value in (1, 1, 1, 1, 2, 1)]
    assert counts == [1, 1, 1, 1, 0, 1] and node.counts() == {'unexpected value': 1}
    assert 'pose_frame is 2' in node.warnings[0]


@pytest.mark.parametrize('little_endian', [True, False])
def test_fields_are_found_after_strings_and_sequences_of_any_length(little_endian):
    node = stream(LEGGED, output='type: Imu')
    for length in range(10):
        state = {'quaternion': wxyz(TILTED), 'gyroscope': (1, 2, length)}
        sent = {'serial': 'x' * length, 'feet': [7] * (length // 3), 'imu_state': state}
        node.send('in', TYPES.pack('vendor/msg/LowState', sent, little_endian))
        out = node.one('out')
        assert angle_between(out.rotation, TILTED) < 2e-7 and out.rate.tolist() == [1, 2, length]
        assert (out.frame, out.stamp) == ('imu_link', node.now_ns())


def test_an_output_of_the_inputs_type_keeps_every_other_field():
    node = stream(LEGGED, 'frame: base_link', rest=mount((180, 0, 0)))
    for count in range(20):
        state = {'quaternion': wxyz(TILTED), 'gyroscope': (1, 2, 3), 'temperature': count}
        out = node.through(
            head=(254, count), serial=f'A{count % 2}', feet=[count], imu_state=state
        )
        assert (out['head'], out['serial'], out['feet']) == (
            [254, count],
            f'A{count % 2}',
            [count],
        )
        state = out['imu_state']
        assert (state['gyroscope'], state['temperature']) == ([1, -2, -3], count)
        expected = wxyz(TILTED * rotation(180, 0, 0))
        assert_allclose(abs(np.dot(state['quaternion'], expected)), 1, atol=1e-7)


def test_a_nested_imu_is_read_as_an_imu():
    imu = {
        'header': {'stamp': {'sec': 5, 'nanosec': 6}, 'frame_id': 'imu_link'},
        'orientation': dict(zip('xyzw', TILTED.as_quat(), strict=True)),
        'angular_velocity': {'x': 1, 'y': 2, 'z': 3},
        'angular_velocity_covariance': np.arange(9) + 1,
    }
    keys = 'frame: base_link', 'type: Imu', mount((10, 70, -40))
    nested, plain = (
        stream('type: vendor/Wrapped, fields: {imu: imu}', *keys[:2], rest=keys[2]),
        (stream('', *keys[:2], rest=keys[2])),
    )
    nested.send('in', notes=['a', 'bc'], imu=imu)
    plain.send('in', TYPES.pack('sensor_msgs/msg/Imu', imu))
    assert nested.raw['/out'] == plain.raw['/out']
    assert (nested.one('out').frame, plain.one('out').stamp) == ('base_link', 5 * SECOND + 6)


def test_a_negated_accelerometer_is_corrected():
    node = stream('fields: {linear_acceleration: -linear_acceleration}')
    covariance = np.arange(9).reshape(3, 3)
    out = node.through(acceleration=(1, 2, -9.81), rate=(1, 2, 3), acceleration_cov=covariance)
    assert (out.acceleration.tolist(), out.rate.tolist()) == ([-1, -2, 9.81], [1, 2, 3])
    assert (out.acceleration_cov == covariance).all()


@pytest.mark.parametrize(
    ('kind', 'field', 'sent'),
    [('Float64', 'data', {'value': 30.0}), ('vendor/Compass', 'heading', {'heading': 30})],
)
def test_a_compass_heading_becomes_a_yaw(kind, field, sent):
    fields = f"fields: {{orientation: ['0', '0', {field}]}}, convention: rpy deg"
    out = stream(f'type: {kind}, {fields}, {AVIATION}', output='type: Imu').through(**sent)
    assert_allclose(out.rpy, (0, 0, 60), atol=1e-13)
    assert (out.rate_cov[0, 0], out.acceleration_cov[0, 0]) == (-1, -1)


def test_an_arms_millimetres_and_degrees_become_a_pose_and_back():
    arm = """type: Float64MultiArray, length_unit: mm, convention: z-y-x deg,
        fields: {position: 'data[0:3]', orientation: 'data[3:6]'}"""
    numbers = [500.0, -250.0, 1200.0, 30.0, 20.0, 10.0]
    pose = stream(arm, output='type: PoseStamped').through(values=numbers)
    assert_allclose(pose.position, (0.5, -0.25, 1.2), atol=1e-15)
    assert angle_between(pose.rotation, TILTED) < 1e-15
    back = stream('type: PoseStamped', output=arm).through(position=pose.position, q=pose.q)
    assert_allclose(back.values, numbers, atol=1e-12)


def test_an_index_past_the_end_or_a_cut_message_is_counted_and_the_stream_goes_on():
    source = "type: vendor/Compass, convention: rpy deg, fields: {orientation: 'extra[1:4]'}"
    node = stream(source, output='type: Imu')
    whole = TYPES.pack('vendor/msg/Compass', {'extra': [0, 10, 20, 30]})
    node.send('in', extra=[0, 10, 20])
    for size in range(len(whole)):
        node.send('in', whole[:size])
    assert node.take('out') == [] and node.health().dropped == len(whole) + 1
    assert 'extra' in node.warnings[0] and 'unexpected error' not in node.counts()
    node.send('in', whole)
    assert angle_between(node.one('out').rotation, TILTED) < 1e-15


@pytest.mark.parametrize(
    ('source', 'words'),
    [
        ('type: vendor/LowState', ['fields: {orientation', 'head, serial, feet, imu_state']),
        (LEGGED.replace('.gyroscope', '.gyroscop'), ["'gyroscope'", 'accelerometer']),
        (LEGGED.replace('.gyroscope', '.quaternion'), ['needs 3 numbers, not 4']),
        (LEGGED.replace('imu_state.gyroscope', 'serial'), ['serial', 'string']),
        (LEGGED.replace('convention: quaternion wxyz,', ''), ['quaternion wxyz']),
        (LEGGED.replace('imu_state.gyroscope', '"__import__(1)"'), ['path']),
        (DRONE.replace('stamp_unit: us,', ''), ['stamp_unit', 'us or ns']),
    ],
)
def test_a_wrong_mapping_is_refused_at_start_with_the_real_fields(source, words):
    with pytest.raises(SettingsError) as caught:
        stream(source, output='type: Imu')
    assert all(each in str(caught.value) for each in words), caught.value


def test_a_type_that_is_not_installed_is_refused_at_start():
    with pytest.raises(SettingsError, match='install the package absent_msgs'):
        one_stream('type: absent_msgs/msg/State, fields: {orientation: q}')
