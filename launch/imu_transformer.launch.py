"""Start rotation_node in place of imu_transformer. See docs/migrating.md.

ros2 launch rotation_node imu_transformer.launch.py imu_in:=imu/data target_frame:=base_link

The arguments of rotation_node.launch.py apply too.
"""

import json
from pathlib import Path
from runpy import run_path

from launch_ros.actions import SetParameter, SetRemap
from launch_ros.parameter_descriptions import ParameterValue

TOPICS = {
    'imu_in': 'The Imu topic to read.',
    'imu_out': 'The Imu topic to publish.',
    'mag_in': 'The MagneticField topic to read.',
    'mag_out': 'The MagneticField topic to publish.',
}
ARGUMENTS = {
    'target_frame': ('', "The frame of the outputs. Unset: the settings file's, base_link."),
    **{topic: (topic, description) for topic, description in TOPICS.items()},
    'config': ('package://rotation_node/config/imu_transformer.yaml', 'The settings file.'),
    'name': ('imu_transformer', 'The name of the node.'),
}


def apply_arguments(given):
    actions = [SetRemap(topic, given[topic]) for topic in TOPICS if given[topic] != topic]
    if given['target_frame']:
        # ROS reads the value as YAML, so a frame named `no` or `1` needs its quotes.
        quoted = json.dumps(given['target_frame'], ensure_ascii=False)
        actions.append(SetParameter('target_frame', ParameterValue(quoted, value_type=str)))
    return actions


def generate_launch_description():
    describe = run_path(str(Path(__file__).with_name('rotation_node.launch.py')))['describe']
    return describe(ARGUMENTS, apply_arguments)
