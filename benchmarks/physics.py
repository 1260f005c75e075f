"""Drive robots in MuJoCo that are not quite as declared, with sensors that are sometimes wrong.

    python benchmarks/physics.py [TRIAL...] [--seeds 10] [--plot FOLDER] [-p name:=value]

    shipped      the shipped `jackal`, unchanged, through a cluttered yard
    flattered    the same robot with a 25 kg load, and a data sheet's figures in its file
    glitches     the same robot, whose odometry has an absurd twist about once a second
    quick        a base that is many times quicker than its file says
    cart         0.8 x 0.5 m and 70 kg, turning slowly, through furnished rooms with 1 m doors
    cheap_lidar  a spinning lidar that loses a fifth of its rays, and sees specks and its own posts
    ram          the shipped `teleop_filter`, unchanged, and a driver who aims at walls and poles
    ram_cart     the same driver on the cart, with a data sheet's figures in its file
    stand        the cheap lidar's robot, inside its margin beside a wall, with the stick at rest

No run may touch anything. One with a goal must reach it, one with a driver must get about, and
one with the stick at rest must send only zeros. The robots are described in mujoco_rig/robots.py.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from harness import add_run_options, run_all, run_script
from mujoco_rig import worlds
from mujoco_rig.robots import CART, FLATTERING, PUCK, ROVER, SPRINTER, Robot

from safe_stab_ros.cli.overrides import overrides_of

if TYPE_CHECKING:
    from mujoco_rig.runs import Run

LEAST_DISTANCE = 3.0  # [m] that a driver must cover, so that standing still does not pass
HEADER = (
    "| trial | passed | collisions | least gap [m] | median time [s] | median distance [m] "
    "| ticks ok | RMS jerk [m/s³, rad/s³] |\n|---|---|---|---|---|---|---|---|"
)


class Trial(NamedTuple):
    robot: Robot
    world: Callable[[int], worlds.World]
    seconds: float
    driver: str = ""  # "ram", "rest", or none for a world with a goal


TRIALS = {
    "shipped": Trial(ROVER, worlds.yard, 60.0),
    "flattered": Trial(ROVER.with_base(mass=40.0).declaring(FLATTERING), worlds.yard, 60.0),
    "glitches": Trial(ROVER.with_base(glitches=1.0), worlds.yard, 60.0),
    "quick": Trial(SPRINTER, worlds.yard, 60.0),
    "cart": Trial(CART, worlds.flat, 150.0),
    "cheap_lidar": Trial(PUCK, worlds.flat, 150.0),
    "ram": Trial(ROVER, worlds.pen, 15.0, "ram"),
    "ram_cart": Trial(CART.declaring(FLATTERING), worlds.pen, 30.0, "ram"),
    "stand": Trial(PUCK, partial(worlds.nook, half_width=PUCK.base.half_width), 8.0, "rest"),
}


def attempt(name: str, args: argparse.Namespace, seed: int) -> Run:
    from mujoco_rig.runs import drive, hands_off, rammer

    trial = TRIALS[name]
    world = trial.world(seed)
    stick = {"ram": rammer(world, seed), "rest": hands_off}.get(trial.driver)
    run = drive(trial.robot, world, trial.seconds, seed, stick, overrides_of(args))
    if args.plot is not None:
        from mujoco_rig.picture import draw

        draw(trial.robot.base, world, run, f"{name}, seed {seed}", args.plot / f"{name}_{seed}.png")
    return run


def fault(trial: Trial, run: Run) -> str:
    """Return why a run failed, or nothing."""
    if run.outcome == "collision":
        return f"collision after {run.times[-1]:.1f} s, at {abs(run.twists[-1, 0]):.2f} m/s"
    if trial.driver == "ram":
        return "" if run.distance >= LEAST_DISTANCE else f"it covered only {run.distance:.1f} m"
    if trial.driver == "rest":
        return "a command was not zero" if run.commands.any() else ""
    return "" if run.outcome == "reached" else f"not there after {trial.seconds:g} s"


def row(name: str, runs: list[Run], passed: int) -> str:
    jerk = np.median([run.jerk for run in runs], axis=0)
    cells = (
        f"`{name}`",
        f"{passed} of {len(runs)}",
        str(sum(run.outcome == "collision" for run in runs)),
        f"{min(run.gaps.min() for run in runs):.3f}",
        f"{np.median([run.times[-1] for run in runs]):.1f}",
        f"{np.median([run.distance for run in runs]):.1f}",
        f"{np.concatenate([run.ok for run in runs]).mean():.1%}",
        f"{jerk[0]:.0f}, {jerk[1]:.0f}",
    )
    return f"| {' | '.join(cells)} |"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trials", nargs="*", metavar="TRIAL", help="which to run (default: all)")
    parser.add_argument("--seeds", type=int, default=10, help="how many runs of each trial")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--plot", type=Path, metavar="FOLDER", help="draw each run into it")
    add_run_options(parser)


def main(args: argparse.Namespace) -> bool:
    if unknown := [name for name in args.trials if name not in TRIALS]:
        raise ValueError(f"there is no trial {unknown[0]}; choose from {', '.join(TRIALS)}")
    if args.seeds < 1 or args.first < 0:
        raise ValueError("--seeds must be at least 1, and --first at least 0")
    if find_spec("mujoco") is None:
        raise ValueError('this needs MuJoCo: pip install ".[test]"')
    if args.plot is not None:
        args.plot.mkdir(parents=True, exist_ok=True)
    seeds, failures = range(args.first, args.first + args.seeds), []
    print(HEADER)
    for name in args.trials or TRIALS:
        runs = run_all(partial(attempt, name, args), seeds, args, label=name)
        faults = [fault(TRIALS[name], run) for run in runs]
        failures += [f"{name}, seed {seed}: {why}" for seed, why in zip(seeds, faults) if why]
        print(row(name, runs, faults.count("")), flush=True)
    if failures:
        print("", *failures, sep="\n")
    return not failures


if __name__ == "__main__":
    run_script(__doc__, add_arguments, main)
