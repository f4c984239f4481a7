"""Settings that change while messages flow, and tare."""

import pytest
from numpy.testing import assert_allclose

from rotation_node.settings.errors import SettingsError
from support.offline import Offline, mount, one_stream
from support.wire import SECOND, angle_between, rotation


@pytest.mark.parametrize(
    ('key', 'value', 'expected'),
    [
        ('conventions.mine', 'ypr deg', (30, 20, 10)),
        ('streams.s.outputs.out.convention', 'rpy deg positive', (10, 20, 30)),
        ('streams.s.input.world', 'NWU', (10, 20, 120)),
        ('streams.s.target.yaw_offset_deg', 5, (10, 20, 35)),
        ('frames.imu_link.rotation', [4.0, 0.0, 0.0], (6, 20, 30)),
    ],
)
def test_a_change_holds_from_the_next_message(key, value, expected):
    node = one_stream(
        target='frame: base_link',
        output='type: Vector3, convention: mine',
        rest='conventions: {mine: rpy deg}\n' + mount(),
    )
    assert_allclose(node.through(frame='imu_link', rpy=(10, 20, 30)).values, (10, 20, 30))
    node.change({key: value})
    assert_allclose(node.through(frame='imu_link', rpy=(10, 20, 30)).values, expected)


@pytest.mark.parametrize(
    ('key', 'value', 'words'),
    [
        ('streams.s.input.world', 'NEU', 'left-handed'),
        ('frames.imu_link.convention', 'quaternion', 'frames.imu_link.rotation'),
        ('frames.arm.joint.axis', [0.0, 0.0, 0.0], 'axis'),
        ('streams.s.target.tare', [0.0] * 4, 'zero quaternion'),
    ],
)
def test_a_refused_change_changes_nothing(key, value, words):
    frames = mount((0, 0, 90)) + '  arm: {parent: base_link, joint: {name: a}}'
    node = one_stream(target='frame: base_link', rest=frames)
    with pytest.raises(SettingsError, match=words):
        node.change({'streams.s.target.yaw_offset_deg': 45.0, key: value})
    assert_allclose(node.through(frame='imu_link', rpy=(0, -10, 90)).rpy, (10, 0, 0), atol=1e-13)


def test_a_new_mount_keeps_the_joints_and_reaches_tf():
    node = Offline("""
tf: {publish: true}
frames:
  arm: {parent: base, joint: {name: a}}
  tip: {parent: arm, translation: [1, 0, 0]}
streams: {s: {input: {topic: in, type: Pose, frame: tip}, target: {frame: base},
              outputs: {o: {topic: out}}}}
""")
    node.send('joint_states', stamp=node.now_ns(), names=['a'], positions=[0.0])
    node.change({'frames.tip.translation': [2.0, 0.0, 0.0]})
    assert node.through().position.tolist() == [-2, 0, 0]
    assert node.take('/tf_static')[-1].transforms[0].position.tolist() == [2, 0, 0]


def test_a_link_starts_afresh_when_its_settings_change():
    node = one_stream(target='link: true')
    node.through(stamp=SECOND, rpy=(0, 0, 10))
    node.change({'streams.s.target.yaw_offset_deg': 90.0})
    node.through(stamp=2 * SECOND, rpy=(0, 0, 10))
    assert node.engine.graph.store.path('s', 'world').span() == (2 * SECOND, 2 * SECOND)


@pytest.mark.parametrize('axes', ['', 'world: NED, body: FRD', 'world: NWU'])
def test_tare_zeroes_the_yaw_or_everything_in_the_outputs_axes(axes):
    node = one_stream('world: NED, body: FRD', f'yaw_offset_deg: 7, {axes}')
    before = node.through(rpy=(10, 20, 30)).rpy
    node.tare('yaw')
    assert_allclose(node.through(rpy=(10, 20, 30)).rpy, (*before[:2], 0), atol=1e-12)
    node.tare('full')
    out = node.through(rpy=(10, 20, 30), rate=(1, 0, 0))
    assert out.rotation.magnitude() < 1e-14 and out.rate.tolist() == [1, 0, 0]
    node.tare('yaw')
    assert_allclose(node.through(rpy=(10, 20, 30)).rpy, (*before[:2], 0), atol=1e-12)
    node.tare('clear')
    assert_allclose(node.through(rpy=(10, 20, 30)).rpy, before)


def test_the_offset_can_be_kept_in_the_settings():
    node = one_stream()
    node.through(rpy=(10, 20, 30))
    restarted = one_stream(target=f'tare: {node.tare("full")}')
    expected = rotation(10, 20, 30).inv() * rotation(40, 50, 60)
    assert angle_between(restarted.through(rpy=(40, 50, 60)).rotation, expected) < 1e-14


def test_taring_twice_between_messages_gives_the_same_offset():
    node = one_stream()
    node.through(rpy=(10, 20, 30))
    assert node.tare('yaw') == node.tare('yaw')


def test_tare_needs_an_orientation_and_a_known_mode():
    node = one_stream()
    with pytest.raises(ValueError, match='no orientation to take as zero'):
        node.tare('yaw')
    with pytest.raises(ValueError, match="did you mean 'full'"):
        node.tare('ful')
