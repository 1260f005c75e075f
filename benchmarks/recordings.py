"""Replay real robots' bags through the filter that `safe-stab init` writes for each.

    python benchmarks/recordings.py FOLDER [--radius [BAG=]METRES]... [--plots DIR] [-p name:=value]

FOLDER holds the bags; those without odometry or commands are passed over. The ticks that count are
those with a fresh command, from the first scan on. A bag passes if 98% of them are `ok` while no
return lies within 0.1 m of the body, and if 98% leave the command alone while none lies within
0.5 m. Those gaps are measured on the newest scan alone, not by the filter's own barriers.
"""

from __future__ import annotations

import argparse
import cmath
import io
import json
import math
import tempfile
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
from harness import run_script

from safe_stab_ros.cli.main import main as safe_stab
from safe_stab_ros.cli.overrides import add_override_option
from safe_stab_ros.config import build_controller, load_config
from safe_stab_ros.config.supervision import build_settings
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.recordings.bag import Bag
from safe_stab_ros.recordings.replay import Replay, Tick
from safe_stab_ros.recordings.wiring import wire

CLEAR, OPEN = 0.1, 0.5  # [m] from the body
TARGET = 0.98


def gap_of(tick: Tick, robot: Robot) -> float:
    """Return the distance [m] from the body to the nearest return."""
    x, y, yaw = tick.pose
    gap = math.inf
    for scan in tick.scans:
        placed = complex(*scan.pose[:2]) + cmath.rect(1.0, scan.pose[2]) * scan.returns
        distances = robot.distance((placed - complex(x, y)) * cmath.rect(1.0, -yaw))[0]
        gap = min(gap, float(np.min(distances, initial=math.inf)))
    return gap


def quietly(*words: object) -> dict:
    """Run a command of `safe-stab`, and return its answer."""
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
        safe_stab([*map(str, words), "--json"])
    answer = json.loads(output.getvalue())
    if "error" in answer:
        raise ValueError(answer["error"])
    return answer


def judge(path: Path, file: Path) -> bool | None:
    """Print a bag's line, and return whether it passes. None if it has no commands."""
    config = load_config(file)
    controller = build_controller(config)
    statuses: Counter[str] = Counter()  # of the ticks that are clear
    causes: Counter[str] = Counter()  # of those in the open; "" for none
    with Bag(path, lambda warning: None) as bag:
        wiring = wire(bag, build_settings(config), config, {})
        if "nominal" not in wiring.topics:
            return None
        for tick in Replay(bag, wiring, controller).ticks():
            if tick.asked is not None and tick.scans:
                gap = gap_of(tick, controller.robot)
                statuses.update([tick.status] * (gap > CLEAR))
                causes.update([tick.cause] * (gap > OPEN))
    ok = statuses["ok"] / max(statuses.total(), 1)
    passed = causes[""] / max(causes.total(), 1)
    print(
        f"{path.name}: ok in {ok:.1%} of {statuses.total()} clear ticks; "
        f"command passed in {passed:.1%} of {causes.total()} in the open"
    )
    for name, count in (*statuses.most_common(), *causes.most_common()):
        if name not in ("ok", ""):
            print(f"  {count:5} {name}")
    return ok >= TARGET and (passed >= TARGET or not causes)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path)
    parser.add_argument("--radius", action="append", default=[], metavar="[BAG=]METRES")
    parser.add_argument("--plots", type=Path, metavar="DIR", help="draw each replay there")
    add_override_option(parser)


def main(args: argparse.Namespace) -> bool:
    radii = dict(text.rpartition("=")[::2] for text in args.radius)
    verdicts = []
    for path in sorted(args.folder.iterdir()):
        if not (path.is_dir() or path.suffix in (".bag", ".mcap", ".db3")):
            continue
        radius = radii.get(path.name, radii.get(""))
        changes = [f"robot.radius:={radius}"] * bool(radius) + args.param
        with tempfile.TemporaryDirectory() as scratch:
            file = Path(scratch, "filter.yaml")
            try:
                quietly("init", "--bag", path, "-o", file, *(f"-p{each}" for each in changes))
                verdict = judge(path, file)
                if args.plots:
                    quietly("replay", file, path, "--plot", args.plots / f"{path.stem}.png")
            except ValueError as error:
                print(f"{path.name}: passed over, as {error}")
                continue
        if verdict is None:
            print(f"{path.name}: passed over, as it has no commands")
        else:
            verdicts.append(verdict)
    if not verdicts:
        raise ValueError(f"{args.folder} has no bag with odometry, scans and commands")
    return all(verdicts)


if __name__ == "__main__":
    run_script(__doc__, add_arguments, main)
