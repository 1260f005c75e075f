"""What the closed-loop benchmarks share: options, worker processes and the exit status."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NoReturn, TypeVar

from tqdm import tqdm

from safe_stab_ros.cli.overrides import add_override_option, overrides_of
from safe_stab_ros.config import Config, build_simulation, load_config
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.sim.simulation import Simulation

Job = TypeVar("Job")
Answer = TypeVar("Answer")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers", type=int, default=os.cpu_count() or 1, help="processes (default: one a core)"
    )
    add_override_option(parser)


def configure(name: str, scenario: dict[str, Any], args: argparse.Namespace) -> Config:
    """Return a shipped configuration, changed first by the scenario and then by -p."""
    return load_config(name, scenario | overrides_of(args))


def build(
    name: str, scenario: dict[str, Any], args: argparse.Namespace
) -> tuple[Config, Controller, Simulation]:
    config = configure(name, scenario, args)
    simulation = build_simulation(config)
    return config, simulation.controller, simulation


def run_all(
    work: Callable[[Job], Answer], jobs: Sequence[Job], args: argparse.Namespace, label: str
) -> list[Answer]:
    """Return `work` of each job, in order. The answers do not depend on the number of workers."""
    bar: dict[str, Any] = {"total": len(jobs), "desc": label, "leave": False, "disable": None}
    if args.workers <= 1 or len(jobs) == 1:
        return list(tqdm(map(work, jobs), **bar))
    with ProcessPoolExecutor(args.workers) as pool:
        return list(tqdm(pool.map(work, jobs), **bar))


def run_script(
    description: str,
    add_arguments: Callable[[argparse.ArgumentParser], None],
    main: Callable[[argparse.Namespace], bool],
) -> NoReturn:
    """Exit with 0 if every run passed, 1 if one failed, and 2 on bad input."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_arguments(parser)
    try:
        sys.exit(0 if main(parser.parse_args()) else 1)
    except (ValueError, OSError) as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, f"{parser.prog}: interrupted\n")
