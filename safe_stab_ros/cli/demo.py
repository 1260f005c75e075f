"""safe-stab demo: the controller and the simulator as two ROS 2 processes, in lockstep."""

import argparse
import contextlib
import json
import select
import signal
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from safe_stab_ros.cli import isolation
from safe_stab_ros.cli.outputs import seconds_bar
from safe_stab_ros.cli.result import Result
from safe_stab_ros.cli.simulate import DEFAULT_DURATION
from safe_stab_ros.config import Config, build_simulation, check_drivable, dump_parameters
from safe_stab_ros.config.locations import check_writable
from safe_stab_ros.plots.files import check_picture
from safe_stab_ros.sim.run import Run
from safe_stab_ros.supervision.layout import Layout

STALL = 60.0  # [s] without a step, after which the nodes are given up
PAUSE = 30.0  # [s] that a busy machine may keep the simulator waiting, and not spoil the run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", metavar="FILE", default="demo.png", help="where to draw the run (demo.png)"
    )


def run(config: Config, args: argparse.Namespace) -> Result:
    if find_spec("rclpy") is None:
        raise ValueError(
            'the demo needs ROS 2: source its setup file, or run pip install ".[ros]"; '
            "`safe-stab simulate` runs the same loop without it"
        )
    check_picture(args.plot)
    log = config["sim.log"]
    if log:
        check_writable(log)
    values = _node_parameters(config)

    # A `kill` cleans up as Ctrl-C does, even in a background job, which starts deaf to SIGINT.
    numbers = (signal.SIGINT, signal.SIGTERM)
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        with tempfile.TemporaryDirectory(prefix="safe_stab_demo_") as folder:
            record = _run_nodes(values, Path(folder))
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)

    from safe_stab_ros.plots.run import plot_run

    lines = [record.describe()]
    if log:
        record.write_csv(log)
        lines.append(f"log          {log}")
    plot_run(config, record, args.plot)
    lines.append(f"picture      {args.plot}")
    data = record.summary() | {"picture": str(args.plot)}
    return Result(data, "\n".join(lines), ok=record.outcome == "reached")


def _node_parameters(config: Config) -> dict[str, Any]:
    """Return what both nodes get. Whatever they would refuse is refused here first."""
    simulation = build_simulation(config)
    controller = simulation.controller
    check_drivable(config, controller)
    if config["nominal.source"] == "topic":
        raise ValueError(
            "nominal.source is topic, but nothing sends cmd_vel_in to the demo's private nodes; "
            "start closed_loop.launch.py and a joystick instead"
        )
    if not controller.has_task:
        raise ValueError("the demo needs a goal, a sim.plan or a clf.expression")
    misfits = Layout(controller.dynamics).misfits(config["state_type"], config["command_type"])
    return config.given | {
        **dict.fromkeys(misfits, "array"),
        # A goal_pose cannot carry every sim.goal: one with no yaw, say.
        "goal": config["goal"] if simulation.goal is None else config["sim.goal"],
        "autostart": True,
        "state_timeout": max(config["state_timeout"], PAUSE),
        "sim.lockstep": True,
        "sim.stop_at_goal": True,
        "sim.duration": config["sim.duration"] or DEFAULT_DURATION,
    }


def _run_nodes(values: dict[str, Any], folder: Path) -> Run:
    table, parameters = folder / "run.csv", folder / "parameters.yaml"
    parameters.write_text(dump_parameters(values | {"sim.log": str(table)}), encoding="utf-8")
    environment = isolation.private_environment() | {"ROS_LOG_DIR": str(folder)}
    namespace = isolation.private_namespace("safe_stab_demo")
    print(
        f"Running safe_stab_controller and safe_stab_simulator in {namespace}, "
        f"ROS domain {environment['ROS_DOMAIN_ID']}, on this host only.",
        file=sys.stderr,
    )
    with contextlib.ExitStack() as stack:
        log = stack.enter_context(open(folder / "nodes.log", "w", encoding="utf-8"))

        def start(name: str, *own: str, **options: Any) -> "subprocess.Popen[str]":
            command = isolation.node_command(name, namespace, *own)
            command += ["--params-file", str(parameters)]
            process = isolation.running(command, env=environment, stderr=log, **options)
            return stack.enter_context(process)

        controller = start("controller", stdout=log)
        simulator = start("simulator", "--progress", stdout=subprocess.PIPE)
        trouble = _follow(simulator, controller, values["sim.duration"])
    if trouble or not table.exists():
        words = (folder / "nodes.log").read_text(encoding="utf-8", errors="replace").splitlines()
        raise OSError("\n".join([trouble or "the simulator failed", *words[-10:]]))
    return Run.read_csv(table)


def _follow(
    simulator: "subprocess.Popen[str]", controller: "subprocess.Popen[str]", duration: float
) -> str:
    """Show the progress until the simulator ends. Return what went wrong, if anything did."""
    assert simulator.stdout is not None
    last_step = time.monotonic()
    with seconds_bar("driving", duration) as bar:
        seconds = 0.0
        while controller.poll() is None:
            if time.monotonic() - last_step > STALL:
                return f"the nodes made no progress for {STALL:g} s; is DDS blocked on this host?"
            if not select.select([simulator.stdout], [], [], 0.5)[0]:
                continue
            line = simulator.stdout.readline()
            if not line:
                return ""
            if line.startswith("{") and (reported := json.loads(line)["time"]) > seconds:
                bar.update(min(reported, duration) - seconds)
                seconds, last_step = reported, time.monotonic()
    return "the controller ended before the run did"
