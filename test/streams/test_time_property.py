"""Whatever the publishers do, an output is right or names a held joint."""

import struct
from typing import NamedTuple

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPyRotation

from support.offline import Offline
from support.timed_robot import TimedRobot, allowed_error
from support.wire import SECOND

START_S = 1000.0
RECOVERY_S = 2.5
ROUNDING = 1e-5
"""The truth is worked out from stamps in seconds, which have 0.2 microseconds of resolution."""


class Output(NamedTuple):
    topic: str
    time_u: float
    stamp_ns: int
    q: tuple
    held: frozenset


class Recorder(Offline):
    def __init__(self, robot, events):
        self.outputs = []
        self.clock_ns = 0 if robot.has_clock else None
        super().__init__(robot.settings())
        for arrival_u, topic, data in events:
            self.advance(max(START_S + arrival_u - self.time_s, 0.0))
            self.time_s = START_S + arrival_u
            if topic != 'clock':
                self.send(topic, data)
                continue
            before_ns, self.clock_ns = self.clock_ns, data
            if data < before_ns:
                self.clock_jumped_back(before_ns, data)
        self.advance(12.0)

    def now_ns(self):
        return super().now_ns() if self.clock_ns is None else self.clock_ns

    def publisher(self, topic):
        name, q_offset = {'/pose': ('chain c', -32), '/base': ('stream s', -296)}[topic.name]

        def record(data):
            seconds, nanoseconds = struct.unpack_from('<iI', data, 4)
            q = struct.unpack_from('<4d', data, q_offset)
            held = frozenset(
                n for n, s in self.health(name).held_joints.items() if s == self.time_s
            )
            stamp_ns = seconds * SECOND + nanoseconds
            self.outputs.append(Output(topic.name, self.time_s - START_S, stamp_ns, q, held))

        return record


def assert_right_or_held(robot, outputs):
    given = SciPyRotation.from_quat([output.q for output in outputs])
    stamps_s = np.array([output.stamp_ns / SECOND for output in outputs])
    is_base = np.array([output.topic == '/base' for output in outputs])
    errors = [
        np.where(is_base, given.magnitude(), (given.inv() * truth).magnitude())
        for truth in (robot.tip_rotation(epoch, stamps_s) for epoch in range(len(robot.epochs)))
    ]
    for output, by_epoch in zip(outputs, np.transpose(errors), strict=True):
        bounds = [
            sum(
                allowed_error(
                    m, epoch, output.stamp_ns, output.time_u + 1e-9, m.name in output.held
                )
                for m in robot.movers
            )
            for epoch in range(len(robot.epochs))
        ]
        assert any(by_epoch <= np.add(bounds, ROUNDING)), (output, by_epoch, bounds)


def assert_nothing_is_lost_in_calm_times(robot, outputs):
    disturbed = [(0.0, 0.0), *robot.disturbed, (robot.length_s, robot.length_s)]
    sent = {output.stamp_ns for output in outputs if output.topic == '/base'}
    poses_u = np.array([output.time_u for output in outputs if output.topic == '/pose'])
    for u, stamp_ns in robot.imu_stamps:
        if not any(start - RECOVERY_S < u < end + RECOVERY_S for start, end in disturbed):
            assert stamp_ns in sent, u
            assert np.abs(poses_u - u).min() < RECOVERY_S, u


def check(seed, length_s):
    robot = TimedRobot(seed, length_s, has_faults=seed % 4 > 0)
    node = Recorder(robot, robot.events)
    assert not any('unexpected error' in health.faults for health in node.engine.healths)
    if node.outputs:
        assert_right_or_held(robot, node.outputs)
    assert_nothing_is_lost_in_calm_times(robot, node.outputs)
    events = sorted(robot.events + robot.other_traffic(), key=lambda event: event.arrival_u)
    assert Recorder(robot, events).outputs == node.outputs


@pytest.mark.parametrize('seed', range(8))
def test_outputs_are_right_or_held_and_other_traffic_changes_none(seed):
    check(seed, length_s=12.0)


@pytest.mark.soak
@pytest.mark.parametrize('seed', range(8, 1000))
def test_the_same_on_many_more_robots(seed):
    check(seed, length_s=12.0 if seed % 5 else 40.0)
