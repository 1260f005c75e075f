"""safe-stab simulate: the closed loop, without ROS."""

import argparse
from collections.abc import Iterator

from safe_stab_ros.analysis.sampling import held_loop_fault
from safe_stab_ros.cli import runs
from safe_stab_ros.cli.outputs import seconds_bar
from safe_stab_ros.cli.result import Result
from safe_stab_ros.config import Config
from safe_stab_ros.config.fleet import build_fleet, log_paths
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.sim.closed_loop import run_fleet

DEFAULT_DURATION = runs.DEFAULT_DURATION


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--csv", metavar="FILE", help="write the run, one row a tick")
    parser.add_argument(
        "--plot",
        metavar="FILE",
        nargs="?",
        const="simulate.png",
        help="draw the run (into simulate.png, if FILE is left out); a .gif is animated",
    )


def run(config: Config, args: argparse.Namespace) -> Result:
    robots = runs.robots_for(config, args)
    if args.csv == "":
        raise ValueError("--csv needs the name of a file")
    logs = {} if args.csv is None else log_paths(robots, args.csv)
    fleet = build_fleet(robots)
    runs.check_outputs(robots, logs, args)
    duration = runs.duration_of(robots, fleet)
    for name, simulation in fleet.simulations.items():
        runs.warn(name, _warnings(robots[name], simulation.controller))
        runs.warn(name, runs.world_warnings(robots[name], simulation, duration))

    with seconds_bar("simulating", duration) as bar:
        records = run_fleet(fleet, duration, lambda t: bar.update(min(t, duration) - bar.n))
    return runs.result_of(robots, fleet, records, fleet.summary(), logs, args.plot)


def _warnings(config: Config, controller: Controller) -> Iterator[str]:
    if fault := held_loop_fault(controller):
        yield fault
    if not controller.law.is_safe:
        yield f"{controller.law.name} is not a safe law: it can drive through obstacles"
    if config["nominal.source"] == "topic":
        if not config["sim.nominal"]:
            yield (
                "nominal.source is topic, but nothing sends cmd_vel_in in a run without ROS; "
                "set sim.nominal to a command"
            )
    elif not controller.has_task:
        yield "there is no goal, sim.plan or clf.expression, so the robot stands still"
    if config["sim.delay"] > config["robot.latency"]:
        yield (
            f"sim.delay ({config['sim.delay']:g} s) is more than the controller allows for; "
            "safety holds only if robot.latency is as long"
        )
