"""Which links win, and what bounds the graph."""

import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rotation_node import FrameError
from rotation_node.frames.forest import MAX_FRAMES
from rotation_node.frames.links import Joint, Link
from rotation_node.frames.urdf import parse_urdf
from support.robots import SECOND, joint, live_store, matrix, matrix_of, pose_of, urdf

X, Y = matrix([0.3, -0.5, 0.8], [0.1, -0.2, 0.4]), matrix([-1.0, 0.2, 0.4], [3.0, 2.0, 1.0])
MOUNT = Link('base', 'imu', 'the settings', origin=pose_of(X))
PAN = Link('base', 'head', 'the settings', joint=Joint('pan', 'revolute', (0.0, 0.0, 1.0)))
static_or_moving = pytest.mark.parametrize('stamp_ns', [None, SECOND])


@pytest.fixture
def store():
    store = live_store()
    store.declare([MOUNT, PAN])
    return store


def assert_pose(store, object_frame, reference_frame, expected):
    path = store.path(object_frame, reference_frame)
    assert_allclose(matrix_of(path.pose_at(path.instant(0))), expected, atol=1e-14)


@static_or_moving
@pytest.mark.parametrize(
    ('parent', 'child', 'cause'),
    [
        ('base', 'imu', 'repeats a known link'),
        ('odom', 'imu', 'contradicts a known link'),
        ('imu', 'base', 'closes a loop'),
        ('odom', 'odom', 'closes a loop'),
        ('', 'odom', 'bad frame name'),
        ('odom', 'x' * 1025, 'bad frame name'),
    ],
    ids=lambda value: value[:10],
)
def test_a_declared_link_beats_one_from_tf(store, parent, child, cause, stamp_ns):
    version = store.version
    with pytest.raises(FrameError) as caught:
        store.add_tf(parent, child, pose_of(Y), stamp_ns)
    assert (caught.value.cause, store.version) == (cause, version)
    assert_pose(store, 'imu', 'base', X)


@static_or_moving
def test_a_tf_child_takes_its_new_parent(store, stamp_ns):
    store.add_tf('odom', 'base', pose_of(X), stamp_ns)
    assert_pose(store, 'imu', 'odom', X @ X)
    store.add_tf('map', 'base', pose_of(Y), stamp_ns)
    assert_pose(store, 'imu', 'map', Y @ X)
    assert store.path('imu', 'odom') is None


def test_the_last_static_write_wins_and_a_repeat_changes_nothing(store):
    store.add_tf('base', 'lidar', pose_of(X), None)
    store.add_tf('base', 'lidar', pose_of(Y), None)
    path = store.path('lidar', 'base')
    store.add_tf('base', 'lidar', pose_of(Y), None)
    assert store.path('lidar', 'base') is path
    assert_pose(store, 'lidar', 'base', Y)


def test_a_tf_link_may_turn_round(store):
    store.add_tf('a', 'b', pose_of(X), SECOND)
    store.add_tf('b', 'a', pose_of(Y), SECOND)
    assert_pose(store, 'a', 'b', Y)


def test_a_new_parent_that_closes_a_loop_leaves_the_old_one(store):
    for parent, child in ('ab', 'bc', 'cd'):
        store.add_tf(parent, child, pose_of(X), SECOND)
    with pytest.raises(FrameError, match='closes a loop: b -> d -> c -> b'):
        store.add_tf('d', 'b', pose_of(Y), SECOND)
    assert_pose(store, 'd', 'a', X @ X @ X)


def test_a_measured_link_displaces_one_from_tf_but_not_a_declared_one(store):
    store.add_tf('world', 'base', pose_of(X), SECOND)
    link = store.measured('world', 'imu', 'a stream', True)
    store.record(link.samples, SECOND, pose_of(Y))
    assert_pose(store, 'base', 'world', Y @ np.linalg.inv(X))
    with pytest.raises(FrameError, match='closes a loop'):
        store.add_tf('world', 'base', pose_of(X), 2 * SECOND)
    with pytest.raises(FrameError, match='closes a loop'):
        store.measured('head', 'imu', 'another stream', True)
    store.forget('world', 'imu', 'a stream')
    store.add_tf('world', 'base', pose_of(X), 3 * SECOND)
    assert_pose(store, 'base', 'world', X)


def test_a_description_that_arrives_late_displaces_links_from_tf():
    store = live_store()
    store.add_tf('odom', 'imu', pose_of(Y), None)
    store.add_tf('head', 'base', pose_of(Y), SECOND)
    store.declare([MOUNT, PAN])
    assert (store.from_tf, store.frames) == ({}, {'base', 'imu', 'head'})
    assert_pose(store, 'imu', 'base', X)


def test_declaring_again_keeps_samples_and_a_refusal_keeps_everything(store):
    store.set_joints(['pan'], [0.5], SECOND)
    store.declare([PAN, Link('head', 'imu', 'the settings', origin=pose_of(Y))])
    with pytest.raises(FrameError, match='closes a loop: base -> imu -> base'):
        store.declare([MOUNT, Link('imu', 'base', 'the settings')])
    assert_pose(store, 'imu', 'base', matrix([0, 0, 0.5]) @ Y)


@pytest.mark.parametrize('kind', ['floating', 'planar'])
def test_a_floating_or_planar_joint_waits_for_tf(kind):
    store, robot = live_store(), parse_urdf(urdf('ab', joint('free', 'a', 'b', kind)), 'test')
    store.declare(robot.links, robot.frames)
    assert f"{kind} joint 'free', which tf or a stream must" in str(store.explain('b', 'a', 0))
    store.add_tf('a', 'b', pose_of(X), SECOND)
    store.declare(robot.links, robot.frames)
    assert_pose(store, 'b', 'a', X)


def test_endless_new_names_neither_grow_the_graph_nor_block_it_for_ever():
    pose, refused, now_s = pose_of(X), [], 0.0
    store = live_store(lambda: now_s)
    store.declare([MOUNT, PAN])
    for index in range(MAX_FRAMES + 500):
        store.set_joints([f'joint{index}'], [0.0], SECOND)
        store.path('base', f'tag{index - 1}')
        try:
            store.add_tf('base', f'tag{index}', pose, SECOND)
        except FrameError as error:
            refused.append(error.cause)
    assert len(store.frames) == MAX_FRAMES
    assert refused == ['too many frames'] * 503
    assert len(store.joints.unknown_names) <= 32
    now_s = 20.0
    store.add_tf('base', 'late', pose, 20 * SECOND)
    assert_pose(store, 'late', 'base', X)


@pytest.mark.parametrize('seed', range(20))
def test_any_order_of_events_leaves_a_forest_that_tells_the_truth(seed):
    rng, store, names = random.Random(seed), live_store(), 'abcdefgh'
    in_world = {
        name: matrix(*np.random.default_rng(ord(name)).normal(size=(2, 3))) for name in names
    }
    true = {(a, b): np.linalg.inv(in_world[a]) @ in_world[b] for a in names for b in names}
    declared = []
    for _ in range(120):
        parent, child = rng.sample(names, 2)
        pose, event = pose_of(true[parent, child]), rng.random()
        try:
            if event < 0.6:
                store.add_tf(parent, child, pose, rng.choice([None, SECOND]))
            elif event < 0.68:
                store.record(store.measured(parent, child, 's', True).samples, SECOND, pose)
            elif event < 0.9:
                store.forget(parent, child, 's')
            else:
                wanted = [*declared[-2:], Link(parent, child, 'the settings', origin=pose)]
                store.declare(wanted)
                declared = wanted
        except FrameError:
            pass
        assert all(link in store.links for link in [*declared, *store.from_tf.values()])
        assert all(store.path(k.child, k.parent).links == [k] for k in store.links)
        if store.path(child, parent):
            assert_pose(store, child, parent, true[parent, child])
