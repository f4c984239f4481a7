"""A moving arm, and simulated time, over DDS."""

from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Quaternion, QuaternionStamped, Vector3Stamped
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation as SciPyRotation
from sensor_msgs.msg import Imu, JointState

from support.robots import matrix
from support.wire import SECOND, angle_between, pack, rotation, unpack

ARM = Path(__file__).parents[2] / 'config/arm.yaml'
NAMES = [
    f'{name}_joint'
    for name in ('shoulder_pan', 'shoulder_lift', 'elbow', 'wrist_1', 'wrist_2', 'wrist_3')
]
# The UR5e's a, alpha and d.
DH = [
    (0, np.pi / 2, 0.1625),
    (-0.425, 0, 0),
    (-0.3922, 0, 0),
    (0, np.pi / 2, 0.1333),
    (0, -np.pi / 2, 0.0997),
    (0, 0, 0.0996),
]
FREQUENCIES = np.array([1.0, 1.3, 1.7, 2.1, 2.6, 3.0])
R_WORLD_BASE, R_TOOL_IMU = rotation(5, -10, 30), rotation(10, -20, 90)
JOINT_STEP, IMU_STEP = SECOND // 500, SECOND // 200


def positions(stamp):
    return np.sin(FREQUENCIES * stamp / SECOND + np.arange(6))


def base_tool(stamp):
    X = np.eye(4)
    for (a, alpha, d), theta in zip(DH, positions(stamp), strict=True):
        X = X @ matrix((0, 0, theta), (0, 0, d)) @ matrix((alpha, 0, 0), (a, 0, 0))
    return X


def joint_state(stamp):
    return pack('JointState', stamp=stamp, names=NAMES, positions=positions(stamp))


def wrist_imu(stamp):
    R_base_tool = SciPyRotation.from_matrix(base_tool(stamp)[:3, :3])
    R_world_imu = R_WORLD_BASE * R_base_tool * R_TOOL_IMU
    return pack('Imu', stamp=stamp, frame='wrist_imu', rotation=R_world_imu)


def test_a_wrist_imu_gives_the_attitude_of_the_base(rig):
    node = rig.start(ARM)
    to_joints, to_imu = rig.publisher(JointState, 'joint_states'), rig.publisher(Imu, 'wrist/imu')
    poses = rig.collect(PoseStamped, 'tool/pose', raw=True)
    angles = rig.collect(Vector3Stamped, 'base/rpy', raw=True)
    early = iter(range(SECOND, 2 * SECOND, JOINT_STEP))

    def warm_up():
        to_joints.publish(joint_state(stamp := next(early)))
        to_imu.publish(wrist_imu(stamp))

    rig.prime(warm_up, poses, angles)
    joint_stamps = range(2 * SECOND, 4 * SECOND + 1, JOINT_STEP)
    imu_stamps = range(2 * SECOND + 1_234_567, 4 * SECOND, IMU_STEP + 321)
    script = [(stamp, to_joints, joint_state(stamp)) for stamp in joint_stamps]
    script += [(stamp, to_imu, wrist_imu(stamp)) for stamp in imu_stamps]
    for index, (stamp, publisher, data) in enumerate(sorted(script, key=lambda row: row[0])):
        publisher.publish(data)
        if index % 50 == 0:
            due = (stamp - joint_stamps[0]) // JOINT_STEP
            rig.wait(lambda due=due: len(poses) >= due and len(angles) >= due // 3 - 1)
    rig.wait(lambda: (len(poses), len(angles)) == (len(joint_stamps), len(imu_stamps)))
    for stamp, data in zip(joint_stamps, poses, strict=True):
        assert np.abs(unpack('PoseStamped', data).matrix - base_tool(stamp)).max() < 1e-12
    outs = [unpack('Vector3Stamped', data) for data in angles]
    assert [out.stamp for out in outs] == list(imu_stamps)
    worst = max(angle_between(rotation(*out.values), R_WORLD_BASE) for out in outs)
    # A straight line misses a curve by at most an eighth of its curvature times the step squared.
    assert worst < (FREQUENCIES**2).sum() * (JOINT_STEP / SECOND) ** 2 / 8
    assert 'chain did not arrive' not in node.log


@pytest.mark.parametrize('stock', ['0', '1'])
def test_simulated_time_stamps_arrivals_and_may_loop(rig, stock):
    rig.start(
        """
frames: {arm: {parent: base, joint: {name: swing}}}
streams:
  s: {input: {topic: in, type: Quaternion}, outputs: {o: {topic: out, type: QuaternionStamped}}}
chains: {c: {object: arm, reference: base, outputs: {o: {topic: pose}}}}
""",
        '-p',
        'use_sim_time:=true',
        ROTATION_NODE_STOCK_EXECUTOR=stock,
    )
    clock = rig.publisher(Clock, '/clock')
    to_stream, to_joints = (
        rig.publisher(Quaternion, 'in'),
        rig.publisher(JointState, 'joint_states'),
    )
    outs, poses = rig.collect(QuaternionStamped, 'out'), rig.collect(PoseStamped, 'pose')

    def has_reached(seconds):
        clock.publish(pack('Clock', stamp=seconds * SECOND))
        to_stream.publish(Quaternion())
        to_joints.publish(pack('JointState', names=['swing'], positions=[0.5]))
        rig.spin(0.05)
        return all(each and each[-1].header.stamp.sec == seconds for each in (outs, poses))

    for seconds in (100, 101, 5, 6):
        rig.wait(lambda seconds=seconds: has_reached(seconds))
    assert poses[-1].pose.orientation.z == pytest.approx(np.sin(0.25))
