"""safe-stab analyze: the paper's analysis, and the proof of the region of attraction."""

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from tqdm import tqdm

from safe_stab_ros.analysis.design.improve import ATTEMPTS, Improvement, Parameters, improve
from safe_stab_ros.analysis.design.largest_epsilon import Tuning, tune
from safe_stab_ros.analysis.paper.compatibility import check_point
from safe_stab_ros.analysis.proof.certificate import Proof
from safe_stab_ros.analysis.proof.effort import WORK, Budget, Progress, usable_cores
from safe_stab_ros.analysis.sampling import held_loop_fault, min_rate
from safe_stab_ros.analysis.summary import Survey, estimate, survey
from safe_stab_ros.cli.analysis_data import Findings, as_data
from safe_stab_ros.cli.analysis_improve import changed_v
from safe_stab_ros.cli.analysis_text import as_text
from safe_stab_ros.cli.outputs import add_plot_option
from safe_stab_ros.cli.result import Result
from safe_stab_ros.config import Config, ConfigError, build_controller
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import as_vector
from safe_stab_ros.plots.files import check_picture


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--level",
        type=_positive,
        metavar="L",
        help="find the largest epsilon for which V <= L is proved, or the state that forbids it",
    )
    parser.add_argument(
        "--improve",
        action="store_true",
        help="search for the clf.p and epsilon whose certified set has the largest volume, prove "
        "it, and print the lines for the file",
    )
    parser.add_argument(
        "--state", type=float, nargs="+", metavar="X", help="also test compatibility at this state"
    )
    parser.add_argument(
        "--budget",
        type=_positive,
        metavar="SECONDS",
        help="time for the proof, and as much again for --level and for --improve. The default is "
        "a fixed amount of work, so that every run gives the same answer",
    )
    parser.add_argument(
        "--radius",
        type=_positive,
        default=0.1,
        metavar="R",
        help="of the ball around the goal that the paper's constants leave out (default 0.1)",
    )
    add_plot_option(parser, "analyze.png")


def run(config: Config, args: argparse.Namespace) -> Result:
    if args.plot is not None:
        check_picture(args.plot)
    controller = build_controller(config)
    state = None if args.state is None else as_vector(args.state, controller.dynamics.n, "--state")
    found = _prove(controller, exclusion(config), args.budget)
    problem, tuning, point = found.problem, None, None
    if state is not None:
        if problem is None:
            raise ValueError(f"--state cannot be tested: {found.reason}")
        with np.errstate(all="ignore"):
            point = check_point(problem, state)
    if args.level is not None:
        tuning = Tuning(args.level, None, found.reason)
        if problem is not None and found.provable:
            with _progress_bar("tuning epsilon") as progress:
                budget = Budget(WORK, args.budget, progress, usable_cores())
                tuning = tune(problem, args.level, budget)
    improvement = _improve(config, found, args.budget) if args.improve else None
    estimates = estimate(problem, found.proof, args.radius, args.level) if problem else None
    findings = Findings(
        controller,
        found,
        estimates,
        min_rate(controller),
        held_loop_fault(controller),
        tuning,
        point,
        improvement,
    )
    text = as_text(findings)
    if args.plot is not None:
        from safe_stab_ros.plots.analysis import plot_analysis

        plot_analysis(config, findings, args.plot)
        text += f"\n\nThe picture is in {args.plot}."
    proved = (found.level if tuning is None else tuning.epsilon) is not None
    if tuning is None and improvement is not None and improvement.after is not None:
        proved = True
    return Result(as_data(findings), text, ok=proved)


def _prove(controller: Controller, excluded: str | None, seconds: float | None) -> Survey:
    with _progress_bar("proving") as progress:
        return survey(controller, seconds, excluded, progress, held=True, cores=usable_cores())


def _improve(config: Config, present: Survey, seconds: float | None) -> Improvement:
    """Each candidate is built from the very numbers that are printed."""

    def prove(parameters: Parameters) -> Survey:
        try:
            controller = build_controller(changed_v(config, parameters))
        except ConfigError as error:
            return Survey(None, [], Proof(None, f"the best V that was found is refused: {error}"))
        return _prove(controller, None, seconds and seconds / ATTEMPTS)

    with _progress_bar("searching for V") as progress:
        return improve(present, prove, progress)


def exclusion(config: Config) -> str | None:
    """Return why no proof applies, if that shows in the parameters but not in the controller."""
    if config["scan.enabled"]:
        return (
            "the lidar's obstacles are not known in advance; set scan.enabled to false for a proof"
        )
    if config["sensors.names"]:
        return "what the sensors see is not known in advance; unset sensors.names for a proof"
    if config["nominal.source"] == "topic":
        return "the nominal command comes from a topic, so the closed loop is not known in advance"
    if config["sim.plan"]:
        return "sim.plan moves the point that V pulls toward; a proof needs a fixed goal"
    return None


def _positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 1e-12 <= value <= 1e30:
        raise argparse.ArgumentTypeError(
            f"must be a positive number, from 1e-12 to 1e30, not {text.strip()[:40]!r}"
        )
    return value


@contextmanager
def _progress_bar(task: str) -> Iterator[Progress]:
    """Show the share of the budget used and the level so far, in a terminal only."""
    layout = task + ": {percentage:3.0f} % of the budget |{bar}| {elapsed} {desc}"
    with tqdm(total=1.0, bar_format=layout, leave=False, disable=None, miniters=0) as bar:

        def advance(used: float, level: float) -> None:
            bar.set_description_str(f"level {max(level, 0.0):.5g}", refresh=False)
            bar.n = used
            bar.update(0)

        yield advance
