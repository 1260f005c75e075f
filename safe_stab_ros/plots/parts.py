"""What every picture shares: the figure, its colours, obstacles and level sets."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from safe_stab_ros.config import Config
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.plots.files import check_picture
from safe_stab_ros.sim.run import Run

# The palette of Okabe and Ito, which readers with colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"
SKY = "#56b4e9"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY)
INK, OBSTACLE, HIDDEN, GRID = "#22272e", "#8c959f", "#57606a", "#e6e9ed"
POSE_NAMES = ("x [m]", "y [m]", "yaw [rad]")
CONTOUR_POINTS = 160  # along each axis


def new_figure(width: float, height: float) -> Figure:
    """Return a figure of that size in inches. It needs no screen."""
    return Figure(figsize=(width, height), dpi=130, constrained_layout=True)


def save(figure: Figure, path: str | Path) -> None:
    check_picture(path)
    figure.savefig(path, facecolor="white")


def style(axes: Axes, xlabel: str = "", ylabel: str = "") -> None:
    """Label the axes, and give them a quiet grid and frame."""
    axes.set_xlabel(xlabel)
    axes.set_ylabel(ylabel)
    axes.grid(color=GRID, linewidth=0.8)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=8.5, color=OBSTACLE)
    for spine in axes.spines.values():
        spine.set_color(OBSTACLE)


def add_legend(axes: Axes, columns: int) -> None:
    """Put the legend above the axes, where it hides nothing. Each label appears once."""
    entries: dict[str, Any] = {}
    for handle, label in zip(*axes.get_legend_handles_labels()):
        entries.setdefault(label, handle)
    if entries:
        axes.legend(
            list(entries.values()),
            list(entries),
            loc="lower center",
            bbox_to_anchor=(0.5, 1.0),
            ncol=columns,
            frameon=False,
            fontsize=8.5,
            columnspacing=1.2,
            handletextpad=0.5,
        )


def state_names(config: Config) -> list[str]:
    """Return the states' names for the axes."""
    if config["model.type"] in ("unicycle", "holonomic"):
        return list(POSE_NAMES)
    return list(config["model.states"])


def is_map(controller: Controller, hidden: Matrix | None = None) -> bool:
    """Tell whether the first two states share a unit, so that both axes need one scale."""
    return controller.dynamics.m > 1 or len(obstacle_extent(controller, hidden)) > 0


def obstacle_extent(controller: Controller, hidden: Matrix | None = None) -> Matrix:
    """Return points (N x 2) whose bounding box holds every obstacle and keep-in region."""
    known = controller.obstacles
    circles = [known.circles] if hidden is None else [known.circles, hidden]
    if known.keep_in_circle is not None:
        circles.append(known.keep_in_circle[None])
    polygons = (*known.polygons, known.keep_in_polygon)
    points = [polygon.vertices for polygon in polygons if polygon is not None]
    every = np.vstack(circles)
    return np.vstack([every[:, :2] - every[:, 2:], every[:, :2] + every[:, 2:], *points])


def frame(axes: Axes, points: Matrix, one_scale: bool = True) -> None:
    """Set the view to hold `points` (N x 2) with some air, and never as a sliver."""
    low, high = points.min(axis=0), points.max(axis=0)
    sizes = np.full(2, (high - low).max()) if one_scale else high - low
    sizes[sizes <= 1e-9 * np.abs(high).max()] = 1.0
    half = np.maximum(high - low, 0.35 * sizes) / 2.0 + 0.05 * sizes
    middle = (low + high) / 2.0
    axes.set_xlim(middle[0] - half[0], middle[0] + half[0])
    axes.set_ylim(middle[1] - half[1], middle[1] + half[1])


def draw_obstacles(
    axes: Axes, controller: Controller, hidden: Matrix | None = None, time: float | None = None
) -> None:
    """Draw the forbidden ground at its true size. Set the view first.

    `hidden` holds circles that only a lidar sees. The user's own barriers are shaded if the
    model has two states; those that change with time as they are at `time`, or else not at all.
    """
    known = controller.obstacles
    shapes: list[Any] = [Circle((x, y), radius) for x, y, radius in known.circles]
    shapes += [Polygon(polygon.vertices) for polygon in known.polygons]
    _fill(axes, shapes, OBSTACLE)
    has_known = bool(shapes)
    fences: list[Any] = []
    if known.keep_in_circle is not None:
        x, y, radius = known.keep_in_circle
        fences.append(Circle((x, y), radius))
    if known.keep_in_polygon is not None:
        fences.append(Polygon(known.keep_in_polygon.vertices))
    for index, fence in enumerate(fences):
        fence.set(fill=False, edgecolor=HIDDEN, linestyle="--", linewidth=1.5)
        axes.add_patch(fence).set_label(None if index else "keep-in region")
    barriers = [h.at(time or 0.0) for h in controller.barriers if time is not None or not h.timed]
    if barriers and controller.dynamics.n == 2:
        x, y, h = sample_barriers(axes, barriers)
        if (h < 0.0).any():
            axes.contourf(x, y, h, [-np.inf, 0.0], colors=[OBSTACLE], alpha=0.6, zorder=1)
            has_known = True
    if has_known:
        when = f" at {time:.3g} s" if any(barrier.timed for barrier in barriers) else ""
        axes.plot([], [], "s", color=OBSTACLE, label=f"unsafe{when}")
    if hidden is not None and len(hidden):
        _fill(axes, [Circle((x, y), radius) for x, y, radius in hidden], HIDDEN)
        axes.plot([], [], "o", color=HIDDEN, label="seen by lidar only")


def sample_barriers(
    axes: Axes, barriers: Sequence[Barrier], points: int = CONTOUR_POINTS
) -> tuple[Vector, Vector, Matrix]:
    """Return x, y and the lowest h on a grid over the view, for a model with two states."""
    return _sample(axes, partial(_lowest, barriers), points)


def draw_level_set(
    axes: Axes,
    controller: Controller,
    level: float,
    label: str,
    colour: str,
    linestyle: str = "-",
    fill: bool = False,
) -> None:
    """Draw the curve V = level of a model with two states. Set the view first.

    `fill` shades the safe states within it, leaving out those too fast to stop.
    """
    x, y, v = _sample(axes, lambda p: controller.lyapunov.evaluate(p, controller.goal)[0])
    if fill:
        levels = [barrier for chain in controller.chains for barrier in chain]
        inside = np.minimum(level - v, _sample(axes, partial(_lowest, levels))[2])
        if (inside > 0.0).any():
            axes.contourf(x, y, inside, [0.0, np.inf], colors=[colour], alpha=0.1, zorder=0.8)
    if (v < level).any() and (v > level).any():
        axes.contour(x, y, v, [level], colors=[colour], linestyles=[linestyle], linewidths=1.6)
    axes.plot([], [], color=colour, linestyle=linestyle, linewidth=1.6, label=label)


def draw_goal(axes: Axes, position: Vector, colour: str = INK) -> None:
    marker: dict[str, Any] = {"markersize": 14, "markeredgecolor": "white", "zorder": 6}
    axes.plot(position[0], position[1], "*", color=colour, label="goal", **marker)


def draw_collision(axes: Axes, run: Run) -> None:
    """Mark the first tick by which the run had been unsafe, if there is one."""
    if run.collision_index is not None:
        x, y = run.states[run.collision_index, :2]
        axes.plot(x, y, "X", color=RED, markersize=10, label="collision", zorder=9)


def _fill(axes: Axes, shapes: list[Any], colour: str) -> None:
    collection = PatchCollection(shapes, facecolor=colour, edgecolor="none", zorder=1)
    axes.add_collection(collection, autolim=False)


def _lowest(barriers: Sequence[Barrier], state: Vector) -> float:
    return min((barrier.evaluate(state)[0].min() for barrier in barriers), default=np.inf)


def _sample(
    axes: Axes, function: Callable[[Vector], float], points: int = CONTOUR_POINTS
) -> tuple[Vector, Vector, Matrix]:
    """Evaluate a function of the state on a grid over the view; NaN where it has no value."""

    def value(state: Vector) -> float:
        try:
            return function(state)
        except (ArithmeticError, ValueError):
            return np.nan

    x = np.linspace(*axes.get_xlim(), points)
    y = np.linspace(*axes.get_ylim(), points)
    with np.errstate(all="ignore"):
        return x, y, np.array([[value(np.array([a, b])) for a in x] for b in y])
