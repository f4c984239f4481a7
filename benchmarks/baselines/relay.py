"""The least that an rclpy node can do: raw bytes, its own wait set, and no arithmetic.

It publishes what the node does, in type and size, but only the stamps are true.
"""

import sys

import rclpy
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.serialization import serialize_message
from rclpy.signals import SignalHandlerOptions

from benchmarks.workloads import ARM, DEPTH, IMU, STAMP_END, Workload


def relay(workload: Workload) -> None:
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node('relay')
    outputs = []
    for topic, kind in workload.outputs.items():
        blank = kind()
        blank.header.frame_id = 'base_link'
        publish = node.create_publisher(kind, topic, DEPTH).handle.publish_raw
        outputs.append((publish, serialize_message(blank)[STAMP_END:]))
    kind = workload.kind
    inlet = node.create_subscription(kind, workload.topic, lambda _: None, DEPTH, raw=True).handle
    wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)
    while True:
        wait_set.clear_entities()
        wait_set.add_subscription(inlet)
        wait_set.wait(-1)
        while taken := inlet.take_message(kind, True):
            start = taken[0][:STAMP_END]
            for publish, rest in outputs:
                publish(start + rest)


if __name__ == '__main__':
    relay({'imu': IMU, 'arm': ARM}[sys.argv[1]])
