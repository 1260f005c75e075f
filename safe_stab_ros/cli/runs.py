"""What `simulate` and `demo` share: the robots, the checks before a run, and its result."""

import argparse
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from safe_stab_ros.cli.overrides import overrides_of
from safe_stab_ros.cli.result import Result
from safe_stab_ros.config import Config
from safe_stab_ros.config.fleet import load_robots
from safe_stab_ros.config.locations import check_writable, find_file
from safe_stab_ros.config.maps import is_map, read_map_file
from safe_stab_ros.config.placement import goal_fault
from safe_stab_ros.plots.files import check_picture
from safe_stab_ros.sim.fleet import Fleet
from safe_stab_ros.sim.report import describe
from safe_stab_ros.sim.run import Run
from safe_stab_ros.sim.simulation import Simulation

DEFAULT_DURATION = 120.0  # [s] if sim.duration is unset
DRIVEN_DURATION = 20.0  # [s] instead, for a run by sim.nominal that no goal can end


def robots_for(config: Config, args: argparse.Namespace) -> dict[str, Config]:
    """Return the robots of sim.robots. With none, or with --node, there is one, named ""."""
    return {"": config} if args.node else load_robots(config, args.config, overrides_of(args))


def duration_of(robots: Mapping[str, Config], fleet: Fleet) -> float:
    default = DRIVEN_DURATION if fleet.is_only_driven else DEFAULT_DURATION
    return float(next(iter(robots.values()))["sim.duration"] or default)


def check_outputs(
    robots: Mapping[str, Config], logs: Mapping[str, str], args: argparse.Namespace
) -> None:
    """Refuse, before the run, a log or a picture that cannot be written or would destroy a file."""
    outputs = list(logs.values())
    for log in outputs:
        check_writable(log)
    if args.plot is not None:
        check_picture(args.plot, animated=True)
        if Path(args.plot).resolve() in [Path(log).resolve() for log in outputs]:
            raise ValueError(f"the log and --plot both name {args.plot}; give each its own file")
        outputs.append(args.plot)
    inputs = [find_file(args.config), *(path for c in robots.values() for path in _inputs(c))]
    for output in (Path(name) for name in outputs if Path(name).exists()):
        if any(path.exists() and path.samefile(output) for path in inputs):
            raise ValueError(f"writing {output} would overwrite an input of this run")


def _inputs(config: Config) -> Iterator[Path]:
    yield from (
        Path(config[name]) for name in ("sim.world", "sim.plan", "sim.tracks") if config[name]
    )
    if config["sim.world"] and is_map(config["sim.world"]):
        yield read_map_file(config["sim.world"]).image


def warn(name: str, warnings: Iterator[str]) -> None:
    for warning in warnings:
        print(f"warning: {name}{': ' if name else ''}{warning}", file=sys.stderr)


def world_warnings(config: Config, simulation: Simulation, duration: float) -> Iterator[str]:
    """Yield a sentence for each thing that makes the run show less than its user may think."""
    if fault := goal_fault(simulation):
        yield fault
    if simulation.state.tolist() != config["sim.start"]:
        x, y = simulation.state[:2]
        yield f"(0, 0) is not free, so the robot starts at ({x:g}, {y:g}); sim.start picks a place"
    tracks = simulation.traffic.tracks
    if config["sim.tracks"] and not len(tracks):
        yield "sim.tracks has no rows"
    elif len(tracks) and not len(tracks.during(0.0, duration)):
        first = tracks.begins.min() + config["sim.tracks_start"]
        yield f"no track exists during the run; the first begins at sim.tracks_start:={first:.15g}"
    if simulation.traffic.will_move(0.0) and not simulation.lidars:
        yield "the controller cannot see what moves, because scan.enabled is false"
    if config["sim.disturbance"] != "none" and simulation.controller.dynamics.disturbance is None:
        yield "sim.disturbance has no effect until model.disturbance gives its bounds"
    for name in config["sensors.names"] or ():
        if name not in simulation.more_lidars:
            yield f"only lidars are simulated, so the sensor {name} sees nothing"


def result_of(
    robots: Mapping[str, Config],
    fleet: Fleet,
    runs: Mapping[str, Run],
    summary: dict[str, Any],
    logs: Mapping[str, str],
    picture: str | None,
) -> Result:
    """Write the logs and the picture, and return what to print."""
    lines = [describe(summary, runs)]
    unharmed = summary["outcome"] != "collision" and not any(run.diverged for run in runs.values())
    if fleet.is_only_driven and unharmed and not any(run.changed for run in runs.values()):
        lines.append(
            "note         the filter had nothing to do; change sim.nominal or sim.duration"
        )
    for name, log in logs.items():
        runs[name].write_csv(log)
        lines.append(f"log          {log}")
    if picture is not None:
        from safe_stab_ros.plots.parts import state_names
        from safe_stab_ros.plots.run import plot_fleet

        plot_fleet(fleet, runs, picture, names=state_names(next(iter(robots.values()))))
        lines.append(f"picture      {picture}")
    ok = summary["outcome"] == "reached" or (fleet.is_only_driven and unharmed)
    return Result(summary, "\n".join(lines), ok)
