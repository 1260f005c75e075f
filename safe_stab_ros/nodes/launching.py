"""What the launch files share.

ROS's parser refuses much that people write, and launch_ros starts a node even if its file is
missing. So the user's file is read and checked here, and each node gets a clean copy.
"""

import atexit
import contextlib
import os
import tempfile
from collections.abc import Mapping
from typing import Any

from launch import LaunchContext
from launch.actions import DeclareLaunchArgument
from launch_ros.actions import Node

from safe_stab_ros.config import NoSectionError, dump_parameters, load_config, read_parameters
from safe_stab_ros.config.scalars import to_flag

CONTROLLER, SIMULATOR = "safe_stab_controller", "safe_stab_simulator"


def arguments(default_file: str | None) -> list[DeclareLaunchArgument]:
    """Declare `params_file`, which is required if it has no default, and the other two."""
    return [
        DeclareLaunchArgument(
            "params_file",
            default_value=default_file,
            description="A parameter file, or the name of a shipped one such as jackal",
        ),
        DeclareLaunchArgument("namespace", default_value="", description="The robot's namespace"),
        DeclareLaunchArgument(
            "use_sim_time",
            default_value="",
            description="true to follow /clock; unset, the parameter file decides",
        ),
    ]


def controller_values(context: LaunchContext, namespace: str) -> dict[str, Any]:
    """Return the checked parameters of the controller in `namespace`."""
    file, name = context.launch_configurations["params_file"], _name(context, namespace, CONTROLLER)
    values = read_parameters(file, name)
    load_config(file, node=name)
    if given := context.launch_configurations["use_sim_time"]:
        values["use_sim_time"] = to_flag(given, "use_sim_time")
    return values


def closed_loop_values(
    context: LaunchContext, namespace: str, defaults: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the parameters of a controller and of its simulator, which agree about the clock."""
    file = context.launch_configurations["params_file"]
    shared = load_config(file, node=_name(context, namespace, CONTROLLER)).given
    controller = {**(defaults or {}), **controller_values(context, namespace), **shared}
    simulator = dict(controller)
    with contextlib.suppress(NoSectionError):
        simulator |= read_parameters(file, _name(context, namespace, SIMULATOR))
    simulated = bool(controller.get("use_sim_time") or simulator.get("sim.lockstep"))
    return controller | {"use_sim_time": simulated}, simulator | {"use_sim_time": simulated}


def node(executable: str, namespace: str, values: Mapping[str, Any], **options: Any) -> Node:
    """Return the action that starts one of the two nodes with exactly these parameters."""
    descriptor, path = tempfile.mkstemp(prefix=f"{executable}_", suffix=".yaml")
    atexit.register(os.unlink, path)
    with open(descriptor, "w", encoding="utf-8") as file:
        file.write(dump_parameters(values))
    return Node(
        package="safe_stab_ros",
        executable=executable,
        namespace=namespace or None,
        parameters=[path],
        output="screen",
        **options,
    )


def _name(context: LaunchContext, namespace: str, executable: str) -> str:
    """Return a node's full name, under any namespace that an including file has pushed."""
    pushed = "" if namespace.startswith("/") else context.launch_configurations.get("ros_namespace")
    parts = f"{pushed or ''}/{namespace}/{executable}".split("/")
    return "/" + "/".join(filter(None, parts))
