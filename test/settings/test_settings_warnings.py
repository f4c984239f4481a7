"""Settings that are valid, but probably not meant."""

from pathlib import Path

import pytest

from rotation_node.settings.load import load_settings, parse_settings
from rotation_node.settings.warnings import find_warnings
from support.robots import joint, urdf

CONFIG = Path(__file__).resolve().parents[2] / 'config'


def frame(keys):
    return f'frames:\n  f: {{parent: base, {keys}}}'


def stream(source='', output='', target=''):
    return (
        f'streams:\n  s: {{input: {{topic: a, {source}}}, target: {{{target}}}, '
        f'outputs: {{o: {{topic: b, {output}}}}}}}'
    )


def robot(keys):
    xml = urdf('ab', joint('pan', 'a', 'b')).replace('\n', '')
    return f"robot_description: '{xml}'\n{keys}"


INVERSE = 'convention: quaternion inverse'
DOUBTFUL = [
    (frame('rotation: [180, 0, 90]'), 'frames.f.rotation', "write 'convention: rpy deg'"),
    (
        frame('rotation: [0, -45, 0], convention: z-y-x'),
        'frames.f.rotation',
        "'convention: z-y-x deg'",
    ),
    (
        frame('rotation: [0, 0, 1, 90], convention: axis_angle'),
        'frames.f.rotation',
        'like degrees',
    ),
    (
        frame('rotation: [3.14, 0, -1.57], convention: rpy deg'),
        'frames.f.rotation',
        'like radians',
    ),
    (frame('dh: {alpha: 90}'), 'frames.f.dh.alpha', "write 'angle_unit: deg'"),
    (frame('modified_dh: {theta: -180}'), 'frames.f.modified_dh.theta', 'like degrees'),
    (frame('dh: {alpha: 1.5708, angle_unit: deg}'), 'frames.f.dh.alpha', 'like radians'),
    (stream(target='yaw_offset_deg: 1.5708'), 'streams.s.target.yaw_offset_deg', 'like radians'),
    (stream(f'type: PoseStamped, {INVERSE}'), 'streams.s.input.convention', 'input.invert: true'),
    (
        stream('type: Odometry', INVERSE),
        'streams.s.outputs.o.convention',
        'position is not inverted',
    ),
    (stream('reference_is_start: true'), 'streams.s.input.reference_is_start', 'target.frame'),
    ('\nrobot: {frame_prefix: left/}', 'robot.frame_prefix', 'without a URDF'),
    ('\nrobot: {xacro_args: {a: b}}', 'robot.xacro_args', 'without a xacro file'),
    (robot('robot: {hold_joints: [pna]}'), 'robot.hold_joints', "did you mean 'pan'?"),
    (
        robot('frames: {f: {parent: b}}\nrobot: {frame_prefix: left/}'),
        'frames.f.parent',
        "'left/b'",
    ),
]


@pytest.mark.parametrize(('text', 'key', 'words'), DOUBTFUL, ids=[row[1] for row in DOUBTFUL])
def test_a_warning_gives_the_file_the_line_and_the_key(text, key, words):
    (warning,) = find_warnings(parse_settings(text, 'my.yaml'))
    assert warning.startswith(f'my.yaml:2: warning: {key}')
    assert words in warning


@pytest.mark.parametrize(
    'text',
    [
        frame('rotation: [3.1416, -1.5708, 6.2832]'),
        frame('rotation: [180, 0, 1.57], convention: rpy deg'),
        frame('rotation: [0, 0, 7], convention: rpy rad'),
        frame('rotation: [0, 0, 100, 1], convention: axis_angle'),
        frame('rotation: [0, 0, 100, 100], convention: quaternion'),
        frame('dh: {a: 90, theta: 7, angle_unit: rad}'),
        stream(INVERSE, INVERSE),
        stream('reference_is_start: true', target='frame: base_link'),
        stream('reference_is_start: true, body: optical'),
        'robot: {description_topic: urdf, hold_joints: [pan], frame_prefix: left/}',
        robot('robot: {hold_joints: [pan], frame_prefix: left/}'),
    ],
)
def test_what_is_plainly_meant_gets_no_warning(text):
    assert find_warnings(parse_settings(text)) == []


def test_the_warnings_of_the_urdf_give_its_own_file_and_line(tmp_path):
    (tmp_path / 'a.urdf').write_text(urdf('ab', joint('j', 'a', 'b', inside='<origin q="1"/>')))
    (tmp_path / 'my.yaml').write_text('robot: {urdf: a.urdf}')
    (warning,) = find_warnings(load_settings(tmp_path / 'my.yaml'))
    assert warning.startswith(f'{tmp_path}/a.urdf:3: warning: ')


def test_the_shipped_settings_have_no_warnings():
    assert not [w for path in CONFIG.rglob('*.yaml') for w in find_warnings(load_settings(path))]
