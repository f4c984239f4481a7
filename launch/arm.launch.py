"""Start rotation_node on a six-joint arm with a wrist IMU, and simulate the arm's sensors.

ros2 launch rotation_node arm.launch.py
ros2 launch rotation_node arm.launch.py config:=my_arm.yaml simulate:=false

The arguments of rotation_node.launch.py apply too.
"""

from pathlib import Path

from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def generate_launch_description():
    share = Path(get_package_share_directory('rotation_node'))
    actions = [
        DeclareLaunchArgument(
            'config',
            default_value=str(share / 'config/arm.yaml'),
            description='The settings file that describes the arm.',
        ),
        DeclareLaunchArgument(
            'simulate',
            default_value='true',
            description='Whether to publish simulated joints and IMU. Set false for a real arm.',
        ),
        Node(
            package='rotation_node',
            executable='rotation_tool',
            namespace=LaunchConfiguration('namespace', default=''),
            arguments=['demo', '--config', LaunchConfiguration('config'), '--sensors-only'],
            output='screen',
            condition=IfCondition(LaunchConfiguration('simulate')),
        ),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(share / 'launch/rotation_node.launch.py'))
        ),
    ]
    return LaunchDescription([GroupAction(actions)])
