"""Hearing and publishing tf."""

import numpy as np
from numpy.testing import assert_allclose

from support.offline import Offline, mount, one_stream
from support.robots import matrix
from support.wire import SECOND, angle_between, link, rotation

PUBLISH = 'tf: {publish: true}\n'
ROBOT = f"""{PUBLISH}{mount((10, 20, 30), (1, 2, 3))}
  arm: {{parent: base_link, translation: [0, 0, 1], joint: {{name: a}}}}
"""


def published(node, topic):
    return {(t.frame, t.child): t for message in node.take(topic) for t in message.transforms}


def test_tf_is_only_listened_to_once_a_frame_is_needed():
    node = one_stream(target='frame: base_link', rest=mount())
    node.through(frame='imu_link')
    assert not node.listens_to('/tf')
    node.send('in', frame='camera', rate=(1, 0, 0))
    assert node.topics['/tf_static'].latched and node.topics['/tf'].reliable
    node.send('/tf_static', transforms=[link('/base_link', '/camera', rpy=(0, 0, 90))])
    assert node.one('out').rate.tolist() == [0, 1, 0]


def test_the_last_static_link_wins_and_may_bring_a_new_parent():
    node = one_stream(target='frame: base_link')
    for links, rate in [
        ([link('base_link', 'imu', rpy=(0, 0, 90))], [0, 1, 0]),
        ([link('base_link', 'imu', rpy=(0, 0, -90))], [0, -1, 0]),
        ([link('mast', 'imu'), link('base_link', 'mast', rpy=(0, 90, 0))], [0, 0, -1]),
    ]:
        node.send('/tf_static', transforms=links)
        assert node.through(frame='imu', rate=(1, 0, 0)).rate.tolist() == rate


def test_the_settings_beat_tf_which_is_counted():
    node = one_stream(target='frame: base_link', rest='tf: {listen: true}\n' + mount((0, 0, 90)))
    node.send('/tf_static', transforms=[link('base_link', 'imu_link'), link('other', 'imu_link')])
    assert node.through(frame='imu_link', rate=(1, 0, 0)).rate.tolist() == [0, 1, 0]
    assert node.counts('tf_static') == {'repeats a known link': 1, 'contradicts a known link': 1}


def test_one_bad_transform_spoils_no_other():
    node = one_stream(target='frame: base_link')
    bad = [link('a', 'b', q=(0, 0, 0, 0)), link('a', 'c', position=(np.nan, 0, 0)), link('a', 'a')]
    node.send('/tf_static', transforms=[*bad, link('base_link', 'imu', rpy=(0, 0, 90))])
    assert node.through(frame='imu', rate=(1, 0, 0)).rate.tolist() == [0, 1, 0]
    assert sum(node.counts('tf_static').values()) == 3


def test_fixed_links_go_out_once_and_joints_each_time_they_move():
    node = Offline(ROBOT)
    (static,) = node.one('/tf_static').transforms
    assert (static.frame, static.child) == ('base_link', 'imu_link')
    assert_allclose(static.matrix, matrix(rotation(10, 20, 30).as_rotvec(), (1, 2, 3)), atol=1e-15)
    for seconds in (1, 2):
        node.send('joint_states', stamp=seconds * SECOND, names=['a'], positions=[seconds / 10])
        (moving,) = node.one('/tf').transforms
        assert (moving.stamp, moving.frame, moving.child) == (seconds * SECOND, 'base_link', 'arm')
        assert_allclose(moving.matrix, matrix((0, 0, seconds / 10), (0, 0, 1)), atol=1e-15)
    node.advance(5)
    assert node.take('/tf') == node.take('/tf_static') == []


def test_the_node_does_not_feed_on_its_own_tf():
    node = one_stream(target='frame: base_link, link: true', rest=ROBOT)
    for seconds in (1, 2):
        node.through(frame='imu_link', stamp=seconds * SECOND)
    assert node.health('tf').received == 2 and node.counts('tf') == node.counts('tf_static') == {}
    assert not node.engine.graph.store.from_tf


def test_a_measured_frame_that_has_a_parent_is_published_through_its_root():
    node = one_stream(target='link: true', rest=ROBOT)
    node.through(frame='imu_link', stamp=SECOND, rpy=(40, 50, 60))
    (moving,) = node.one('/tf').transforms
    assert (moving.frame, moving.child) == ('world', 'base_link')
    assert (
        angle_between(moving.rotation, rotation(40, 50, 60) * rotation(10, 20, 30).inv()) < 1e-14
    )


def test_a_parent_that_tf_gives_is_respected():
    node = one_stream(target='frame: base_link, link: true', rest=ROBOT)
    node.send('/tf', transforms=[link('odom', 'base_link', SECOND, rpy=(0, 0, 10))])
    node.through(frame='imu_link', stamp=SECOND, rpy=(10, 20, 30))
    moving = published(node, '/tf')
    assert list(moving) == [('world', 'odom')]
    assert_allclose(moving['world', 'odom'].rpy, (0, 0, -10), atol=1e-13)


def test_a_declared_link_is_withdrawn_when_tf_gives_its_child_another_parent():
    node = Offline(ROBOT + '  camera: {parent: base_link}')
    node.take('/tf_static')
    node.send('/tf_static', transforms=[link('mast', 'imu_link')])
    assert list(published(node, '/tf_static')) == [('base_link', 'camera')]
    assert 'imu_link' in node.health('tf output').concerns['parents']


def test_frames_in_unusual_axes_get_their_static_links():
    node = one_stream('type: Odometry', 'world: NED, body: FRD', rest=PUBLISH)
    out = node.through(frame='odom', child='base_link', rpy=(10, 20, 30))
    node.advance(1)
    static = published(node, '/tf_static')
    assert set(static) == {('odom', 'odom_ned'), ('base_link', 'base_link_frd')}
    R_odom_frd = static['odom', 'odom_ned'].rotation * out.rotation
    R_odom_base = R_odom_frd * static['base_link', 'base_link_frd'].rotation.inv()
    assert angle_between(R_odom_base, rotation(10, 20, 30)) < 1e-14


def test_each_new_frame_goes_out_and_still_gives_way_to_tf():
    node = one_stream(target='link: true, body: FRD', rest=PUBLISH)
    names = [f'imu{number}' for number in range(300)]
    for name in names:
        node.through(frame=name, stamp=SECOND)
        assert list(published(node, '/tf')) == [('world', name)]
    node.advance(0.5)
    messages = node.take('/tf_static')
    assert len(messages) < 40
    assert [each.child for each in messages[-1].transforms] == [f'{name}_frd' for name in names]
    node.send('/tf_static', transforms=[link('elsewhere', 'other'), link('base', names[-1])])
    node.through(frame=names[-1], stamp=2 * SECOND)
    assert list(published(node, '/tf')) == [('world', 'base')]
