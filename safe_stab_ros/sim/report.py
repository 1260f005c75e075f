"""The end of a run of one robot or several, in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from safe_stab_ros.sim.run import Run

AT_REST = 0.02  # [m/s] a robot that closes in slower than this did not cause a contact


def describe(summary: Mapping[str, Any], runs: Mapping[str, Run]) -> str:
    """Return a `Fleet.summary` and its runs for a person."""
    if "" in runs:
        outcome, *figures = runs[""].describe().splitlines()
        causes = [f"cause        {cause}" for cause in _causes(summary)]
        return "\n".join([outcome, *causes, *figures])
    lines = [f"outcome      {summary['outcome']} after {summary['time']:.4g} s"]
    for name, run in runs.items():
        words = run.headline
        if run.outcome == "reached":
            words = f"reached after {run.arrival:.4g} s"
        elif run.outcome == "timeout":
            words = "untouched, and not at a goal"
        parts = [words, *_causes(summary["robots"][name]), f"min h {run.min_h:.4g}"]
        lines.append(f"{name:<12} {'; '.join(parts)}")
    return "\n".join(lines)


def _causes(summary: Mapping[str, Any]) -> list[str]:
    contact = summary.get("contact")
    if contact is None:
        return [summary["why_stuck"]] if summary.get("why_stuck") else []
    if contact["speed"] > AT_REST:
        return [f"it drove into {contact['other']} at {contact['speed']:.2g} m/s"]
    return [f"{contact['other']} touched it while it was not moving that way"]
