"""Starts nodes as processes of their own, sends them messages over DDS, and reads their cost."""

import ctypes
import json
import os
import shutil
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import count, cycle
from pathlib import Path
from typing import Any

import psutil
import rclpy
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.serialization import serialize_message
from rclpy.signals import SignalHandlerOptions

from benchmarks.workloads import DEPTH, STAMP_END, Workload, messages

_TIMEOUT_S = 60
_PERIOD_NS = 2_000_000
_pack_start = struct.Struct('<4siI').pack


@cache
def _bodies(kind: Any) -> list[bytes]:
    return [serialize_message(message)[STAMP_END:] for message in messages(kind)]


class Line:
    """One input of a node and the outputs that answer it."""

    def __init__(self, node: Any, workload: Workload) -> None:
        self._topic = workload.topic
        self._publish = node.create_publisher(workload.kind, workload.topic, DEPTH).publish
        self._outputs = [
            node.create_subscription(kind, topic, lambda _: None, DEPTH, raw=True)
            for topic, kind in workload.outputs.items()
        ]
        self._wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)
        self._bodies = cycle(_bodies(workload.kind))
        self._stamps = count(10**18, _PERIOD_NS)
        self._start = b''

    def send(self, body: bytes = b'') -> None:
        self._start = _pack_start(b'\0\1\0\0', *divmod(next(self._stamps), 10**9))
        self._publish(self._start + (body or next(self._bodies)))

    def receive(self, expected: int = 1) -> list[bytes]:
        """Wait for so many messages on each output, and return the last of each."""
        answers = [self._take(output, _TIMEOUT_S) for output in self._outputs * expected]
        last = answers[-len(self._outputs) :]
        if not all(data and data[4:STAMP_END] == self._start[4:] for data in last):
            raise RuntimeError(f'the answers to {self._topic} are not one for each message')
        return last

    def connect(self) -> None:
        """Send until every output has answered, since a matched subscriber proves nothing."""
        for _ in range(_TIMEOUT_S * 10):
            self.send()
            if all([self._has_answered(output) for output in self._outputs]):  # noqa: C419
                return
        raise RuntimeError(f'nothing answers {self._topic}')

    def _has_answered(self, output: Any) -> bool:
        while data := self._take(output, 0.1):
            if data[4:STAMP_END] == self._start[4:]:
                return True
        return False

    def _take(self, output: Any, timeout_s: float) -> bytes:
        handle, wait_set, end_s = output.handle, self._wait_set, time.monotonic() + timeout_s
        while not (taken := handle.take_message(output.msg_type, True)):
            if time.monotonic() > end_s:
                if timeout_s < _TIMEOUT_S:
                    return b''
                raise RuntimeError(f'a message is missing on {output.topic_name}')
            wait_set.clear_entities()
            wait_set.add_subscription(handle)
            wait_set.wait(int(timeout_s * 1e9))
        return taken[0]


class Contender:
    def __init__(self, pid: int, lines: list[Line]) -> None:
        self.lines = lines
        self.process = psutil.Process(pid)
        # The times in /proc move in steps of 10 ms.
        self._clock = ctypes.c_int()
        if error := ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(self._clock)):
            raise OSError(error, os.strerror(error))

    def cpu_s(self) -> float:
        """Of the whole process: every thread, DDS and the kernel included."""
        return time.clock_gettime(self._clock.value)

    def memory_mib(self) -> float:
        return self.process.memory_info().rss / 2**20


class Arena:
    """Each contender has a namespace of its own, so that all can run and take turns."""

    def __init__(self, node: Any, folder: Path, cleanup: ExitStack) -> None:
        self.folder = folder
        self._node = node
        self._cleanup = cleanup
        self._namespaces = (f'/contender{index}' for index in count())

    def node(self, settings: dict[str, Any], workloads: list[Workload]) -> Contender:
        """Start the installed rotation_node."""
        command = shutil.which('rotation_node', path=Path(sys.executable).parent)
        if not command:
            raise RuntimeError(f'rotation_node is not installed beside {sys.executable}')
        with tempfile.NamedTemporaryFile('w', dir=self.folder, delete=False) as file:
            json.dump(settings, file)
        return self.start([command, '--config', file.name], workloads)

    def baseline(self, name: str, workload: Workload, *arguments: str) -> Contender:
        module = f'benchmarks.baselines.{name}'
        return self.start([sys.executable, '-m', module, *arguments], [workload])

    def start(self, command: list[str], workloads: list[Workload]) -> Contender:
        namespace = next(self._namespaces)
        process = subprocess.Popen(
            [*command, '--ros-args', '-r', f'__ns:={namespace}', '--log-level', 'error'],
            cwd=Path(__file__).parents[1],
            # The node does this for itself, and the baselines are given the same start.
            env={**os.environ, 'OPENBLAS_NUM_THREADS': '1'},
        )
        self._cleanup.callback(process.wait)
        self._cleanup.callback(process.terminate)
        lines = [Line(self._node, workload.under(namespace)) for workload in workloads]
        for line in lines:
            line.connect()
        return Contender(process.pid, lines)


@contextmanager
def open_arena() -> Iterator[Arena]:
    """DDS stays on this machine, in a domain of its own."""
    os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
    os.environ['ROS_DOMAIN_ID'] = str(1 + os.getpid() % 100)
    if os.environ.get('ROS_DISTRO') == 'humble':
        os.environ['ROS_LOCALHOST_ONLY'] = '1'
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        cleanup.callback(rclpy.shutdown)
        node = rclpy.create_node('benchmark', start_parameter_services=False)
        cleanup.callback(node.destroy_node)
        yield Arena(node, folder, cleanup)
