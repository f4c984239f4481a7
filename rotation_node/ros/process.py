"""The life of the node's process: start-up, its threads, and the exit code."""

import gc
import os
import sys
import threading
import traceback
from collections.abc import Callable
from queue import SimpleQueue

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from rotation_node.ros.node import RotationNode
from rotation_node.settings.errors import SettingsError
from rotation_node.settings.load import NODE_NAME

_STOP_TIMEOUT_S = 3.0
_MIXED_LIST_HINT = (
    'ROS refuses a list that mixes 0 and 1.57: write 0.0, or give the file as --config FILE'
)


def run(config: str | None, exits: 'SimpleQueue[int]') -> int:
    """Run until something puts an exit code into `exits`."""
    if not exits.empty():
        return exits.get()
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = Node(NODE_NAME)
    except Exception as error:
        hint = f'\n{_MIXED_LIST_HINT}' if 'same type' in str(error) else ''
        return _refuse(f'ROS could not start the node: {error}{hint}')
    try:
        return _serve(RotationNode(node, config), exits)
    except SettingsError as error:
        return _refuse(str(error))
    finally:
        node.destroy_node()
        rclpy.try_shutdown()


def _refuse(reason: str) -> int:
    print(f'rotation_node: {reason}', file=sys.stderr)
    return 2


def _serve(node: RotationNode, exits: 'SimpleQueue[int]') -> int:
    def guard(work: Callable[[], None]) -> None:
        try:
            work()
        except BaseException:
            traceback.print_exc()
        finally:
            exits.put(1)

    # What start-up built lives for ever: spare the collector its pauses over it.
    gc.freeze()
    # A large request must not keep the messages waiting for Python's usual 5 ms at a time.
    sys.setswitchinterval(0.001)
    threads = [
        threading.Thread(target=guard, args=(work,), name=name, daemon=True)
        for name, work in node.loop.work().items()
    ]
    for thread in threads:
        thread.start()
    code = exits.get()
    if code:
        print('rotation_node: a thread has died, so the node stops', file=sys.stderr)
    node.loop.stop()
    for thread in threads:
        thread.join(_STOP_TIMEOUT_S)
        if thread.is_alive():
            # Destroying the node under a stuck thread would crash.
            sys.stderr.flush()
            os._exit(code)
    return code
