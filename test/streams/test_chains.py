"""Chains, and streams whose frames are joined by moving links."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rotation_node.settings.errors import SettingsError
from rotation_node.streams.waiting import MAX_WAITING
from support.offline import Offline
from support.robots import joint, matrix, urdf
from support.wire import SECOND, angle_between, link, rotation

FRAMES = """
frames:
  upper: {parent: base, translation: [0, 0, 1], joint: {name: a, axis: [0, 0, 2]}}
  lower: {parent: upper, translation: [1, 0, 0], joint: {name: b, axis: [0, 1, 0]}}
  imu: {parent: lower, translation: [1, 0, 0], rotation: [0.3, 0.2, 0.1]}
"""
CHAIN = """
chains:
  c: {object: lower, reference: base, outputs: {pose: {topic: pose}}}
"""
STREAMS = """
streams:
  s: {input: {topic: in, frame: imu}, target: {frame: base}, outputs: {o: {topic: out}}}
  near: {input: {topic: in, frame: imu}, target: {frame: lower}, outputs: {o: {topic: near}}}
"""
R_LOWER_IMU = rotation(*np.degrees([0.3, 0.2, 0.1]))


def base_lower(a, b):
    return matrix((0, 0, a), (0, 0, 1)) @ matrix((0, b, 0), (1, 0, 0))


def joints(node, seconds, **positions):
    stamp = round(seconds * SECOND)
    node.send('joint_states', stamp=stamp, names=list(positions), positions=[*positions.values()])


def imu(node, seconds, **fields):
    node.send('in', stamp=round(seconds * SECOND), rate_cov=[-1] * 9, **fields)


@pytest.fixture
def arm():
    return Offline(FRAMES + CHAIN + STREAMS)


def test_partial_joint_states_add_up(arm):
    joints(arm, 1.0, a=0.5)
    arm.advance(6)
    assert arm.take('pose') == []
    assert "joint 'b'" in arm.health('chain c').concerns['quiet']
    joints(arm, 1.1, b=0.2)
    arm.send('joint_states', stamp=2 * SECOND, names=['a', 'b'], efforts=[1, 2])
    pose = arm.one('pose')
    assert (pose.stamp, pose.frame) == (1_100_000_000, 'base')
    assert_allclose(pose.matrix, base_lower(0.5, 0.2), atol=1e-15)


def test_each_joint_state_gives_one_pose_whatever_the_order_of_names(arm):
    joints(arm, 1.0, a=0.5, b=0.0)
    assert_allclose(arm.one('pose').rpy, (0, 0, 28.648), atol=1e-3)
    joints(arm, 1.002, gripper=9.0, b=-0.3, a=0.7)
    assert_allclose(arm.one('pose').matrix, base_lower(0.7, -0.3), atol=1e-15)
    arm.advance(3)
    assert arm.take('pose') == []


def test_a_looping_bag_goes_on(arm):
    times = [99.0, 100.0, 5.0, 5.1] * 2
    for seconds in times:
        imu(arm, seconds, rpy=(1, 2, 3))
        joints(arm, seconds, a=seconds / 100, b=0.2)
    for pose, seconds in zip(arm.take('pose'), times, strict=True):
        assert_allclose(pose.matrix, base_lower(seconds / 100, 0.2), atol=1e-15)
    for topic in ('out', 'near'):
        assert [out.stamp for out in arm.take(topic)] == [round(s * SECOND) for s in times]
    assert not arm.warnings


def test_two_clocks_serve_a_fixed_mount_and_are_named_on_a_moving_one(arm):
    joints(arm, 1.56e9, a=0.1, b=0.2)
    imu(arm, 3484.0)
    assert angle_between(arm.one('near').rotation, R_LOWER_IMU.inv()) < 1e-15
    arm.advance(1.01)
    assert arm.take('out') == [] and arm.counts() == {'chain did not arrive': 1}
    assert 'gap of 1559996516.000 s suggests two different clocks' in arm.warnings[0]


def test_a_joint_state_without_a_stamp_is_stamped_on_arrival(arm):
    for _ in range(2):
        arm.advance(0.25)
        joints(arm, 0, a=0.1, b=0.2)
        assert arm.one('pose').stamp == arm.now_ns()


def test_an_early_message_waits_in_order_and_holds_up_no_other_stream(arm):
    joints(arm, 1.0, a=0.0, b=0.2)
    for seconds in (1.01, 1.02, 1.09):
        imu(arm, seconds, rpy=(10, 20, 30))
    assert (len(arm.take('near')), arm.take('out')) == (3, [])
    arm.advance(0.9)
    joints(arm, 1.04, a=0.4, b=0.2)
    outs = arm.take('out')
    assert [out.stamp for out in outs] == [1_010_000_000, 1_020_000_000]
    for out, a in zip(outs, (0.1, 0.2), strict=True):
        R_base_imu = rotation(0, math.degrees(0.2), math.degrees(a)) * R_LOWER_IMU
        assert angle_between(out.rotation, rotation(10, 20, 30) * R_base_imu.inv()) < 1e-14
    arm.advance(0.11)
    assert arm.take('out') == [] and arm.health().dropped == 1
    assert 'known from 1.000 s to 1.040 s, which ends 0.050 s too early' in arm.warnings[0]


def test_stamp_zero_takes_the_latest_links(arm):
    joints(arm, 1.0, a=0.0, b=0.0)
    joints(arm, 2.0, a=math.pi / 2, b=0.0)
    imu(arm, 0, rotation=R_LOWER_IMU)
    assert_allclose(arm.one('out').rpy, (0, 0, -90), atol=1e-13)


def test_the_waiting_queue_is_bounded(arm):
    imu(arm, 1.0)
    data = arm.raw['/near'][0]
    for _ in range(MAX_WAITING + 9):
        arm.send('in', data)
    assert arm.counts() == {'too many messages waiting': 10}
    arm.advance(1.01)
    assert arm.health().dropped == MAX_WAITING + 10 and len(arm.warnings) == 2


def test_bad_joint_states_are_counted_and_skipped(arm):
    joints(arm, 1.0, a=0.1, b=0.2)
    joints(arm, 1.1, a=math.nan, b=0.3)
    arm.send('joint_states', stamp=2 * SECOND, names=['a', 'b'], positions=[1.0])
    arm.advance(1.2)
    assert_allclose(arm.take('pose')[-1].matrix, base_lower(0.1, 0.3), atol=1e-15)
    assert arm.counts('joint_states') == {'joint position not finite': 1, 'mismatched arrays': 1}


@pytest.mark.parametrize(
    'listing',
    ['frames: [lower, upper, base]', 'frames: [base, upper, /lower], order: reference_first'],
)
def test_a_chain_may_be_listed_either_way(listing):
    output = '{topic: out, type: RotationStamped, convention: dcm}'
    node = Offline(f'{FRAMES}chains: {{c: {{{listing}, outputs: {{o: {output}}}}}}}')
    joints(node, 1.0, a=0.5, b=0.2)
    out = node.one('out')
    assert (out.frame, out.child) == ('base', 'lower')
    assert_allclose(out.values, base_lower(0.5, 0.2)[:3, :3].ravel(), atol=1e-15)


def test_a_fixed_chain_is_repeated_each_second():
    node = Offline("""
frames:
  b: {parent: a, translation: [1, 0, 0], rotation: [0, 0, 90], convention: rpy deg}
  c: {parent: b, translation: [1, 0, 0]}
chains: {c: {object: c, reference: a, outputs: {pose: {topic: pose}}}}
""")
    node.advance(2.5)
    assert_allclose([pose.position for pose in node.take('pose')], [(1, 1, 0)] * 3, atol=1e-15)


def test_two_imus_against_the_world_give_the_elbow():
    node = Offline("""
streams:
  upper: {input: {topic: upper}, target: {link: true}}
  fore: {input: {topic: fore, world: NED, body: FRD}, target: {link: true}}
chains: {c: {object: fore, reference: upper, outputs: {o: {topic: elbow, type: Quaternion}}}}
""")
    for seconds, yaw in ((1.0, 20), (1.2, 40)):
        node.send('upper', stamp=seconds * SECOND, rpy=(10, -20, yaw))
    node.send('fore', stamp=1.1 * SECOND, rpy=(50, 20, 30))
    expected = rotation(10, -20, 30).inv() * rotation(50, -20, 60)
    assert angle_between(node.one('elbow').rotation, expected) < 1e-14
    assert not node.listens_to('/tf')


def test_an_imu_on_the_base_and_joints_above_it_give_the_hand_in_the_world():
    node = Offline(f"""{FRAMES}
  base_imu: {{parent: base, rotation: [180, 0, 0], convention: rpy deg}}
streams: {{s: {{input: {{topic: in}}, target: {{frame: base, link: true}}}}}}
chains: {{c: {{object: lower, reference: world, outputs: {{pose: {{topic: pose}}}}}}}}
""")
    joints(node, 1.0, a=0.5, b=0.2)
    imu(node, 1.0, frame='base_imu', rotation=rotation(5, 10, 15) * rotation(180, 0, 0))
    R_world_base = rotation(5, 10, 15).as_matrix()
    expected = R_world_base @ base_lower(0.5, 0.2)[:3, :3]
    assert_allclose(node.one('pose').rotation.as_matrix(), expected, atol=1e-15)


def test_a_new_reference_is_taken_from_tf_at_the_stamp():
    node = Offline("""
streams:
  s: {input: {topic: in, type: PoseStamped}, target: {reference: map}, outputs: {o: {topic: out}}}
""")
    for seconds, x, yaw in ((1, 0.0, 0), (2, 4.0, 80)):
        moved = link('map', 'odom', seconds * SECOND, position=(x, 0, 0), rpy=(0, 0, yaw))
        node.send('/tf', transforms=[moved])
    out = node.through(frame='odom', stamp=1.25 * SECOND, position=(1, 0, 0), rpy=(10, 20, 30))
    assert_allclose(out.rpy, (10, 20, 50), atol=1e-13)
    turned = math.radians(20)
    assert_allclose(out.position, (1 + math.cos(turned), math.sin(turned), 0), atol=1e-15)


def test_the_robot_may_come_late_on_its_topic_and_be_replaced():
    node = Offline('robot: {description_topic: robot_description}' + CHAIN)
    joints(node, 1.0, a=0.5)
    node.send('robot_description', text='<robot name="broken"><link')
    node.advance(3)
    assert 'no URDF has come' in node.health('chain c').concerns['quiet']
    assert node.counts('robot_description') == {'bad robot description': 1}
    for seconds, axis in ((2.0, (0, 0, 1)), (3.0, (1, 0, 0))):
        hinge = joint('a', 'base', 'lower', inside='<axis xyz="{} {} {}"/>'.format(*axis))
        node.send('robot_description', text=urdf(['base', 'lower'], hinge))
        joints(node, seconds, a=0.5)
        poses = node.take('pose')
        assert_allclose(poses[-1].matrix, matrix(0.5 * np.array(axis)), atol=1e-15)
        assert poses[0].stamp == (1 if seconds == 2.0 else 3) * SECOND


@pytest.mark.parametrize(('root', 'listens'), [('base', False), ('hip', True)])
def test_tf_is_asked_as_soon_as_the_description_proves_too_little(root, listens):
    node = Offline('robot: {description_topic: robot_description}' + CHAIN)
    assert not node.listens_to('/tf')
    node.send('robot_description', text=urdf([root, 'lower'], joint('a', root, 'lower')))
    assert node.listens_to('/tf') == listens


def test_a_chain_that_nothing_could_join_is_refused_at_start_up():
    with pytest.raises(SettingsError, match=r"chains\.c: .*'lowr'; did you mean 'lower'"):
        Offline(FRAMES + CHAIN.replace('lower', 'lowr') + 'tf: {listen: false}')


def test_a_chain_of_a_thousand_joints():
    rows = (f'  f{i + 1}: {{parent: f{i}, joint: {{name: j{i}}}}}\n' for i in range(1000))
    node = Offline(
        f'frames:\n{"".join(rows)}' + CHAIN.replace('lower', 'f1000').replace('base', 'f0')
    )
    joints(node, 1.0, **{f'j{i}': 0.001 for i in range(1000)})
    assert_allclose(node.one('pose').matrix, matrix((0, 0, 1)), atol=1e-12)
