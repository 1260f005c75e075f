"""The world of a run from above: its map, its obstacles, its tracks and its robots' bodies."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.transforms import Affine2D

from safe_stab_ros.model.arrays import Matrix, Points, Vector, as_pairs
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.plots import parts
from safe_stab_ros.sim.grid import FREE, OCCUPIED, UNKNOWN, Grid
from safe_stab_ros.sim.playback import Playback
from safe_stab_ros.sim.simulation import Simulation

SURROUNDINGS = 4.0  # [m] of a map, or of open ground with tracks, that are shown round the paths
MAX_IMAGE = 2000  # [cells] a wider view of a map is drawn from a coarser one
UNKNOWN_GROUND = "#d0d5db"
WALKER = parts.PURPLE
RIM = np.exp(1j * np.linspace(0.0, 2.0 * np.pi, 40))
ROBOT_COLOURS = (parts.BLUE, parts.ORANGE, parts.GREEN, parts.SKY, parts.RED, parts.PURPLE)


def colour_of(robot: int) -> str:
    return ROBOT_COLOURS[robot % len(ROBOT_COLOURS)]


def outline(robot: Robot, pose: Vector) -> Matrix:
    """Return the body's outline (N x 2) at a pose."""
    shape = robot.radius * RIM if robot.footprint is None else robot.corners
    return as_pairs(complex(pose[0], pose[1]) + np.exp(1j * pose[2]) * shape)


def goal_of(simulation: Simulation) -> Vector | None:
    return simulation.controller.goal if simulation.plan is None else simulation.plan[-1]


def walkers(playback: Playback, time: float) -> list[Matrix]:
    """Return the outlines of the tracks' discs at a time."""
    tracks, which = playback.traffic.tracks, playback.traffic.present(time, time)
    centres = tracks.centres(np.array([time]), which)[0]
    return [as_pairs(centre + radius * RIM) for centre, radius in zip(centres, tracks.radii[which])]


def extent(playback: Playback) -> Matrix:
    """Return points (N x 2) whose bounding box is worth a look."""
    paths, others = [], []
    for simulation, poses in zip(playback.simulations, playback.poses):
        reach, goal = simulation.controller.robot.outer_radius, goal_of(simulation)
        paths += [poses[:, :2] - reach, poses[:, :2] + reach]
        paths += [part for part in (simulation.plan, goal) if part is not None]
        others.append(parts.obstacle_extent(simulation.controller, simulation.world.hidden))
    driven = np.vstack([np.atleast_2d(part)[:, :2] for part in paths])
    around = np.array([driven.min(axis=0) - SURROUNDINGS, driven.max(axis=0) + SURROUNDINGS])
    grid = playback.simulations[0].world.grid
    if grid is not None:
        others.append(np.clip(as_pairs(grid.corners), *around))
    if len(playback.tracks) and not sum(map(len, others)):
        others.append(np.clip(as_pairs(_trails(playback).ravel()), *around))
    return np.vstack([driven, *others])


def is_map(playback: Playback) -> bool:
    """Tell whether both axes need one scale."""
    first = playback.simulations[0]
    moves = len(playback.tracks) > 0 or len(playback.runs) > 1
    return moves or bool(first.world.grid) or parts.is_map(first.controller, first.world.hidden)


def draw_world(axes: Axes, playback: Playback, time: float | None = None) -> None:
    """Draw the plans, the goals and what stands still, with the barriers of `time`.

    Set the view first.
    """
    first = playback.simulations[0]
    if first.world.grid is not None:
        _draw_grid(axes, first.world.grid)
    for index, simulation in enumerate(playback.simulations):
        hidden = None if index else first.world.hidden
        parts.draw_obstacles(axes, simulation.controller, hidden, time)
        if simulation.plan is not None:
            axes.plot(*simulation.plan.T, ":", color=parts.ORANGE, linewidth=2.0, label="plan")
        if (goal := goal_of(simulation)) is not None:
            parts.draw_goal(axes, goal, colour_of(index) if playback.names[0] else parts.INK)


def draw_trails(axes: Axes, playback: Playback) -> None:
    """Draw the way that each track went during the run."""
    lines = [as_pairs(trail) for trail in _trails(playback).T]
    trails = LineCollection(lines, color=WALKER, linewidth=0.8, alpha=0.6, zorder=1.5)
    axes.add_collection(trails, autolim=False)


def _trails(playback: Playback) -> Points:
    return playback.traffic.tracks.centres(
        np.linspace(0.0, playback.times[-1], 200), playback.tracks
    )


def _draw_grid(axes: Axes, grid: Grid) -> None:
    (left, right), (bottom, top) = view = axes.get_xlim(), axes.get_ylim()
    x, y, yaw = grid.origin
    to_world = Affine2D().scale(grid.resolution).rotate(yaw).translate(x, y)
    seen = to_world.inverted().transform(
        [(left, bottom), (left, top), (right, bottom), (right, top)]
    )
    size = grid.cells.shape[::-1]
    i, j = np.clip(np.floor(seen.min(axis=0)), 0, np.subtract(size, 1)).astype(int)
    end_i, end_j = np.clip(np.ceil(seen.max(axis=0)), (i + 1, j + 1), size).astype(int)
    stride = max(end_i - i, end_j - j) // MAX_IMAGE + 1
    colours = {FREE: "white", OCCUPIED: parts.INK, UNKNOWN: UNKNOWN_GROUND}
    axes.imshow(
        grid.cells[j:end_j:stride, i:end_i:stride],
        cmap=ListedColormap([colours[kind] for kind in sorted(colours)]),
        vmin=min(colours),
        vmax=max(colours),
        origin="lower",
        extent=(i, end_i, j, end_j),
        transform=to_world + axes.transData,
        interpolation_stage="rgba",
        zorder=0.4,
    )
    axes.set(xlim=view[0], ylim=view[1], facecolor=UNKNOWN_GROUND)
    axes.grid(False)
    axes.plot([], [], "s", color=parts.INK, label="wall")
    axes.plot([], [], "s", color=UNKNOWN_GROUND, label="unknown")
