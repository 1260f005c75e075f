"""How much of the true region the proof certifies, and how long it takes, from 2 to 12 states.

A counterexample is the lowest safe state found at which V does not fall or no input is allowed,
so the true level is at most its V. The time is CPU time in one process, for both levels. The exit
status is 1 if a certified level reaches a counterexample.
"""

from __future__ import annotations

import argparse
import math
import time
from pathlib import Path

import numpy as np
from harness import run_script
from proof_systems import SYSTEMS

from safe_stab_ros.analysis import search
from safe_stab_ros.analysis.design.improve import improve
from safe_stab_ros.analysis.summary import Survey, survey
from safe_stab_ros.cli.analysis_improve import changed_v
from safe_stab_ros.config import Config, build_controller, load_config, resolve

SHIPPED = ("paper_example", "pendulum", "cruise_control", "double_integrator")


@np.errstate(all="ignore")
def counterexample(found: Survey) -> float:
    """Return the lowest V at which the claim is known to be false."""
    problem, limit = found.problem, found.proof.limit
    if problem is None:
        return math.inf
    epsilon, starts = problem.controller.law.epsilon, search.scatter(problem, 20_000)
    values = [search.lowest_state(problem, lambda terms: terms.refutes(epsilon), starts)[1]]
    values += [other.value for other in found.equilibria if other.kind != "goal"]
    return min(values + ([limit.value] if limit and limit.is_counterexample else []))


def improved(config: Config, found: Survey) -> list[str]:
    """Return the gains in volume that `analyze --improve` finds, and its CPU time."""
    start = time.process_time()
    better = improve(found, lambda v: survey(build_controller(changed_v(config, v)), held=True))
    before, after, seconds = better.before, better.after, f"{time.process_time() - start:.0f} s"
    if after is None:
        return [better.reason, "", "", seconds]
    pairs = (after.volume, before.volume), (after.held_volume, before.held_volume)
    gains = [f"{new / old:.3g}" if old else "from none" for new, old in pairs]
    return [*gains, f"{before.slowest:.2g} to {after.slowest:.2g}", seconds]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "systems",
        nargs="*",
        default=[*SHIPPED, *SYSTEMS],
        help=f"files, shipped names, or any of {', '.join(SYSTEMS)} (default: all but files)",
    )
    parser.add_argument("--improve", action="store_true", help="also search for a better V")


def main(args: argparse.Namespace) -> bool:
    heads = ["system", "states", "certified", "held", "counterexample", "share", "time"]
    heads += ["gain", "held gain", "slowest mode [1/s]", "time"] * args.improve
    print("|", " | ".join(heads), "|\n" + "|---" * len(heads) + "|")
    sound = True
    for name in args.systems:
        config = resolve(SYSTEMS[name]) if name in SYSTEMS else load_config(name)
        controller, start = build_controller(config), time.process_time()
        found = survey(controller, held=True)
        seconds = time.process_time() - start
        level, false = found.level or 0.0, counterexample(found)
        cells = [Path(name).stem, str(controller.dynamics.n)]
        cells += [f"{value:.5g}" if value else "none" for value in (level, found.held.level)]
        cells += [f"{false:.5g}", f"{math.floor(1e3 * level / false) / 10} %", f"{seconds:.0f} s"]
        cells += improved(config, found) if args.improve else []
        print("|", " | ".join(cells), "|", flush=True)
        sound &= level < false
    return sound


if __name__ == "__main__":
    run_script(__doc__, add_arguments, main)
