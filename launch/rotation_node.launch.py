"""Start rotation_node.

ros2 launch rotation_node rotation_node.launch.py config:=my_robot.yaml namespace:=robot1

The package's other launch files build on `describe` below.
"""

import inspect
import re
from pathlib import Path

from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
)
from launch.conditions import IfCondition
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node

WRONG_SETTINGS = 2
ARGUMENTS = {
    'config': ('', 'A settings file. Without one: imu/data to imu/rpy, imu/quaternion, imu/dcm.'),
    'rotation_node_config': ('', 'As config, and wins over it. No other package uses this name.'),
    'params_file': ('', 'A ROS parameter file. Its values win over those of the settings file.'),
    'namespace': ('', 'The namespace of the node and of its relative topics.'),
    'name': ('rotation_node', 'The name of the node.'),
    'use_sim_time': ('', 'true or false. Unset: as the settings file says.'),
    'log_level': ('info', 'debug, info, warn, error or fatal.'),
}
SHARED_BY_A_BRINGUP = ('namespace', 'use_sim_time', 'log_level')
OUR_KEYS = re.compile(r'(^|[{,])\s*(streams|chains|frames)\s*[:.]', re.MULTILINE)


def generate_launch_description():
    return describe({}, lambda given: [])


def describe(more_arguments, actions_before):
    """Return a launch description that starts the node.

    `more_arguments` adds to ARGUMENTS or replaces some. `actions_before` takes the values of all
    arguments, and returns the actions that come before the node.
    """
    arguments = {**ARGUMENTS, **more_arguments}

    def start(context):
        defaults = {name: default for name, (default, _) in arguments.items()}
        given, notes = own_values(context, defaults)
        if given['params_file'] and 'ros__parameters' not in text_of(given['params_file']):
            # A plain settings file, or a missing one: the node reads it, or says why it cannot.
            if given['config'] not in (defaults['config'], given['params_file']):
                raise RuntimeError(f'params_file:={given["params_file"]} has no ros__parameters')
            given['config'], given['params_file'] = given['params_file'], ''
        return [*notes, *actions_before(given), node(context, given)]

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    # The group keeps these defaults from reaching whatever is included next.
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=start)])])


def own_values(context, defaults):
    """Return each argument's value, and log actions for files that were not meant for this node.

    launch keeps all arguments in one table, so a value may be a parent's, or left over from an
    earlier include.
    """
    given = {name: context.launch_configurations[name] for name in defaults}
    passed = passed_names(context, defaults)
    left_over = context.get_locals_as_dict().get('rotation_node_passed', {})
    context.extend_globals(
        {'rotation_node_passed': {**left_over, **{name: given[name] for name in passed}}}
    )
    notes = []
    for name, value in given.items():
        if name in passed or name in SHARED_BY_A_BRINGUP or value == defaults[name]:
            continue
        if left_over.get(name) == value:
            given[name] = defaults[name]
        elif name in ('config', 'params_file') and not OUR_KEYS.search(text_of(value)):
            given[name] = defaults[name]
            text = f'rotation_node ignores the inherited {name}:={value}; to use it, pass it on'
            notes.append(LogInfo(msg=text))
    if 'rotation_node_config' in passed or 'config' not in passed:
        given['config'] = given['rotation_node_config'] or given['config']
    return given, notes


def passed_names(context, names):
    """Return those of `names` that the command line, or the include of this very file, gave."""
    # launch does not tell a file who included it, but it visits its actions recursively.
    for call in inspect.stack(context=0):
        if isinstance(include := call.frame.f_locals.get('entity'), IncludeLaunchDescription):
            return names.keys() & {
                perform_substitutions(context, normalize_to_list_of_substitutions(name))
                for name, _ in include.launch_arguments
            }
    return set(names)


def path_of(name):
    if name.startswith('package://'):
        package, _, inside = name.removeprefix('package://').partition('/')
        return Path(get_package_share_directory(package), inside)
    return Path(name.removeprefix('file://')).expanduser()


def text_of(name):
    """Return enough of a file's text to find keys in, in any encoding; '' if there is none."""
    try:
        with path_of(name).open('rb') as file:
            return file.read(2**20).replace(b'\0', b'').decode('ascii', 'ignore')
    except (OSError, KeyError, ValueError):
        return ''


def node(context, given):
    parameters = [str(path_of(given['params_file']))] if given['params_file'] else []
    if given['use_sim_time']:
        parameters.append({'use_sim_time': IfCondition(given['use_sim_time']).evaluate(context)})
    return Node(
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


def end_on_wrong_settings(event, context):
    # A Shutdown action would end the launch too, but with exit code 0.
    if event.returncode == WRONG_SETTINGS:
        raise RuntimeError('rotation_node refused its settings or arguments')
