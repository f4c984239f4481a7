"""Each way to install, from scratch and away from the checkout. Run by `make test-install`."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.spatial.transform import Rotation

from rotation_node.tool.main import COMMANDS

pytestmark = [pytest.mark.install, pytest.mark.timeout(1200)]

ROOT = Path(__file__).resolve().parents[2]
DEPENDENTS = Path(__file__).with_name('dependents')
REQUIREMENTS = runpy.run_path(str(ROOT / 'build_support/requirements.py'))
QUATERNION = Rotation.from_euler('ZYX', [30, 20, 10], degrees=True).as_quat().tolist()
CONVERT = "rotation_tool convert --from 'z-y-x deg' --to quaternion 30 20 10"
ONLY_LOOPBACK = """unshare -rn sh -c 'ip link set lo up multicast on && exec "$@"' sh"""


class Shell:
    """A new terminal in `folder`, in which `scripts` have been sourced and nothing else."""

    def __init__(self, folder, *scripts):
        self.folder, self.scripts = folder, scripts

    def sourcing(self, script):
        return Shell(self.folder, *self.scripts, script)

    def attempt(self, command):
        ros = ('AMENT_', 'CMAKE_PREFIX', 'COLCON_', 'LD_LIBRARY', 'PYTHON', 'VIRTUAL_', '_ROS_')
        environment = {key: value for key, value in os.environ.items() if not key.startswith(ros)}
        environment['PATH'] = os.pathsep.join(
            entry for entry in os.get_exec_path() if not Path(entry, 'rotation_tool').exists()
        )
        environment['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
        environment['ROS_DOMAIN_ID'] = str(1 + os.getpid() % 100)
        line = ' && '.join([*(f". '{script}'" for script in self.scripts), command])
        return subprocess.run(
            ['bash', '-c', line], cwd=self.folder, env=environment, capture_output=True, text=True
        )

    def __call__(self, command):
        result = self.attempt(command)
        assert result.returncode == 0, f'{command}\n{result.stdout}\n{result.stderr}'
        return result.stdout.strip()


def new_environment(folder):
    Shell(folder)(f"'{sys.executable}' -m venv venv")
    return Shell(folder, folder / 'venv/bin/activate')


@pytest.fixture(scope='module')
def repository(tmp_path_factory):
    """The work tree as one commit, so that what is not yet committed is tested too."""
    copy = tmp_path_factory.mktemp('repository')
    for name in Shell(ROOT)('git ls-files -z --cached --others --exclude-standard').split('\0'):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    Shell(copy)('git init && git add . && git -c user.name=test -c user.email= commit -m test')
    return copy


@pytest.fixture(scope='module')
def underlay(tmp_path_factory):
    """Stands for /opt/ros: ROS wheels, colcon, and nothing that rosdep lacks. Gives its script."""
    shell = new_environment(tmp_path_factory.mktemp('underlay'))
    distribution = REQUIREMENTS['wheel_distribution']()
    wanted = [
        *REQUIREMENTS['run_requirements'](distribution),
        *REQUIREMENTS['build_requirements'](distribution),
        'colcon-common-extensions',
    ]
    wanted = [name for name in wanted if name not in REQUIREMENTS['BAG_LIBRARIES']]
    (shell.folder / 'requirements.txt').write_text('\n'.join(wanted))
    shell('pip install -r requirements.txt')
    prefix = shell.folder / 'venv'
    script = shell.folder / 'setup.bash'
    script.write_text(
        f". '{prefix}/bin/activate'\n"
        f"export AMENT_PREFIX_PATH='{prefix}' CMAKE_PREFIX_PATH='{prefix}'\n"
        f"export LD_LIBRARY_PATH='{prefix}/lib'\n"
    )
    return script


def numbers(line):
    return [float(word) for word in line.split()]


def assert_works(shell, repository, python_user):
    prefix = Path(
        shell("""python -c 'import ament_index_python as index
print(index.get_package_prefix("rotation_node"))'""")
    )
    assert prefix.is_relative_to(shell.folder)
    assert Path(shell('command -v rotation_node')).is_relative_to(prefix)
    for path in [*repository.glob('launch/*'), *repository.glob('config/**/*.*')]:
        installed = prefix / 'share/rotation_node' / path.relative_to(repository)
        assert installed.read_bytes() == path.read_bytes()
    for folder in ('', f"'{prefix}'/lib/rotation_node/"):
        assert numbers(shell(folder + CONVERT)) == pytest.approx(QUATERNION, abs=1e-15)

    confined = ONLY_LOOPBACK if shell.attempt(f'{ONLY_LOOPBACK} true').returncode == 0 else ''
    answer = shell(f'{confined} timeout -s KILL 90 python {python_user}')
    assert json.loads(answer) == pytest.approx(QUATERNION, abs=1e-15)
    shown = shell(f'{confined} timeout -s KILL 90 rotation_tool demo --seconds 2')
    assert 'package://rotation_node/config/arm.yaml' in shown
    assert 'out /tool/pose: ' in shown


def assert_only_bags_need_rosbags(shell):
    assert shell.attempt("python -c 'import rosbags'").returncode == 1
    for command in COMMANDS:
        assert shell(f'rotation_tool {command} --help').startswith('usage')
    config = 'src/rotation_node/config/demo.yaml'
    shell(f'rotation_tool check {config} && touch in.mcap')
    refusal = shell.attempt(f'rotation_tool bag in.mcap out --config {config}')
    assert refusal.returncode == 2
    assert all(f"'{name}'" in refusal.stderr for name in REQUIREMENTS['BAG_LIBRARIES'])


@pytest.mark.parametrize('option', ['', '--symlink-install'], ids=['plain', 'symlink'])
def test_colcon_workspace_with_dependent_packages(option, repository, underlay, tmp_path):
    shell = Shell(tmp_path, underlay)
    shutil.copytree(DEPENDENTS, tmp_path / 'src')
    shell(f"git clone '{repository}' src/rotation_node")
    shell(f'colcon build {option}')
    assert shell('git -C src/rotation_node status --porcelain') == ''

    sourced = shell.sourcing(tmp_path / 'install/setup.bash')
    sourced(f'colcon build {option}')
    assert 'convention: "rpy deg"' in sourced('install/cpp_user/lib/cpp_user/cpp_user')
    assert_works(sourced, repository, '-m python_user')
    assert_only_bags_need_rosbags(sourced)

    sourced('echo EDITED = True >> src/rotation_node/rotation_node/__init__.py')
    edit_seen = sourced.attempt("python -c 'from rotation_node import EDITED'").returncode == 0
    assert edit_seen == bool(option)


@pytest.mark.parametrize('option', ['', '--merge-install --symlink-install'])
def test_colcon_workspace_that_links_the_messages(option, repository, underlay, tmp_path):
    shell = Shell(tmp_path, underlay)
    shutil.copytree(DEPENDENTS, tmp_path / 'src')
    shell('sed -i s/rotation_node/rotation_node_msgs/ src/cpp_user/{package.xml,CMakeLists.txt}')
    shell(f"git clone '{repository}' src/rotation_node")
    shell('ln -s rotation_node/interfaces/rotation_node_msgs src/')
    shell(f'colcon build {option}')
    assert not list(tmp_path.glob('build/rotation_node/**/interfaces/rotation_node_msgs/stage'))

    sourced = shell.sourcing(tmp_path / 'install/setup.bash')
    (program,) = tmp_path.glob('install/**/lib/cpp_user/cpp_user')
    assert 'convention: "rpy deg"' in sourced(f"'{program}'")
    assert_works(sourced, repository, '-m python_user')


def test_colcon_workspace_with_the_newest_setuptools(repository, underlay, tmp_path):
    shell = Shell(tmp_path, underlay)
    # Beside the underlay, since colcon asks pip for an older one.
    shell('pip install --target newest setuptools && touch newest/COLCON_IGNORE')
    (tmp_path / 'newest.bash').write_text(f"export PYTHONPATH='{tmp_path}/newest'")
    shell = shell.sourcing(tmp_path / 'newest.bash')
    version = shell("python -c 'import setuptools; print(setuptools.__version__)'")
    assert int(version.partition('.')[0]) >= 80
    shell(f"git clone '{repository}' src/rotation_node")
    shell('colcon build --symlink-install')
    sourced = shell.sourcing(tmp_path / 'install/setup.bash')
    assert_works(sourced, repository, f"'{DEPENDENTS}/python_user/python_user.py'")


def test_wheel_built_from_the_source_archive(repository, tmp_path_factory):
    builder = new_environment(tmp_path_factory.mktemp('builder'))
    builder(f"git clone '{repository}' source && pip install build")
    builder('python -m build --outdir dist source')
    (wheel,) = builder.folder.glob('dist/*.whl')
    assert wheel.name.endswith('linux_x86_64.whl')
    builder('rm -rf source venv')

    shell = new_environment(tmp_path_factory.mktemp('user'))
    shell(f"pip install '{wheel}'")
    assert_works(shell, repository, f"'{DEPENDENTS}/python_user/python_user.py'")

    shell('pip uninstall --yes rotation_node')
    left = [path for path in shell.folder.rglob('*') if path.is_file()]
    names = [str(path.relative_to(shell.folder)) for path in left]
    assert [name for name in names if 'rotation_node' in name] == []


def test_git_url(repository, tmp_path):
    shell = new_environment(tmp_path)
    shell(f"pip install 'git+{repository.as_uri()}'")
    assert_works(shell, repository, f"'{DEPENDENTS}/python_user/python_user.py'")


def test_without_ros(repository, tmp_path):
    shell = new_environment(tmp_path)
    shell(f"ROTATION_NODE_ROS=none CXX=false pip install 'git+{repository.as_uri()}'")
    assert shell.attempt("python -c 'import rclpy'").returncode == 1
    assert numbers(shell(CONVERT)) == pytest.approx(QUATERNION, abs=1e-15)


def test_pip_never_deletes_the_sources_that_make_setup_links(repository, tmp_path):
    shell = Shell(tmp_path)
    shell(f"git clone '{repository}' . && make setup ROS=none EXTRAS=test")
    shell = shell.sourcing(tmp_path / '.venv-none/bin/activate')
    shell('ROTATION_NODE_ROS=none pip install . && pip uninstall --yes rotation_node')
    assert shell('git status --porcelain') == ''
