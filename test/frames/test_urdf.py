"""URDF: real robots against yourdfpy, files as people save them, and every refusal."""

import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation as SciPyRotation

from rotation_node import FrameError, FrameGraph
from rotation_node.frames.urdf import load_urdf, parse_urdf
from support.robots import joint, matrix, urdf

ORIGIN = '<origin xyz="0.5 -0.00001 2" rpy="0.1 -0.2 0.3"/><axis xyz="0 3 4"/>'
CLEAN = urdf(['Träger', 'no'], joint('épaule', 'Träger', 'no', inside=ORIGIN))


def kinematics_only(path):
    """yourdfpy reads every element, and some of these robots hold `${...}` in the others."""
    robot = ElementTree.parse(path).getroot()
    robot[:] = [element for element in robot if element.tag in ('link', 'joint')]
    for element in robot:
        element[:] = [
            p for p in element if p.tag in ('parent', 'child', 'origin', 'axis', 'mimic')
        ]
    return io.BytesIO(ElementTree.tostring(robot))


def test_every_real_robot_agrees_with_yourdfpy(data_dir):
    yourdfpy = pytest.importorskip('yourdfpy', reason='yourdfpy, the second opinion, is missing')
    rng, paths = np.random.default_rng(0), sorted(data_dir.glob('urdf/*.urdf'))
    assert paths
    for path in paths:
        graph = FrameGraph.from_urdf(path)
        robot = yourdfpy.URDF.load(kinematics_only(path), load_meshes=False, mesh_dir='')
        assert graph.frames == sorted(robot.link_map)
        assert sorted(graph.joint_names) == sorted(robot.actuated_joint_names)
        for _ in range(10):
            positions = {name: rng.uniform(-np.pi, np.pi) for name in graph.joint_names}
            graph.set_joints(positions)
            robot.update_cfg(positions)
            for a, b in rng.choice(graph.frames, (30, 2)).tolist():
                ours = graph.lookup(object_frame=a, reference_frame=b).as_matrix()
                assert np.abs(ours - robot.get_transform(a, b)).max() <= 1e-12, (path.name, a, b)


def test_the_origin_comes_first_and_then_the_motion():
    graph = FrameGraph.from_urdf_text(CLEAN)
    graph.set_joints({'épaule': 0.5})
    origin = matrix(SciPyRotation.from_euler('xyz', [0.1, -0.2, 0.3]).as_rotvec(), [0.5, -1e-5, 2])
    X = graph.lookup(object_frame='no', reference_frame='Träger').as_matrix()
    assert_allclose(X, origin @ matrix([0, 0.3, 0.4]), atol=1e-15)


def declared_as(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{CLEAN}'


SAVED = {
    'BOM': CLEAN.encode('utf-8-sig'),
    'UTF-16': CLEAN.encode('utf-16'),
    'UTF-16 with no mark': CLEAN.encode('utf-16-be'),
    'UTF-16 that claims UTF-8': declared_as('UTF-8').encode('utf-16'),
    'Windows-1252': CLEAN.encode('cp1252'),
    'Windows-1252 that claims UTF-8': declared_as('UTF-8').encode('cp1252'),
    'a declared code page': declared_as('cp850').encode('cp850'),
    'a comment in Shift JIS': CLEAN.encode('cp1252') + '<!-- 肩、腕 -->'.encode('shift_jis'),
    'CRLF': CLEAN.replace('\n', '\r\n').encode(),
    'tabs': CLEAN.replace(' ', '\t').encode(),
    'no-break spaces': CLEAN.replace(' ', '\xa0').encode(),
    'a blank first line': f'\n  {declared_as("UTF-8")}'.encode(),
    'an exponent': CLEAN.replace('-0.00001', '-1e-5').encode(),
    'a typeset minus': CLEAN.replace('-', '\N{MINUS SIGN}').encode(),
    'leading slashes': CLEAN.replace('"no"', '"/no"').encode(),
    'other joint tags': CLEAN.replace(
        '</robot>', '<ros2_control><joint name="${prefix}épaule"/></ros2_control></robot>'
    ).encode(),
}


@pytest.mark.parametrize('form', SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, form):
    path = tmp_path / 'bras articulé.urdf'
    path.write_bytes(SAVED[form])
    assert load_urdf(str(path)) == parse_urdf(CLEAN, 'clean')


def test_package_and_file_addresses(tmp_path, monkeypatch):
    path = tmp_path / 'share/my_robot/urdf/arm.urdf'
    path.parent.mkdir(parents=True)
    path.write_text(CLEAN, encoding='utf-8')
    monkeypatch.setenv('AMENT_PREFIX_PATH', f'{tmp_path / "other"}:{tmp_path}')
    for address in ('package://my_robot/urdf/arm.urdf', f'file://{path}'):
        assert load_urdf(address) == parse_urdf(CLEAN, 'clean')
    for address, message in [
        ('package://nowhere/arm.urdf', "no package 'nowhere' is installed"),
        ('package://my_robot/arm.urdf', 'arm.urdf: cannot read the file: No such file'),
        ('package://my_robot/urdf', 'cannot read the file: Is a directory'),
    ]:
        with pytest.raises(FrameError, match=message):
            load_urdf(address)


def with_part(part):
    return urdf('ab', joint('j', 'a', 'b', inside=part))


def mimic(leader, multiplier=1):
    return f'<mimic joint="{leader}" multiplier="{multiplier}"/>'


BROKEN = [
    ('', ':1: not well-formed XML: no element found'),
    (CLEAN[:-12], ':3: not well-formed XML'),
    (with_part('<!-- old -- new -->'), ':3: not well-formed XML: a comment cannot hold --'),
    (with_part('<axis xyz=\u201c0 0 1\u201d/>'), ':3: not well-formed XML: write straight quotes'),
    ('\n\n<sdf/>', ":3: a URDF starts with <robot>, not 'sdf'"),
    ('<robot/>', 'the robot has no <link>'),
    (urdf('a', '<xacro:include filename="x"/>'), ':3: <xacro:include>: this is unexpanded'),
    (with_part('<origin rpy="0 0 ${pi/2}"/>'), 'unexpanded xacro'),
    (urdf(['$(arg prefix)base']), 'unexpanded xacro'),
    (with_part('<origin rpy="0 0 pi/2"/>'), 'expressions are not evaluated'),
    (with_part('<origin xyz="0,5 0 0"/>'), ":3: joint 'j': origin xyz='0,5 0 0': must be a"),
    (with_part('<origin xyz="0,5 0 0"/>'), 'not a decimal comma'),
    (with_part('<origin xyz="0 nan 0"/>'), 'must be a finite number'),
    (with_part('<origin xyz="0 0"/>'), 'must be 3 number(s)'),
    (with_part('<origin xyz="0 0 0 0 0 0"/>'), 'must be 3 number(s)'),
    (with_part('<origin xyz="1, 2, 3"/>'), 'separated by spaces'),
    (with_part('<origin quat_xyzw="0 0 1"/>'), 'must be 4 number(s)'),
    (
        urdf('abc', joint('j', 'a', 'b'), joint('k', 'b', 'c', inside=mimic('j', 1e200))),
        "joint 'k': its multiplier or offset is over 1e+100",
    ),
    (urdf('ab', joint('j', 'a', 'b', 'revolut')), "did you mean 'revolute'?"),
    (urdf(['base', 'b'], joint('j', 'bsae', 'b')), "no link of this robot; did you mean 'base'"),
    (urdf('ab', '<joint name="j" type="fixed"/>'), ":3: joint 'j' has no <parent>"),
    (urdf('ab', '<joint type="fixed"/>'), ':3: <joint> needs the attribute name'),
    (urdf('aa'), ":2: link 'a' repeats line 2"),
    (urdf(['/']), ':2: a frame name needs 1 to 1024 characters'),
    (urdf(['\ufffd']), 'unknown code page; save the file as UTF-8'),
    (urdf('abc', joint('j', 'a', 'b'), joint('j', 'b', 'c')), ":4: joint 'j' repeats line 3"),
    (urdf('abc', joint('j', 'a', 'c'), joint('k', 'b', 'c')), ":4: frame 'c' has two parents"),
    (
        urdf('abc', joint('j', 'a', 'b'), joint('k', 'b', 'c'), joint('l', 'c', 'a')),
        ":5: 'a' in 'c' (revolute joint 'l') closes a loop: a -> c -> b -> a",
    ),
    ('<!DOCTYPE robot [<!ENTITY e "1">]>' + CLEAN, "XML entities are refused; this declares 'e'"),
    ('<!DOCTYPE robot SYSTEM "robot.dtd">' + CLEAN, 'remove the <!DOCTYPE>'),
    ('<!DOCTYPE robot [<!ATTLIST axis xyz CDATA "0 0 1">]>' + CLEAN, 'remove the <!DOCTYPE>'),
]


@pytest.mark.parametrize(('xml', 'message'), BROKEN, ids=[message for _, message in BROKEN])
def test_a_broken_urdf_is_refused_with_its_line_and_cause(xml, message):
    with pytest.raises(FrameError, match=f'^arm.urdf.*{re.escape(message)}'):
        parse_urdf(xml, 'arm.urdf')


def versioned(xml, version):
    return xml.replace('<robot ', f'<robot version="{version}" ')


def test_a_quaternion_of_any_length_turns_the_origin():
    xml = versioned(with_part('<origin xyz="1 2 3" quat_xyzw="1 -2 3 4"/>'), '1.1')
    graph = FrameGraph.from_urdf_text(xml.replace('revolute', 'fixed'))
    expected = matrix(SciPyRotation.from_quat([1, -2, 3, 4]).as_rotvec(), [1, 2, 3])
    X = graph.lookup(object_frame='b', reference_frame='a').as_matrix()
    assert_allclose(X, expected, atol=1e-15)
    assert not parse_urdf(xml, 'arm.urdf').warnings


DOUBTFUL = [
    # The part of a joint, the rpy that it is read as, and the warning.
    ('<origin quat_xyzw="1 0 0 0"/>', (np.pi, 0, 0), 'may ignore it in URDF 1.0'),
    ('<origin quat_xyzw="1 0 0 0" rpy="1 0 2"/>', (1, 0, 2), 'both rpy and quat_xyzw'),
    ('<origin quat_xyzw="0 0 0 0"/>', (0, 0, 0), 'quat_xyzw is zero'),
    ('<origin ypr="1 2 3"/>', (0, 0, 0), "attribute 'ypr' of <origin> is unknown"),
    ('<origin rpy="180 0 90"/>', (180, 0, 90), 'looks like degrees'),
    ('<orgin rpy="1 0 2"/>', (0, 0, 0), "<orgin> is unknown, and ignored; did you mean 'origin'"),
    ('<origin rpy="1 0 2"/><origin rpy="0 1 0"/>', (1, 0, 2), 'only the <origin> on line 3'),
    ('<axis/>', (0, 0, 0), 'as zero by urdfdom'),
]


@pytest.mark.parametrize(('part', 'rpy', 'words'), DOUBTFUL, ids=[row[2] for row in DOUBTFUL])
def test_what_is_ignored_or_read_otherwise_by_urdfdom_is_a_warning(part, rpy, words):
    robot = parse_urdf(with_part(part), 'arm.urdf')
    assert any(words in warning for warning in robot.warnings), robot.warnings
    assert all(warning.startswith("arm.urdf:3: warning: joint 'j'") for warning in robot.warnings)
    read = SciPyRotation.from_quat(robot.links[0].origin[0])
    assert (read * SciPyRotation.from_euler('xyz', rpy).inv()).magnitude() < 1e-13


def test_an_unknown_version_is_a_warning():
    (warning,) = parse_urdf(versioned(CLEAN, '2.0'), 'arm.urdf').warnings
    assert warning.startswith("arm.urdf:1: warning: URDF version '2.0' is unknown")


def test_real_robots_have_no_warnings(data_dir):
    assert not [w for path in data_dir.glob('urdf/*.urdf') for w in load_urdf(str(path)).warnings]


@pytest.mark.parametrize(
    ('part', 'fault'),
    [
        ('<axis xyz="0 0 0"/>', 'its axis is zero'),
        (mimic('elbo'), "it mimics 'elbo', which is no joint of this robot; did you mean 'elbow'"),
        (mimic('finger'), 'in a loop'),
    ],
)
def test_a_joint_that_cannot_move_leaves_the_rest_of_the_robot_working(part, fault):
    xml = urdf(
        'abc', joint('elbow', 'a', 'b', inside=ORIGIN), joint('finger', 'b', 'c', inside=part)
    )
    (warning,) = parse_urdf(xml, 'arm.urdf').warnings
    assert warning.startswith("arm.urdf:4: warning: joint 'finger'") and fault in warning
    assert fault in parse_urdf(xml, 'arm.urdf').links[1].joint.fault


def test_only_the_joints_within_a_loop_of_mimics_are_unusable():
    leaders = {'tail': 'one', 'one': 'two', 'two': 'one', 'late': 'two'}
    joints = [joint(name, 'a', name, inside=mimic(leader)) for name, leader in leaders.items()]
    robot = parse_urdf(urdf(['a', *leaders], *joints), 'arm.urdf')
    assert [link.joint.name for link in robot.links if link.joint.fault] == ['one', 'two']


def test_a_prefix_renames_links_and_leaves_joints():
    robot = parse_urdf(CLEAN, 'arm.urdf', '/left/')
    (link,) = robot.links
    assert robot.frames == (link.parent, link.child) == ('left/Träger', 'left/no')
    assert link.joint.name == 'épaule'


def test_a_fixed_joint_may_have_a_zero_axis():
    robot = parse_urdf(urdf('ab', joint('j', 'a', 'b', 'fixed', '<axis xyz="0 0 0"/>')), 'test')
    assert robot.links[0].is_fixed


def test_the_largest_robot_loads_with_its_joints_in_any_order():
    step = '<origin xyz="0 0 1"/>'
    joints = [joint(i, i, i + 1, 'fixed', step) for i in range(9_999)]
    graph = FrameGraph.from_urdf_text(urdf(range(10_000), *joints[::2], *joints[1::2]))
    assert graph.lookup(object_frame='9999', reference_frame='0').translation[2] == 9_999
