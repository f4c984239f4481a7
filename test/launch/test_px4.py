"""The PX4 files over DDS, with the real px4_msgs and the QoS of PX4's uXRCE-DDS client."""

import numpy as np
import pytest
from imu_readings import read, rpy_deg

pytest.importorskip('px4_msgs', reason='this test needs px4_msgs, which has no wheel')

from geometry_msgs.msg import QuaternionStamped
from nav_msgs.msg import Odometry
from px4_msgs import msg as px4
from sensor_msgs.msg import Imu

DRIVERS = 'package://rotation_node/config/drivers'
STAMP_US = 1_790_000_000_123_456
R_NED_FRD, R_ENU_FLU = rpy_deg([10, 20, 30]), rpy_deg([10, -20, 60])


def floats(*values):
    return np.array(values, np.float32).ravel()


def start(rig, name):
    rig.start(None, '-p', f'config:={DRIVERS}/{name}.yaml', '-r', f'__node:={name}')


def test_px4s_messages_become_standard_ones_and_odometry_finds_its_way_back(rig):
    q = floats(np.roll(R_NED_FRD.as_quat(), 1))
    sent = {
        'vehicle_attitude': px4.VehicleAttitude(timestamp_sample=STAMP_US, q=q),
        'sensor_combined': px4.SensorCombined(
            timestamp=STAMP_US, gyro_rad=floats(1, -2, -3), accelerometer_m_s2=floats(3, -2, -9)
        ),
        'vehicle_odometry': px4.VehicleOdometry(
            timestamp_sample=STAMP_US,
            pose_frame=px4.VehicleOdometry.POSE_FRAME_NED,
            position=floats(1, 2, -3),
            q=q,
            velocity_frame=px4.VehicleOdometry.VELOCITY_FRAME_NED,
            velocity=floats(4, 0, 0),
            angular_velocity=floats(1, -2, -3),
            orientation_variance=floats(0.01, 0.04, 0.09),
        ),
    }
    publishers = {
        topic: rig.publisher(type(message), f'fmu/out/{topic}', reliable=False, latched=True)
        for topic, message in sent.items()
    }
    relay = rig.publisher(Odometry, 'visual_odometry')
    attitudes = rig.collect(QuaternionStamped, 'imu/quaternion')
    imus, odometries = rig.collect(Imu, 'imu/data_raw'), rig.collect(Odometry, 'odom')
    returned = rig.collect(px4.VehicleOdometry, 'fmu/in/vehicle_visual_odometry', reliable=False)
    start(rig, 'px4_to_ros')
    start(rig, 'px4_visual_odometry')

    def all_have_answered():
        for topic, message in sent.items():
            publishers[topic].publish(message)
        if odometries:
            relay.publish(odometries[-1])
        rig.spin(0.05)
        return attitudes and imus and returned

    rig.wait(all_have_answered)
    pose, twist, back = odometries[0].pose.pose, odometries[0].twist.twist, returned[0]
    for quaternion in (attitudes[0].quaternion, pose.orientation):
        assert abs(read(quaternion) @ R_ENU_FLU.as_quat()) == pytest.approx(1, abs=1e-12)
    assert [*read(imus[0].angular_velocity), *read(twist.angular)] == pytest.approx([1, 2, 3] * 2)
    assert read(imus[0].linear_acceleration) == pytest.approx([3, 2, 9])
    assert read(pose.position) == pytest.approx([2, 1, 3])
    assert R_ENU_FLU.apply(read(twist.linear)) == pytest.approx([0, 4, 0], abs=1e-6)

    assert back.timestamp_sample == STAMP_US
    assert back.pose_frame == back.POSE_FRAME_FRD
    assert back.velocity_frame == back.VELOCITY_FRAME_BODY_FRD
    assert R_NED_FRD.apply(back.velocity) == pytest.approx([4, 0, 0], abs=1e-6)
    assert back.q * np.sign(back.q[0]) == pytest.approx(q, abs=1e-6)
    for name in ('position', 'angular_velocity', 'orientation_variance'):
        assert getattr(back, name) == pytest.approx(getattr(sent['vehicle_odometry'], name))
