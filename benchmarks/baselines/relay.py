"""The least that an rclpy node can do: raw bytes, its own wait set, and no arithmetic.

It publishes what the node does, in type and size, but only the stamps are true.
"""

import sys

import rclpy
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.serialization import serialize_message
from rclpy.signals import SignalHandlerOptions

from benchmarks.workloads import DEPTH, STAMP_END, WORKLOADS, Workload


def relay(workload: Workload) -> None:
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node('relay')
    blank = workload.output_kind()
    blank.header.frame_id = 'base_link'
    rest = serialize_message(blank)[STAMP_END:]
    publish = node.create_publisher(type(blank), workload.output, DEPTH).handle.publish_raw
    inlets = [
        (node.create_subscription(kind, topic, lambda _: None, DEPTH, raw=True).handle, kind)
        for topic, kind, _ in workload.inputs
    ]
    *others, (inlet, kind) = inlets
    wait_set = rclpy_implementation.WaitSet(len(inlets), 0, 0, 0, 0, 0, node.context.handle)
    while True:
        wait_set.clear_entities()
        for handle, _ in inlets:
            wait_set.add_subscription(handle)
        wait_set.wait(-1)
        for handle, its_kind in others:
            while handle.take_message(its_kind, True):
                pass
        while taken := inlet.take_message(kind, True):
            publish(taken[0][:STAMP_END] + rest)


if __name__ == '__main__':
    relay(WORKLOADS[sys.argv[1]])
