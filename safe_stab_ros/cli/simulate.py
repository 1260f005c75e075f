"""safe-stab simulate: the closed loop, without ROS."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from safe_stab_ros.analysis.sampling import held_loop_fault
from safe_stab_ros.cli.outputs import add_plot_option, seconds_bar
from safe_stab_ros.cli.result import Result
from safe_stab_ros.config import Config, build_simulation
from safe_stab_ros.config.locations import check_writable
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.plots.files import check_picture
from safe_stab_ros.sim.closed_loop import run_closed_loop

DEFAULT_DURATION = 120.0  # [s] if sim.duration is unset


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--csv", metavar="FILE", help="write the run, one row a tick")
    add_plot_option(parser, "simulate.png")


def run(config: Config, args: argparse.Namespace) -> Result:
    if args.csv is not None:
        check_writable(args.csv)
        _check_not_an_input(args.csv, [args.config, config["sim.world"], config["sim.plan"]])
    if args.plot is not None:
        check_picture(args.plot)
        if args.csv is not None and Path(args.csv).resolve() == Path(args.plot).resolve():
            raise ValueError(f"--csv and --plot both name {args.plot}; give each its own file")
    simulation = build_simulation(config)
    for warning in _warnings(config, simulation.controller):
        print(f"warning: {warning}", file=sys.stderr)

    duration = config["sim.duration"] or DEFAULT_DURATION
    with seconds_bar("simulating", duration) as bar:
        record = run_closed_loop(
            simulation.controller,
            simulation,
            duration,
            lambda t: bar.update(min(t, duration) - bar.n),
        )

    lines = [record.describe()]
    if args.csv is not None:
        record.write_csv(args.csv)
        lines.append(f"log          {args.csv}")
    if args.plot is not None:
        from safe_stab_ros.plots.run import plot_run

        plot_run(config, record, args.plot)
        lines.append(f"picture      {args.plot}")
    return Result(record.summary(), "\n".join(lines), ok=record.outcome == "reached")


def _check_not_an_input(output: str, inputs: list[str | None]) -> None:
    for path in inputs:
        if path and Path(path).exists() and Path(output).exists() and Path(path).samefile(output):
            raise ValueError(f"--csv {output} would overwrite an input of this run")


def _warnings(config: Config, controller: Controller) -> Iterator[str]:
    if fault := held_loop_fault(controller):
        yield fault
    if not controller.law.is_safe:
        yield f"{controller.law.name} is not a safe law: it can drive through obstacles"
    if config["nominal.source"] == "topic":
        yield "nominal.source is topic, but nothing sends cmd_vel_in in a run without ROS"
    elif not controller.has_task:
        yield "there is no goal, sim.plan or clf.expression, so the robot stands still"
    if config["sim.delay"] > config["robot.latency"]:
        yield (
            f"sim.delay ({config['sim.delay']:g} s) is more than the controller allows for; "
            "safety holds only if robot.latency is as long"
        )
