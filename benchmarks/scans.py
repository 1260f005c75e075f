"""Filter forward, backward and turning commands through `teleop_filter`, on real laser logs.

    python benchmarks/scans.py FOLDER [--every 10] [--ticks 25] [-p name:=value]

FOLDER holds NAME.csv (t, x, y, yaw and the ranges, one scan a row) and NAME.json (angle_min,
angle_increment, range_min, range_max). For each scan and command, a robot at rest gets that scan
and obeys the filter at once, for one period. A command must be finite and within the limits, and
the body must hit no return. The logs come from other robots, so some returns start inside our
body: those must not go deeper.
"""

from __future__ import annotations

import argparse
import json
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import add_run_options, configure, run_all, run_script

from safe_stab_ros.config import build_controller
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.sim.geometry import Outline

# Each is (v, omega), as shares of the limits.
STICKS = {
    "forward": (1, 0),
    "backward": (-1, 0),
    "left": (0, 1),
    "right": (0, -1),
    "forward left": (1, 1),
    "backward right": (-1, -1),
}
LOOKS = 20  # in each period
NEAR = 1.0  # [m] returns farther than this from the body are out of one period's reach
OWN_PART = 0.02  # [m] inside the outline, where the filter takes returns for parts of the robot
ROUNDING = 1e-6  # [m]
FAULTS = ("not finite", "beyond the limits", "hit a return", "went deeper")


def gaps(controller: Controller, returns: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """Return each return's least signed distance [m] from the body, over all the poses."""
    robot = controller.robot
    local = (returns - (poses[:, :1] + 1j * poses[:, 1:2])) * np.exp(-1j * poses[:, 2:])
    if robot.footprint is None:
        return np.asarray(np.abs(local).min(axis=0) - robot.radius)
    return np.asarray(Outline(robot.footprint.vertices).signed_distance(local).min(axis=0))


def try_stick(
    controller: Controller, scan: Scan, returns: np.ndarray, stick: np.ndarray, ticks: int
) -> str:
    """Return one of FAULTS, or else whether the filter `passed` or `changed` the last command."""
    limits, state, velocity = controller.limits, np.zeros(3), np.zeros(2)
    scan, at_first = scan.taken_at(state), gaps(controller, returns, state[None])
    if at_first.min(initial=0.0) < -OWN_PART:
        returns = returns[at_first >= 0.0]
    for _ in range(ticks):
        u = controller(state, nominal=stick, scan=scan, velocity=velocity).u
        if not np.isfinite(u).all():
            return "not finite"
        if (u < limits.lower).any() or (u > limits.upper).any():
            return "beyond the limits"
        before = gaps(controller, returns, state[None])
        times = np.linspace(0.0, 1.0 / controller.rate, LOOKS + 1)
        poses = np.array([controller.dynamics.flow(state, u, seconds) for seconds in times])
        near = before < NEAR
        before, during = before[near], gaps(controller, returns[near], poses)
        if ((before >= 0.0) & (during < -ROUNDING)).any():
            return "hit a return"
        if during.min(initial=0.0) < before.min(initial=0.0) - ROUNDING:
            return "went deeper"
        state, velocity = poses[-1], u
    return "passed" if np.allclose(u, stick) else "changed"


def try_scan(args: argparse.Namespace, sensor: dict[str, Any], ranges: np.ndarray) -> list[str]:
    """Return the result for each of STICKS."""
    config = configure("teleop_filter", {}, args)
    x, y, yaw = config["scan.pose"]
    fields = {
        key: sensor[key] for key in ("angle_min", "angle_increment", "range_min", "range_max")
    }
    scan = Scan.from_ranges(ranges, **fields, pose=(x, y, yaw), invalid="free")
    # The judge works out the returns by itself.
    angles = yaw + sensor["angle_min"] + sensor["angle_increment"] * np.arange(len(ranges))
    real = (ranges > sensor["range_min"]) & (ranges < sensor["range_max"])
    returns = complex(x, y) + ranges[real] * np.exp(1j * angles[real])
    results = []
    for shares in STICKS.values():
        controller = build_controller(config)
        stick = controller.limits.clip(np.array(shares) * controller.limits.upper)
        results.append(try_stick(controller, scan, returns, stick, args.ticks))
    return results


def report(name: str, rows: list[int], results: list[list[str]]) -> str:
    counts = Counter(result for scan in results for result in scan)
    faults = sum(counts[fault] for fault in FAULTS)
    lines = [
        f"{name}: {len(rows)} scans, {len(rows) * len(STICKS)} commands, {faults} faults; "
        f"{counts['passed']} passed unchanged, {counts['changed']} were changed"
    ]
    for row, scan in zip(rows, results, strict=True):
        pairs = zip(STICKS, scan, strict=True)
        lines += [f"  scan {row}, {stick}: {result}" for stick, result in pairs if result in FAULTS]
    return "\n".join(lines)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="holds NAME.csv and NAME.json")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth scan")
    parser.add_argument("--ticks", type=int, default=1, help="periods to drive on each scan")
    add_run_options(parser)


def main(args: argparse.Namespace) -> bool:
    logs = [
        file for file in sorted(args.folder.glob("*.csv")) if file.with_suffix(".json").exists()
    ]
    if not logs:
        raise ValueError(f"{args.folder} holds no pair of NAME.csv and NAME.json")
    if min(args.every, args.ticks) < 1:
        raise ValueError("--every and --ticks must be at least 1")
    passed = True
    for log in logs:
        sensor = json.loads(log.with_suffix(".json").read_text())
        scans = np.loadtxt(log, delimiter=",", skiprows=1, ndmin=2)[:, 4:]
        rows = list(range(0, len(scans), args.every))
        results = run_all(partial(try_scan, args, sensor), list(scans[rows]), args, label=log.stem)
        print(report(log.stem, rows, results), flush=True)
        passed &= not any(result in FAULTS for scan in results for result in scan)
    return passed


if __name__ == "__main__":
    run_script(__doc__, add_arguments, main)
