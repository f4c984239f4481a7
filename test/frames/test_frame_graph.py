"""FrameGraph: chains of fixed links, joints and measurements, against 4x4 matrices."""

import doctest
from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rotation_node import FrameError, FrameGraph, FrameLookupError, Rotation, Transform
from support.robots import SECOND, joint, matrix, urdf

MOUNT = matrix([0.3, -0.5, 0.8], [0.1, -0.2, 0.4])
AXIS = np.array([2, -3, 6]) / 7


def look(graph, object_frame, reference_frame, stamp_ns=0):
    ends = {'object_frame': object_frame, 'reference_frame': reference_frame}
    return graph.lookup(**ends, stamp_ns=stamp_ns).as_matrix()


def measure(graph, object_frame, reference_frame, X, stamp_ns):
    ends = {'object_frame': object_frame, 'reference_frame': reference_frame}
    graph.set_transform(**ends, transform=Transform.from_matrix(X), stamp_ns=stamp_ns)


def arm_matrix(a, b):
    return matrix(a * AXIS) @ MOUNT @ matrix([b, 0, 0])


@pytest.fixture
def arm():
    """base -a- upper -b- hand, with a camera fixed on the base."""
    graph, mount = FrameGraph(), Transform.from_matrix(MOUNT)
    graph.add_joint('a', frame='upper', parent='base', axis=AXIS)
    graph.add_joint('b', frame='hand', parent='upper', axis=[1, 0, 0], origin=mount)
    graph.add_fixed(frame='camera', parent='base', transform=mount)
    return graph


def test_partial_joint_states_add_up_and_a_silent_joint_is_named(arm):
    arm.set_joints({'a': 0.5}, SECOND)
    assert_allclose(look(arm, 'upper', 'base'), matrix(0.5 * AXIS), atol=1e-15)
    with pytest.raises(FrameLookupError, match="joint 'b', which moves 'hand', has not been"):
        look(arm, 'hand', 'base')
    arm.set_joints({'b': 0.2}, 2 * SECOND)
    arm._store.set_joints(['a', 'b'], [], 3 * SECOND)
    assert_allclose(look(arm, 'hand', 'base'), arm_matrix(0.5, 0.2), atol=1e-15)


def test_the_length_of_an_axis_does_not_scale_the_motion():
    axis = '<axis xyz="0 0 2"/>'
    joints = joint('turn', 'a', 'b', inside=axis), joint('slide', 'b', 'c', 'prismatic', axis)
    graph = FrameGraph.from_urdf_text(urdf('abc', *joints))
    graph.set_joints({'turn': 0.5, 'slide': 0.25})
    X_a_c = graph.lookup(object_frame='c', reference_frame='a')
    assert_allclose(X_a_c.rotation.as_values('rpy deg'), [0, 0, 28.648], atol=5e-4)
    assert_allclose(X_a_c.translation, [0, 0, 0.25])


@pytest.mark.parametrize('step', [1, -1])
def test_a_mimic_of_a_mimic_follows_whatever_the_order(step):
    joints = [
        joint('third', 'a', 'd', inside='<mimic joint="second" multiplier="-3" offset="0.05"/>'),
        joint('second', 'a', 'c', inside='<mimic joint="first" multiplier="2" offset="0.1"/>'),
        joint('first', 'a', 'b'),
    ]
    graph = FrameGraph.from_urdf_text(urdf('abcd', *joints[::step]))
    assert graph.joint_names == ['first']
    for positions in [{'third': 9.0, 'second': 9.0}, {'first': 0.2}][::step]:
        graph.set_joints(positions, SECOND)
    assert_allclose(look(graph, 'd', 'a'), matrix([-3 * 0.5 + 0.05, 0, 0]), atol=1e-15)


def test_a_restart_clears_what_moves_and_keeps_what_is_fixed(arm):
    for second in range(90, 101):
        arm.set_joints({'a': 1.0, 'b': 1.0}, second * SECOND)
        measure(arm, 'base', 'world', MOUNT, second * SECOND)
    arm.set_joints({'a': 0.5}, 5 * SECOND)
    assert_allclose(look(arm, 'upper', 'base'), matrix(0.5 * AXIS), atol=1e-15)
    assert_allclose(look(arm, 'camera', 'base'), MOUNT, atol=1e-15)
    for frame in ('hand', 'world'):
        with pytest.raises(FrameLookupError) as caught:
            look(arm, frame, 'base')
        assert caught.value.cause == 'link never heard'


def test_another_clock_serves_a_fixed_chain_and_is_named_on_a_moving_one(arm):
    arm.set_joints({'a': 0.5, 'b': 0.2}, 1_560_000_000 * SECOND)
    assert_allclose(look(arm, 'camera', 'base', 3484 * SECOND), MOUNT, atol=1e-15)
    gap = r'gap of 1559996516\.000 s suggests two different clocks'
    with pytest.raises(FrameLookupError, match=gap):
        look(arm, 'hand', 'base', 3484 * SECOND)
    measure(arm, 'base', 'world', MOUNT, 3484 * SECOND)
    with pytest.raises(FrameLookupError, match=gap):
        look(arm, 'hand', 'world')


def test_a_leading_slash_is_ignored(arm):
    arm.add_fixed(frame='/lens', parent='/camera', transform=Transform.identity())
    assert_allclose(look(arm, 'lens', '/base'), MOUNT, atol=1e-15)
    assert arm.chain(object_frame='/lens', reference_frame='base') == ['lens', 'camera', 'base']


def test_offsets_are_turned_along_a_chain():
    graph, turn = FrameGraph(), Rotation([0, 0, 90], 'rpy deg')
    graph.add_fixed(frame='b', parent='a', transform=Transform(turn, [1, 0, 0]))
    graph.add_fixed(frame='c', parent='b', transform=Transform(Rotation.identity(), [1, 0, 0]))
    assert_allclose(look(graph, 'c', 'a')[:3, 3], [1, 1, 0], atol=1e-15)


def test_a_long_arm_stays_right_while_its_parts_are_folded():
    rng, graph = np.random.default_rng(0), FrameGraph()
    origins = [matrix(rng.normal(size=3), rng.normal(size=3)) for _ in range(38)]
    axes = [axis / np.linalg.norm(axis) for axis in rng.normal(size=(37, 3))]
    *placed, X_last_tool = map(Transform.from_matrix, origins)
    for index, (origin, axis) in enumerate(zip(placed, axes, strict=True)):
        graph.add_joint(
            f'j{index}', frame=str(index + 1), parent=str(index), axis=axis, origin=origin
        )
    graph.add_fixed(frame='tool', parent='37', transform=X_last_tool)
    for step, angles in enumerate(rng.uniform(-3, 3, (120, 37)), 1):
        graph.set_joints({f'j{index}': angle for index, angle in enumerate(angles)}, step * SECOND)
        links = [
            X @ matrix(axis * angle) for X, axis, angle in zip(origins, axes, angles, strict=False)
        ]
        expected = np.linalg.multi_dot([*links, origins[-1]])
        assert_allclose(look(graph, 'tool', '0'), expected, atol=1e-12)


@pytest.mark.parametrize('seed', range(10))
def test_random_trees_of_every_kind_of_link(seed):
    rng, graph, in_root = np.random.default_rng(seed), FrameGraph(), {'0': np.eye(4)}
    for name in map(str, range(1, 25)):
        other = str(rng.choice(list(in_root)))
        X = matrix(rng.normal(size=3), rng.normal(size=3))
        kind = rng.choice(['fixed', 'revolute', 'prismatic', 'measured', 'measured backwards'])
        if kind == 'fixed':
            graph.add_fixed(frame=name, parent=other, transform=Transform.from_matrix(X))
        elif kind == 'measured':
            measure(graph, name, other, X, SECOND)
        elif kind == 'measured backwards':
            measure(graph, other, name, np.linalg.inv(X), SECOND)
        else:
            axis, position, origin = rng.normal(size=3), rng.normal(), Transform.from_matrix(X)
            graph.add_joint(
                name, frame=name, parent=other, axis=axis, joint_type=kind, origin=origin
            )
            graph.set_joints({name: position}, SECOND)
            move = axis / np.linalg.norm(axis) * position
            X = X @ (matrix(move) if kind == 'revolute' else matrix(translation=move))
        in_root[name] = in_root[other] @ X
    for a, b in rng.choice(list(in_root), (40, 2)).tolist():
        assert_allclose(look(graph, a, b), np.linalg.inv(in_root[b]) @ in_root[a], atol=1e-13)


def test_every_link_is_taken_at_the_same_instant(arm):
    def base_at(t):
        return MOUNT @ matrix(0.4 * t * AXIS, [t, -2 * t, 0])

    for t in (1, 3):
        arm.set_joints({'a': 0.1 * t, 'b': -0.3 * t}, t * SECOND)
    for t in (0.5, 2.5):
        measure(arm, 'base', 'world', base_at(t), int(t * SECOND))
    for stamp_ns, t in ((1_250_000_000, 1.25), (0, 2.5)):
        expected = base_at(t) @ arm_matrix(0.1 * t, -0.3 * t)
        assert_allclose(look(arm, 'hand', 'world', stamp_ns), expected, atol=1e-14)


def test_a_joint_that_wraps_takes_the_short_way(arm):
    arm.set_joints({'a': np.pi - 0.1}, SECOND)
    arm.set_joints({'a': 0.3 - np.pi}, 3 * SECOND)
    expected = matrix((np.pi + 0.1) * AXIS)
    assert_allclose(look(arm, 'upper', 'base', 2 * SECOND), expected, atol=1e-14)


def test_a_joint_holds_its_value_up_to_the_newest_stamp_and_no_further(arm):
    arm.set_joints({'a': 0.5, 'b': 0.0}, SECOND)
    arm.set_joints({'b': 0.2}, 50 * SECOND)
    assert_allclose(look(arm, 'hand', 'base', 50 * SECOND), arm_matrix(0.5, 0.2), atol=1e-15)
    with pytest.raises(FrameLookupError, match=r'at 50\.000000001 s.*from 40\.000 s to 50\.000 s'):
        look(arm, 'hand', 'base', 50 * SECOND + 1)
    with pytest.raises(FrameLookupError, match=r'starts 1\.000 s too late') as caught:
        look(arm, 'hand', 'base', 39 * SECOND)
    assert caught.value.cause == 'older than the history'


def test_stamp_zero_overwrites_the_latest_positions(arm):
    for stamp_ns in (0, 0, 7 * SECOND, 0):
        arm.set_joints({'a': 2.0, 'b': 2.0}, stamp_ns)
        arm.set_joints({'a': 0.5, 'b': 0.2})
        assert_allclose(look(arm, 'hand', 'base'), arm_matrix(0.5, 0.2), atol=1e-15)


def test_a_stamp_is_whole_nanoseconds_of_any_type(arm):
    arm.set_joints({'a': 0.5}, np.int64(SECOND))
    assert_allclose(look(arm, 'upper', 'base', 1e9), matrix(0.5 * AXIS), atol=1e-15)
    with pytest.raises(FrameError, match='whole number of nanoseconds'):
        look(arm, 'upper', 'base', 1.5)


def test_two_imus_against_the_world_give_the_elbow_but_no_position():
    graph, elbow = FrameGraph(), matrix(0.7 * AXIS)
    for frame, X in (('upper', MOUNT), ('fore', MOUNT @ elbow)):
        reading = Transform(Rotation.from_matrix(X[:3, :3]), [0, 0, 0], position_known=False)
        graph.set_transform(
            object_frame=frame, reference_frame='world', transform=reading, stamp_ns=SECOND
        )
    X_upper_fore = graph.lookup(object_frame='fore', reference_frame='upper')
    assert_allclose(X_upper_fore.as_matrix(), elbow, atol=1e-15)
    assert not X_upper_fore.position_known


def test_a_chain_of_a_thousand_links():
    graph, expected, origin = FrameGraph(), np.eye(4), Transform.from_matrix(MOUNT)
    angles = np.random.default_rng(1).uniform(-3, 3, 1000)
    for i, angle in enumerate(angles):
        graph.add_joint(f'j{i}', frame=f'f{i + 1}', parent=f'f{i}', axis=AXIS, origin=origin)
        expected = expected @ MOUNT @ matrix(angle * AXIS)
    graph.set_joints({f'j{i}': angle for i, angle in enumerate(angles)})
    assert_allclose(look(graph, 'f1000', 'f0'), expected, atol=1e-10)
    assert_allclose(look(graph, 'f0', 'f1000'), np.linalg.inv(expected), atol=1e-10)


def test_a_failed_lookup_names_what_is_wrong(arm):
    arm.add_fixed(frame='dock', parent='map', transform=Transform.identity())
    arm.set_joints({'A': 0.5}, SECOND)
    for frame, message in [
        ('camrea', "unknown frame 'camrea'; did you mean 'camera'"),
        ('dock', "a link is missing between the tree of 'map' and the tree of 'base'"),
        ('upper', "joint 'a', .* has not been reported, though 'A' has"),
    ]:
        with pytest.raises(FrameLookupError, match=message):
            look(arm, frame, 'base')


def test_links_that_share_no_instant_are_both_named(arm):
    measure(arm, 'base', 'world', MOUNT, SECOND)
    arm.set_joints({'a': 0.5}, 3 * SECOND)
    with pytest.raises(FrameLookupError, match=r"'base' in 'world'.* to 1\.000 s, but .*'a'"):
        look(arm, 'upper', 'world')


@pytest.mark.parametrize(
    ('changes', 'message'),
    [
        ({'frame': 'base', 'parent': 'hand'}, 'closes a loop: base -> hand -> upper -> base'),
        ({'frame': 'hand'}, "'hand' has two parents: 'upper' .* and 'base'"),
        ({'parent': 'new'}, 'closes a loop: new -> new'),
        ({'frame': '/'}, 'a frame name needs 1 to 1024 characters'),
        ({'name': 'a'}, "two joints are named 'a'"),
        ({'axis': [0, 0, 0]}, "joint 'c' moves, so its axis .* not zero"),
        ({'axis': [0, np.nan, 1]}, 'three finite numbers'),
        ({'axis': [0, 1]}, 'three finite numbers'),
        ({'joint_type': 'ball'}, 'joint_type must be one of'),
    ],
)
def test_a_bad_link_is_refused_by_name_and_changes_nothing(arm, changes, message):
    with pytest.raises(FrameError, match=message):
        arm.add_joint(**{'name': 'c', 'frame': 'new', 'parent': 'base', 'axis': AXIS, **changes})
    assert (arm.frames, arm.joint_names) == (['base', 'camera', 'hand', 'upper'], ['a', 'b'])


def test_a_position_that_is_not_finite_is_refused_whole(arm):
    arm.set_joints({'a': 0.5, 'b': 0.2}, SECOND)
    with pytest.raises(FrameError, match="joint 'b' needs a finite position"):
        arm.set_joints({'a': 1.0, 'b': np.nan}, 2 * SECOND)
    assert_allclose(look(arm, 'hand', 'base'), arm_matrix(0.5, 0.2), atol=1e-15)


def test_an_absurd_position_does_not_overflow_a_mimic():
    follower = joint('second', 'b', 'c', inside='<mimic joint="first" multiplier="1e9"/>')
    graph = FrameGraph.from_urdf_text(urdf('abc', joint('first', 'a', 'b'), follower))
    graph.set_joints({'first': 1.7e308}, SECOND)
    graph.set_joints({'first': -1.7e308}, 3 * SECOND)
    for stamp_ns in (0, 2 * SECOND):
        assert np.isfinite(look(graph, 'c', 'a', stamp_ns)).all()


def test_frames_are_keyword_only(arm):
    with pytest.raises(TypeError):
        arm.lookup('camera', 'base')


@pytest.mark.parametrize('module', ['graph', 'transform'])
def test_the_examples_in_docstrings(module):
    failed, tried = doctest.testmod(import_module(f'rotation_node.frames.{module}'))
    assert tried and not failed
