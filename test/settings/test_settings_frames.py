"""The links that settings declare: fixed frames, joints and DH rows, with or without a URDF."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation as SciPyRotation

from rotation_node import FrameGraph
from rotation_node.frames.store import LinkStore
from rotation_node.settings.errors import SettingsError
from rotation_node.settings.load import load_settings, parse_settings
from rotation_node.settings.robot import declare_links, read_robot
from support.robots import SECOND, joint, matrix, matrix_of, urdf

TURN = SciPyRotation.from_euler('xyz', [10, 20, 30], degrees=True)


def store_of(settings):
    store = LinkStore()
    declare_links(store, settings, read_robot(settings))
    return store


def look(store, object_frame, reference_frame, **positions):
    store.set_joints(positions, positions.values(), SECOND)
    return matrix_of(store.path(object_frame, reference_frame).pose_at(SECOND))


@pytest.mark.parametrize(
    ('values', 'convention'),
    [
        (TURN.as_euler('xyz'), ''),
        ([30, 20, 10], 'aero'),
        (np.roll(TURN.as_quat(), 1), 'quaternion wxyz'),
        (TURN.as_matrix().T.ravel(), 'dcm inverse'),
    ],
)
def test_a_fixed_frame_in_any_convention(values, convention):
    settings = parse_settings(f"""
        conventions: {{aero: z-y-x deg}}
        frames:
          /imu:
            parent: /base
            translation: [1, 2, 3]
            rotation: {np.asarray(values).tolist()}
            convention: {convention}
    """)
    expected = matrix(TURN.as_rotvec(), [1, 2, 3])
    assert_allclose(look(store_of(settings), 'imu', 'base'), expected, atol=2e-15)


def test_a_joint_and_its_mimic():
    settings = parse_settings("""
        frames:
          finger:
            parent: head
            joint: {name: grip, type: prismatic, axis: [0, 3, 4], mimic: pan, multiplier: -2}
          head: {parent: base, rotation: [0.3, 0, 0], joint: {name: pan}}
    """)
    expected = matrix([0.3, 0, 0]) @ matrix([0, 0, 0.5]) @ matrix(translation=[0, -0.6, -0.8])
    assert_allclose(look(store_of(settings), 'finger', 'base', pan=0.5), expected, atol=1e-15)


def textbook_dh(style, a, alpha, d, theta):
    ct, st, ca, sa = np.cos(theta), np.sin(theta), np.cos(alpha), np.sin(alpha)
    if style == 'dh':
        rows = [[ct, -st * ca, st * sa, a * ct], [st, ct * ca, -ct * sa, a * st], [0, sa, ca, d]]
    else:
        rows = [[ct, -st, 0, a], [st * ca, ct * ca, -sa, -d * sa], [st * sa, ct * sa, ca, d * ca]]
    return np.array([*rows, [0, 0, 0, 1]])


@pytest.mark.parametrize('style', ['dh', 'modified_dh'])
@pytest.mark.parametrize('unit', ['rad', 'deg'])
def test_standard_and_modified_dh_rows(style, unit):
    rng, lines, positions, expected = np.random.default_rng(2), ['frames:'], {}, np.eye(4)
    scale = 180 / np.pi if unit == 'deg' else 1
    for i, kind in enumerate(['revolute', 'prismatic', 'fixed', 'continuous', 'prismatic']):
        a, alpha, d, theta, q = rng.uniform(-2, 2, 5).tolist()
        row = f'a: {a}, alpha: {alpha * scale}, d: {d}, theta: {theta * scale}, angle_unit: {unit}'
        moving = '' if kind == 'fixed' else f', joint: {{name: j{i}, type: {kind}}}'
        lines.append(f'  f{i + 1}: {{parent: f{i}, {style}: {{{row}}}{moving}}}')
        positions[f'j{i}'] = q
        d, theta = d + q * (kind == 'prismatic'), theta + q * (kind in ('revolute', 'continuous'))
        expected = expected @ textbook_dh(style, a, alpha, d, theta)
    store = store_of(parse_settings('\n'.join(lines)))
    assert_allclose(look(store, 'f5', 'f0', **positions), expected, atol=1e-14)
    assert_allclose(look(store, 'f0', 'f5'), np.linalg.inv(expected), atol=1e-14)


def test_the_dh_table_of_a_ur5e_agrees_with_its_urdf(data_dir):
    lines = ['frames:']
    with (data_dir / 'tables/ur5e_dh.csv').open() as table:
        for i, (name, theta, a, d, alpha) in enumerate(list(csv.reader(table))[1:]):
            row = f'{{a: {a}, alpha: {alpha}, d: {d}, theta: {theta}}}'
            lines.append(f'  f{i + 1}: {{parent: f{i}, dh: {row}, joint: {{name: {name}}}}}')
    store = store_of(parse_settings('\n'.join(lines)))
    graph = FrameGraph.from_urdf(data_dir / 'urdf/ur5e.urdf')
    for angles in np.random.default_rng(3).uniform(-np.pi, np.pi, (200, 6)).tolist():
        positions = dict(zip(graph.joint_names, angles, strict=True))
        graph.set_joints(positions)
        expected = graph.lookup(object_frame='tool0', reference_frame='base').as_matrix()
        gap = np.linalg.inv(expected) @ look(store, 'f6', 'f0', **positions)
        assert SciPyRotation.from_matrix(gap[:3, :3]).magnitude() <= 1e-9
        assert np.linalg.norm(gap[:3, 3]) <= 1e-9


ARM = urdf(['base', 'hand'], joint('wrist', 'base', 'hand'))


def test_a_urdf_is_found_beside_the_settings_or_given_as_text(tmp_path):
    folder = tmp_path / 'réglages'
    folder.mkdir()
    (folder / 'épaule.urdf').write_text(ARM)
    mount = 'frames: {imu: {parent: hand, translation: [0, 1, 0]}}'
    (folder / 'a.yaml').write_text(f'robot: {{urdf: épaule.urdf}}\n{mount}', encoding='cp1252')
    expected = matrix([0.5, 0, 0]) @ matrix(translation=[0, 1, 0])
    parameters = {'frames.imu.parent': 'hand', 'frames.imu.translation': [0.0, 1.0, 0.0]}
    for settings in (
        load_settings(folder / 'a.yaml'),
        load_settings(None, {**parameters, 'robot_description': ARM}),
        load_settings(
            None, {**parameters, 'robot.urdf': 'épaule.urdf'}, parameter_folders=[tmp_path, folder]
        ),
    ):
        assert_allclose(look(store_of(settings), 'imu', 'base', wrist=0.5), expected, atol=1e-15)


@pytest.mark.parametrize(
    ('frame', 'message'),
    [
        ('hand: {parent: table}', "'hand' has two parents: 'base' from the URDF and 'table' from"),
        ('base: {parent: hand}', 'frames.base: .* closes a loop: base -> hand -> base'),
        ('a: {parent: a}', 'closes a loop: a -> a'),
        ('a: {parent: hand, joint: {name: j, axis: [0, 0, 0]}}', r'a\.joint\.axis = .* not zero'),
        ('a: {parent: b, joint: {name: wrist, type: prismatic}}', "frames.a: .*'wrist', and they"),
        (
            '{a: {parent: b, joint: {name: j}}, c: {parent: a, joint: {name: j}}}',
            "frames.c: two joints are named 'j'",
        ),
        ('a: {parent: hand, joint: {name: j, mimic: j}}', 'frames.a: joints mimic each other'),
        ('a: {parent: b, rotation: [0, 0, 0, 0], convention: quaternion}', 'zero quaternion'),
        ('a: {parent: b, rotation: [0,1,0, 1,0,0, 0,0,1], convention: dcm}', 'mirror'),
    ],
)
def test_a_bad_link_is_refused_at_its_line(tmp_path, frame, message):
    (tmp_path / 'arm.urdf').write_text(ARM)
    (tmp_path / 'a.yaml').write_text(f'robot: {{urdf: arm.urdf}}\nframes:\n  {frame}')
    with pytest.raises(SettingsError, match=rf'a\.yaml:3: .*{message}'):
        store_of(load_settings(tmp_path / 'a.yaml'))


def test_a_frame_of_the_settings_may_move_with_a_joint_of_the_urdf():
    parameters = {'frames.dial.parent': 'base', 'frames.dial.joint.name': 'wrist'}
    store = store_of(load_settings(None, {**parameters, 'robot_description': ARM}))
    assert_allclose(look(store, 'dial', 'base', wrist=0.5), matrix((0, 0, 0.5)), atol=1e-15)


def test_a_bad_urdf_is_named_with_the_key_that_led_to_it(tmp_path):
    (tmp_path / 'arm.urdf').write_text(ARM.replace('revolute', 'hinge'))
    (tmp_path / 'a.yaml').write_text('robot:\n  urdf: arm.urdf')
    with pytest.raises(SettingsError, match=r"a\.yaml:2: robot\.urdf: .*arm\.urdf:3: joint 'wri"):
        store_of(load_settings(tmp_path / 'a.yaml'))
