"""Drive `jackal`, with a slow base, among recorded people and among robots like itself.

    python benchmarks/crowd.py FOLDER [--cases people filter] [--runs 100] [-p name:=value]
    python benchmarks/crowd.py --cases corridor door swap cost [--sizes 2 5 12]

FOLDER holds CSV files of walkers, with the columns time, id, x and y, such as the ETH and UCY
recordings. The walkers do not give way. A run ends at its first contact.

people    a trip of 9 m, in any direction, that is timed to meet one of the walkers
filter    the same trip through `teleop_filter`, whose driver holds the stick forward
corridor  two robots meet where there is just room for both
door      two robots meet at a door that fits one
swap      robots on a circle change places through its middle; the first run is exactly symmetric
cost      a tick's CPU time, and the memory, with 40 people in view
"""

from __future__ import annotations

import argparse
import cmath
import gc
import math
import time
import tracemalloc
from collections import deque
from collections.abc import Iterator
from functools import cache, partial
from itertools import count, islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import add_run_options, configure, run_all, run_script

from safe_stab_ros.config import build_simulation
from safe_stab_ros.config.simulation import Scenery
from safe_stab_ros.config.tables import read_tracks
from safe_stab_ros.sim.closed_loop import run_fleet, tick
from safe_stab_ros.sim.fleet import Fleet
from safe_stab_ros.sim.simulation import Simulation
from safe_stab_ros.sim.tracks import Tracks
from safe_stab_ros.sim.world import World

SPEED = 1.2  # [m/s] a walker's
BASE = {
    "tracking.enabled": True,
    "limits.min": [-SPEED, -2.0],
    "limits.max": [SPEED, 2.0],
    "robot.acceleration": [2.0, 4.0],
    "robot.latency": 0.1,
    "rate": 20.0,
    "goal_tolerance": 0.2,
    "sim.delay": 0.1,
    "sim.noise": 0.01,
    "sim.tracks_skip": 2.0,
}
WALKER = 0.22  # [m] of radius
TRIP = 9.0  # [m]
ELBOW_ROOM = 1.2  # [m] round the start, which nobody enters in the first seconds
AT_REST = 0.05  # [m/s] toward someone, below which a contact is theirs
TIME_LIMIT = 60.0  # [s]
DRIVEN = 10.0  # [s] for which the stick is held
BEAD = 0.04  # [m] radius and spacing of the circles that make a wall
IN_VIEW = 40  # people
LANE = 0.22  # [m] between their lanes
TICK_LIMIT = 0.010  # [s] at the 99th percentile: half of the shipped period
CASES = ("people", "filter", "corridor", "door", "swap", "cost")


class Trial(NamedTuple):
    name: str
    outcome: str
    closing: float  # [m/s] of the robot toward whom it touched; NaN if it touched nobody
    delay: float  # the time taken, over the straight line's at full speed


def pair(point: complex) -> list[float]:
    return [point.real, point.imag]


def robot(
    args: argparse.Namespace,
    name: str,
    start: complex,
    facing: float,
    scenery: Scenery,
    **more: Any,
) -> Simulation:
    scenario = {f"sim.{key}": value for key, value in more.items()}
    scenario |= {**BASE, "sim.start": [*pair(start), facing]}
    return build_simulation(configure(name, scenario, args), scenery)


@cache
def walkers(file: Path, start: float = 0.0) -> Tracks:
    return read_tracks(str(file), WALKER, start)


def meeting(file: Path, seed: int) -> tuple[Tracks, complex, complex]:
    """Return the walkers from some time on, and a trip whose middle one of them crosses."""
    random, everyone = np.random.default_rng(seed), walkers(file)
    for _ in range(1000):
        one = random.integers(len(everyone), size=1)
        moment = random.uniform(everyone.begins[one], everyone.ends[one])
        middle = complex(everyone.centres(moment, one)[0, 0])
        half = cmath.rect(0.5 * TRIP, random.uniform(-math.pi, math.pi))
        begin = float(moment[0]) - 0.5 * TRIP / SPEED
        near = everyone.centres(begin + np.linspace(0, 2, 11), everyone.during(begin, begin + 2))
        if (np.abs(near - (middle - half)) > ELBOW_ROOM).all():
            return walkers.__wrapped__(file, begin), middle - half, middle + half
    raise ValueError(f"{file} is too crowded to start a robot anywhere")


def among_people(args: argparse.Namespace, case: str, files: list[Path], seed: int) -> Trial:
    file = files[seed % len(files)]
    tracks, start, goal = meeting(file, seed)
    place = start, cmath.phase(goal - start), Scenery(None, None, tracks)
    name = f"{file.stem}, run {seed}"
    if case == "people":
        simulation = robot(args, "jackal", *place, goal=pair(goal), seed=seed)
        return judge(name, Fleet({"": simulation}), TRIP)
    simulation = robot(args, "teleop_filter", *place, nominal=[SPEED, 0.0], seed=seed)
    while simulation.time < DRIVEN and simulation.contact is None:
        tick(simulation.controller, simulation)
    if simulation.contact is not None:
        return Trial(name, "collision", simulation.contact.speed, math.nan)
    path = np.linalg.norm(np.diff(simulation.run.states[:, :2], axis=0), axis=1).sum()
    return Trial(name, "reached", math.nan, SPEED * DRIVEN / max(path, 1e-3))


def judge(name: str, fleet: Fleet, distance: float) -> Trial:
    run_fleet(fleet, TIME_LIMIT)
    speeds = [s.contact.speed for s in fleet.simulations.values() if s.contact is not None]
    closing = max(speeds, default=math.nan)
    return Trial(name, fleet.summary()["outcome"], closing, fleet.time * SPEED / distance)


def walls(*lines: list[complex]) -> np.ndarray:
    """Return circles along some polylines."""
    sides = [side for line in lines for side in pairwise(line)]
    centres = np.concatenate([np.linspace(a, b, 2 + int(abs(b - a) / BEAD)) for a, b in sides])
    return np.column_stack((centres.real, centres.imag, np.full(len(centres), BEAD)))


def among_robots(args: argparse.Namespace, case: str, size: int, seed: int) -> Trial:
    """Each robot goes to the opposite point. The whole scene is turned, but for the first run."""
    random = np.random.default_rng(seed)
    turn = cmath.rect(1.0, random.uniform(-math.pi, math.pi) * (seed > 0))
    radius, lines = max(3.5, 0.3 * size), []
    if case == "corridor":  # 1.4 m wide
        lines = [[-5 + 0.74j, 5 + 0.74j, 5 - 0.74j, -5 - 0.74j, -5 + 0.74j]]
    elif case == "door":  # 0.75 m wide
        lines = [[-5 + 2j, 5 + 2j, 5 - 2j, -5 - 2j, -5 + 2j], [0.415j, 2j], [-0.415j, -2j]]
    circles = walls(*([turn * corner for corner in line] for line in lines)) if lines else None
    robots = {}
    for k in range(size):
        place = turn * cmath.rect(radius, math.tau * k / size)
        start = place + complex(*random.uniform(-0.15, 0.15, 2)) * (seed > 0)
        robots[f"robot{k}"] = robot(
            args, "jackal", start, cmath.phase(-place), Scenery(circles, None, None),
            goal=pair(-place), seed=100 * seed + k,
        )  # fmt: skip
    return judge(f"run {seed}", Fleet(robots), 2.0 * radius)


def report(label: str, trials: list[Trial]) -> str:
    delays = [trial.delay for trial in trials if trial.outcome == "reached"]
    faults = [trial.closing for trial in trials if trial.closing > AT_REST]
    line = f"{label}: {len(delays)} of {len(trials)} untouched, {len(faults)} drove into someone"
    line += f" (at up to {max(faults):.2f} m/s)" if faults else ""
    line += f", time x{np.median(delays):.2f} (longest x{max(delays):.2f})" if delays else ""
    failures = [
        f"  {trial.name}: {trial.outcome}"
        + ("" if math.isnan(trial.closing) else f", closing at {trial.closing:.2f} m/s")
        for trial in trials
        if trial.outcome != "reached"
    ]
    return "\n".join([line, *failures])


def throng(now: float, position: complex) -> np.ndarray:
    """Return circles for the people round a robot, who walk to and fro across the x axis."""
    lanes = np.arange(IN_VIEW) + math.floor((position.real - 1.0) / LANE)
    walked = 7.3 * lanes + (0.7 + 0.1 * (lanes % 8)) * now
    centres = LANE * lanes + 1j * (np.abs(walked % 20.0 - 10.0) - 5.0)
    centres = centres[np.abs(centres - position) > 2.5 * WALKER]  # who touches it is let through
    return np.column_stack((centres.real, centres.imag, np.full(len(centres), WALKER)))


def through_the_throng(args: argparse.Namespace) -> Iterator[tuple[float, int]]:
    """Yield each tick's CPU time [s] and number of tracks, with the shipped rate and limits."""
    scenario = {"tracking.enabled": True, "sim.noise": 0.01, "sim.goal": [1e4, 0.0]}
    simulation = build_simulation(configure("jackal", scenario, args))
    controller, lidar, pose = simulation.controller, simulation.lidar, np.zeros(3)
    period, velocity = 1.0 / controller.rate, np.zeros(2)
    for k in count():
        ranges = lidar.measure(World(hidden=throng(k * period, complex(*pose[:2]))), pose)
        before = time.thread_time()
        u = controller(pose, scan=lidar.scan(ranges), velocity=velocity).u
        yield time.thread_time() - before, len(controller.tracks)
        most = controller.robot.acceleration * period
        velocity = np.clip(u, velocity - most, velocity + most)
        pose = controller.dynamics.flow(pose, velocity, period)


def cost(args: argparse.Namespace) -> bool:
    """Time each tick by the best of three equal runs, since other processes evict the caches."""
    runs = [list(islice(through_the_throng(args), args.ticks)) for _ in range(3)]
    seconds, tracked = np.min(runs, axis=0).T
    median, tail = np.percentile(seconds, [50, 99])
    print(
        f"cost: {IN_VIEW} people, {np.median(tracked):.0f} of them tracked at a time; a tick "
        f"takes {1e3 * median:.1f} ms, and {1e3 * tail:.1f} ms at the 99th percentile",
        flush=True,
    )
    tracemalloc.start()
    ticks, held = through_the_throng(args), []
    for more in (args.ticks, 9 * args.ticks):
        deque(islice(ticks, more), maxlen=0)
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0] / 1e6)
    tracemalloc.stop()
    print(f"  it holds {held[0]:.2f} MB, and {held[1]:.2f} MB after ten times as long")
    return bool(tail < TICK_LIMIT and held[1] < 1.2 * held[0])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, help="of CSV files of walkers")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--runs", type=int, default=100, help="among people")
    parser.add_argument("--meetings", type=int, default=5, help="runs of each fleet")
    parser.add_argument("--sizes", type=int, nargs="+", default=[2, 3, 6, 10], help="of a swap")
    parser.add_argument("--ticks", type=int, default=500, help="of the cost's short run")
    add_run_options(parser)


def main(args: argparse.Namespace) -> bool:
    if min(args.runs, args.meetings, args.ticks, min(args.sizes) - 1) < 1:
        raise ValueError("--runs, --meetings and --ticks must be at least 1, and --sizes 2")
    files = sorted(args.folder.glob("*.csv")) if args.folder else []
    if not files and {"people", "filter"} & set(args.cases):
        raise ValueError("the cases people and filter need a folder with CSV files of walkers")
    passed = True
    for case in args.cases:
        if case == "cost":
            passed &= cost(args)
        elif case in ("people", "filter"):
            trials = run_all(partial(among_people, args, case, files), range(args.runs), args, case)
            print(report(case, trials), flush=True)
            passed &= sum(trial.closing > AT_REST for trial in trials) <= 0.03 * len(trials)
            passed &= all(trial.outcome in ("reached", "collision") for trial in trials)
        else:
            for size in args.sizes if case == "swap" else [2]:
                work = partial(among_robots, args, case, size)
                trials = run_all(work, range(args.meetings), args, case)
                print(report(f"{case} of {size}", trials), flush=True)
                passed &= all(trial.outcome == "reached" for trial in trials)
    return passed


if __name__ == "__main__":
    run_script(__doc__, add_arguments, main)
