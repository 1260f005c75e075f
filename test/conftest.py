"""Keeps every test, and every process that it starts, on this host and in a private ROS domain."""

import os

import pytest

from safe_stab_ros.cli.isolation import private_environment

_environment = private_environment()
os.environ.clear()
os.environ.update(_environment)


@pytest.fixture(scope="session", autouse=True)
def _ros_logs_in_a_temporary_folder(tmp_path_factory):
    os.environ["ROS_LOG_DIR"] = str(tmp_path_factory.mktemp("ros_logs"))
