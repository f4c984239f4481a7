"""These tests start the installed node, so they need ROS 2."""

import pytest


def pytest_pycollect_makemodule(module_path, parent):
    return NeedsRos.from_parent(parent, path=module_path)


class NeedsRos(pytest.Module):
    def collect(self):
        pytest.importorskip('rclpy', reason='these tests need ROS 2')
        return super().collect()
