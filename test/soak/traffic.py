"""Numbered messages for the fault tests, sent and read as bytes so as to outpace the node.

As a program it is a sensor or a consumer that a test can kill, freeze or put on another host.
"""

import itertools
import json
import struct
import sys
import time
from functools import cache

import psutil
import rclpy
from geometry_msgs.msg import Vector3Stamped
from rclpy.serialization import serialize_message
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Imu

RPY_DEG = (10.0, 20.0, 30.0)
QUATERNION = (0.03813457647485015, 0.189307857412, 0.2392983377447303, 0.9515485246437885)
DEEP = 5000


def imu(number, frame='imu_link'):
    """The number is the stamp's seconds."""
    message = Imu()
    message.header.stamp.sec, message.header.frame_id = number, frame
    q = message.orientation
    q.x, q.y, q.z, q.w = QUATERNION
    return message


@cache
def _after_seconds():
    return serialize_message(imu(0))[8:]


def imu_bytes(number):
    return struct.pack('<4si', b'\0\1\0\0', number) + _after_seconds()


def stream(name, reliability='reliable', depth=DEEP, copies=0):
    """Settings from `name` to `name/rpy`. Copies of the output make the stream slow."""
    output = {'type': 'Vector3Stamped', 'convention': 'rpy deg'}
    outputs = {f'copy{i}': {**output, 'topic': f'{name}/copy{i}'} for i in range(copies)}
    outputs['rpy'] = {**output, 'topic': f'{name}/rpy', 'qos': {'depth': DEEP}}
    source = {'topic': name, 'qos': {'reliability': reliability, 'depth': depth}}
    return {'input': source, 'outputs': outputs}


def settings(**streams):
    return json.dumps({'streams': streams})


def memory_mib(process):
    return psutil.Process(process.popen.pid).memory_info().rss / 2**20


def command(role, name, *arguments):
    return [sys.executable, __file__, role, name, *map(str, arguments)]


def printed_numbers(process):
    return [int(line) for line in process.log.split('\n')[:-1] if line.isdigit()]


class Tap:
    """Reads a stream's angles without an executor, so its node must not be in one."""

    def __init__(self, node, name):
        self._subscription = node.create_subscription(
            Vector3Stamped, f'{name}/rpy', lambda _: None, DEEP, raw=True
        )
        self.numbers = []

    def read(self):
        """Check the messages that have come, add their numbers, and return all the numbers."""
        take = self._subscription.handle.take_message
        while taken := take(Vector3Stamped, True):
            angles = struct.unpack('<3d', taken[0][-24:])
            assert all(abs(a - b) < 1e-9 for a, b in zip(angles, RPY_DEG, strict=True)), angles
            self.numbers.append(struct.unpack_from('<4xi', taken[0])[0])
        return self.numbers


def tap(rig, name):
    node = rclpy.create_node(
        f'tap_{name}', context=rig.node.context, start_parameter_services=False
    )
    return Tap(node, name)


class Feed:
    """Both ends of a running stream. Once made, it has had an answer, and counts from 1."""

    def __init__(self, rig, name):
        self.sent = 0
        self._rig = rig
        self._publish = rig.publisher(Imu, name).publish
        self._tap = tap(rig, name)
        self.read = self._tap.read
        self.connect()

    def connect(self):
        self._rig.wait(lambda: self._publish(imu_bytes(0)) or self.read())
        self._publish(imu_bytes(-1))
        self._rig.wait(lambda: self.read()[-1] == -1)
        self._tap.numbers.clear()
        self.sent = 0

    def send(self, count=1):
        for number in range(self.sent + 1, self.sent + count + 1):
            self._publish(imu_bytes(number))
        self.sent += count

    def wait_for_last(self):
        self._rig.wait(lambda: self.read()[-1:] == [self.sent])
        return self.read()

    def check(self, count=100):
        """Send some more, and require all that were ever sent, in order."""
        self.send(count)
        assert self.wait_for_last() == list(range(1, self.sent + 1))


def is_rising(numbers):
    return all(a < b for a, b in itertools.pairwise(numbers))


def _sensor(node, name, rate_hz, first):
    publish = node.create_publisher(Imu, name, DEEP).publish
    numbers = itertools.count(int(first))
    while True:
        for number in itertools.islice(numbers, int(rate_hz) // 100):
            publish(imu_bytes(number))
        yield [number]


def _consumer(node, name):
    reader = Tap(node, name)
    while True:
        yield reader.read()
        reader.numbers.clear()


def _main(role, *arguments):
    """Print the numbers that pass, a hundred times a second, for ten minutes at most."""
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    steps = {'sensor': _sensor, 'consumer': _consumer}[role](rclpy.create_node(role), *arguments)
    for numbers in itertools.islice(steps, 60_000):
        print(''.join(f'{number}\n' for number in numbers), end='', flush=True)
        time.sleep(0.01)


if __name__ == '__main__':
    _main(*sys.argv[1:])
