"""These tests start the installed node, so they need ROS 2."""

from importlib.util import find_spec

import pytest


def pytest_collectstart(collector):
    # Unlike the hooks that make a collector, this one is the same in pytest 6.2 and later.
    if isinstance(collector, pytest.Module) and find_spec('rclpy') is None:
        collector.collect = lambda: pytest.skip('these tests need ROS 2', allow_module_level=True)
