"""These tests run real ROS processes. Without rclpy they are skipped."""

from importlib.util import find_spec

import pytest

pytest.register_assert_rewrite("peer", "processes", "scenarios")


def pytest_pycollect_makemodule():
    if find_spec("rclpy") is None:
        pytest.skip('needs ROS 2: source its setup file, or pip install ".[ros]"')
