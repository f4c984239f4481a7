"""Tilted readings to send to a launched node, and ways to read its answers."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

ANGLES_DEG = [10.0, 20.0, 30.0]
RATE = [0.1, -0.2, 0.3]
ACCELERATION = [1.0, 2.0, 9.0]


def rpy_deg(angles):
    return Rotation.from_euler('xyz', angles, degrees=True)


def fill(field, values):
    for name, value in zip('xyzw', values, strict=False):
        setattr(field, name, float(value))


def read(field):
    return np.array([getattr(field, name) for name in 'xyzw' if hasattr(field, name)])


def imu(frame='imu_link', second=100):
    from sensor_msgs.msg import Imu

    message = Imu()
    message.header.frame_id, message.header.stamp.sec = frame, second
    fill(message.orientation, rpy_deg(ANGLES_DEG).as_quat())
    fill(message.angular_velocity, RATE)
    fill(message.linear_acceleration, ACCELERATION)
    return message


def transforms(*links, second=0):
    """Each link is a parent, a child, and the child's Rotation in the parent."""
    from geometry_msgs.msg import TransformStamped
    from tf2_msgs.msg import TFMessage

    message = TFMessage()
    for parent, child, rotation in links:
        link = TransformStamped(child_frame_id=child)
        link.header.frame_id, link.header.stamp.sec = parent, second
        fill(link.transform.rotation, rotation.as_quat())
        message.transforms.append(link)
    return message


def answer(rig, message, source, kind, target, **options):
    """Publish on `source` until something comes back on `target`, and return that."""
    publisher, heard = rig.publisher(type(message), source, **options), rig.collect(kind, target)
    rig.wait(lambda: heard or publisher.publish(message))
    rig.node.destroy_publisher(publisher)
    return heard[0]


def assert_close(field, expected):
    assert read(field) == pytest.approx(expected, abs=1e-12)


def assert_turned_as(quaternion, expected):
    assert (Rotation.from_quat(read(quaternion)) * expected.inv()).magnitude() < 1e-12
