"""Signals at awkward moments, and threads that die."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytest.importorskip('rclpy', reason='these tests need ROS 2')

from soak import traffic
from soak.traffic import settings, stream
from support.live import installed

# Runs the installed command, and on SIGUSR1 makes one of its threads raise.
WITH_A_DYING_THREAD = """
import ctypes, runpy, signal, sys, threading

def kill(*_):
    (thread,) = (thread for thread in threading.enumerate() if thread.name == name)
    error = ctypes.py_object(SystemExit)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), error)
    print('doomed', flush=True)

name, sys.argv = sys.argv[1], sys.argv[2:]
signal.signal(signal.SIGUSR1, kill)
runpy.run_path(sys.argv[0], run_name='__main__')
"""


def handles_sigterm(process):
    status = Path(f'/proc/{process.popen.pid}/status').read_text()
    return int(re.search(r'SigCgt:\s*(\w+)', status)[1], 16) >> (signal.SIGTERM - 1) & 1


def test_signals_are_handled_before_anything_heavy_is_imported():
    code = 'import sys, rotation_node.ros.main; print({"numpy", "rclpy"} & set(sys.modules))'
    assert subprocess.check_output([sys.executable, '-c', code], text=True) == 'set()\n'


@pytest.mark.parametrize(
    ('number', 'delay_s'),
    [(signal.SIGINT, 0.0), (signal.SIGTERM, 0.2), (signal.SIGINT, 0.4), (signal.SIGTERM, 0.6)],
)
def test_signal_during_start_up(rig, number, delay_s):
    node = rig.launch()
    rig.wait(lambda: handles_sigterm(node))
    time.sleep(delay_s)
    assert node.stop(number) == 0, node.log
    assert 'Traceback' not in node.log


@pytest.mark.parametrize(('number', 'stock'), [(signal.SIGINT, '0'), (signal.SIGTERM, '1')])
def test_repeated_signals_under_overload(rig, number, stock):
    slow = settings(imu=stream('imu', 'best_effort', 100, copies=30))
    node = rig.start(slow, ROTATION_NODE_STOCK_EXECUTOR=stock)
    rig.spawn(traffic.command('sensor', 'imu', 10_000, 1))
    tap = traffic.tap(rig, 'imu')
    rig.wait(lambda: len(tap.read()) > 200)
    rig.wait(lambda: node.popen.send_signal(number) or node.popen.poll() is not None)
    assert node.wait() == 0, node.log
    assert 'Traceback' not in node.log


def test_signal_that_another_thread_receives(rig):
    """The kernel picks any thread, as when a suspended job is killed."""
    node = rig.start()
    rig.status('stream imu')
    threads = {int(name) for name in os.listdir(f'/proc/{node.popen.pid}/task')}
    os.kill(max(threads - {node.popen.pid}), signal.SIGTERM)
    assert node.wait() == 0, node.log


@pytest.mark.parametrize('thread', ['executor', 'messages', 'quiet inputs'])
def test_thread_that_dies_ends_the_process(rig, thread):
    program = [sys.executable, '-c', WITH_A_DYING_THREAD, thread, installed('rotation_node')]
    node = rig.spawn(program)
    for _ in range(2):  # By the second status the threads run, and the input counts as quiet.
        rig.status('stream imu')
    node.popen.send_signal(signal.SIGUSR1)
    rig.wait(lambda: 'doomed' in node.log)
    # A thread meets its end when it next wakes.
    publisher = rig.publisher(traffic.Imu, 'imu/data')
    rig.wait(lambda: publisher.publish(traffic.imu(1)) or node.popen.poll() is not None)
    assert node.wait() == 1
    assert f'the thread {thread!r} has died' in node.log
