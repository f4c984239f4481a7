"""What the node says first: its sources, its topics and its warnings. No launch_ros is needed."""

import re

import pytest
from imu_readings import answer

pytest.importorskip('rclpy', reason='this test needs ROS 2')

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from support.robots import joint, urdf

STREAM = '{streams: {a: {input: {topic: in}, outputs: {o: {topic: out}}}}}'


def lines(process):
    return re.findall(r'rotation_node\]: (.*)', process.log)


@pytest.mark.parametrize('as_config', [False, True])
def test_a_file_that_misses_the_node_is_named(rig, tmp_path, as_config):
    path = tmp_path / 'bringup.yaml'
    path.write_text(
        '/**: {ros__parameters: {robot_name: husky, use_sim_time: false}}\n'
        f'converter: {{ros__parameters: {STREAM}}}'
    )
    given = [path] if as_config else [None, '--params-file', str(path)]
    node = rig.start(*given, '-r', '__ns:=/left')
    source, missed, topics, ignored = lines(node)[:4]
    assert source.startswith(f'Found no settings for /left/rotation_node in {path}, so the')
    assert missed.startswith(f'{path}: warning: the settings in this file are for /converter,')
    assert topics.startswith('stream imu: /left/imu/data (Imu) -> /left/imu/rpy, /left/imu/qu')
    assert ignored.endswith("ignored as meant for other nodes: 'robot_name'")


def test_sources_topics_and_warnings_are_logged(rig, tmp_path):
    path = tmp_path / 'bringup.yaml'
    path.write_text(f'rotation_node: {{ros__parameters: {STREAM}}}')
    settings = '\nframes: {f: {parent: b, rotation: [180, 0, 9]}}'
    node = rig.start(
        settings, '--params-file', str(path), '-p', 'tf.listen:=false', '-r', 'in:=raw'
    )
    source, topics, warning = lines(node)[:3]
    config = tmp_path / 'settings0.yaml'
    assert source == f'Settings from {config} and {path} and the ROS parameters tf.listen'
    assert topics == 'stream a: /raw (Imu) -> /out'
    assert warning.startswith(f'{config}:2: warning: frames.f.rotation = [180.0, 0.0, 9.0]')

    assert rig.set_parameters({'streams.a.target.yaw_offset_deg': 1.57}).successful
    rig.wait(lambda: 'looks like radians' in node.log)
    assert node.log.count('look like degrees') == 1


def test_a_urdf_from_a_topic_gets_the_prefix_and_has_its_warnings_logged(rig):
    node = rig.start(
        'robot: {description_topic: urdf, frame_prefix: left/, hold_joints: [pna]}\n'
        'chains: {c: {object: left/b, reference: left/a, outputs: {o: {topic: pose}}}}'
    )
    xml = urdf('ab', joint('pan', 'a', 'b', inside='<origin ypr="1 2 3"/>'))
    rig.publisher(String, 'urdf', latched=True).publish(String(data=xml))
    rig.wait(lambda: "/urdf:3: warning: joint 'pan': the attribute 'ypr'" in node.log)
    assert "'pna' is no moving joint; did you mean 'pan'?" in node.log
    joints = JointState(name=['pan'], position=[0.5])
    assert answer(rig, joints, 'joint_states', PoseStamped, 'pose').header.frame_id == 'left/a'
