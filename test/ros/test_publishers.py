"""Two publishers share the joint states, over DDS."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import Imu, JointState

from support.pan_robot import R_WORLD_BASE, SETTINGS, joint_state, pan_rotation, schedule
from support.wire import SECOND, angle_between, unpack

MS = SECOND // 1000


class Robot:
    def __init__(self, rig):
        self.rig = rig
        rig.start(SETTINGS)
        self.publishers = {
            name: rig.publisher(JointState, 'joint_states') for name in ('wheel', 'pan')
        }
        self.publishers['imu'] = rig.publisher(Imu, 'imu')
        self.bases = rig.collect(Imu, 'base', raw=True)
        self.poses = rig.collect(PoseStamped, 'pose', raw=True)
        self.next_ms = 1000
        rig.prime(lambda: self.play(100), self.bases, self.poses)
        self.play_until_known(10)
        self.bases.clear()
        self.poses.clear()

    def play(self, length_ms, has_pan=True):
        """Send the next stretch at about its own pace, and return its stamps."""
        first_ms, self.next_ms = self.next_ms, self.next_ms + length_ms
        for source, data in schedule(first_ms, self.next_ms - 1, np.inf if has_pan else 0):
            self.publishers[source].publish(data)
            if source == 'imu':
                self.rig.spin(0.01)
        return range(first_ms * MS, self.next_ms * MS, 10 * MS)

    def play_until_known(self, length_ms):
        """The stretch must end with a sample of `pan`, so that no message is left waiting."""
        stamps = self.play(length_ms)
        for kind, outputs in (('Imu', self.bases), ('PoseStamped', self.poses)):
            self.rig.wait(lambda k=kind, o=outputs: o and unpack(k, o[-1]).stamp == stamps[-1])
        return stamps


@pytest.fixture
def robot(rig):
    return Robot(rig)


def test_a_base_stays_still_beside_a_fast_wheel_and_stops_with_its_own_joint(rig, robot):
    stamps = robot.play_until_known(1000)
    bases = [unpack('Imu', data) for data in robot.bases]
    assert [base.stamp for base in bases] == list(stamps)
    assert max(angle_between(base.rotation, R_WORLD_BASE) for base in bases) < 1e-12

    rig.node.destroy_publisher(robot.publishers.pop('pan'))
    robot.play(1200, has_pan=False)
    status, values = rig.status('stream s', lambda _, values: "joint 'pan' stopped" in values)
    assert status.level != DiagnosticStatus.OK and 'pan' in status.message
    assert 'held_joints' not in values and len(robot.bases) == len(stamps)


def test_a_chain_gives_each_position_of_its_joint_though_the_wheel_reports_first(rig, robot):
    angles = np.radians([0, 10, 20, 30])
    for step, angle in enumerate(angles):
        stamp = (robot.next_ms + 100 * step) * MS
        robot.publishers['wheel'].publish(joint_state(stamp, 'wheel', step))
        rig.spin(0.03)
        robot.publishers['pan'].publish(joint_state(stamp, 'pan', angle))
        rig.wait(lambda step=step: len(robot.poses) > step)
    for data, angle in zip(robot.poses, angles, strict=True):
        assert angle_between(unpack('PoseStamped', data).rotation, pan_rotation(angle)) < 1e-12
