"""The node that one would write first: message objects, transforms3d and `rclpy.spin`."""

import contextlib

import numpy as np
import rclpy
from geometry_msgs.msg import Quaternion, Vector3
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import Imu
from transforms3d.euler import euler2quat
from transforms3d.quaternions import qconjugate, qmult, quat2mat

from benchmarks.workloads import DEPTH, IMU, MOUNT_RPY_DEG


class UsualNode(Node):
    def __init__(self) -> None:
        super().__init__('usual_node')
        q_base_imu = euler2quat(*np.radians(MOUNT_RPY_DEG))
        self._q_imu_base = qconjugate(q_base_imu)
        self._R_base_imu = quat2mat(q_base_imu)
        self._imu = self.create_publisher(Imu, IMU.output, DEPTH)
        self.create_subscription(Imu, IMU.inputs[0].topic, self._convert, DEPTH)

    def _convert(self, given: Imu) -> None:
        q = given.orientation
        w, x, y, z = qmult((q.w, q.x, q.y, q.z), self._q_imu_base).tolist()
        imu = Imu()
        imu.header.stamp = given.header.stamp
        imu.header.frame_id = 'base_link'
        imu.orientation = Quaternion(x=x, y=y, z=z, w=w)
        imu.orientation_covariance = given.orientation_covariance
        imu.angular_velocity = self._turn(given.angular_velocity)
        imu.angular_velocity_covariance = self._carry(given.angular_velocity_covariance)
        imu.linear_acceleration = self._turn(given.linear_acceleration)
        imu.linear_acceleration_covariance = self._carry(given.linear_acceleration_covariance)
        self._imu.publish(imu)

    def _turn(self, vector: Vector3) -> Vector3:
        x, y, z = (self._R_base_imu @ (vector.x, vector.y, vector.z)).tolist()
        return Vector3(x=x, y=y, z=z)

    def _carry(self, covariance: np.ndarray) -> np.ndarray:
        return (self._R_base_imu @ covariance.reshape(3, 3) @ self._R_base_imu.T).ravel()


if __name__ == '__main__':
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(UsualNode())
