"""safe-stab demo: the controller and the simulator as ROS 2 processes, in lockstep."""

import argparse
import contextlib
import json
import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from safe_stab_ros.cli import isolation, runs
from safe_stab_ros.cli.outputs import seconds_bar
from safe_stab_ros.cli.result import Result
from safe_stab_ros.config import SCHEMA, Config, Kind, check_drivable
from safe_stab_ros.config.fleet import build_fleet, dump_fleet, log_paths
from safe_stab_ros.sim.run import Run
from safe_stab_ros.sim.simulation import Simulation
from safe_stab_ros.supervision.layout import Layout

STALL = 60.0  # [s] without a step, after which the nodes are given up
PAUSE = 30.0  # [s] that a busy machine may keep the simulator waiting, and not spoil the run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot",
        metavar="FILE",
        default="demo.png",
        help="where to draw the run (demo.png); a .gif is animated",
    )


def run(config: Config, args: argparse.Namespace) -> Result:
    if find_spec("rclpy") is None:
        raise ValueError(
            'the demo needs ROS 2: source its setup file, or run pip install ".[ros]"; '
            "`safe-stab simulate` runs the same loop without it"
        )
    robots = runs.robots_for(config, args)
    fleet, logs = build_fleet(robots), log_paths(robots)
    runs.check_outputs(robots, logs, args)
    duration, values = runs.duration_of(robots, fleet), {}
    for name, simulation in fleet.simulations.items():
        values[name] = _node_parameters(robots[name], simulation) | {"sim.duration": duration}
        runs.warn(name, runs.world_warnings(robots[name], simulation, duration))

    # A `kill` cleans up as Ctrl-C does, even in a background job, which starts deaf to SIGINT.
    numbers = (signal.SIGINT, signal.SIGTERM)
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        with tempfile.TemporaryDirectory(prefix="safe_stab_demo_") as folder:
            records, summary = _run_nodes(values, duration, Path(folder))
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    summary["picture"] = str(args.plot)
    return runs.result_of(robots, fleet, records, summary, logs, args.plot)


def _node_parameters(config: Config, simulation: Simulation) -> dict[str, Any]:
    """Return what one robot's nodes get. Whatever they would refuse is refused here first."""
    controller = simulation.controller
    check_drivable(config, controller)
    if config["nominal.source"] == "topic" and simulation.nominal is None:
        raise ValueError(
            "nominal.source is topic, but nothing sends cmd_vel_in to the demo's private nodes; "
            "set sim.nominal to a command, or start closed_loop.launch.py and a joystick"
        )
    if not controller.has_task and simulation.nominal is None:
        raise ValueError("the demo needs a goal, a sim.plan or a clf.expression")
    misfits = Layout(controller.dynamics).misfits(config["state_type"], config["command_type"])
    files = (name for name in SCHEMA if SCHEMA[name].kind is Kind.PATH and config[name])
    return config.given | {
        **{name: os.path.abspath(config[name]) for name in files},  # the nodes' file is elsewhere
        **dict.fromkeys(misfits, "array"),
        # A goal_pose cannot carry every sim.goal: one with no yaw, say.
        "goal": config["goal"] if simulation.goal is None else config["sim.goal"],
        "autostart": True,
        "state_timeout": max(config["state_timeout"], PAUSE),
        "sim.lockstep": True,
        "sim.stop_at_goal": True,
    }


def _run_nodes(
    values: dict[str, dict[str, Any]], duration: float, folder: Path
) -> tuple[dict[str, Run], dict[str, Any]]:
    """Return each robot's run, and the simulator's summary."""
    environment = isolation.private_environment() | {"ROS_LOG_DIR": str(folder)}
    namespace = isolation.private_namespace("safe_stab_demo")
    tables = {name: folder / f"run_{name}.csv" for name in values}
    sections = {name: own | {"sim.log": str(tables[name])} for name, own in values.items()}
    parameters = folder / "parameters.yaml"
    parameters.write_text(dump_fleet(namespace, sections), encoding="utf-8")
    count = f"{len(values)} × " if len(values) > 1 else ""
    print(
        f"Running {count}safe_stab_controller and safe_stab_simulator in {namespace}, "
        f"ROS domain {environment['ROS_DOMAIN_ID']}, on this host only.",
        file=sys.stderr,
    )
    with contextlib.ExitStack() as stack:
        log = stack.enter_context(open(folder / "nodes.log", "w", encoding="utf-8"))

        def start(name: str, robot: str, *own: str, **options: Any) -> "subprocess.Popen[str]":
            command = isolation.node_command(name, namespace, *own, robot=robot)
            command += ["--params-file", str(parameters)]
            process = isolation.running(command, env=environment, stderr=log, **options)
            return stack.enter_context(process)

        controllers = [start("controller", robot, stdout=log) for robot in values]
        simulator = start("simulator", "", "--progress", stdout=subprocess.PIPE)
        trouble, summary = _follow(simulator, controllers, duration)
    if trouble or "outcome" not in summary or not all(map(Path.exists, tables.values())):
        words = (folder / "nodes.log").read_text(encoding="utf-8", errors="replace").splitlines()
        raise OSError("\n".join([trouble or "the simulator failed", *words[-10:]]))
    return {name: Run.read_csv(table) for name, table in tables.items()}, summary


def _follow(
    simulator: "subprocess.Popen[str]", controllers: "list[subprocess.Popen[str]]", duration: float
) -> tuple[str, dict[str, Any]]:
    """Show the progress until the simulator ends. Return what went wrong, and its last report."""
    assert simulator.stdout is not None
    last_step, seconds = time.monotonic(), 0.0
    report: dict[str, Any] = {}
    with seconds_bar("driving", duration) as bar:
        while all(controller.poll() is None for controller in controllers):
            if time.monotonic() - last_step > STALL:
                trouble = (
                    f"the nodes made no progress for {STALL:g} s; is DDS blocked on this host?"
                )
                return trouble, report
            if not select.select([simulator.stdout], [], [], 0.5)[0]:
                continue
            line = simulator.stdout.readline()
            if not line:
                return "", report
            if line.startswith("{") and (report := json.loads(line))["time"] > seconds:
                bar.update(min(report["time"], duration) - seconds)
                seconds, last_step = report["time"], time.monotonic()
    return "a controller ended before the run did", report
