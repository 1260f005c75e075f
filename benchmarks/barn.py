"""Drive `jackal` through the worlds of the BARN navigation benchmark, under its rules.

    python benchmarks/barn.py FOLDER [--cases goal slow] [--worlds 0:300:6] [-p name:=value]
    python benchmarks/barn.py FOLDER --cases goal --worlds 17 --plot world17.png

FOLDER holds world_NNN.csv (x, y, radius) and path_NNN.csv (x, y), converted from
github.com/Daffan/the-barn-challenge. The controller sees the cylinders only through the lidar.
The simulation is kinematic, so its scores cannot be compared with those from Gazebo.
"""

from __future__ import annotations

import argparse
import math
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import add_run_options, build, run_all, run_script

from safe_stab_ros.sim.closed_loop import tick

START, GOAL = [-2.25, 3.0, 1.57], [-2.25, 13.0]
ARRIVAL = 1.0  # [m] from the goal
CLOCK_STARTS = 0.1  # [m] from the start
TIME_LIMIT = 100.0  # [s]
TOP_SPEED = 2.0  # [m/s]
SIMULATED_JACKAL = {
    "sim.rays": 720,
    "sim.range_min": 0.1,
    "sim.range_max": 30.0,
    "sim.command_timeout": 0.25,
}
SLOW_BASE = {
    "sim.delay": 0.1,
    "sim.noise": 0.01,
    "robot.latency": 0.1,
    "robot.acceleration": [2.0, 4.0],
}
CASES = ("plan", "goal", "slow")
LISTED = 5  # slowest worlds


@dataclass(frozen=True)
class Trial:
    world: int
    outcome: str
    time: float  # [s] on the benchmark's clock
    score: float
    clearance: float  # [m] the least


def world_parameters(folder: Path, world: int) -> dict[str, Any]:
    """Return the overrides that put the robot at the start of one world."""
    cylinders = str(folder.resolve() / f"world_{world:03d}.csv")
    return {**SIMULATED_JACKAL, "sim.world": cylinders, "sim.start": START, "sim.seed": world}


def reference_path(folder: Path, world: int) -> np.ndarray:
    """Return the benchmark's path, with the start and the goal at its ends."""
    points = np.loadtxt(folder / f"path_{world:03d}.csv", delimiter=",", skiprows=1, ndmin=2)
    return np.vstack([START[:2], points, GOAL])


def score(seconds: float, path: np.ndarray) -> float:
    """Return T / clip(time, 2 T, 8 T), where T is the time for `path` at top speed."""
    optimal = float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum()) / TOP_SPEED
    return optimal / min(max(seconds, 2.0 * optimal), 8.0 * optimal)


def drive(args: argparse.Namespace, case: str, world: int) -> Trial:
    """Run one world until the robot arrives, touches something, gives up or runs out of time."""
    scenario = {**world_parameters(args.folder, world), "goal": GOAL}
    if case == "slow":
        scenario |= SLOW_BASE
    config, controller, simulation = build("jackal", scenario, args)
    path = reference_path(args.folder, world)
    if case == "plan":
        controller.set_plan(path)

    outcome, clock_started = None, 0.0
    has_moved = False
    while outcome is None:
        tick(controller, simulation)
        if not has_moved and math.dist(simulation.state[:2], START[:2]) >= CLOCK_STARTS:
            has_moved, clock_started = True, simulation.time
        seconds = simulation.time - clock_started
        outcome = simulation.outcome
        if outcome is None and seconds >= TIME_LIMIT:
            outcome = "timeout"
        if outcome is None and math.dist(simulation.state[:2], GOAL) <= ARRIVAL:
            outcome = "reached"

    points = score(seconds, path) if outcome == "reached" else 0.0
    if args.plot:
        from safe_stab_ros.plots.run import plot_run

        title = f"BARN world {world}, {case}: {outcome} in {seconds:.1f} s, score {points:.3f}"
        plan = path if case == "plan" else None
        plot_run(config, simulation.run, args.plot, plan=plan, title=title)
    return Trial(world, outcome, seconds, points, simulation.min_h)


def report(case: str, trials: list[Trial]) -> str:
    """Return one case's totals, its failures and its slowest worlds."""
    counts = Counter(trial.outcome for trial in trials)
    arrivals = sorted((t for t in trials if t.outcome == "reached"), key=lambda t: -t.time)
    closest = min(trials, key=lambda trial: trial.clearance)
    lines = [
        f"{case}: {counts['reached']} of {len(trials)} reached, {counts['collision']} collisions, "
        f"score {np.mean([trial.score for trial in trials]):.4f}",
        f"  least clearance {closest.clearance:.4f} m (world {closest.world})",
    ]
    if arrivals:
        slowest = ", ".join(f"{t.world} ({t.time:.1f} s)" for t in arrivals[:LISTED])
        lines.append(f"  mean time {np.mean([t.time for t in arrivals]):.2f} s; slowest: {slowest}")
    for outcome in sorted(counts.keys() - {"reached"}):
        worlds = " ".join(str(trial.world) for trial in trials if trial.outcome == outcome)
        lines.append(f"  {outcome}: {worlds}")
    return "\n".join(lines)


def add_world_options(parser: argparse.ArgumentParser, default: str) -> None:
    """Add FOLDER and --worlds, which `chosen_worlds` reads."""
    parser.add_argument("folder", type=Path, help="holds world_NNN.csv and path_NNN.csv")
    parser.add_argument(
        "--worlds",
        nargs="+",
        default=[default],
        metavar="N",
        help=f"numbers, or ranges as START:STOP[:STEP] (default {default})",
    )


def chosen_worlds(args: argparse.Namespace) -> list[int]:
    """Return the worlds asked for. A range takes those of its worlds that the folder holds."""
    files = args.folder.glob("world_[0-9][0-9][0-9].csv")
    present = {int(file.stem[-3:]) for file in files}
    worlds: list[int] = []
    for word in args.worlds:
        try:
            numbers = [int(part) for part in word.split(":")]
            wanted = range(*numbers) if len(numbers) > 1 else numbers
        except (TypeError, ValueError):
            raise ValueError(f"--worlds takes N or START:STOP[:STEP], got {word!r}") from None
        found = [world for world in sorted(present) if world in wanted]
        if not found:
            raise ValueError(f"{args.folder} has no world_NNN.csv for --worlds {word}")
        worlds += found
    return list(dict.fromkeys(worlds))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_world_options(parser, "0:300")
    parser.add_argument(
        "--cases",
        nargs="+",
        choices=CASES,
        default=CASES,
        help="plan: follow the reference path; goal: the goal alone; slow: that on a slow base",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the run of one world in one case")
    add_run_options(parser)


def main(args: argparse.Namespace) -> bool:
    worlds = chosen_worlds(args)
    if args.plot and len(worlds) * len(args.cases) > 1:
        raise ValueError("--plot draws one run: give one of --cases and one of --worlds")
    passed = True
    for case in args.cases:
        trials = run_all(partial(drive, args, case), worlds, args, label=case)
        print(report(case, trials), flush=True)
        passed &= all(trial.outcome == "reached" for trial in trials)
    return passed


if __name__ == "__main__":
    run_script(__doc__, add_arguments, main)
