"""Tells a command's own arguments from those for ROS, without importing ROS."""

from collections.abc import Sequence


def own_arguments(arguments: Sequence[str]) -> list[str]:
    own, is_ros = [], False
    for argument in arguments:
        if argument == '--ros-args' or (is_ros and argument == '--'):
            is_ros = argument == '--ros-args'
        elif not is_ros:
            own.append(argument)
    return own
