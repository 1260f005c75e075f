"""The paper's figure: a panel of paths for each law."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from safe_stab_ros.analysis.summary import Survey
from safe_stab_ros.config import Config
from safe_stab_ros.plots import parts
from safe_stab_ros.sim.run import Run
from safe_stab_ros.sim.simulation import Simulation

LAWS = {
    "clf_cbf_qp": ("CLF-CBF QP", parts.PURPLE),
    "m_clf_cbf_qp": ("M-CLF-CBF QP", parts.SKY),
    "safety_qp": ("Safety QP with stability penalty", parts.BLUE),
}
PANEL = 4.2  # [in] wide


def plot_comparison(
    config: Config,
    simulation: Simulation,
    runs: dict[str, list[Run]],
    found: Survey,
    clear_level: float | None,
    path: str | Path,
) -> None:
    """Draw the runs by law. What the analysis `found` is about safety_qp, and goes on its panel."""
    controller, hidden = simulation.controller, simulation.world.hidden
    every = [run for records in runs.values() for run in records]
    view = [run.states[: 1 if run.diverged else None, :2] for run in every]
    view += [parts.obstacle_extent(controller, hidden)]
    view += [] if controller.goal is None else [controller.goal[None, :2]]
    extent = np.vstack(view)
    width, height = np.ptp(extent, axis=0)
    is_map = parts.is_map(controller, hidden)
    shape = float(np.clip(height / (width or 1.0), 0.4, 1.3)) if is_map else 0.9

    figure = parts.new_figure(PANEL * len(runs), PANEL * shape + 1.1)
    panels = figure.subplots(1, len(runs), sharex=True, sharey=True)
    parts.frame(panels[0], extent, one_scale=is_map)
    x_name, y_name = parts.state_names(config)[:2]
    for axes, (law, records) in zip(panels, runs.items()):
        parts.style(axes, x_name, y_name if axes is panels[0] else "")
        axes.set_aspect("equal" if is_map else "auto")
        parts.draw_obstacles(axes, controller, hidden)
        name, colour = LAWS[law]
        reached = sum(run.outcome == "reached" for run in records)
        axes.set_title(f"{name}\n{reached} of {len(records)} reach the goal", fontsize=10.5)
        for run in records:
            _draw_run(axes, run, colour)
        if controller.goal is not None:
            parts.draw_goal(axes, controller.goal)

    ours = panels[list(runs).index("safety_qp")]
    if controller.dynamics.n == 2:
        if clear_level is not None:
            label = rf"the paper's estimate $\Gamma_{{{clear_level:.4g}}}$"
            parts.draw_level_set(ours, controller, clear_level, label, parts.ORANGE, ":")
        if found.level is not None:
            label = f"proved: V ≤ {found.level:.7g}"
            parts.draw_level_set(ours, controller, found.level, label, parts.GREEN, fill=True)
    for equilibrium in found.equilibria:
        if equilibrium.kind != "goal" or controller.goal is None:
            label = f"{equilibrium.kind} equilibrium, {equilibrium.stability}"
            fill = parts.RED if equilibrium.stability == "stable" else "none"
            x, y = equilibrium.state[:2]
            ours.plot(x, y, "D", color=parts.RED, mfc=fill, ms=9, mew=1.5, label=label, zorder=7)

    entries: dict[str, Any] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles))
    # A blank label keeps a strip free for the legend, in every version of Matplotlib.
    figure.supxlabel(" \n " if len(entries) > 7 else " ", fontsize=16)
    figure.legend(
        [*entries.values()], [*entries], loc="lower center", ncol=7, frameon=False, fontsize=9
    )
    parts.save(figure, path)


def _draw_run(axes: Axes, run: Run, colour: str) -> None:
    x, y = run.states[:, :2].T
    axes.plot(x, y, color=colour, linewidth=1.4, zorder=3)
    axes.plot(x[0], y[0], "o", color=parts.INK, mfc="white", ms=5, label="start", zorder=4)
    if run.outcome != "reached":
        axes.plot(x[-1], y[-1], "s", color=parts.INK, ms=4, label="ends short", zorder=8)
    parts.draw_collision(axes, run)
