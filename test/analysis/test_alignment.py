"""The mount and the clock offset of simulated sensors, against the truth that made them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rotation_node.analysis.alignment.level import level
from rotation_node.analysis.alignment.pair import align
from rotation_node.analysis.alignment.trajectory import Source
from rotation_node.recordings.errors import DataError
from support.mounted_pair import GRAVITY, PARENT, driving, imu, poses, random_mount, tumbling
from support.wire import angle_between, rotation

pytestmark = pytest.mark.filterwarnings('error')
LIMITS = np.array([0.15, 0.004, 0.002])
"""In degrees, metres and seconds."""


def pair(seed, motion=tumbling, child=poses, parent=poses, seconds=20.0, offset=None, **faults):
    random = np.random.default_rng(seed)
    mount, motion = random_mount(random), motion(random)
    if offset is not None:
        mount = mount._replace(time_offset=offset)
    first = parent(random, motion, PARENT, seconds, 50.0, **faults)
    return first, child(random, motion, mount, seconds, **faults), mount


def errors(found, mount):
    """Return the error of each part that is given as known, and its stated deviation."""
    turn = np.degrees(angle_between(found.R_parent_child, mount.rotation))
    if found.free_axis is not None:
        ours, true = (R.inv().apply(found.free_axis) for R in (found.R_parent_child, mount[0]))
        turn = np.degrees(np.linalg.norm(ours - true))
    shift = np.zeros(3) if found.translation is None else found.translation - mount.translation
    for direction in found.free_directions:
        shift -= direction * (direction @ shift)
    late = 0.0 if found.time_offset_s is None else found.time_offset_s - mount.time_offset
    stated = found.rotation_stddev_deg, found.translation_stddev, found.time_offset_stddev_s
    return np.abs([turn, np.linalg.norm(shift), late]), np.array([s or 1.0 for s in stated])


def assert_right(found, mount, *undetermined):
    error, stated = errors(found, mount)
    assert (error < LIMITS).all() and (error < 4 * stated).all(), (error, stated)
    assert len(found.undetermined) == len(undetermined), found.undetermined
    for text, start in zip(found.undetermined, undetermined, strict=True):
        assert text.startswith(start)


def on_the_floor(random):
    return driving(random, 20.0)


def turntable(random):
    return tumbling(random, (0.0, 0.0, 0.8), (0.0, 0.0, 0.0))


def repeating(random):
    def motion(time):
        waves = np.sin(np.outer(time, [1, 2, 4]) * 2 * np.pi / 5 + [0.3, 1.0, 2.9])
        return Rotation.from_euler('xyz', 0.4 * waves), 0.2 * waves[:, ::-1]

    return motion


@pytest.mark.parametrize('seed', range(3))
def test_two_pose_sources_give_the_whole_mount(seed):
    parent, child, mount = pair(seed, memory_s=0.1 * seed)
    found = align(parent, child)
    assert_right(found, mount)
    assert found.translation is not None
    assert any('far from its neighbours' in note for note in found.notes)


def test_a_tracker_that_jumps_and_loses_sight_does_no_harm():
    parent, child, mount = pair(3)
    jump = rotation(40, -70, 10)
    child.orientation[300:] = (jump * Rotation.from_quat(child.orientation[300:])).as_quat()
    child.position[300:] = jump.apply(child.position[300:]) + 50.0
    child.position[100:160] = np.nan
    child.time[50] += 1000.0
    assert_right(align(parent, child), mount)


@pytest.mark.parametrize(('parent', 'child'), [(poses, imu), (imu, poses), (imu, imu)])
def test_a_biased_gyro_gives_the_rotation_and_the_offset(parent, child):
    parent, child, mount = pair(4, parent=parent, child=child)
    found = align(parent, child)
    assert_right(found, mount)
    assert found.translation is None


def test_an_imu_on_a_ground_robot_gets_its_heading_from_the_changes_of_speed():
    odometry, sensor, mount = pair(5, on_the_floor, imu)
    assert_right(align(odometry, sensor), mount)
    gyro = replace(sensor, linear_acceleration=None)
    assert_right(align(odometry, gyro), mount, 'the rotation about z (yaw)')


@pytest.mark.parametrize('role', ['angular_velocity', 'linear_acceleration'])
def test_a_wrong_sign_that_turns_a_ground_robot_over_is_pointed_out(role):
    odometry, sensor, _ = pair(5, on_the_floor, imu)
    assert not any('points down' in note for note in align(sensor, odometry).notes)
    negated = replace(sensor, **{role: -getattr(sensor, role)})
    assert 'the z axis of poses points down' in align(odometry, negated).notes[0]


@pytest.mark.parametrize(
    ('motion', 'sensor', 'undetermined'),
    [
        (on_the_floor, poses, ['the translation along z']),
        (on_the_floor, imu, ['the rotation about z']),
        (turntable, poses, ['the rotation about z', 'the translation:']),
        (lambda random: tumbling(random, (0.0, 0.0, 0.0)), poses, ['the translation:']),
    ],
)
def test_what_the_motion_cannot_tell_is_undetermined(motion, sensor, undetermined):
    parent, child, mount = pair(6, motion, sensor, sensor)
    assert_right(align(parent, child), mount, *undetermined)


def test_a_motion_that_repeats_leaves_the_offset_open_unless_the_clocks_nearly_agree():
    parent, child, mount = pair(7, repeating, offset=500.0, seconds=14.0)
    found = align(parent, child)
    assert_right(found, mount, 'the time offset: the motion repeats')
    assert found.time_offset_s is None
    parent, child, mount = pair(7, repeating, offset=0.02, seconds=14.0)
    assert_right(align(parent, child), mount)


def test_the_search_keeps_within_the_largest_offset():
    parent, child, _ = pair(8, offset=100.0)
    with pytest.raises(DataError, match='do not move together under any clock offset within 5 s'):
        align(parent, child, max_offset_s=5.0)


@pytest.mark.parametrize(
    'motion', [tumbling, on_the_floor, lambda r: tumbling(r, *[(0,) * 3] * 2)]
)
def test_sources_that_move_apart_or_rest_are_refused(motion):
    with pytest.raises(DataError, match='do not move together'):
        align(pair(9, motion)[0], pair(10, motion)[1])


def test_wrong_units_and_an_inverted_pose_are_refused_with_their_cause():
    parent, child, _ = pair(11, seconds=12.0)
    for scale in (1000.0, 0.6):
        with pytest.raises(DataError, match='positions do not move together'):
            align(parent, replace(child, position=scale * child.position))
    with pytest.raises(DataError, match='only if one of them is inverted'):
        align(parent, replace(child, orientation=child.orientation * [1, 1, 1, -1]))
    parent, child, _ = pair(11, child=imu, seconds=12.0)
    with pytest.raises(DataError, match=r'turns 57\.\d times as far'):
        align(parent, replace(child, angular_velocity=np.degrees(child.angular_velocity)))


@pytest.mark.parametrize('rpy', [(3, -5, 40), (170, 20, -100), (-90, -60, 0)])
def test_an_imu_at_rest_gives_roll_and_pitch(rpy):
    random, mount = np.random.default_rng(12), rotation(*rpy)
    force = mount.inv().apply(GRAVITY) + random.normal(0, 0.05, (500, 3))
    force[:100] += [3.0, 3.0, 0.0]
    time, orientation = np.arange(500) / 100, np.tile(mount.as_quat(), (500, 1))
    for source in Source('a', time, linear_acceleration=force), Source('b', time, orientation):
        found = level(source)
        angles = found.R_parent_child.as_euler('xyz', degrees=True)
        assert angles == pytest.approx([*rpy[:2], 0.0], abs=0.1)
        assert 'yaw' in found.undetermined[0]


def test_levelling_refuses_motion_and_other_units():
    sensor = pair(13, on_the_floor, imu)[1]
    with pytest.raises(DataError, match='not at rest'):
        level(sensor)
    with pytest.raises(DataError, match='check its unit'):
        level(replace(sensor, linear_acceleration=sensor.linear_acceleration / 9.8))


@pytest.mark.soak
@pytest.mark.timeout(1200)
@pytest.mark.parametrize('memory_s', [0.0, 0.3, 2.0])
def test_the_truth_lies_within_three_stated_deviations(memory_s):
    runs = (pair(seed, seconds=40.0, memory_s=memory_s) for seed in range(1000, 1100))
    error, stated = np.stack([errors(align(a, b), mount) for a, b, mount in runs], axis=1)
    covered = (error < 3 * stated).all(axis=1).sum()
    print(f'largest {error.max(axis=0)}, median {np.median(error, axis=0)}, covered {covered}')
    assert covered >= 95
    assert np.median(error / stated) > 0.3, 'deviations that are far too wide say nothing'
    assert memory_s or (error < LIMITS).all()


@pytest.mark.soak
@pytest.mark.timeout(1200)
def test_a_ground_robot_that_hardly_changes_speed_claims_no_more_than_it_knows():
    covered = headings = 0
    for seed, speeding in enumerate(np.geomspace(0.01, 0.5, 100)):
        motion = partial(driving, seconds=30.0, speeding=speeding)
        odometry, sensor, mount = pair(seed, motion, imu, seconds=30.0)
        found = align(odometry, sensor)
        error, stated = errors(found, mount)
        covered += (error < 3 * stated).all()
        headings += found.free_axis is None
    print(f'covered {covered}, with a heading {headings}')
    assert covered >= 95
    assert 30 < headings < 100


@pytest.mark.soak
@pytest.mark.timeout(600)
@pytest.mark.parametrize('child', [poses, imu])
def test_a_long_recording_gives_the_mount_even_if_it_mostly_rests(child):
    def briefly(random):
        motion = tumbling(random)
        return lambda time: motion(300.0 + 15.0 * np.tanh((time - 300.0) / 15.0))

    for motion in (tumbling, briefly):
        parent, sensor, mount = pair(14, motion, child, seconds=600.0)
        assert_right(align(parent, sensor), mount)


@pytest.mark.soak
@pytest.mark.timeout(1200)
def test_unrelated_motions_are_never_aligned():
    for seed in range(100):
        motion, child = (tumbling, on_the_floor)[seed % 2], (poses, imu)[seed // 2 % 2]
        with pytest.raises(DataError):
            align(pair(seed, motion)[0], pair(seed + 500, motion, child)[1])
