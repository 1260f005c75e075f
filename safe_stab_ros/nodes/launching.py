"""What the launch files share.

ROS's parser refuses much that people write, and launch_ros starts a node even if its file is
missing. So the user's file is read and checked here, and each node gets a clean copy.
"""

import atexit
import contextlib
import os
import signal
import tempfile
from collections.abc import Mapping, Sequence
from typing import Any

from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, EmitEvent, Shutdown
from launch.events import matches_action
from launch.events.process import SignalProcess
from launch_ros.actions import Node

from safe_stab_ros.config import NoSectionError, dump_parameters, load_config, read_parameters
from safe_stab_ros.config.fleet import dump_fleet
from safe_stab_ros.config.scalars import to_flag

CONTROLLER, SIMULATOR = "safe_stab_controller", "safe_stab_simulator"
LOCKSTEP_PAUSE = 30.0  # [s] of a busy machine's delay, in which a simulated robot does not move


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


def controller_values(
    context: LaunchContext, namespace: str, called: str = CONTROLLER
) -> dict[str, Any]:
    """Return the checked parameters of the controller in `namespace`."""
    file, name = context.launch_configurations["params_file"], _name(context, namespace, called)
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
    if simulator.get("sim.lockstep"):
        controller.setdefault("state_timeout", LOCKSTEP_PAUSE)
    return controller | {"use_sim_time": simulated}, simulator | {"use_sim_time": simulated}


def node(executable: str, namespace: str, values: Mapping[str, Any], **options: Any) -> Node:
    """Return the action that starts one of the two nodes with exactly these parameters."""
    return _node(executable, namespace, dump_parameters(values), **options)


def one_world(
    context: LaunchContext,
    namespace: str,
    robots: Sequence[str],
    defaults: Mapping[str, Any] | None = None,
    *,
    ends_launch: bool = True,
    **options: Any,
) -> list[Node]:
    """Return a controller for each robot, in its own namespace, and the simulator of them all.

    With no robots there is one, in `namespace`. When the simulator ends, so do its
    controllers, and with `ends_launch` all else. A controller that ends first ends everything.
    """
    spaces = {name: within(namespace, name) for name in robots} or {"": namespace}
    pairs = {name: closed_loop_values(context, space, defaults) for name, space in spaces.items()}
    root = _name(context, namespace, SIMULATOR).rpartition("/")[0]
    sections = dump_fleet(root, {name: simulator for name, (_, simulator) in pairs.items()})
    ended: list[Any] = []

    def on_controller_exit(_event: Any, _context: LaunchContext) -> Shutdown | None:
        return None if ended else Shutdown(reason="a controller has ended")

    controllers = [
        node(CONTROLLER, spaces[name], values, on_exit=on_controller_exit, **options)
        for name, (values, _) in pairs.items()
    ]

    def on_simulator_exit(event: Any, context: LaunchContext) -> list[Any]:
        ended.append(event)
        if context.is_shutdown:
            return []
        # Left running, a controller would report its lost state as an error.
        return [Shutdown()] if ends_launch else [_interrupt(action) for action in controllers]

    simulator = _node(SIMULATOR, namespace, sections, on_exit=on_simulator_exit, **options)
    return [*controllers, simulator]


def shared_robots(context: LaunchContext, namespace: str) -> list[str]:
    """Return the file's sim.robots, as the simulator in `namespace` would read it."""
    file, name = context.launch_configurations["params_file"], _name(context, namespace, SIMULATOR)
    with contextlib.suppress(NoSectionError):
        return list(read_parameters(file, name).get("sim.robots") or ())
    return []


def within(namespace: str, name: str) -> str:
    return f"{namespace.rstrip('/')}/{name}" if namespace else name


def _interrupt(action: Node) -> EmitEvent:
    event = SignalProcess(signal_number=signal.SIGINT, process_matcher=matches_action(action))
    return EmitEvent(event=event)


def _node(executable: str, namespace: str, parameters: str, **options: Any) -> Node:
    descriptor, path = tempfile.mkstemp(prefix=f"{executable}_", suffix=".yaml")
    atexit.register(os.unlink, path)
    with open(descriptor, "w", encoding="utf-8") as file:
        file.write(parameters)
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
