"""safe-stab compare: the paper's figure, for any configuration, laws and values of a parameter."""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from tqdm import tqdm

from safe_stab_ros.analysis.linearisation import resting_state
from safe_stab_ros.analysis.proof.effort import usable_cores
from safe_stab_ros.analysis.sampling import held_loop_fault
from safe_stab_ros.analysis.summary import estimate, survey
from safe_stab_ros.cli.analyze import exclusion
from safe_stab_ros.cli.compare_setup import clear_level, ring_of_starts
from safe_stab_ros.cli.compare_text import as_text
from safe_stab_ros.cli.compare_variants import Variant, variants
from safe_stab_ros.cli.result import Result
from safe_stab_ros.config import Config, build_controller, build_simulation
from safe_stab_ros.config.scale import weak_pull
from safe_stab_ros.control.laws import LAW_NAMES, Law
from safe_stab_ros.model.arrays import Matrix, as_vector
from safe_stab_ros.plots.files import check_picture
from safe_stab_ros.plots.panel import Panel, Region
from safe_stab_ros.sim.closed_loop import run_closed_loop
from safe_stab_ros.sim.run import Run
from safe_stab_ros.sim.simulation import Simulation
from safe_stab_ros.supervision.progress import held_by

DEFAULT_DURATION = 60.0  # [s] of each run, if sim.duration is unset
_BALL = 0.1  # round the goal, which the paper's constants leave out, as in `analyze`
_LOG_INTERVAL = 10.0  # [s] between lines of progress, where there is no terminal for a bar

Report = Callable[[float], None]  # takes the share of a task that is done


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", metavar="FILE", default="compare.png", help="the figure (default compare.png)"
    )
    parser.add_argument(
        "--time-plot",
        metavar="FILE",
        nargs="?",
        const="compare_time.png",
        help="also draw the runs against time (into compare_time.png, if FILE is left out)",
    )
    parser.add_argument(
        "--start",
        type=float,
        nargs="+",
        action="append",
        metavar="X",
        help="a start state, in place of the ring of ten; may be repeated",
    )
    parser.add_argument(
        "--laws",
        nargs="+",
        choices=LAW_NAMES,
        metavar="LAW",
        help=f"in place of the paper's three, any of {', '.join(LAW_NAMES)}",
    )
    parser.add_argument(
        "--sweep",
        nargs="+",
        metavar="WORD",
        help="a parameter and its values, a panel each, as in --sweep epsilon 0.1 1; the law is "
        "the file's unless --laws is given",
    )
    parser.add_argument(
        "--no-proof", action="store_true", help="leave out the equilibria and the proved region"
    )


def run(config: Config, args: argparse.Namespace) -> Result:
    for path in filter(None, (args.plot, args.time_plot)):
        check_picture(path)
    if args.plot == args.time_plot:
        raise ValueError("--plot and --time-plot name the same file")
    simulation = build_simulation(config)
    if not simulation.controller.has_task:
        raise ValueError("compare needs somewhere to go: set goal or clf.expression")
    starts, chosen = _starts(simulation, args.start), variants(config, args.laws, args.sweep)
    for warning in dict.fromkeys(text for variant in chosen for text in _faults(variant)):
        if warning not in config.warnings:
            print(f"warning: {warning}", file=sys.stderr)
    panels = [_panel(variant, starts, not args.no_proof) for variant in chosen]

    from safe_stab_ros.plots.comparison import plot_comparison
    from safe_stab_ros.plots.comparison_in_time import plot_against_time

    has_plane = simulation.controller.dynamics.n > 1
    (plot_comparison if has_plane else plot_against_time)(config, panels, args.plot)
    if args.time_plot:
        plot_against_time(config, panels, args.time_plot)
    described = [_described(variant, panel) for variant, panel in zip(chosen, panels)]
    ours = next((each for each in described if each["controller"] == "safety_qp"), described[0])
    data = {
        "runs": [entry for pair in zip(chosen, panels) for entry in _runs(*pair)],
        "variants": described,
        "sweep": args.sweep and args.sweep[0],
        "nominal_gain": next(filter(None, (each["nominal_gain"] for each in described)), None),
        **{key: ours[key] for key in _region(None)},
        "plot": args.plot,
        "time_plot": args.time_plot,
    }
    return Result(data, as_text(data))


def _starts(simulation: Simulation, given: list[list[float]] | None) -> Matrix:
    if not given:
        return ring_of_starts(simulation, resting_state(simulation.controller))
    return np.array([as_vector(start, len(simulation.state), "--start") for start in given])


def _faults(variant: Variant) -> Iterator[str]:
    """Yield what makes a law pull far too weakly or too strongly, which would skew the figure."""
    controller = build_controller(variant.config)
    yield from filter(None, (weak_pull(controller), held_loop_fault(controller)))


def _panel(variant: Variant, starts: Matrix, with_proof: bool) -> Panel:
    config, name = variant.config, f"{variant.law} {variant.setting}".strip()
    simulation = build_simulation(config)
    runs: list[Run] = []
    duration = config["sim.duration"] or DEFAULT_DURATION
    with _progress(f"simulating {name}") as report:
        for start in starts.tolist():
            each = build_simulation({**config, "sim.start": start})

            def advance(seconds: float) -> None:
                report((len(runs) + seconds / duration) / len(starts))

            runs.append(run_closed_loop(each.controller, each, duration, advance))
    region = None
    if with_proof and variant.law == "safety_qp":
        with _progress(f"proving {name}") as report:
            region = _analyse(config, simulation, starts, report)
    return Panel(variant.law, variant.setting, simulation, runs, region)


def _analyse(config: Config, simulation: Simulation, starts: Matrix, report: Report) -> Region:
    """Make the calls that `analyze` makes, so that both show the same levels."""
    controller = simulation.controller
    found = survey(
        controller, None, exclusion(config), lambda used, _: report(used), cores=usable_cores()
    )
    if controller.dynamics.n != 2 or found.problem is None:
        return Region(found, None, None)
    centre = resting_state(controller)
    clear = clear_level(controller, centre, 2.0 * np.linalg.norm(starts - centre, axis=1).max())
    return Region(found, estimate(found.problem, found.proof, _BALL, None).theorem.level, clear)


@contextmanager
def _progress(task: str) -> Iterator[Report]:
    """Show a bar in a terminal. Elsewhere, print a line now and then if the task is long."""
    layout = "{desc}: {percentage:3.0f} % |{bar}| {elapsed}"
    with tqdm(total=1.0, desc=task, bar_format=layout, leave=False, disable=None) as bar:
        due = time.monotonic() + _LOG_INTERVAL

        def report(share: float) -> None:
            nonlocal due
            if not bar.disable:
                bar.update(min(share, 1.0) - bar.n)
            elif time.monotonic() > due:
                print(f"{task}: {100.0 * share:.0f} %", file=sys.stderr)
                due = time.monotonic() + _LOG_INTERVAL

        yield report


def _runs(variant: Variant, panel: Panel) -> Iterator[dict[str, Any]]:
    for record, distance in zip(panel.runs, panel.distances):
        stuck = record.outcome == "stuck"
        barrier = stuck and held_by(panel.simulation.controller, record.final_state, record.time)
        yield {
            "controller": variant.law,
            "setting": variant.setting,
            "value": variant.value,
            "start": record.states[0],
            **record.summary(),
            "distance": distance,
            "held_by": barrier or None,
        }


def _described(variant: Variant, panel: Panel) -> dict[str, Any]:
    return {
        "controller": variant.law,
        "setting": variant.setting,
        "value": variant.value,
        "tally": panel.tally,
        "nominal_gain": variant.config["nominal.gain"] if Law(variant.law).needs_nominal else None,
        **_region(panel.region),
    }


def _region(region: Region | None) -> dict[str, Any]:
    return {
        "equilibria": [each.as_dict() for each in region.found.equilibria] if region else [],
        "certified_level": region and region.found.level,
        "reason": region and region.found.reason,
        "theorem_level": region and region.theorem_level,
        "clear_level": region and region.clear_level,
    }
