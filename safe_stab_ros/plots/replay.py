"""The picture of a replay: the path among the scans, and what became of each command."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Matrix, Points, Vector, as_pairs
from safe_stab_ros.plots import parts
from safe_stab_ros.recordings.trace import Trace

CAUSE_COLOURS = (parts.ORANGE, parts.PURPLE, parts.GREEN, parts.SKY, "#f0e442", "#8b4513")
OTHERS = "other causes"
STATUS_COLOURS = {"unsafe": parts.RED, "infeasible": parts.RED, "error": parts.RED}
AROUND = 1.5  # [m] of the surroundings that are shown beside the path
MOST_OUTLINES = 25
LONGEST_TICK = 1.0  # [s] a longer wait for the next tick is a gap in the bag


def plot_replay(
    trace: Trace, controller: Controller, inputs: Sequence[str], title: str, path: str | Path
) -> None:
    """Draw into the file `path`. `inputs` are the labels of the command's entries."""
    times, poses, places, h, asked, sent = trace.columns()
    causes, colours = _ranked(trace.causes)
    statuses = np.array(trace.statuses)
    lanes = [(cause, causes == cause, colour) for cause, colour in colours.items()]
    lanes += [
        (f"status {status}", statuses == status, STATUS_COLOURS.get(status, parts.OBSTACLE))
        for status in sorted(set(trace.statuses) - {"ok"})
    ]
    edges = _edges(times[:, 0])

    figure = parts.new_figure(13.0, max(7.0, 3.6 + 1.1 * len(inputs)))
    heights = [1.0] * len(inputs) + [0.7, 0.2 + 0.14 * max(len(lanes), 2)]
    grid = figure.add_gridspec(len(heights), 2, width_ratios=[1.0, 1.15], height_ratios=heights)
    map_axes = figure.add_subplot(grid[:, 0])
    _draw_map(map_axes, controller, poses, trace.returns())
    for cause, colour in colours.items():
        x, y = poses[causes == cause, :2].T
        map_axes.plot(x, y, "o", color=colour, markersize=4.5, label=_label(cause), zorder=4)
        map_axes.plot(*places[causes == cause].T, "x", color=colour, markersize=4.0, zorder=3.5)
    if not np.isnan(places).all():
        map_axes.plot([], [], "x", color=parts.INK, markersize=4.0, label="where the cause lay")
    parts.add_legend(map_axes, columns=3)

    rows = [figure.add_subplot(grid[row, 1]) for row in range(len(heights))]
    for index, (axes, name) in enumerate(zip(rows, inputs)):
        parts.style(axes, ylabel=name)
        for cause, colour in colours.items():
            where: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "linewidth": 0}
            bars = _bars(edges, causes == cause)
            axes.broken_barh(bars, (0.0, 1.0), color=colour, alpha=0.25, **where)
        _draw_commands(axes, controller, index, times[:, 0], asked[:, index], sent[:, index])
    parts.add_legend(rows[0], columns=2)
    _draw_h(rows[-2], times[:, 0], h[:, 0], in_metres=controller.robot.outer_radius > 0.0)
    _draw_lanes(rows[-1], edges, lanes)
    for axes in rows:
        axes.set_xlim(min(times.min(), 0.0), max(edges.max(), 0.1))
        axes.tick_params(labelbottom=axes is rows[-1])
    figure.suptitle(title.replace("$", r"\$"), color=parts.INK)
    parts.save(figure, path)


def _ranked(causes: list[str]) -> tuple[np.ndarray, dict[str, str]]:
    """Return each tick's cause, with the rare ones lumped together, and a colour for each."""
    names = [cause for cause, _ in Counter(filter(None, causes)).most_common()]
    if len(names) > len(CAUSE_COLOURS):
        names = [*names[: len(CAUSE_COLOURS) - 1], OTHERS]
    shown = [cause if not cause or cause in names else OTHERS for cause in causes]
    return np.array(shown, dtype=object), dict(zip(names, CAUSE_COLOURS))


def _label(text: str) -> str:
    """Matplotlib takes $ for a formula, and hides a label that begins with an underscore."""
    return shorten(text, 44, placeholder="…").replace("$", r"\$").lstrip("_")


def _edges(times: Vector) -> Matrix:
    """Return when each tick's command begins and ends."""
    holds = np.clip(np.diff(times), 0.0, LONGEST_TICK)
    return np.column_stack([times, times + np.append(holds, holds[-1:].sum())])


def _bars(edges: Matrix, chosen: np.ndarray) -> list[tuple[float, float]]:
    """Return the start and the length of each run of chosen ticks."""
    steps = np.flatnonzero(np.diff(np.concatenate([[0], chosen, [0]])))
    return [(edges[a, 0], edges[b - 1, 1] - edges[a, 0]) for a, b in zip(steps[::2], steps[1::2])]


def _draw_map(axes: Axes, controller: Controller, poses: Matrix, returns: Points) -> None:
    robot, positions = controller.robot, poses[:, 0] + 1j * poses[:, 1]
    parts.style(axes, "x [m]", "y [m]")
    reach = AROUND + robot.outer_radius
    middle, sizes = 0.5 * (poses.min(axis=0) + poses.max(axis=0))[:2], np.ptp(poses[:, :2], axis=0)
    half = np.maximum(0.5 * sizes + reach, 0.4 * sizes.max())
    parts.frame(axes, np.array([middle - half, middle + half]))
    axes.set_aspect("equal")
    parts.draw_obstacles(axes, controller)
    if len(returns):
        dots: dict[str, Any] = {"markersize": 1.6, "markeredgewidth": 0.0, "rasterized": True}
        axes.plot(returns.real, returns.imag, ".", color=parts.HIDDEN, zorder=1.5, **dots)
        axes.plot([], [], ".", color=parts.HIDDEN, label="scans")
    travelled = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(positions)))])
    spacing = max(3.0 * robot.outer_radius, travelled[-1] / MOST_OUTLINES, 0.1)
    rows = [*np.searchsorted(travelled, np.arange(0.0, travelled[-1], spacing)), -1]
    rim = np.append(robot.radius * np.exp(1j * np.linspace(0.0, 2.0 * np.pi, 40)), 0.0)
    outline = rim if robot.footprint is None else robot.corners
    bodies = [as_pairs(positions[row] + np.exp(1j * poses[row, 2]) * outline) for row in rows]
    face, edge = to_rgba(parts.BLUE, 0.07), to_rgba(parts.BLUE, 0.45)
    outlines = PolyCollection(bodies, facecolor=face, edgecolor=edge, linewidth=0.7, zorder=2)
    axes.add_collection(outlines, autolim=False)
    x, y = poses[:, :2].T
    axes.plot(x, y, color=parts.BLUE, linewidth=1.5, label="recorded path", zorder=3)
    axes.plot(x[0], y[0], "o", color=parts.BLUE, markerfacecolor="white", label="start", zorder=5)


def _draw_commands(
    axes: Axes, controller: Controller, index: int, times: Vector, asked: Vector, sent: Vector
) -> None:
    if not np.isnan(asked).all():
        axes.step(times, asked, where="post", color="#b4bcc6", linewidth=3.0, label="asked")
    axes.step(times, sent, where="post", color=parts.BLUE, linewidth=1.1, label="sent")
    # One absurd command must not flatten all the others.
    widest = 3.0 * max(-controller.limits.lower[index], controller.limits.upper[index], 0.01)
    low, high = axes.get_ylim()
    if max(-low, high) > widest:
        usual = np.concatenate([sent, asked[np.abs(asked) <= widest]])
        air = 0.02 * widest
        axes.set_ylim(usual.min() - air, usual.max() + air)


def _draw_h(axes: Axes, times: Vector, h: Vector, in_metres: bool) -> None:
    parts.style(axes, ylabel="beyond the\nmargin [m]" if in_metres else "h")
    axes.plot(times, np.where(np.isfinite(h), h, np.nan), color=parts.INK, linewidth=1.0)
    axes.axhline(0.0, color=parts.RED, linewidth=1.0, linestyle="--")


def _draw_lanes(axes: Axes, edges: Matrix, lanes: list[tuple[str, np.ndarray, str]]) -> None:
    parts.style(axes, "time [s]")
    for row, (_, chosen, colour) in enumerate(lanes):
        axes.broken_barh(_bars(edges, chosen), (row - 0.35, 0.7), color=colour, linewidth=0.5)
    axes.set_yticks(range(len(lanes)), [_label(name) for name, _, _ in lanes])
    axes.set_ylim(max(len(lanes), 1) - 0.4, -0.6)
    if not lanes:
        axes.text(0.5, 0.4, "no intervention", ha="center", transform=axes.transAxes)
