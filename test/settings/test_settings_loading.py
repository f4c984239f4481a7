"""The ways to give settings, and which wins."""

import random
from array import array
from pathlib import Path
from textwrap import indent

import pytest
import yaml

from rotation_node.settings.errors import SettingsError
from rotation_node.settings.load import (
    COMPLETE,
    as_parameters,
    load_settings,
    parse_settings,
    with_changes,
)
from rotation_node.settings.model import output_type
from rotation_node.settings.warnings import find_warnings
from support.full_settings import FULL

CLEAN = parse_settings(FULL)


@pytest.fixture
def load(tmp_path):
    def load(content, *arguments, **options):
        path = tmp_path / 'mes réglages.yaml'
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_settings(path, *arguments, **options)

    return load


def wrapped(text, *names):
    for name in ('ros__parameters', *names[::-1]):
        text = f'{name}:\n{indent(text, "  ")}\n'
    return text


def test_values_are_typed_and_defaults_filled_in():
    frame, stream = CLEAN.frames['Träger'], CLEAN.streams['imu']
    assert (frame.parent, frame.translation) == ('no', (1e-5, -0.3, 0.52))
    assert CLEAN.frames['cam.left'].joint.name == 'épaule'
    assert (stream.input.type, stream.input.world, stream.target.world) == ('Imu', 'NED', 'ENU')
    assert (stream.input.qos.reliability, stream.input.qos.depth) == ('best_effort', 5)
    assert stream.outputs['imu'].qos.reliability == 'reliable'
    assert stream.target.stddev.orientation == (0.01, 0.01, 0.01)
    assert output_type(stream.outputs['imu'], stream.input) == 'Imu'
    assert CLEAN.chains['tool'].listed == ('cam.left', 'Träger', 'no')
    assert str(CLEAN.convention('aero')) == 'z-y-x body_fixed deg'


@pytest.mark.parametrize(
    ('text', 'expected'),
    [
        ('[0, 0, 90]', (0.0, 0.0, 90.0)),
        ('[0, 1.57, 0]', (0.0, 1.57, 0.0)),
        ('[1e-5, 0, 0]', (1e-5, 0.0, 0.0)),
        ('[90, 90.0, 9e1]', (90.0, 90.0, 90.0)),
        ('[010, +.5, "2."]', (10.0, 0.5, 2.0)),
    ],
)
def test_every_way_to_write_a_number_is_a_float(load, text, expected):
    rotation = load(f'frames: {{a: {{parent: b, rotation: {text}}}}}').frames['a'].rotation
    assert rotation == expected
    assert {type(value) for value in rotation} == {float}


@pytest.mark.parametrize('name', ['no', 'on', 'y', '1e3', '007', '12:30', '2024-01-02', 'parent'])
def test_a_frame_name_stays_as_it_was_written(name):
    frames = parse_settings(f'frames:\n  {name}: {{parent: a}}\n  b:\n    parent: {name}').frames
    assert (list(frames), frames['b'].parent) == ([name, 'b'], name)


SAVED = {
    'BOM': FULL.encode('utf-8-sig'),
    'UTF-16': FULL.encode('utf-16'),
    'UTF-16 with no mark': FULL.encode('utf-16-le'),
    'UTF-32': FULL.encode('utf-32'),
    'Windows-1252': FULL.encode('cp1252'),
    'a comment in Shift JIS': FULL.encode('cp1252') + '\n# 肩、腕'.encode('shift_jis'),
    'CRLF': FULL.replace('\n', '\r\n'),
    'CR': FULL.replace('\n', '\r'),
    'Ctrl-Z': FULL + '\n\x1a',
    'no-break spaces': FULL.replace('  ', '\xa0\xa0'),
    'trailing spaces': FULL.replace('\n', '  \n\n'),
    'document marks': f'%YAML 1.1\n---\n{FULL}\n...\n---\n',
    'an exponent': FULL.replace('0.00001', '1E-5'),
    'a typeset minus': FULL.replace('-90', '\N{MINUS SIGN}90'),
    'other letter case': FULL.replace('NED', 'ned').replace('true', 'True'),
    'dotted keys': FULL.replace('tf: {listen: auto, publish: true}', 'tf.publish: yes'),
    'any node': wrapped(FULL, '/**'),
    'a named node': wrapped(FULL, 'imu_converter'),
    'a namespace': wrapped(FULL, '/robot', 'rotation_node'),
    'the wrapper alone': wrapped(FULL),
}


@pytest.mark.parametrize('form', SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(load, form):
    assert load(SAVED[form]) == CLEAN


@pytest.mark.parametrize('name', ['/a', '// a', ' / /a'])
def test_slashes_and_spaces_before_a_frame_name_are_dropped(name):
    settings = parse_settings(f"frames: {{'{name}': {{parent: root}}, b: {{parent: '{name}'}}}}")
    assert list(settings.frames) == ['a', 'b']
    assert settings.frames['b'].parent == 'a'
    assert with_changes(settings, {}) == settings


def test_a_code_page_shows_even_in_the_last_byte(load):
    assert load('target_frame: café'.encode('cp1252')).target_frame == 'café'


def test_anchors_and_merges():
    frames = parse_settings("""
        frames:
          left: &camera {parent: head, translation: [0, 0.1, 0], rotation: [1, 2, 3]}
          right: {translation: [0, -0.1, 0], <<: *camera}
    """).frames
    assert (frames['right'].translation, frames['right'].rotation) == ((0, -0.1, 0), (1, 2, 3))


def test_a_parameter_file_gives_each_node_its_own_sections(load):
    text = (
        wrapped('gravity_magnitude: 1\ntarget_frame: shared', '/**')
        + wrapped('gravity_magnitude: 2', 'rotation_node')
        + wrapped('unrelated: 1', 'other_rotation_node')
        + wrapped('gravity_magnitude: 3', '/arm/second')
    )
    for name, expected in [(None, 2), ('/ns/rotation_node', 2), ('/arm/second', 3), ('/x', 1)]:
        settings = load(text, node_name=name)
        assert (settings.gravity_magnitude, settings.target_frame) == (expected, 'shared')
    with pytest.raises(SettingsError, match='no section is for the node /x; found /a, /b'):
        load(wrapped('version: 1', 'a') + wrapped('version: 1', 'b'), node_name='/x')


BRINGUP = {
    'robot_name': 'husky',
    'robot': 'husky',
    'ekf.rate': 50.0,
    'stream.imu.input.topic': 'a',
}


def test_parameters_for_other_nodes_are_ignored_in_one_line(load):
    shared = wrapped(yaml.safe_dump(BRINGUP), '/**')
    for settings, expected in [
        (load_settings(None, BRINGUP), load_settings()),
        (load(FULL, BRINGUP), CLEAN),
        (load(shared), load_settings()),
        (load(shared + wrapped(FULL, 'rotation_node')), CLEAN),
    ]:
        assert settings == expected
        (line,) = [warning for warning in find_warnings(settings) if 'ignored' in warning]
        assert "other nodes: 'stream' (did you mean 'streams'?), " in line
        assert all(repr(name) in line for name in ('robot_name', 'robot', 'ekf'))
        assert line.count('did you mean') == 1


def test_a_wrong_key_in_our_own_sections_stays_an_error(load):
    with pytest.raises(SettingsError, match=r'robot\.name'):
        load_settings(None, {'robot.name': 'husky'})
    for text in ('robot_name: husky', wrapped('robot_name: husky', 'rotation_node')):
        with pytest.raises(SettingsError, match='unknown key'):
            load(text)
    with pytest.raises(SettingsError, match="did you mean 'publish'"):
        load(wrapped('tf: {pubish: true}', '/**'))


def test_a_description_for_every_node_gives_way_to_our_own(load):
    settings = load('robot: {description_topic: urdf}', {'robot_description': '<robot/>'})
    assert (settings.robot_description, list(settings.ignored)) == (None, ['robot_description'])


def test_a_file_in_a_package(tmp_path, monkeypatch):
    folder = tmp_path / 'share/my_robot/config'
    folder.mkdir(parents=True)
    (folder / 'my.yaml').write_text('robot: {urdf: ../arm.urdf}')
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(tmp_path))
    address = 'package://my_robot/config/my.yaml'
    for name in (address, Path(address), f'file://{folder}/my.yaml'):
        assert load_settings(name).robot.urdf == str(folder.parent / 'arm.urdf')
    with pytest.raises(SettingsError, match=r"^package://other/a\.yaml: no package 'other' is"):
        load_settings('package://other/a.yaml')


def test_a_parameter_wins_over_the_file_and_leaves_the_rest(load):
    parameters = {
        'streams.imu.input.world': 'NWU',
        'streams.imu.target.frame': '',
        'frames.cam.left.translation': array('d', [1, 2, 3]),
        'frames./Träger.rotation': [1, 2, 3],
        'tf.listen': False,
        'config': 'ignored.yaml',
        'qos_overrides./tf.publisher.depth': 5,
    }
    changed = as_parameters(load(FULL, parameters)).items()
    assert {name: value for name, value in changed if as_parameters(CLEAN)[name] != value} == {
        'streams.imu.input.world': 'NWU',
        'streams.imu.target.frame': '',
        'frames.cam.left.translation': [1.0, 2.0, 3.0],
        'frames.Träger.rotation': [1.0, 2.0, 3.0],
        'tf.listen': 'false',
    }


def outputs_of(settings):
    stream = settings.streams['imu']
    return {
        output.topic: (output.type, output.convention or 'quaternion')
        for output in stream.outputs.values()
    }


DEFAULT_OUTPUTS = {
    'imu/rpy': ('Vector3Stamped', 'rpy'),
    'imu/quaternion': ('QuaternionStamped', 'quaternion'),
    'imu/dcm': ('RotationStamped', 'dcm'),
}


def test_with_no_settings_there_is_the_default_stream(load):
    for settings in (load_settings(), load('# Nothing.'), load('use_sim_time: true')):
        source = settings.streams['imu'].input
        assert (source.topic, source.type) == ('imu/data', 'Imu')
        assert outputs_of(settings) == DEFAULT_OUTPUTS


def test_the_default_stream_can_be_adjusted():
    moved = load_settings(None, {'streams.imu.input.topic': '/x', 'streams.imu.input.body': 'FRD'})
    assert (moved.streams['imu'].input.topic, outputs_of(moved)) == ('/x', DEFAULT_OUTPUTS)
    in_degrees = load_settings(None, {'streams.imu.outputs.rpy.convention': 'rpy deg'})
    assert outputs_of(in_degrees) == {**DEFAULT_OUTPUTS, 'imu/rpy': ('Vector3Stamped', 'rpy deg')}


def test_settings_that_give_the_node_work_get_no_default_stream():
    assert list(outputs_of(CLEAN)) == ['imu/data_base', 'imu/rpy']
    for text in ('frames: {a: {parent: b}}', 'tf: {listen: true}', 'robot: {urdf: a.urdf}'):
        assert not parse_settings(text).streams
    linked = parse_settings('streams: {imu: {input: {topic: a}, target: {link: true}}}')
    assert not linked.streams['imu'].outputs


def nested(parameters):
    """The shape that `ros2 param dump` writes."""
    root = {}
    for name, value in parameters.items():
        *sections, last = name.split('.')
        node = root
        for section in sections:
            node = node.setdefault(section, {})
        node[last] = value
    return root


@pytest.mark.parametrize(
    'text',
    [
        FULL,
        '',
        'tf: {listen: false}',
        'frames: {a: {parent: b}, a.c: {parent: a}}',
        "robot: {frame_prefix: left/, xacro_args: {hand: true, id: 007, a.b: 1 2, prefix: ''}}",
    ],
)
def test_parameters_and_a_dump_of_them_give_the_same_settings_back(load, text):
    settings = parse_settings(text)
    parameters = {**as_parameters(settings), COMPLETE: True}
    for value in parameters.values():
        types = {type(item) for item in value} if isinstance(value, list) else {type(value)}
        assert types in ({str}, {float}, {int}, {bool})
    assert load_settings(None, parameters) == with_changes(settings, {}) == settings
    assert load(wrapped(yaml.safe_dump(nested(parameters)), '/rotation_node')) == settings


def test_a_change_is_checked_like_a_file():
    changed = with_changes(CLEAN, {'streams.imu.target.yaw_offset_deg': 90})
    assert changed.streams['imu'].target.yaw_offset_deg == 90.0
    assert with_changes(changed, {'streams.imu.target.yaw_offset_deg': 12.5}) == CLEAN
    with pytest.raises(SettingsError, match=r"ROS parameter: streams.imu.input.world = 'NEU'"):
        with_changes(CLEAN, {'streams.imu.input.world': 'NEU'})


def test_any_parameter_value_is_taken_or_is_a_settings_error():
    rng, names, taken = random.Random(7), list(as_parameters(CLEAN)), 0
    values = [True, 0, -1, 2**63, 0.5, float('nan'), '', 'x', 'aero', '\0', None, [], [1.0], ['a']]
    values += [[b'\1'] * 3, [True] * 3, [1e308] * 4, array('q', [1, 2, 3]), b'abc']
    for _ in range(400):
        name = rng.choice(names)
        name = rng.choice([name, name, name.rpartition('.')[0], f'{name}.x'])
        try:
            changed = with_changes(CLEAN, {name: rng.choice(values)})
        except SettingsError as error:
            assert '\n' not in str(error)
        else:
            taken += 1
            assert with_changes(changed, {}) == changed
    assert taken > 20
