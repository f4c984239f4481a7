"""package.xml, the installed metadata and the imports in the source tell one story."""

import ast
import os
import re
import runpy
import sys
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).resolve().parents[2]
MANIFEST = ElementTree.parse(ROOT / 'package.xml')
REQUIREMENTS = runpy.run_path(str(ROOT / 'build_support/requirements.py'))
# Import name: its rosdep key and its name for pip, where they are not those of a ROS package.
LIBRARIES = {
    'backports': (None, 'rosbags'),
    'compression': (None, None),  # Standard from Python 3.14 on.
    'launch': ('launch', None),
    'launch_ros': ('launch_ros', None),
    'lz4': (None, 'rosbags'),
    'matplotlib': ('python3-matplotlib', 'matplotlib'),
    'mcap': (None, 'mcap'),
    'numpy': ('python3-numpy', 'numpy'),
    'rosbags': (None, 'rosbags'),
    'scipy': ('python3-scipy', 'scipy'),
    'tf2_msgs': ('tf2_msgs', None),
    'tqdm': ('python3-tqdm', 'tqdm'),
    'transforms3d': ('python3-transforms3d', 'transforms3d'),
    'viser': (None, None),  # The extra `view`.
    'xacro': ('xacro', 'xacro'),
    'yaml': ('python3-yaml', 'PyYAML'),
    'zstandard': (None, 'mcap'),
}


def dependencies(manifest, *tags):
    return {element.text for tag in tags for element in manifest.findall(tag)}


def imported_libraries():
    names = set()
    for path in [*ROOT.glob('rotation_node/**/*.py'), *ROOT.glob('launch/*.py')]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                names.add(node.module)
    own = {'rotation_node', 'rotation_node_msgs'}
    return {name.partition('.')[0] for name in names} - sys.stdlib_module_names - own


def test_every_import_is_declared_for_rosdep_and_for_pip():
    needed = [
        LIBRARIES.get(name, (name, 'ros-' + name.replace('_', '-')))
        for name in imported_libraries()
    ]
    for_rosdep = dependencies(MANIFEST, 'depend', 'exec_depend')
    assert {key for key, _ in needed if key} - for_rosdep == set()
    for_pip = REQUIREMENTS['run_requirements']('kilted')
    assert [n for _, n in needed if n and not any(r.startswith(n) for r in for_pip)] == []


def test_the_bag_libraries_are_asked_for_in_one_version_everywhere():
    paths = [*ROOT.glob('docs/*.md'), *ROOT.glob('rotation_node/**/*.py')]
    text = ''.join(path.read_text('utf-8') for path in paths)
    asked_for = re.findall(r"'((?:rosbags|mcap)[<>=~][^']*)'", text)
    assert set(asked_for) == set(REQUIREMENTS['BAG_LIBRARIES'])


def test_installed_metadata_agrees_with_the_manifest():
    installed = metadata.metadata('rotation_node')
    assert installed['Version'] == MANIFEST.findtext('version')
    assert installed['License'] == MANIFEST.findtext('license') == 'Apache-2.0'
    assert installed['Maintainer'] == MANIFEST.findtext('maintainer')
    assert installed['Maintainer-email'] == MANIFEST.find('maintainer').get('email')


def test_the_manifest_covers_what_the_messages_need():
    messages = ElementTree.parse(ROOT / 'interfaces/rotation_node_msgs/package.xml')
    assert messages.findtext('version') == MANIFEST.findtext('version')
    for tag in ('buildtool_depend', 'depend', 'exec_depend'):
        assert dependencies(messages, tag) <= dependencies(MANIFEST, tag)


@pytest.mark.parametrize('name', ['rotation_node', 'rotation_tool'])
@pytest.mark.parametrize('folder', ['bin', 'lib/rotation_node'])
def test_a_shell_and_ros2_run_both_find_the_executable(folder, name):
    index = pytest.importorskip('ament_index_python')
    assert os.access(Path(index.get_package_prefix('rotation_node'), folder, name), os.X_OK)


def test_launch_and_config_files_are_installed():
    index = pytest.importorskip('ament_index_python')
    share = Path(index.get_package_share_directory('rotation_node'))
    for path in [ROOT / 'package.xml', *ROOT.glob('launch/*.py'), *ROOT.glob('config/**/*.*')]:
        assert (share / path.relative_to(ROOT)).read_bytes() == path.read_bytes()


@pytest.mark.parametrize(
    ('system', 'machine', 'choice', 'expected'),
    [
        ('linux', 'x86_64', 'jazzy', 'jazzy'),
        ('linux', 'x86_64', 'none', None),
        ('linux', 'aarch64', '', None),
        ('darwin', 'x86_64', '', None),
    ],
)
def test_ros_wheels_are_asked_for_only_where_they_exist(
    system, machine, choice, expected, monkeypatch
):
    monkeypatch.setattr('sys.platform', system)
    monkeypatch.setattr('platform.machine', lambda: machine)
    monkeypatch.setenv('ROTATION_NODE_ROS', choice)
    distribution = REQUIREMENTS['wheel_distribution']()
    assert distribution == expected
    wanted = REQUIREMENTS['run_requirements'](distribution)
    assert any(name.startswith('ros-') for name in wanted) == (expected is not None)


def test_a_distribution_without_wheels_is_refused(monkeypatch):
    monkeypatch.setenv('ROTATION_NODE_ROS', 'humble')
    with pytest.raises(SystemExit, match="'humble': expected kilted, jazzy or none"):
        REQUIREMENTS['wheel_distribution']()
