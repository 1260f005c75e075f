"""The runs of `compare` against time: a column for each panel, and a row for each quantity."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from safe_stab_ros.config import Config
from safe_stab_ros.plots import parts
from safe_stab_ros.plots.comparison import LAWS, PANEL, title
from safe_stab_ros.plots.panel import Panel

_MOST_STATES, _MOST_INPUTS = 6, 4  # that get a row each: a page holds no more
_ROW = 1.5  # [in] high
_POINTS = 1000  # of a curve whose values have to be worked out; the panel has fewer pixels
_CLOSEST = 0.1  # of the tolerance, where the logarithmic axis of the distance ends


def plot_against_time(config: Config, panels: Sequence[Panel], path: str | Path) -> None:
    """Draw the first states and inputs, the smallest h, and the distance to the goal."""
    first = panels[0].runs[0]
    n, m = min(first.n, _MOST_STATES), min(first.m, _MOST_INPUTS)
    has_h = any(np.isfinite(run.h).any() for panel in panels for run in panel.runs)
    names = [*parts.state_names(config)[:n], *(f"u{i + 1}" for i in range(m))]
    names += ["h"] * has_h + ["distance"]
    figure = parts.new_figure(PANEL * len(panels), _ROW * len(names) + 1.0)
    grid = figure.subplots(len(names), len(panels), sharex="col", sharey="row", squeeze=False)
    for column, panel in zip(grid.T, panels):
        controller, line = panel.simulation.controller, {"color": LAWS[panel.law][1], "lw": 1.1}
        for axes, name in zip(column, names):
            parts.style(axes, ylabel=name if panel is panels[0] else "")
        column[0].set_title(title(panel), fontsize=10)
        for run in panel.runs:
            curves = [*run.states.T[:n], *run.commands.T[:m], *[run.h] * has_h]
            for axes, curve in zip(column, curves):
                axes.plot(run.times, curve, **line)
            rows = np.unique(np.linspace(0, len(run.times) - 1, _POINTS).astype(int))
            distances = [controller.distance(run.states[i], run.times.item(i)) for i in rows]
            nearest = _CLOSEST * controller.tolerance
            column[-1].semilogy(run.times[rows], np.maximum(distances, nearest), **line)
        if has_h:
            column[-2].axhline(0.0, color=parts.RED, lw=0.8)
        column[-1].axhline(controller.tolerance, color=parts.INK, lw=0.8, ls=":", label="tolerance")
        column[-1].set_xlabel("time [s]")
    grid[-1, 0].legend(loc="best", frameon=False, fontsize=8.5)
    parts.save(figure, path)
