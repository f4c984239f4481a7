"""Start rotation_node.

ros2 launch rotation_node rotation_node.launch.py config:=my_robot.yaml namespace:=robot1
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.conditions import IfCondition
from launch_ros.actions import Node

WRONG_SETTINGS = 2
ARGUMENTS = [
    ('config', '', 'A settings file. Without one: imu/data to imu/rpy, imu/quaternion, imu/dcm.'),
    ('namespace', '', 'The namespace of the node and of its relative topics.'),
    ('name', 'rotation_node', 'The name of the node.'),
    ('use_sim_time', '', 'true or false. Unset: as the settings file says.'),
    ('log_level', 'info', 'debug, info, warn, error or fatal.'),
]


def end_on_wrong_settings(event, context):
    # A Shutdown action would end the launch too, but with exit code 0.
    if event.returncode == WRONG_SETTINGS:
        raise RuntimeError('rotation_node refused its settings or arguments')


def start_node(context):
    given = context.launch_configurations
    parameters = []
    if given['use_sim_time']:
        parameters.append({'use_sim_time': IfCondition(given['use_sim_time']).evaluate(context)})
    node = Node(
        package='rotation_node',
        executable='rotation_node',
        name=given['name'],
        namespace=given['namespace'] or None,
        arguments=['--config', given['config']] if given['config'] else [],
        parameters=parameters,
        ros_arguments=['--log-level', given['log_level']],
        output='screen',
        on_exit=end_on_wrong_settings,
    )
    return [node]


def generate_launch_description():
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in ARGUMENTS
    ]
    # The group keeps these defaults from reaching whatever is included next.
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=start_node)])])
