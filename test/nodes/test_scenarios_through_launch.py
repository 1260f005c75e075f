"""The scenarios, through the launch files. This needs launch_testing and a colcon install."""

import os
import tempfile
import unittest
from pathlib import Path
from types import SimpleNamespace

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="needs a full ROS install")

from ament_index_python import PackageNotFoundError, get_package_share_directory  # noqa: E402
from launch import LaunchDescription  # noqa: E402
from launch.actions import IncludeLaunchDescription, RegisterEventHandler  # noqa: E402
from launch.event_handlers import OnProcessExit, OnProcessStart  # noqa: E402
from launch.launch_description_sources import PythonLaunchDescriptionSource  # noqa: E402
from launch_testing.actions import ReadyToTest  # noqa: E402
from peer import Peer  # noqa: E402
from scenarios import LAUNCH_ONLY, SCENARIOS  # noqa: E402

from safe_stab_ros.cli.isolation import private_namespace  # noqa: E402


@pytest.mark.launch_test
@launch_testing.parametrize("scenario", SCENARIOS + LAUNCH_ONLY)
def generate_test_description(scenario):
    try:
        launch_files = Path(get_package_share_directory("safe_stab_ros"), "launch")
    except (PackageNotFoundError, OSError):
        raise unittest.SkipTest("run colcon build, and source its install") from None
    folder, namespace = tempfile.TemporaryDirectory(), private_namespace("test")
    started, ended = [], {}

    def named(word):
        return [event for event in started if word in event.process_name]

    system = SimpleNamespace(
        folder=Path(folder.name),
        signal_controller=lambda number: os.kill(named("controller")[0].pid, number),
        controller_status=lambda: ended.get(named("controller")[0].pid),
        simulators_have_ended=lambda: (
            bool(named("simulator")) and all(event.pid in ended for event in named("simulator"))
        ),
    )
    file = scenario.write_parameters(system.folder, loosely=True)
    arguments = {"params_file": str(file), "namespace": namespace, **scenario.arguments}
    source = PythonLaunchDescriptionSource(str(launch_files / f"{scenario.launch_file}.launch.py"))
    description = LaunchDescription(
        [
            RegisterEventHandler(OnProcessStart(on_start=lambda event, _: started.append(event))),
            RegisterEventHandler(
                OnProcessExit(on_exit=lambda event, _: ended.update({event.pid: event.returncode}))
            ),
            IncludeLaunchDescription(source, launch_arguments=arguments.items()),
            launch_testing.util.KeepAliveProc(),
            ReadyToTest(),
        ]
    )
    return description, {"namespace": namespace, "system": system, "folder": folder}


class TestScenario(unittest.TestCase):
    def test_scenario(self, scenario, namespace, system):
        with Peer(namespace) as peer:
            scenario.play(peer, system)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_ended_cleanly(self, proc_info, folder):
        folder.cleanup()
        statuses = {info.returncode for info in proc_info if "safe_stab" in info.process_name}
        assert statuses == {0}
