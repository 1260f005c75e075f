"""Try to crash through `teleop_filter`, in the worlds of the BARN benchmark.

    python benchmarks/joystick.py FOLDER [--drivers ram] [--worlds 0:300:3] [-p name:=value]

`ram` knows the true world, and steers at the nearest cylinder at full speed. `random` throws the
stick to a new place, reverse included, a few times a second. Each drives every world twice: from
the benchmark's start, and from the thick of the clutter. FOLDER is as for barn.py.
"""

from __future__ import annotations

import argparse
import cmath
import itertools
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from barn import START, add_world_options, chosen_worlds, reference_path, world_parameters
from harness import add_run_options, build, run_all, run_script

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.sim.closed_loop import tick
from safe_stab_ros.sim.simulation import Simulation

STEERING_GAIN = 4.0  # [1/s]
STICK_HELD = (0.1, 1.5)  # [s] least and most
PATH_SHIFT = (0.15, 0.10)  # [m] moves a reference path into the middle of its gaps


class Trial(NamedTuple):
    name: str
    collided: bool
    clearance: float  # [m] the least
    distance: float  # [m] driven
    unchanged: float  # share of the commands that passed as they were


def ram(controller: Controller, simulation: Simulation, seed: int) -> Iterator[np.ndarray]:
    world, limits = simulation.world, controller.limits
    while True:
        x, y, yaw = simulation.state
        offsets = (world.centres - complex(x, y)) * cmath.rect(1.0, -yaw)
        bearing = cmath.phase(offsets[np.argmin(np.abs(offsets) - world.radii)])
        yield limits.clip(np.array([limits.upper[0], STEERING_GAIN * bearing]))


def random(controller: Controller, simulation: Simulation, seed: int) -> Iterator[np.ndarray]:
    generator, limits = np.random.default_rng(seed), controller.limits
    while True:
        # Overshoot and clip, because a hand spends much of its time at the stick's end stops.
        stick = limits.clip(1.3 * generator.uniform(limits.lower, limits.upper))
        yield from [stick] * round(generator.uniform(*STICK_HELD) * controller.rate)


DRIVERS = {"ram": ram, "random": random}


def drive(args: argparse.Namespace, driver: str, job: tuple[int, bool]) -> Trial:
    world, in_clutter = job
    start = START
    if in_clutter:
        path = reference_path(args.folder, world)
        start = [*(path[len(path) // 2] + PATH_SHIFT).tolist(), START[2]]
    scenario = {**world_parameters(args.folder, world), "sim.start": start}
    _, controller, simulation = build("teleop_filter", scenario, args)
    unchanged = []
    for stick in DRIVERS[driver](controller, simulation, 2 * world + in_clutter):
        command = tick(controller, simulation, stick)
        unchanged.append(np.allclose(command.u, stick))
        if simulation.outcome == "collision" or simulation.time >= args.seconds:
            break
    run = simulation.run
    distance = float(np.linalg.norm(np.diff(run.states[:, :2], axis=0), axis=1).sum())
    name = f"{world} ({'clutter' if in_clutter else 'start'})"
    return Trial(name, run.outcome == "collision", run.min_h, distance, float(np.mean(unchanged)))


def report(driver: str, trials: list[Trial]) -> str:
    crashes = [trial.name for trial in trials if trial.collided]
    closest = min(trials, key=lambda trial: trial.clearance)
    lines = [
        f"{driver}: {len(crashes)} collisions in {len(trials)} runs",
        f"  least clearance {closest.clearance:.4f} m in world {closest.name}",
        f"  mean distance driven {np.mean([trial.distance for trial in trials]):.2f} m, "
        f"{np.mean([trial.unchanged for trial in trials]):.0%} of the commands passed unchanged",
    ]
    return "\n".join(lines + ([f"  collision: {', '.join(crashes)}"] if crashes else []))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_world_options(parser, "0:300:3")
    parser.add_argument("--drivers", nargs="+", choices=list(DRIVERS), default=list(DRIVERS))
    parser.add_argument("--seconds", type=float, default=10.0, help="of driving, in each run")
    add_run_options(parser)


def main(args: argparse.Namespace) -> bool:
    jobs = list(itertools.product(chosen_worlds(args), (False, True)))
    passed = True
    for driver in args.drivers:
        trials = run_all(partial(drive, args, driver), jobs, args, label=driver)
        print(report(driver, trials), flush=True)
        passed &= not any(trial.collided for trial in trials)
    return passed


if __name__ == "__main__":
    run_script(__doc__, add_arguments, main)
