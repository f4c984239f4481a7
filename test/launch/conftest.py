"""The real `ros2` command, in the rig's domain."""

import re
import shutil

import pytest

NOT_DISCOVERED = re.compile('Node not found|does not appear to be published yet')


class Ros2:
    def __init__(self, rig):
        self._rig = rig

    def spawn(self, *words, discovery_s=1):
        # A daemon would outlive the test.
        flags = ['--no-daemon', '--spin-time', str(discovery_s)]
        own_discovery = flags if words[0] in ('param', 'topic') else []
        # A shell's background job ignores Ctrl-C, and would hand that down.
        command = ['env', '--default-signal=INT', 'ros2', *map(str, words), *own_discovery]
        return self._rig.spawn(command, ROS_LOG_DIR=str(self._rig.folder / 'log'))

    def start(self, *words):
        """Give a command that starts the node, and wait until it runs."""
        process = self.spawn(*words)
        self._rig.wait(lambda: 'Running on' in process.log or process.popen.poll() is not None)
        assert process.popen.poll() is None, process.log
        return process

    def launch(self, file, **arguments):
        words = [f'{name}:={value}' for name, value in arguments.items()]
        return self.start('launch', 'rotation_node', file, *words)

    def finish(self, *words, meanwhile=lambda: None):
        """Run a command to its end, and again if it gave up before it had found the node."""

        def has_ended():
            meanwhile()
            return process.popen.poll() is not None

        for discovery_s in (1, 2, 4, 8):
            process = self.spawn(*words, discovery_s=discovery_s)
            self._rig.wait(has_ended)
            if not NOT_DISCOVERED.search(process.log):
                break
        return process

    def __call__(self, *words, **options):
        process = self.finish(*words, **options)
        assert process.popen.returncode == 0, process.log
        return process.log


@pytest.fixture
def ros2(request, tmp_path, monkeypatch):
    pytest.importorskip('launch_ros', reason='this test needs launch_ros, which has no wheel')
    if shutil.which('ros2') is None:
        pytest.skip('this test needs the ros2 command, which has no wheel')
    monkeypatch.chdir(tmp_path)
    return Ros2(request.getfixturevalue('rig'))
