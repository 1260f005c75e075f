"""These tests run real ROS processes. Without rclpy they are left out, with a warning."""

import warnings
from importlib.util import find_spec

import pytest

pytest.register_assert_rewrite("peer", "processes", "scenarios")

if find_spec("rclpy") is None:
    collect_ignore_glob = ["*.py"]
    warnings.warn('test/nodes is left out: source ROS 2, or pip install ".[ros]"', stacklevel=1)
