"""Run CMake on the packages in interfaces/ and install what it makes."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

_SOURCES = Path(__file__).resolve().parents[1] / 'interfaces'
_INDEX = 'share/ament_index/resource_index/packages'
_STAGED_MODULES = 'python'


def install_interfaces(*, work: Path, prefix: Path, modules: Path, isolated: bool) -> list[str]:
    """Build in `work`, install to `prefix` and `modules`, and return the files installed.

    An `isolated` build sees only the ROS wheels beside it, whatever the shell has sourced.
    """
    environment, ros_prefixes = _environment(isolated)
    installed = []
    for package in packages_to_build(prefix, ros_prefixes):
        stage = work / package / 'stage'
        _build(package, work / package / 'build', stage, environment)
        installed += _copy_tree(stage / _STAGED_MODULES / package, modules / package)
        for folder in ('include', 'lib', 'share'):
            installed += _copy_tree(stage / folder, prefix / folder)
    return installed


def packages_to_build(prefix: Path, ros_prefixes: list[Path]) -> list[str]:
    """Leave out rotation_node_msgs if this workspace builds it, and tf2_msgs if ROS has it."""
    # The first prefix is that of `--merge-install`.
    messages_are_linked = any(
        (each / 'share/colcon-core/packages/rotation_node_msgs').exists()
        for each in (prefix, prefix.parent / 'rotation_node_msgs')
    )
    # An earlier build's own stand-in, seen through a sourced workspace, is not the real tf2_msgs.
    others = [other for other in ros_prefixes if other.resolve() != prefix.resolve()]
    has_tf2_msgs = any((other / _INDEX / 'tf2_msgs').exists() for other in others)
    is_there = {'rotation_node_msgs': messages_are_linked, 'tf2_msgs': has_tf2_msgs}
    return [package for package in is_there if not is_there[package]]


def _environment(isolated: bool) -> tuple[dict[str, str], list[Path]]:
    environment = dict(os.environ)
    sourced = '' if isolated else environment.get('AMENT_PREFIX_PATH', '')
    prefixes = [Path(entry) for entry in sourced.split(os.pathsep) if entry]

    # ROS wheels set no variables, and under build isolation they are not in sys.prefix.
    spec = importlib.util.find_spec('ament_package')
    if spec is None or spec.origin is None:
        raise SystemExit(
            'rotation_node: no ROS 2 found to build the messages with. Source the setup.bash of '
            'one first, or install with pip, which brings its own.'
        )
    holders = [parent for parent in Path(spec.origin).parents if (parent / _INDEX).is_dir()]
    prefixes += [holder for holder in holders[:1] if holder not in prefixes]

    ament_path = os.pathsep.join(map(str, prefixes))
    cmake_path = '' if isolated else environment.get('CMAKE_PREFIX_PATH', '')
    environment['AMENT_PREFIX_PATH'] = ament_path
    environment['CMAKE_PREFIX_PATH'] = os.pathsep.join(filter(None, [cmake_path, ament_path]))
    # The jobserver of a make that started this build does not reach through pip or colcon.
    environment.pop('MAKEFLAGS', None)
    environment.setdefault('CMAKE_BUILD_PARALLEL_LEVEL', str(os.cpu_count() or 1))
    return environment, prefixes


def _build(package: str, build: Path, stage: Path, environment: dict[str, str]) -> None:
    if shutil.which('cmake') is None:
        raise SystemExit('rotation_node: building the messages needs cmake, which is not on PATH')
    options = {
        'BUILD_TESTING': 'OFF',
        'CMAKE_BUILD_TYPE': 'Release',
        'CMAKE_INSTALL_PREFIX': stage,
        'PYTHON_INSTALL_DIR': _STAGED_MODULES,
        'Python3_EXECUTABLE': sys.executable,
    }
    definitions = [f'-D{name}={value}' for name, value in options.items()]
    for arguments in (
        ['-S', str(_SOURCES / package), '-B', str(build), '-Wno-dev', *definitions],
        ['--build', str(build)],
        ['--install', str(build)],
    ):
        if subprocess.run(['cmake', *arguments], env=environment).returncode:
            raise SystemExit(
                f'rotation_node: CMake could not build {package}; its message is above. '
                'The build needs make, a C++ compiler and the Python headers '
                '(on Debian and Ubuntu: build-essential and python3-dev).'
            )


def _copy_tree(source: Path, target: Path) -> list[str]:
    copied = []
    for path in sorted(source.rglob('*')):
        if path.is_file() and '__pycache__' not in path.parts:
            copy = target / path.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            # Writing over a library in place would crash a node that has it loaded.
            copy.unlink(missing_ok=True)
            copied.append(str(shutil.copy2(path, copy)))
    return copied
