"""xacro files, from the settings that name them to the links that they give."""

import re
import sys

import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from rotation_node import FrameGraph
from rotation_node.settings.errors import SettingsError
from rotation_node.settings.load import load_settings
from rotation_node.settings.robot import read_robot
from rotation_node.settings.warnings import find_warnings

pytest.importorskip('xacro', reason='this test needs xacro')

START = '<?xml version="1.0"?>\n<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">\n'
MACROS = f"""{START}<!-- Träger -->
  <xacro:macro name="mount" params="child">
    <link name="${{child}}"/>
    <joint name="${{child}}_joint" type="fixed">
      <parent link="base"/><child link="${{child}}"/>
      <origin xyz="0 0 $(arg height)" rpy="${{pi / 9}} ${{radians(-30)}} 1"/>
    </joint>
  </xacro:macro>
</robot>"""
ARM = f"""{START}
  <xacro:arg name="height" default="1"/><xacro:arg name="prefix" default="my_"/>
  <xacro:arg name="camera" default="false"/>
  <xacro:include filename="$(find parts)/urdf/macros.xacro"/>
  <link name="base"/><xacro:mount child="$(arg prefix)imu"/>
  <xacro:if value="$(arg camera)"><xacro:mount child="camera"/></xacro:if>
</robot>"""


def write(path, text, encoding='utf-8'):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))


def package(folder, name):
    write(folder / 'package.xml', f'<package><name>{name}</name></package>')
    return folder


@pytest.fixture
def load(tmp_path):
    """Make a workspace that was never built, and read the robot that its settings name."""

    def load(keys='', text=ARM, parts='src/arm/parts-main', encoding='utf-8', **parameters):
        own = package(tmp_path / 'src/arm/description', 'description')
        write(own / 'urdf/arm.xacro', text, encoding)
        write(package(tmp_path / parts, 'parts') / 'urdf/macros.xacro', MACROS, encoding)
        write(own / 'my.yaml', f'robot:\n  urdf: urdf/arm.xacro\n  {keys}')
        return load_settings(own / 'my.yaml', parameters)

    return load


@pytest.mark.parametrize('parts', ['src/arm/parts-main', 'src/arm', 'src/other/parts'])
def test_a_package_is_found_beside_or_around_the_files_own(load, parts):
    (link,) = read_robot(load(parts=parts)).links
    assert (link.parent, link.child, link.origin[1]) == ('base', 'my_imu', (0, 0, 1))
    angles = Rotation.from_quat(link.origin[0]).as_euler('xyz', degrees=True)
    assert_allclose(angles, [20, -30, 57.29577951308232])


def test_an_installed_package_comes_first(load, tmp_path, monkeypatch):
    write(tmp_path / 'install/share/parts/urdf/macros.xacro', MACROS.replace('0 0 $', '5 0 $'))
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(tmp_path / 'install'))
    assert read_robot(load()).links[0].origin[1] == (5, 0, 1)


def test_arguments_from_the_file_and_from_parameters_and_a_prefix(load):
    parameters = {'robot.xacro_args.camera': True, 'robot.xacro_args.height': 0.25}
    settings = load("xacro_args: {prefix: ''}\n  frame_prefix: left/", **parameters)
    robot = read_robot(settings)
    assert robot.frames == ('left/base', 'left/imu', 'left/camera')
    assert {link.origin[1] for link in robot.links} == {(0, 0, 0.25)}
    assert not find_warnings(settings)


def test_a_misspelt_argument_is_a_warning(load):
    (warning,) = find_warnings(load('xacro_args: {hieght: 2}'))
    assert re.search(r"my\.yaml:3: warning: .*'hieght' has no effect.*mean 'height'\?", warning)


@pytest.mark.parametrize('encoding', ['utf-8-sig', 'utf-16', 'cp1252'])
def test_files_as_people_save_them_read_like_clean_ones(load, encoding):
    clean = read_robot(load())
    assert read_robot(load(text='\r\n' + ARM.replace(' ', '\xa0'), encoding=encoding)) == clean


@pytest.mark.parametrize(
    ('old', 'new', 'cause'),
    [
        ('find parts', 'find absent', "no package 'absent' is installed, and none lies around"),
        ('macros.xacro', 'other.xacro', 'No such file or directory'),
        ('(arg prefix)', '(arg side)', 'argument side; give it under robot.xacro_args'),
        ('(arg prefix)', '{1 / 0}', "division by zero when evaluating expression '1 / 0'"),
        ('<xacro:mount child="$', '<xacro:mont child="$', 'unknown macro name: xacro:mont'),
        ('name="height"', 'name="width"', "in the macro 'mount' of "),
        ('</xacro:if>', '', 'mismatched tag: line 9'),
        ('name="base"', 'name="root"', 'arm.xacro (expanded):'),
    ],
)
def test_a_failure_gives_its_cause_in_one_line(load, old, new, cause):
    with pytest.raises(SettingsError, match=rf'my\.yaml:2: robot\.urdf: .*{re.escape(cause)}.*\Z'):
        read_robot(load(text=ARM.replace(old, new)))
    assert read_robot(load()).frames == ('base', 'my_imu')


def test_text_from_a_parameter_is_never_expanded():
    with pytest.raises(SettingsError, match='only a file is expanded'):
        read_robot(load_settings(None, {'robot_description': ARM}))


def test_a_missing_library_is_explained(load, monkeypatch):
    monkeypatch.setitem(sys.modules, 'xacro', None)
    with pytest.raises(SettingsError, match='pip install xacro'):
        read_robot(load())


def test_the_library_takes_arguments_and_a_prefix(load):
    arguments = {'camera': True, 'height': 0.25}
    graph = FrameGraph.from_urdf(load().robot.urdf, xacro_args=arguments, frame_prefix='left/')
    X_base_camera = graph.lookup(object_frame='left/camera', reference_frame='left/base')
    assert_allclose(X_base_camera.translation, (0, 0, 0.25))
