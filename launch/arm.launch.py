"""Start rotation_node on a six-joint arm with a wrist IMU, and simulate the arm's sensors.

ros2 launch rotation_node arm.launch.py
ros2 launch rotation_node arm.launch.py config:=my_arm.yaml simulate:=false

The arguments of rotation_node.launch.py apply too.
"""

from pathlib import Path
from runpy import run_path

from launch.conditions import IfCondition
from launch_ros.actions import Node

ARGUMENTS = {
    'config': ('package://rotation_node/config/arm.yaml', 'The settings that describe the arm.'),
    'simulate': ('true', 'Whether to publish simulated joints and IMU. Set false for a real arm.'),
}


def simulate_sensors(given):
    simulation = Node(
        package='rotation_node',
        executable='rotation_tool',
        namespace=given['namespace'] or None,
        arguments=['demo', '--config', given['config'], '--sensors-only'],
        output='screen',
        condition=IfCondition(given['simulate']),
    )
    return [simulation]


def generate_launch_description():
    describe = run_path(str(Path(__file__).with_name('rotation_node.launch.py')))['describe']
    return describe(ARGUMENTS, simulate_sensors)
