"""Wrenches, twists, accelerations, points and lists of poses."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rotation_node.messages.types import SHORT_NAMES
from rotation_node.settings.errors import SettingsError
from support.offline import mount, one_stream
from support.wire import FIELDS, angle_between, build, rotation

R_BASE_SENSOR, T_BASE_SENSOR = rotation(30, -50, 110), np.array([0.7, -0.4, 0.5])
SENSOR = mount((30, -50, 110), T_BASE_SENSOR, 'sensor', 'base')
FIRST, SECOND = np.array([1.0, -2.0, 0.5]), np.array([0.3, 0.2, -0.6])


def test_every_built_in_type_has_an_independent_serializer():
    assert SHORT_NAMES.keys() <= FIELDS.keys()


@pytest.mark.parametrize('kind', ['Wrench', 'WrenchStamped'])
def test_a_force_off_the_origin_adds_a_torque(kind):
    source = f'type: {kind}, frame: imu_link'
    node = one_stream(source, 'frame: base_link', rest=mount((0, 90, 0), (0, 0, -0.1)))
    out = node.through(force=(10, 0, -5), torque=(0, 0.2, 0))
    assert_allclose([out.force, out.torque], [(-5, 0, -10), (0, 0.7, 0)], atol=1e-15)


def test_a_wrench_does_the_same_work_on_a_twist_in_any_frame():
    wrench, twist = (
        one_stream(f'type: {kind}Stamped', 'frame: base', rest=SENSOR).through(
            frame='sensor', **numbers
        )
        for kind, numbers in (
            ('Wrench', {'force': FIRST, 'torque': SECOND}),
            ('Twist', {'velocity': (2, 3, 5), 'rate': (-1, 4, 2)}),
        )
    )
    assert (wrench.frame, twist.frame) == ('base', 'base')
    assert_allclose(wrench.force, R_BASE_SENSOR.apply(FIRST), atol=1e-15)
    power = wrench.force @ twist.velocity + wrench.torque @ twist.rate
    assert power == pytest.approx(FIRST @ (2, 3, 5) + SECOND @ (-1, 4, 2), abs=1e-14)


@pytest.mark.parametrize('kind', ['Twist', 'TwistStamped', 'TwistWithCovarianceStamped'])
def test_a_sensors_twist_becomes_the_bases(kind):
    frames = mount((180, 0, 45), (-0.4, 0, -0.2))
    node = one_stream(f'type: {kind}, frame: imu_link', 'frame: base_link', rest=frames)
    out = node.through(velocity=(0.5657, 0.8485, 0), rate=(0, 0, -0.5))
    assert_allclose([out.velocity, out.rate], [(1, 0, 0), (0, 0, 0.5)], atol=1e-4)


def test_both_accelerations_turn_with_the_object():
    node = one_stream('type: AccelStamped', 'frame: base', rest=SENSOR)
    out = node.through(frame='sensor', acceleration=FIRST, rate_change=SECOND)
    expected = R_BASE_SENSOR.apply([FIRST, SECOND])
    assert_allclose([out.acceleration, out.rate_change], expected, atol=1e-15)


def test_a_twist_that_has_lost_its_rate_is_dropped_rather_than_sent_with_nan():
    node = one_stream('type: TwistStamped')
    node.send('in', velocity=FIRST, rate=(math.nan, 0, 0))
    assert node.take('out') == [] and node.counts() == {'angular velocity not finite': 1}


def test_a_vector_that_the_input_never_has_is_nan():
    out = one_stream(output='type: TwistStamped').through(rate=SECOND)
    assert (out.rate == SECOND).all() and np.isnan(out.velocity).all()


def test_a_velocity_without_its_rate_is_not_carried_to_another_origin():
    node = one_stream('type: Odometry', 'frame: base_link', rest=mount((5, 6, 7), (0.4, 0, 0)))
    out = node.through(child='imu_link', velocity=FIRST, twist_cov=np.diag([1, 1, 1, -1, 0, 0]))
    assert (out.twist_cov[0, 0], out.twist_cov[3, 3]) == (-1, -1)
    assert 'w x r' in node.warnings[0]


def test_a_point_takes_a_new_reference():
    node = one_stream('type: PointStamped', 'reference: base', rest=SENSOR)
    out = node.through(frame='sensor', position=FIRST)
    assert out.frame == 'base'
    assert_allclose(out.position, T_BASE_SENSOR + R_BASE_SENSOR.apply(FIRST), atol=1e-15)


@pytest.mark.parametrize('output', ['PoseArray', 'Path'])
@pytest.mark.parametrize('kind', ['PoseArray', 'Path'])
def test_every_pose_of_a_list_is_converted(kind, output):
    node = one_stream(f'type: {kind}', 'reference: base', f'type: {output}', SENSOR)
    for count in (3, 0, 40, 3, 3, 3, 3, 1):
        given = [(rotation(i, 20, -7 * i), FIRST * i) for i in range(count)]
        poses = [
            build('Pose', rotation=R, position=t)
            if kind == 'PoseArray'
            else build('PoseStamped', rotation=R, position=t, frame='sensor', stamp=i)
            for i, (R, t) in enumerate(given)
        ]
        out = node.through(frame='sensor', stamp=99, poses=poses)
        assert (out.frame, out.stamp) == ('base', 99)
        for index, (pose, (R, t)) in enumerate(zip(out.poses, given, strict=True)):
            assert angle_between(pose.rotation, R_BASE_SENSOR * R) < 2e-15
            assert_allclose(pose.position, T_BASE_SENSOR + R_BASE_SENSOR.apply(t), atol=1e-13)
            if output == 'Path':
                assert (pose.frame, pose.stamp) == ('base', index if kind == 'Path' else 0)


def test_a_path_whose_poses_name_another_frame_is_refused():
    node = one_stream('type: Path', 'reference: base', rest=SENSOR)
    node.send('in', frame='sensor', poses=[build('PoseStamped', frame='other')])
    assert node.take('out') == [] and node.counts() == {'mixed frames': 1}


@pytest.mark.parametrize(
    ('kind', 'target', 'output', 'words'),
    [
        ('Wrench', '', 'Imu', 'has only force, torque'),
        ('PoseArray', '', 'PoseStamped', 'a list converts only to a list'),
        ('PointStamped', 'frame: base', 'PointStamped', 'set target.reference'),
    ],
)
def test_a_conversion_without_a_meaning_is_refused(kind, target, output, words):
    with pytest.raises(SettingsError, match=words):
        one_stream(f'type: {kind}', target, f'type: {output}')
