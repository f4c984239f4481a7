"""Corrected stamps, limited rates, a chain's velocities, and what outlasts a live change."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.offline import Offline, mount, one_stream
from support.wire import SECOND, rotation

MILLISECOND = SECOND // 1000
TURRET = """frames:
  turret: {parent: base, rotation: [20, -30, 40], convention: rpy deg, joint: {name: pan}}
  tip: {parent: turret, translation: [0.5, 0.1, 0.2], rotation: [5, 6, 7], convention: rpy deg}
"""
R_BASE_JOINT, R_TURRET_TIP = rotation(20, -30, 40), rotation(5, 6, 7)


def turn(node, stamp, angle):
    node.send('joint_states', stamp=stamp, names=['pan'], positions=[angle])


def test_a_time_offset_is_added_before_the_joints_are_looked_up():
    node = one_stream('time_offset_s: 0.008', 'frame: base', rest=TURRET)
    start = node.now_ns()
    for step in range(30):
        stamp, angle = start + 10 * step * MILLISECOND, 0.02 * step
        R_base_turret = R_BASE_JOINT * rotation(0, 0, np.degrees(angle))
        node.send('in', stamp=stamp - 8 * MILLISECOND, frame='turret', rotation=R_base_turret)
        turn(node, stamp, angle)
        out = node.one('out')
        assert out.stamp == stamp and out.rotation.magnitude() < 1e-15


def test_a_time_offset_is_live_and_leaves_stamp_zero_alone():
    node = one_stream('time_offset_s: -1.5')
    assert [node.through(stamp=10 * SECOND).stamp for _ in range(5)] == [8_500_000_000] * 5
    assert node.through(stamp=0).stamp == 0
    node.change({'streams.s.input.time_offset_s': 1_700_000_000.25})
    assert node.through(stamp=SECOND + 1).stamp == 1_700_000_001_250_000_001


def test_a_stamp_can_be_taken_on_arrival():
    node = one_stream('stamp: arrival, time_offset_s: -0.25')
    for _ in range(6):
        node.advance(0.5)
        assert node.through(stamp=7).stamp == node.now_ns() - SECOND // 4


@pytest.mark.parametrize(('input_hz', 'limit_hz'), [(100, 10), (100, 30), (400, 50), (5, 10)])
def test_a_limited_output_keeps_its_rate_through_jitter_and_a_restart(input_hz, limit_hz):
    node = one_stream(output=f'max_rate_hz: {limit_hz}')
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, 4 * input_hz)
    for _ in range(2):
        for step, early in enumerate(jitter):
            node.send('in', stamp=(100 + (step + early) / input_hz) * SECOND)
        assert len(node.take('out')) - 4 * min(input_hz, limit_hz) in (0, 1)
    assert node.counts() == {}


def test_a_chain_gives_its_velocities_in_the_objects_axes_or_the_references():
    node = Offline(f"""{TURRET}
chains:
  c:
    object: tip
    reference: base
    outputs:
      odom: {{topic: odom, type: Odometry}}
      twist: {{topic: twist, type: TwistStamped}}
      in_base: {{topic: in_base, type: Odometry, twist_frame: parent}}
""")
    for step in range(8):
        turn(node, node.now_ns() + 10 * step * MILLISECOND, 0.02 * step)
    odometries, twists = node.take('odom'), node.take('twist')
    assert odometries[0].twist_cov[0, 0] == -1 and len(twists) == len(odometries) - 1 == 7
    in_turret = [np.cross((0, 0, 2), (0.5, 0.1, 0.2)), (0, 0, 2)]
    in_tip = R_TURRET_TIP.inv().apply(in_turret)
    for out in (*odometries[1:], *twists):
        assert_allclose([out.velocity, out.rate], in_tip, atol=1e-12)
    out = node.take('in_base')[-1]
    assert_allclose([out.velocity, out.rate], out.rotation.apply(in_tip), atol=1e-12)
    assert twists[0].frame == 'tip'


@pytest.mark.parametrize(
    'change', [{'streams.s.target.stddev.orientation': [1, 2, 3]}, {'gravity_magnitude': 9.8}]
)
def test_a_continuous_angle_outlasts_a_live_change(change):
    node = one_stream(output='type: Vector3, convention: rpy deg continuous')
    for yaw in range(0, 721, 60):
        node.through(rpy=(10, 20, yaw))
    node.change(change)
    assert_allclose(node.through(rpy=(10, 20, 5)).values, (10, 20, 725))


def test_a_tare_leaves_the_gyros_history_alone():
    frames = mount((5, 6, 7), (0.5, 0.1, 0.2))
    nodes = [
        one_stream('frame: imu_link', 'frame: base_link, lever_arm: full', rest=frames)
        for _ in 'ab'
    ]
    for step in range(1, 6):
        tared, plain = (
            node.through(stamp=step * MILLISECOND, rate=(0, 1, step**2)) for node in nodes
        )
        assert (tared.acceleration == plain.acceleration).all()
        nodes[0].tare('yaw')
    assert plain.acceleration.any()
