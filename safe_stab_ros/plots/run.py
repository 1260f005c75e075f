"""The picture of a run: its paths on a map, and its states, commands and h over time."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from safe_stab_ros.config import Config, build_simulation
from safe_stab_ros.model.arrays import Matrix
from safe_stab_ros.model.dynamics import Holonomic, Unicycle, WheeledBase
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.plots import parts, scene
from safe_stab_ros.plots.files import check_picture, is_animation
from safe_stab_ros.sim.fleet import Fleet
from safe_stab_ros.sim.geometry import to_points
from safe_stab_ros.sim.playback import Playback
from safe_stab_ros.sim.run import Run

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
    if plan is not None:
        simulation.plan = plan
    plot_fleet(Fleet({"": simulation}), {"": run}, path, title, parts.state_names(config))


def plot_fleet(
    fleet: Fleet,
    runs: Mapping[str, Run],
    path: str | Path,
    title: str | None = None,
    names: list[str] | None = None,
) -> None:
    """Draw the runs of a fleet's robots. A name that ends in .gif gets an animation.

    `names` are those of the states.
    """
    check_picture(path, animated=True)
    playback = Playback(fleet, runs)
    first, run = playback.simulations[0], playback.runs[0]
    names = names or [*parts.POSE_NAMES, *(f"x{i + 1}" for i in range(3, run.n))][: run.n]
    title = title or _title(playback)
    if is_animation(path):
        from safe_stab_ros.plots.animation import animate

        animate(playback, names, title, path)
        return
    planar = isinstance(first.controller.dynamics, WheeledBase) or run.n == 2
    if planar or not first.world.is_empty or fleet.traffic.will_move(0.0):
        figure, panels = _figure_with_paths(playback, names)
    else:
        figure = parts.new_figure(8.0, 6.5)
        panels = [figure.add_subplot(3, 1, row) for row in (1, 2, 3)]
    if playback.names == [""]:
        _draw_one(panels, playback, names)
    else:
        _draw_several(panels, playback)
    figure.suptitle(title, color=parts.INK)
    parts.save(figure, path)


def _title(playback: Playback) -> str:
    runs = playback.runs
    if playback.names == [""]:
        return f"{playback.simulations[0].controller.law.name}: {runs[0].headline}"
    reached, hit = (sum(run.outcome == word for run in runs) for word in ("reached", "collision"))
    ending = f"{hit} in a collision" if hit else "no collision"
    return f"{reached} of {len(runs)} robots reached their goals in {runs[0].time:.4g} s, {ending}"


def _figure_with_paths(playback: Playback, names: list[str]) -> tuple[Figure, list[Axes]]:
    """Return a figure of the first two states' plane, and three free panels for the time plots.

    What moves is drawn as it was when h was least.
    """
    extent, is_map = scene.extent(playback), scene.is_map(playback)
    width, height = np.ptp(extent, axis=0)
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
    closest = min(playback.runs, key=lambda run: run.min_h)
    time = float(closest.times[np.argmin(np.nan_to_num(closest.h, nan=np.inf))])
    scene.draw_world(axes, playback, time)
    if len(playback.tracks):
        _draw_moment(axes, playback, time)
    for robot in range(len(playback.runs)):
        _draw_path(axes, playback, robot)
    parts.add_legend(axes, columns=8 if wide else 4)
    return figure, [figure.add_subplot(cell) for cell in cells]


def _draw_moment(axes: Axes, playback: Playback, time: float) -> None:
    """Draw the tracks' ways, and everyone's place at one time."""
    scene.draw_trails(axes, playback)
    walkers = PolyCollection(scene.walkers(playback, time), color=to_rgba(scene.WALKER, 0.6))
    axes.add_collection(walkers, autolim=False)
    axes.plot([], [], "o-", color=scene.WALKER, linewidth=0.8, label=f"tracks, at {time:.3g} s")
    playback.go_to(min(int(np.searchsorted(playback.times, time)), len(playback.times) - 1))
    for index, (simulation, body) in enumerate(zip(playback.simulations, playback.traffic.bodies)):
        outline = scene.outline(simulation.controller.robot, body.poses[-1])
        axes.fill(*outline.T, color=scene.colour_of(index), alpha=0.6, zorder=2)


def _footprints(robot: Robot, poses: Matrix) -> list[Matrix]:
    """Return the body's outline at even distances along the path, and at both ends."""
    if not robot.outer_radius:
        return []
    travelled = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(to_points(poses))))])
    spacing = max(1.5 * robot.outer_radius, travelled[-1] / MAX_FOOTPRINTS)
    rows = np.searchsorted(travelled, np.arange(0.0, travelled[-1] - spacing / 2.0, spacing))
    return [scene.outline(robot, poses[row]) for row in (*rows, -1)]


def _draw_path(axes: Axes, playback: Playback, robot: int) -> None:
    run, colour = playback.runs[robot], scene.colour_of(robot)
    footprints = PolyCollection(
        _footprints(playback.simulations[robot].controller.robot, playback.poses[robot]),
        facecolor=to_rgba(colour, 0.1),
        edgecolor=to_rgba(colour, 0.55),
        linewidth=0.8,
        zorder=2,
    )
    axes.add_collection(footprints, autolim=False)
    x, y = run.states[:, :2].T
    label = (playback.names[robot] or "path") if robot < len(scene.ROBOT_COLOURS) else None
    axes.plot(x, y, color=colour, linewidth=2.0, label=label, zorder=3)
    axes.plot(x[0], y[0], "o", color=colour, markerfacecolor="white", label="start", zorder=4)
    if run.outcome != "reached":
        axes.plot(x[-1], y[-1], "s", color=colour, label="end", zorder=4)
    parts.draw_collision(axes, run)


def _draw_one(panels: list[Axes], playback: Playback, names: list[str]) -> None:
    run, controller = playback.runs[0], playback.simulations[0].controller
    inputs = INPUT_NAMES.get(type(controller.dynamics), [f"u{i + 1}" for i in range(run.m)])
    _draw_lines(panels[0], run, run.states, names, "state", "default")
    _draw_lines(panels[1], run, run.commands, inputs, "command", "steps-post")
    if run.changed is not None:
        panels[1].set_prop_cycle(color=parts.COLOURS)
        panels[1].plot(run.times, run.nominal, ":", linewidth=1.3, drawstyle="steps-post")
        panels[1].plot([], [], ":", color=parts.INK, label="asked")
    for axes in panels[:2]:
        parts.add_legend(axes, columns=4)
    _draw_h(panels[2], [run], [parts.GREEN], in_metres=controller.robot.outer_radius > 0.0)


def _draw_several(panels: list[Axes], playback: Playback) -> None:
    colours = [scene.colour_of(robot) for robot in range(len(playback.runs))]
    parts.style(panels[0], "time [s]", "to the goal [m]")
    parts.style(panels[1], "time [s]", "speed [m/s]")
    for simulation, run, colour in zip(playback.simulations, playback.runs, colours):
        positions, goal = to_points(run.states), scene.goal_of(simulation)
        if goal is not None:
            panels[0].plot(run.times, np.abs(positions - complex(*goal[:2])), color=colour)
        panels[1].plot(run.times[1:], np.abs(np.diff(positions)) / np.diff(run.times), color=colour)
    _draw_h(panels[2], playback.runs, colours, in_metres=True)


def _draw_lines(
    axes: Axes, run: Run, columns: Matrix, names: list[str], label: str, drawstyle: str
) -> None:
    parts.style(axes, "time [s]", label)
    axes.set_prop_cycle(color=parts.COLOURS)
    for values, name in zip(columns.T, names, strict=True):
        named = name if len(names) <= MAX_NAMED_LINES else None
        axes.plot(run.times, values, linewidth=1.3, drawstyle=drawstyle, label=named)


def _draw_h(axes: Axes, runs: list[Run], colours: list[str], in_metres: bool) -> None:
    parts.style(axes, "time [s]", "clearance [m]" if in_metres else "h")
    closest = min(runs, key=lambda run: run.min_h)
    if closest.min_h == np.inf:
        axes.text(0.5, 0.5, "no obstacle or barrier", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[], xlabel="")
        return
    for run, colour in zip(runs, colours):
        label = f"lowest {run.min_h:.3g}" if run is closest else None
        axes.plot(run.times, run.h, color=colour, linewidth=1.3, label=label)
    axes.axhline(0.0, color=parts.RED, linewidth=1.0, linestyle="--", label="contact")
    parts.add_legend(axes, columns=2)
