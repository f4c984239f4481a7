"""Start rotation_node in place of imu_transformer. See docs/migrating.md.

ros2 launch rotation_node imu_transformer.launch.py imu_in:=imu/data target_frame:=base_link

The arguments of rotation_node.launch.py apply too.
"""

import json
from pathlib import Path

from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import SetParameter, SetRemap
from launch_ros.parameter_descriptions import ParameterValue

TOPICS = {
    'imu_in': 'The Imu topic to read.',
    'imu_out': 'The Imu topic to publish.',
    'mag_in': 'The MagneticField topic to read.',
    'mag_out': 'The MagneticField topic to publish.',
}


def apply_arguments(context):
    given = context.launch_configurations
    actions = [SetRemap(topic, given[topic]) for topic in TOPICS if given[topic] != topic]
    if given['target_frame']:
        # ROS reads the value as YAML, so a frame named `no` or `1` needs its quotes.
        quoted = json.dumps(given['target_frame'], ensure_ascii=False)
        actions.append(SetParameter('target_frame', ParameterValue(quoted, value_type=str)))
    return actions


def generate_launch_description():
    share = Path(get_package_share_directory('rotation_node'))
    arguments = [
        ('target_frame', '', "The frame of the outputs. Unset: the settings file's, base_link."),
        *((topic, topic, description) for topic, description in TOPICS.items()),
        ('config', str(share / 'config/imu_transformer.yaml'), 'The settings file.'),
        ('name', 'imu_transformer', 'The name of the node.'),
    ]
    actions = [
        *(
            DeclareLaunchArgument(name, default_value=default, description=description)
            for name, default, description in arguments
        ),
        OpaqueFunction(function=apply_arguments),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(share / 'launch/rotation_node.launch.py'))
        ),
    ]
    return LaunchDescription([GroupAction(actions)])
