"""The result of `compare`, for people."""

from collections.abc import Iterator
from typing import Any

from safe_stab_ros.control.laws import Law


def as_text(data: dict[str, Any]) -> str:
    lines = [*_table(data["runs"]), "", "The effort is the integral of |u|^2."]
    for variant in data["variants"]:
        lines += ["", f"{_name(variant)}: {'; '.join(variant['tally'])}."]
        lines += [f"  {note}" for note in _notes(variant)]
    pictures = f"The figure is in {data['plot']}"
    if data["time_plot"]:
        pictures += f", and the runs against time are in {data['time_plot']}"
    return "\n".join([*lines, "", f"{pictures}."])


def _name(entry: dict[str, Any]) -> str:
    return ", ".join(filter(None, (entry["controller"], entry["setting"])))


def _table(runs: list[dict[str, Any]]) -> list[str]:
    rows = [
        ("controller", "start", "outcome", "time [s]", "distance", "effort", "min h", "held by")
    ]
    for entry in runs:
        start = ", ".join(f"{value:.4g}" for value in entry["start"])
        outcome = entry["outcome"] + (" (diverged)" if entry["diverged"] else "")
        time, distance = f"{entry['time']:.2f}", f"{entry['distance']:.3g}"
        figures = (time, distance, f"{entry['effort']:.5g}", f"{entry['min_h']:.3g}")
        rows.append((_name(entry), f"({start})", outcome, *figures, entry["held_by"] or ""))
    widths = [max(map(len, column)) for column in zip(*rows)]
    sides = "<<<>>>><" if any(entry["held_by"] for entry in runs) else "<<<>>>>"
    return [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths)).rstrip()
        for row in rows
    ]


def _notes(variant: dict[str, Any]) -> Iterator[str]:
    if variant["nominal_gain"] is not None:
        entries = ", ".join(f"{value:.4g}" for value in variant["nominal_gain"])
        yield f"It ran with u_nom = -Ke and K = [{entries}], row by row."
    elif Law(variant["controller"]).needs_nominal:
        yield "It ran with no nominal command: no gain was set or found."
    if variant["certified_level"] is not None:
        level = variant["certified_level"]
        yield f"It is proved to converge from the safe states with V <= {level:.7g}."
    elif variant["reason"]:
        yield f"No region is proved: {variant['reason']}"
    if variant["theorem_level"] is not None:
        yield f"Theorem 5.3 is applied to V <= {variant['theorem_level']:.7g} (an estimate)."
    if variant["clear_level"] is not None:
        yield f"V <= {variant['clear_level']:.4g} holds no unsafe state (an estimate)."
