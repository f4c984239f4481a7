"""config/imu_transformer.yaml has imu_transformer's interface. None of this needs launch_ros."""

from pathlib import Path

import numpy as np
import pytest
from imu_readings import (
    ACCELERATION,
    ANGLES_DEG,
    RATE,
    answer,
    assert_close,
    assert_turned_as,
    fill,
    imu,
    rpy_deg,
    transforms,
)
from scipy.spatial.transform import Rotation

pytest.importorskip('rclpy', reason='this test needs ROS 2')

from sensor_msgs.msg import Imu, MagneticField
from tf2_msgs.msg import TFMessage

CONFIG = Path(__file__).resolve().parents[2] / 'config/imu_transformer.yaml'
R_WORLD_IMU = rpy_deg(ANGLES_DEG)
R_BASE_IMU = rpy_deg([170, -25, 70])
R_BASE_MAST = rpy_deg([-15, 35, 110])
COVARIANCE = np.array([[4, 1, 0.5], [1, 9, 2], [0.5, 2, 16]])


def publish_mounts(rig):
    links = ('base_link', 'imu_link', R_BASE_IMU), ('base_link', 'mast', R_BASE_MAST)
    rig.publisher(TFMessage, '/tf_static', latched=True).publish(transforms(*links))


def assert_carried(output, frame, R_target_imu):
    assert (output.header.frame_id, output.header.stamp.sec) == (frame, 100)
    assert_turned_as(output.orientation, R_WORLD_IMU * R_target_imu.inv())
    assert_close(output.angular_velocity, R_target_imu.apply(RATE))
    assert_close(output.linear_acceleration, R_target_imu.apply(ACCELERATION))


def test_a_best_effort_imu_and_magnetometer_are_carried_to_base_link(rig):
    publish_mounts(rig)
    rig.start(CONFIG)
    turned = (R_BASE_IMU.as_matrix() @ COVARIANCE @ R_BASE_IMU.as_matrix().T).ravel()

    reading = imu()
    reading.linear_acceleration_covariance = COVARIANCE.ravel()
    output = answer(rig, reading, 'imu_in', Imu, 'imu_out', reliable=False)
    assert_carried(output, 'base_link', R_BASE_IMU)
    assert output.linear_acceleration_covariance == pytest.approx(turned, abs=1e-12)
    assert not output.angular_velocity_covariance.any()

    field = MagneticField(header=reading.header, magnetic_field_covariance=COVARIANCE.ravel())
    fill(field.magnetic_field, [0.2, -0.1, 0.4])
    output = answer(rig, field, 'mag_in', MagneticField, 'mag_out', reliable=False)
    assert (output.header.frame_id, output.header.stamp.sec) == ('base_link', 100)
    assert_close(output.magnetic_field, R_BASE_IMU.apply([0.2, -0.1, 0.4]))
    assert output.magnetic_field_covariance == pytest.approx(turned, abs=1e-12)


def test_what_is_absent_stays_marked_and_a_broken_quaternion_is_counted(rig):
    publish_mounts(rig)
    rig.start(CONFIG)
    publisher, heard = rig.publisher(Imu, 'imu_in'), rig.collect(Imu, 'imu_out')
    rig.prime(lambda: publisher.publish(imu()), heard)
    quantities = ['orientation', 'angular_velocity', 'linear_acceleration']
    readings = [imu(second=second) for second in range(101, 106)]
    for reading, quantity in zip(readings, quantities, strict=False):
        getattr(reading, f'{quantity}_covariance')[0] = -1
    fill(readings[3].orientation, [0, 0, 0, 0])
    readings[4].orientation.x = float('nan')
    for reading in readings:
        publisher.publish(reading)

    rig.wait(lambda: heard and heard[-1].header.stamp.sec == 105)
    marks = [[getattr(m, f'{name}_covariance')[0] for name in quantities] for m in heard[-5:]]
    assert marks == [[-1, 0, 0], [0, -1, 0], [0, 0, -1], [-1, 0, 0], [-1, 0, 0]]
    assert_close(heard[-1].angular_velocity, R_BASE_IMU.apply(RATE))
    _, values = rig.status('stream imu')
    counts = [count for cause, count in values.items() if f'{cause}: latest' in values]
    assert counts.count('1') >= 2, values


def test_target_frame_and_remappings_as_an_existing_launch_file_gives_them(rig):
    publish_mounts(rig)
    remappings = ['-r', 'imu_in:=imu/data', '-r', 'imu_out:=imu/on_mast']
    naming = ['-r', '__node:=imu_transformer', '-r', '__ns:=/robot']
    rig.start(None, '--params-file', str(CONFIG), '-p', 'target_frame:=mast', *remappings, *naming)
    output = answer(rig, imu(), '/robot/imu/data', Imu, '/robot/imu/on_mast')
    assert_carried(output, 'mast', R_BASE_MAST.inv() * R_BASE_IMU)


def test_a_moving_mount_is_taken_at_the_stamp_of_the_message(rig):
    rig.start(CONFIG)
    publisher = rig.publisher(TFMessage, '/tf')
    rig.wait(publisher.get_subscription_count)
    spin = np.array([0.1, 0.3, -0.2])
    for second in (99, 101):
        R_base_imu = R_BASE_IMU * Rotation.from_rotvec(spin * (second - 100))
        publisher.publish(transforms(('base_link', 'imu_link', R_base_imu), second=second))
    output = answer(rig, imu(), 'imu_in', Imu, 'imu_out')
    assert_turned_as(output.orientation, R_WORLD_IMU * R_BASE_IMU.inv())
    assert_close(output.angular_velocity, R_BASE_IMU.apply(RATE - spin))


def test_no_magnetometer_is_no_fault_but_a_silent_one_is(rig):
    rig.start(CONFIG)
    rig.status('stream imu', lambda status, _: 'no publisher' in status.message)
    assert rig.status('stream mag')[0].message == 'ok'
    rig.publisher(MagneticField, 'mag_in')
    rig.status('stream mag', lambda status, _: 'nothing arrives' in status.message)


def test_the_advice_for_a_ned_sensor(rig):
    publish_mounts(rig)
    rig.start(CONFIG.read_text().replace('_in, ', '_in, world: NED, body: FRD, '))
    output = answer(rig, imu(frame='base_link'), 'imu_in', Imu, 'imu_out')
    assert_turned_as(output.orientation, rpy_deg([10, -20, 60]))
