"""The paper's figure: a panel of paths for each law."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from safe_stab_ros.config import Config
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Matrix
from safe_stab_ros.plots import parts
from safe_stab_ros.plots.panel import Panel, Region
from safe_stab_ros.sim.run import Run

LAWS = {
    "safety_qp": ("Safety QP with stability penalty", parts.BLUE),
    "stability_qp": ("Stability QP with safety penalty", parts.ORANGE),
    "clf_cbf_qp": ("CLF-CBF QP", parts.PURPLE),
    "m_clf_cbf_qp": ("M-CLF-CBF QP", parts.SKY),
    "safety_filter": ("Safety filter", parts.GREEN),
    "clf_min_norm": ("CLF min-norm", parts.RED),
    "cbf_min_norm": ("CBF min-norm", parts.HIDDEN),
}
PANEL = 4.2  # [in] wide
_COLUMNS = 4  # of panels; more go on further rows
_ENTRIES = 2.2  # of the legend that fit under one panel


def title(panel: Panel) -> str:
    reached, *others = panel.tally
    lines = (LAWS[panel.law][0], panel.setting.replace("$", r"\$"), reached, "; ".join(others))
    return "\n".join(filter(None, lines))


def plot_comparison(config: Config, panels: Sequence[Panel], path: str | Path) -> None:
    """Draw each panel's runs in the plane of the first two states."""
    extent = np.vstack([points for panel in panels for points in _in_view(panel)])
    width, height = np.ptp(extent, axis=0)
    first = panels[0].simulation
    is_map = parts.is_map(first.controller, first.world.hidden)
    shape = float(np.clip(height / (width or 1.0), 0.4, 1.3)) if is_map else 0.9

    rows = math.ceil(len(panels) / _COLUMNS)
    columns = math.ceil(len(panels) / rows)
    figure = parts.new_figure(PANEL * columns, (PANEL * shape + 0.8) * rows + 0.6)
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    parts.frame(grid[0], extent, one_scale=is_map)
    x_name, y_name = parts.state_names(config)[:2]
    for place, (axes, panel) in enumerate(zip(grid, panels)):
        parts.style(axes, x_name, "" if place % columns else y_name)
        axes.set_aspect("equal" if is_map else "auto")
        _draw_panel(axes, panel)
    for axes in grid[len(panels) :]:
        axes.set_visible(False)

    entries: dict[str, Any] = {}
    for axes in grid:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles))
    abreast = int(_ENTRIES * columns)
    # A blank label keeps a strip free for the legend, in every version of Matplotlib.
    figure.supxlabel("\n".join(" " * math.ceil(len(entries) / abreast)), fontsize=14)
    figure.legend(
        [*entries.values()], [*entries], loc="lower center", ncol=abreast, frameon=False, fontsize=9
    )
    parts.save(figure, path)


def _in_view(panel: Panel) -> list[Matrix]:
    controller = panel.simulation.controller
    view = [run.states[: 1 if run.diverged else None, :2] for run in panel.runs]
    view += [parts.obstacle_extent(controller, panel.simulation.world.hidden)]
    return view + ([] if controller.goal is None else [controller.goal[None, :2]])


def _draw_panel(axes: Axes, panel: Panel) -> None:
    controller = panel.simulation.controller
    parts.draw_obstacles(axes, controller, panel.simulation.world.hidden)
    axes.set_title(title(panel), fontsize=10)
    for run in panel.runs:
        _draw_run(axes, run, LAWS[panel.law][1])
    if controller.goal is not None:
        parts.draw_goal(axes, controller.goal)
    if panel.region is not None:
        _draw_region(axes, controller, panel.region, with_figures=not panel.setting)


def _draw_region(axes: Axes, controller: Controller, region: Region, with_figures: bool) -> None:
    """In a sweep the levels differ by panel, so the shared legend leaves them to the text."""
    curves = (
        (region.clear_level, "no unsafe state", 4, parts.HIDDEN, ":"),
        (region.theorem_level, "Theorem 5.3, estimated", 7, parts.ORANGE, "--"),
        (region.found.level, "proved", 7, parts.GREEN, "-"),
    )
    for level, name, digits, colour, line in curves:
        if level is not None and controller.dynamics.n == 2:
            label = f"{name}: V ≤ {level:.{digits}g}" if with_figures else name
            parts.draw_level_set(axes, controller, level, label, colour, line, name == "proved")
    for equilibrium in region.found.equilibria:
        if equilibrium.kind != "goal" or controller.goal is None:
            label = f"{equilibrium.kind} equilibrium, {equilibrium.stability}"
            fill = parts.RED if equilibrium.stability == "stable" else "none"
            x, y = equilibrium.state[:2]
            axes.plot(x, y, "D", color=parts.RED, mfc=fill, ms=9, mew=1.5, label=label, zorder=7)


def _draw_run(axes: Axes, run: Run, colour: str) -> None:
    x, y = run.states[:, :2].T
    axes.plot(x, y, color=colour, linewidth=1.4, zorder=3)
    axes.plot(x[0], y[0], "o", color=parts.INK, mfc="white", ms=5, label="start", zorder=4)
    if run.outcome in ("stuck", "timeout"):
        axes.plot(x[-1], y[-1], "s", color=parts.INK, ms=4, label="ends short", zorder=8)
    parts.draw_collision(axes, run)
