"""An endless supply of frame and joint names must neither stop the node nor grow it."""

import itertools
import time

import pytest

pytest.importorskip('rclpy', reason='these tests need ROS 2')

from rotation_node_msgs.srv import LookupOrientation
from sensor_msgs.msg import Imu, JointState
from tf2_msgs.msg import TFMessage

from rotation_node.frames.transform import IDENTITY_POSE
from rotation_node.messages.robot import encode_joint_state, encode_tf
from soak import traffic
from soak.traffic import Feed, memory_mib

pytestmark = [pytest.mark.soak, pytest.mark.timeout(900)]
SETTINGS = """
tf: {listen: true, publish: true}
robot: {qos: {reliability: reliable}}
frames:
  head: {parent: base, joint: {name: pan, axis: [0, 0, 1]}}
streams:
  calm:
    input: {topic: calm, qos: {reliability: reliable}}
    outputs: {rpy: {topic: calm/rpy, type: Vector3Stamped, convention: rpy deg}}
  names:
    input: {topic: names, qos: {reliability: reliable}}
    target: TARGET
    outputs: {imu: {topic: names/out}}
"""
BATCH = 25
PART = 20_000


def imu(number):
    return traffic.imu(number, f'frame{number}')


def joints(number):
    return encode_joint_state(number * 10**7, ['pan', f'joint{number}'], [0.1, 0.2])


def transform(number):
    return encode_tf([(number * 10**7, 'world', f'frame{number}', IDENTITY_POSE)])


CASES = {
    'passed on': (Imu, 'names', 'stream names', imu, '{}'),
    'unknown to the graph': (Imu, 'names', 'stream names', imu, '{frame: base}'),
    'renamed': (Imu, 'names', 'stream names', imu, '{body: FRD}'),
    'made links': (Imu, 'names', 'stream names', imu, '{link: true}'),
    'joints': (JointState, 'joint_states', 'joint_states', joints, '{}'),
    'tf': (TFMessage, '/tf', 'tf', transform, '{}'),
    'tf_static': (TFMessage, '/tf_static', 'tf_static', transform, '{}'),
}


@pytest.mark.parametrize('case', CASES)
def test_new_names(rig, case):
    kind, topic, status_name, make, target = CASES[case]
    node = rig.start(SETTINGS.replace('TARGET', target))
    calm = Feed(rig, 'calm')
    publisher = rig.publisher(kind, topic, latched=topic == '/tf_static', depth=100)
    rig.wait(publisher.get_subscription_count)
    numbers, sizes, start_s = itertools.count(1), [], time.monotonic()
    for _ in range(3):  # The tables fill, and grow once more when entries start to be replaced.
        for _ in range(PART // BATCH):
            for number in itertools.islice(numbers, BATCH):
                publisher.publish(make(number))
            # Inputs take turns, so waiting for the calm one keeps the pace.
            calm.check(1)
        sizes.append(memory_mib(node))
    _, values = rig.status(status_name)
    print(
        f'{values["in"]} names in {time.monotonic() - start_s:.0f} s; '
        f'{sizes[1]:.1f} to {sizes[2]:.1f} MiB'
    )
    assert int(values['in']) > 2.7 * PART
    assert 'unexpected error' not in values
    # Garbage that awaits the collector moves the size by about 1 MiB.
    assert sizes[2] - sizes[1] < 2.0
    ends = {'object_frame': 'base', 'reference_frame': 'base'}
    assert rig.call(LookupOrientation, '/rotation_node/lookup', **ends).success
    assert len(node.log.splitlines()) < 50
    assert node.stop() == 0
