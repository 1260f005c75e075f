"""safe-stab compare: the paper's figure, for any configuration with a position."""

import argparse
import sys
from typing import Any

import numpy as np
from tqdm import tqdm

from safe_stab_ros.analysis.linearisation import resting_state
from safe_stab_ros.analysis.sampling import held_loop_fault
from safe_stab_ros.analysis.summary import survey
from safe_stab_ros.cli.analyze import exclusion
from safe_stab_ros.cli.compare_setup import clear_level, nominal_gain, ring_of_starts
from safe_stab_ros.cli.result import Result
from safe_stab_ros.config import Config, build_controller, build_simulation
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Matrix, as_vector
from safe_stab_ros.plots.files import check_picture
from safe_stab_ros.sim.closed_loop import run_closed_loop
from safe_stab_ros.sim.run import Run
from safe_stab_ros.sim.simulation import Simulation

DEFAULT_DURATION = 60.0  # [s] of each run, if sim.duration is unset
PROOF_SECONDS = 10.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", metavar="FILE", default="compare.png", help="the figure (default compare.png)"
    )
    parser.add_argument(
        "--start",
        type=float,
        nargs="+",
        action="append",
        metavar="X",
        help="a start state, in place of the ring of ten; may be repeated",
    )


def run(config: Config, args: argparse.Namespace) -> Result:
    check_picture(args.plot)
    config = config.changed({"controller": "safety_qp"})
    simulation = build_simulation(config)
    controller = simulation.controller
    if controller.dynamics.n < 2:
        raise ValueError("compare draws a plane, but the model has only one state")
    if not controller.has_task:
        raise ValueError("compare needs somewhere to go: set goal or clf.expression")
    starts = _starts(simulation, args.start)
    variants = _variants(config, controller)
    runs = _run_all(variants, starts)

    centre = resting_state(controller)
    found = survey(controller, seconds=PROOF_SECONDS, excluded=exclusion(config))
    clear = None
    if controller.dynamics.n == 2 and (found.equilibria or found.level is not None):
        clear = clear_level(controller, centre, np.linalg.norm(starts - centre, axis=1).max() * 2.0)

    from safe_stab_ros.plots.comparison import plot_comparison

    plot_comparison(config, simulation, runs, found, clear, args.plot)
    data = {
        "runs": [
            {"controller": law, "start": record.states[0], **record.summary()}
            for law, records in runs.items()
            for record in records
        ],
        "nominal_gain": variants["m_clf_cbf_qp"]["nominal.gain"],
        "equilibria": [equilibrium.as_dict() for equilibrium in found.equilibria],
        "certified_level": found.level,
        "reason": found.reason,
        "clear_level": clear,
        "plot": args.plot,
    }
    return Result(data, _text(data))


def _starts(simulation: Simulation, given: list[list[float]] | None) -> Matrix:
    if not given:
        return ring_of_starts(simulation, resting_state(simulation.controller))
    return np.array([as_vector(start, len(simulation.state), "--start") for start in given])


def _variants(config: Config, controller: Controller) -> dict[str, Config]:
    """Return the configuration of each of the paper's three laws."""
    gain = config["nominal.gain"]
    if gain is None and (derived := nominal_gain(controller)) is not None:
        gain = (derived + 0.0).ravel().tolist()
    nominal = {"nominal.source": "none" if gain is None else "gain", "nominal.gain": gain}
    return {
        "clf_cbf_qp": config.changed({"controller": "clf_cbf_qp"}),
        "m_clf_cbf_qp": config.changed({"controller": "m_clf_cbf_qp", **nominal}),
        "safety_qp": config,
    }


def _run_all(variants: dict[str, Config], starts: Matrix) -> dict[str, list[Run]]:
    for config in variants.values():
        if fault := held_loop_fault(build_controller(config)):
            print(f"warning: {fault}", file=sys.stderr)
    runs: dict[str, list[Run]] = {law: [] for law in variants}
    jobs = [(law, start) for law in variants for start in starts.tolist()]
    for law, start in tqdm(jobs, desc="simulating", unit="run", leave=False, disable=None):
        simulation = build_simulation({**variants[law], "sim.start": start})
        duration = variants[law]["sim.duration"] or DEFAULT_DURATION
        runs[law].append(run_closed_loop(simulation.controller, simulation, duration))
    return runs


def _text(data: dict[str, Any]) -> str:
    rows = [("controller", "start", "outcome", "time [s]", "effort", "min h")]
    for entry in data["runs"]:
        start = ", ".join(f"{value:.4g}" for value in entry["start"])
        outcome = entry["outcome"] + (" (diverged)" if entry["diverged"] else "")
        figures = (f"{entry['time']:.2f}", f"{entry['effort']:.5g}", f"{entry['min_h']:.3g}")
        rows.append((entry["controller"], f"({start})", outcome, *figures))
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, "<<<>>>", widths))
        for row in rows
    ]
    gain, level, clear = data["nominal_gain"], data["certified_level"], data["clear_level"]
    lines += ["", "The effort is the integral of |u|^2."]
    if gain is None:
        lines.append("m_clf_cbf_qp ran with no nominal command: no gain was set or found.")
    else:
        entries = ", ".join(f"{value:.4g}" for value in gain)
        lines.append(f"m_clf_cbf_qp ran with u_nom = -Ke and K = [{entries}], row by row.")
    if clear is not None:
        lines.append(f"V <= {clear:.4g} holds no unsafe state (an estimate, as in the paper).")
    if level is None:
        lines.append(f"No region is proved for safety_qp: {data['reason']}")
    else:
        lines.append(f"safety_qp is proved to converge from the safe states with V <= {level:.7g}.")
    return "\n".join([*lines, f"The figure is in {data['plot']}."])
