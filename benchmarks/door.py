"""Follow a plan through a door narrower than the circle around `jackal`'s body.

    python benchmarks/door.py [--width 0.55] [--walls thin] [--headings 12] [-p name:=value]

The body is 0.416 m wide and its circle 0.62 m. Every wall is tried from every start and heading.
A run passes if it reaches the plan's end through the door, touching nothing.
"""

from __future__ import annotations

import argparse
import itertools
import math
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import add_run_options, build, run_all, run_script

from safe_stab_ros.sim.closed_loop import run_closed_loop

THICKNESS = {"thin": 0.04, "thick": 0.4, "mapped": 0.1}  # [m]; only `mapped` is known in advance
WALL_END = 2.5  # [m] the wall lies along the y axis, to this distance on both sides
BEAD = 0.02  # [m] radius and spacing of the circles that outline a wall for the lidar
STARTS = [(-1.5, 0.0), (-1.5, 0.6), (-1.0, -0.9), (-0.6, 0.0), (-0.6, 0.25)]
PLAN = [[-1.0, 0.0], [1.5, 0.0]]
TIME_LIMIT = 40.0  # [s]


class Trial(NamedTuple):
    start: list[float]
    outcome: str
    time: float
    clearance: float


def rectangles(width: float, thickness: float, inset: float) -> list[np.ndarray]:
    """Return the corners of the wall's two halves, each shrunk by `inset`."""
    x, near, far = thickness / 2.0 - inset, width / 2.0 + inset, WALL_END - inset
    half = np.array([[-x, near], [x, near], [x, far], [-x, far]])
    return [half, -half]


def wall_parameters(kind: str, width: float, folder: Path) -> dict[str, Any]:
    """Return the overrides that put the wall in the world, writing its CSV into `folder`."""
    if kind == "mapped":
        polygons = [str(half.tolist()) for half in rectangles(width, THICKNESS[kind], 0.0)]
        return {"obstacles.polygons": polygons, "sim.world": None}
    edges = [
        np.linspace(start, end, math.ceil(math.dist(start, end) / BEAD), endpoint=False)
        for half in rectangles(width, THICKNESS[kind], BEAD)
        for start, end in zip(half, np.roll(half, -1, axis=0), strict=True)
    ]
    centres = np.unique(np.vstack(edges).round(9), axis=0)
    file = folder / f"{kind}.csv"
    np.savetxt(file, np.column_stack([centres, np.full(len(centres), BEAD)]), delimiter=",")
    return {"sim.world": str(file)}


def drive(args: argparse.Namespace, wall: dict[str, Any], start: list[float]) -> Trial:
    _, controller, simulation = build("jackal", {**wall, "sim.start": start}, args)
    controller.set_plan(PLAN)
    run = run_closed_loop(controller, simulation, TIME_LIMIT)
    went_round = run.outcome == "reached" and np.abs(run.states[:, 1]).max() > WALL_END
    return Trial(start, "went round" if went_round else run.outcome, run.time, run.min_h)


def report(kind: str, trials: list[Trial]) -> str:
    times = [trial.time for trial in trials if trial.outcome == "reached"]
    line = f"{kind}: {len(times)} of {len(trials)} passed, "
    line += f"least clearance {min(trial.clearance for trial in trials):.4f} m"
    if times:
        line += f", mean time {np.mean(times):.2f} s, longest {max(times):.2f} s"
    failures = [
        f"  {trial.outcome} from {np.round(trial.start, 4).tolist()}"
        for trial in trials
        if trial.outcome != "reached"
    ]
    return "\n".join([line, *failures])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--width", type=float, default=0.55, help="of the door, in metres")
    parser.add_argument("--walls", nargs="+", choices=list(THICKNESS), default=list(THICKNESS))
    parser.add_argument("--headings", type=int, default=12, help="how many, at each start")
    add_run_options(parser)


def main(args: argparse.Namespace) -> bool:
    if args.headings < 1 or not 0.0 < args.width < WALL_END:
        raise ValueError(f"--headings must be at least 1, and --width between 0 and {WALL_END}")
    headings = np.linspace(-math.pi, math.pi, args.headings, endpoint=False).tolist()
    starts = [[*position, yaw] for position, yaw in itertools.product(STARTS, headings)]
    passed = True
    with tempfile.TemporaryDirectory() as folder:
        for kind in args.walls:
            wall = wall_parameters(kind, args.width, Path(folder))
            trials = run_all(partial(drive, args, wall), starts, args, label=kind)
            print(report(kind, trials), flush=True)
            passed &= all(trial.outcome == "reached" for trial in trials)
    return passed


if __name__ == "__main__":
    run_script(__doc__, add_arguments, main)
