"""The picture of one run: its path on a map, and its state, command and h over time."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from safe_stab_ros.config import Config, build_simulation
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Matrix, as_pairs
from safe_stab_ros.model.dynamics import Holonomic, Unicycle, WheeledBase
from safe_stab_ros.plots import parts
from safe_stab_ros.sim.geometry import to_points, to_poses
from safe_stab_ros.sim.run import Run
from safe_stab_ros.sim.simulation import Simulation

INPUT_NAMES: dict[type, list[str]] = {
    Unicycle: ["v [m/s]", "ω [rad/s]"],
    Holonomic: ["vx [m/s]", "vy [m/s]", "ω [rad/s]"],
}
MAX_FOOTPRINTS = 80
MAX_NAMED_LINES = 8
WIDE = 1.4  # a map this much wider than tall goes above the time plots, not beside them


def plot_run(
    config: Config,
    run: Run,
    path: str | Path,
    *,
    plan: Matrix | None = None,
    title: str | None = None,
) -> None:
    """Draw `run` into the file `path`. `plan` stands in for the configuration's own."""
    simulation = build_simulation(config)
    controller = simulation.controller
    names = parts.state_names(config)
    if isinstance(controller.dynamics, WheeledBase) or run.n == 2 or not simulation.world.is_empty:
        plan = simulation.plan if plan is None else plan
        figure, cells = _figure_with_path(simulation, run, plan, names)
    else:
        figure = parts.new_figure(8.0, 6.5)
        grid = figure.add_gridspec(3, 1)
        cells = [grid[row, 0] for row in range(3)]

    state_axes, command_axes, h_axes = (figure.add_subplot(cell) for cell in cells)
    inputs = INPUT_NAMES.get(type(controller.dynamics), [f"u{i + 1}" for i in range(run.m)])
    _draw_lines(state_axes, run, run.states, names, "state", "default")
    _draw_lines(command_axes, run, run.commands, inputs, "command", "steps-post")
    _draw_h(h_axes, run, in_metres=controller.robot.outer_radius > 0.0)
    figure.suptitle(title or f"{controller.law.name}: {run.headline}", color=parts.INK)
    parts.save(figure, path)


def _figure_with_path(
    simulation: Simulation, run: Run, plan: Matrix | None, names: list[str]
) -> tuple[Figure, list[SubplotSpec]]:
    """Return a figure of the first two states' plane, and three free cells for the time plots."""
    controller, hidden = simulation.controller, simulation.world.hidden
    goal = controller.goal if plan is None else plan[-1]
    view = [run.states[:, :2], parts.obstacle_extent(controller, hidden)]
    view += _footprints(controller, run)
    if goal is not None:
        view.append(goal[None, :2] if plan is None else plan)
    extent = np.vstack(view)
    width, height = np.ptp(extent, axis=0)
    is_map = parts.is_map(controller, hidden)
    wide = is_map and width > WIDE * height

    figure = parts.new_figure(10.0, 6.8 if wide else 5.8)
    if wide:
        grid = figure.add_gridspec(2, 3, height_ratios=[2.6, 1.0])
        axes, cells = figure.add_subplot(grid[0, :]), [grid[1, column] for column in range(3)]
    else:
        grid = figure.add_gridspec(3, 2, width_ratios=[1.2, 1.0])
        axes, cells = figure.add_subplot(grid[:, 0]), [grid[row, 1] for row in range(3)]
    parts.style(axes, names[0], names[1])
    parts.frame(axes, extent, one_scale=is_map)
    axes.set_aspect("equal" if is_map else "auto")
    parts.draw_obstacles(axes, controller, hidden)
    if plan is not None:
        axes.plot(plan[:, 0], plan[:, 1], ":", color=parts.ORANGE, linewidth=2.0, label="plan")
    _draw_path(axes, controller, run)
    if goal is not None:
        parts.draw_goal(axes, goal)
    parts.add_legend(axes, columns=8 if wide else 4)
    return figure, cells


def _footprints(controller: Controller, run: Run) -> list[Matrix]:
    """Return the body's outline at even distances along the path, and at both ends."""
    robot = controller.robot
    if not robot.outer_radius:
        return []
    poses = to_poses(controller.dynamics, run.states)
    positions = to_points(poses)
    travelled = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(positions)))])
    spacing = max(1.5 * robot.outer_radius, travelled[-1] / MAX_FOOTPRINTS)
    rows = np.searchsorted(travelled, np.arange(0.0, travelled[-1] - spacing / 2.0, spacing))
    rim = robot.radius * np.exp(1j * np.linspace(0.0, 2.0 * np.pi, 40))
    outline = rim if robot.footprint is None else robot.corners
    return [as_pairs(positions[i] + np.exp(1j * poses[i, 2]) * outline) for i in (*rows, -1)]


def _draw_path(axes: Axes, controller: Controller, run: Run) -> None:
    footprints = PolyCollection(
        _footprints(controller, run),
        facecolor=to_rgba(parts.BLUE, 0.1),
        edgecolor=to_rgba(parts.BLUE, 0.55),
        linewidth=0.8,
        zorder=2,
    )
    axes.add_collection(footprints, autolim=False)
    x, y = run.states[:, :2].T
    axes.plot(x, y, color=parts.BLUE, linewidth=2.0, label="path", zorder=3)
    axes.plot(x[0], y[0], "o", color=parts.BLUE, markerfacecolor="white", label="start", zorder=4)
    if run.outcome != "reached":
        axes.plot(x[-1], y[-1], "s", color=parts.BLUE, label="end", zorder=4)
    parts.draw_collision(axes, run)


def _draw_lines(
    axes: Axes, run: Run, columns: Matrix, names: list[str], label: str, drawstyle: str
) -> None:
    parts.style(axes, "time [s]", label)
    axes.set_prop_cycle(color=parts.COLOURS)
    for values, name in zip(columns.T, names, strict=True):
        named = name if len(names) <= MAX_NAMED_LINES else None
        axes.plot(run.times, values, linewidth=1.3, drawstyle=drawstyle, label=named)
    parts.add_legend(axes, columns=4)


def _draw_h(axes: Axes, run: Run, in_metres: bool) -> None:
    parts.style(axes, "time [s]", "clearance [m]" if in_metres else "h")
    if run.min_h == np.inf:
        axes.text(0.5, 0.5, "no obstacle or barrier", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[], xlabel="")
        return
    axes.plot(run.times, run.h, color=parts.GREEN, linewidth=1.3, label=f"lowest {run.min_h:.3g}")
    axes.axhline(0.0, color=parts.RED, linewidth=1.0, linestyle="--", label="contact")
    parts.add_legend(axes, columns=2)
