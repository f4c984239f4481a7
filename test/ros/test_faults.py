"""Peers that die or freeze, clocks that jump, and more messages than the node can carry."""

import signal

import pytest

pytest.importorskip('rclpy', reason='these tests need ROS 2')

from geometry_msgs.msg import PoseStamped, Quaternion, Vector3Stamped
from rosgraph_msgs.msg import Clock
from rotation_node_msgs.srv import LookupOrientation
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu, JointState

from soak import traffic
from soak.traffic import Feed, is_rising, printed_numbers, settings, stream
from support.live import HAS_SEQUENCE_NUMBERS

LOST = 'lost before it was read'
ON_SIMULATED_TIME = """
use_sim_time: true
frames:
  head: {parent: base, joint: {name: pan, axis: [1, 2, 2]}}
streams:
  bare:
    input: {topic: bare, type: Quaternion}
    outputs: {rpy: {topic: bare/rpy, type: Vector3Stamped, convention: rpy}}
chains:
  head: {object: head, reference: base, outputs: {pose: {topic: head, type: PoseStamped}}}
"""


def test_publisher_killed_and_restarted(rig):
    node = rig.start(settings(imu=stream('imu')))
    tap = traffic.tap(rig, 'imu')
    for first in (1_000_000, 1):
        sensor = rig.spawn(traffic.command('sensor', 'imu', 500, first))

        def own(first=first):
            return [number for number in tap.read() if 0 <= number - first < 500_000]

        rig.wait(lambda: len(own()) >= 200)
        sensor.stop(signal.SIGKILL)
        numbers = own()
        assert numbers == list(range(numbers[0], numbers[-1] + 1))
    _, values = rig.status('stream imu', lambda status, _: 'silent' in status.message)
    assert LOST not in values, 'numbers that start again are no loss'
    assert node.stop() == 0


def test_subscriber_that_freezes_holds_up_no_other(rig):
    rig.start(settings(imu=stream('imu')))
    consumer = rig.spawn(traffic.command('consumer', 'imu'))
    feed = Feed(rig, 'imu')
    rig.wait(lambda: feed.send() or printed_numbers(consumer))
    consumer.popen.send_signal(signal.SIGSTOP)
    try:
        while feed.sent <= traffic.DEEP:
            feed.check(200)
    finally:
        consumer.popen.send_signal(signal.SIGCONT)
    rig.wait(lambda: printed_numbers(consumer)[-1] == feed.sent)
    assert is_rising([number for number in printed_numbers(consumer) if number > 0])


def test_node_killed_and_restarted(rig):
    node = rig.start(settings(imu=stream('imu')))
    feed = Feed(rig, 'imu')
    feed.check()
    node.stop(signal.SIGKILL)
    feed.read().clear()
    rig.start(settings(imu=stream('imu')))
    feed.connect()
    feed.check()


def test_clock_that_jumps_either_way(rig):
    rig.start(ON_SIMULATED_TIME)
    clock, bare = rig.publisher(Clock, '/clock'), rig.publisher(Quaternion, 'bare')
    joints = rig.publisher(JointState, 'joint_states')
    angles, poses = rig.collect(Vector3Stamped, 'bare/rpy'), rig.collect(PoseStamped, 'head')
    for step, seconds in enumerate((100, 2_000_000_000, 5, 3_600, 50), start=1):
        now, joint = Clock(), JointState(name=['pan'], position=[0.3 * step])
        now.clock.sec = joint.header.stamp.sec = seconds

        def has_caught_up(now=now, joint=joint):
            clock.publish(now)
            bare.publish(Quaternion(w=1.0))
            joint.header.stamp.nanosec += 1
            joints.publish(joint)
            stamps = [each[-1].header.stamp.sec for each in (angles, poses) if each]
            return stamps == [now.clock.sec] * 2

        rig.wait(has_caught_up)
        found = rig.call(
            LookupOrientation, '/rotation_node/lookup', object_frame='head', reference_frame='base'
        )
        assert found.rotation.header.stamp.sec == seconds
        expected = Rotation.from_rotvec([0.1 * step, 0.2 * step, 0.2 * step]).as_quat()
        for q in (poses[-1].pose.orientation, found.transform.transform.rotation):
            assert [q.x, q.y, q.z, q.w] == pytest.approx(expected)


def test_overload_drops_the_oldest_and_says_so(rig):
    node = rig.start(settings(imu=stream('imu', depth=10, copies=30)))
    feed = Feed(rig, 'imu')
    # What the first contact lost is reported by the time of a second status.
    rig.status('stream imu')
    before = int(rig.status('stream imu')[1].get(LOST, 0))
    while len(feed.read()) == feed.sent:
        feed.send(2000)
        numbers = feed.wait_for_last()
    assert is_rising(numbers)
    assert numbers[-10:] == list(range(feed.sent - 9, feed.sent + 1))
    lost = before + feed.sent - len(numbers)
    cause = LOST if HAS_SEQUENCE_NUMBERS else 'overloaded'
    status, _ = rig.status(
        'stream imu',
        lambda _, values: values.get(LOST) == str(lost) if cause == LOST else cause in values,
    )
    assert status.level == status.WARN
    assert node.log.count(f': {cause}: ') == 1


def test_truncated_messages_are_counted_and_passed_over(rig):
    rig.start(settings(imu=stream('imu')))
    feed, publisher = Feed(rig, 'imu'), rig.publisher(Imu, 'imu')
    rig.wait(lambda: publisher.publish(traffic.imu_bytes(0)) or feed.read())
    whole = traffic.imu_bytes(7)
    absurd = whole[:12] + b'\xff\xff\xff\x7f' + whole[16:]
    damaged = [absurd, *(whole[:size] for size in range(4, len(whole) - 4, 4))]
    for data in damaged:
        publisher.publish(data)
    rig.status('stream imu', lambda _, values: values['dropped'] == str(len(damaged)))
    assert 7 not in feed.read()
    feed.connect()
    feed.check()
