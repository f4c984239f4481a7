"""Starts the node as `ros2 run` finds it, asks for one conversion, and prints the values."""

import json
import subprocess
from pathlib import Path

import rclpy
from ament_index_python import get_package_prefix
from rotation_node_msgs.srv import ConvertRotation


def convert(request):
    rclpy.init()
    node = rclpy.create_node('python_user')
    client = node.create_client(ConvertRotation, '/rotation_node/convert')
    if client.wait_for_service(timeout_sec=30):
        # A reply is lost if the server has not yet discovered this client.
        for _ in range(10):
            reply = client.call_async(request)
            rclpy.spin_until_future_complete(node, reply, timeout_sec=2)
            if reply.done():
                return reply.result()
    raise SystemExit('the node did not answer')


def main():
    executable = Path(get_package_prefix('rotation_node'), 'lib/rotation_node/rotation_node')
    server = subprocess.Popen([executable], stdout=subprocess.DEVNULL)
    try:
        response = convert(
            ConvertRotation.Request(
                values=[30.0, 20.0, 10.0], from_convention='z-y-x deg', to_convention='quaternion'
            )
        )
    finally:
        server.kill()
        server.wait()
    print(json.dumps(list(response.values)))


if __name__ == '__main__':
    main()
