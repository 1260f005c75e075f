"""The picture of one run on the rig."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.patches import Circle, Polygon, Rectangle
from matplotlib.transforms import Affine2D

from mujoco_rig.robots import Base
from mujoco_rig.runs import Run
from mujoco_rig.worlds import Pole, World
from safe_stab_ros.plots import parts

HULLS = 25  # drawn along the path


def draw(base: Base, world: World, run: Run, title: str, path: Path) -> None:
    """Draw the true and the believed path, the commands against the true speeds, and the gap."""
    figure = parts.new_figure(11.0, 5.6)
    panels = figure.subplot_mosaic("pv;pw;pg", gridspec_kw={"width_ratios": [1.2, 1.0]})
    axes = panels["p"]
    parts.style(axes, "x [m]", "y [m]")
    axes.set_aspect("equal")
    for thing in world.things:
        if isinstance(thing, Pole):
            shape = Circle((thing.centre.real, thing.centre.imag), thing.radius)
        else:
            shape = Polygon(np.column_stack([thing.corners.real, thing.corners.imag]))
        axes.add_patch(shape).set(color=parts.HIDDEN, linewidth=0.5)
    for x, y, yaw in run.poses[np.linspace(0, len(run.poses) - 1, HULLS).astype(int)]:
        size = (base.front + base.back, 2.0 * base.half_width)
        box = Rectangle((-base.back, -base.half_width), *size)
        hull = Circle((0.0, 0.0), base.half_width) if base.round else box
        hull.set_transform(Affine2D().rotate(yaw).translate(x, y) + axes.transData)
        axes.add_patch(hull).set(color=parts.BLUE, alpha=0.12)
    axes.plot(*run.poses[:, :2].T, color=parts.BLUE, label="true path")
    axes.plot(*run.believed[:, :2].T, "--", color=parts.SKY, label="odometry")
    axes.plot(*run.poses[~run.ok, :2].T, ".", color=parts.RED, label="status not ok")
    if world.goal is not None:
        parts.draw_goal(axes, np.array([world.goal.real, world.goal.imag]))
    parts.add_legend(axes, columns=4)

    for index, (key, label) in enumerate((("v", "v [m/s]"), ("w", "ω [rad/s]"))):
        parts.style(panels[key], "", label)
        panels[key].plot(run.times, run.commands[:, index], color=parts.ORANGE, label="command")
        panels[key].plot(run.times, run.twists[:, index], color=parts.BLUE, label="true")
    parts.add_legend(panels["v"], columns=2)
    parts.style(panels["g"], "time [s]", "gap [m]")
    panels["g"].plot(run.times, run.gaps, color=parts.GREEN)
    panels["g"].set_ylim(bottom=0.0)
    figure.suptitle(f"{title}: {run.outcome} after {run.times[-1]:.1f} s")
    parts.save(figure, path)
