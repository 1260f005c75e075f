"""Checks that a simulated robot starts, and is sent, on a map's free ground."""

from __future__ import annotations

import numpy as np

from safe_stab_ros.config.errors import ConfigError
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.sim.clearance import Clearance
from safe_stab_ros.sim.geometry import to_poses
from safe_stab_ros.sim.grid import FREE, OCCUPIED, UNKNOWN, Grid
from safe_stab_ros.sim.simulation import Simulation
from safe_stab_ros.sim.world import World

ELBOW_ROOM = 0.25  # [m] beyond what the robot needs to turn, at a place that is suggested

_GROUND = {
    FREE: "puts the body on a wall or on unknown ground",
    OCCUPIED: "lies inside a wall",
    UNKNOWN: "lies on unknown ground, or outside the map",
}


def check_start(simulation: Simulation) -> None:
    """Refuse a start that is not free. A map's origin seldom is, so name a place that is."""
    grid, controller = simulation.world.grid, simulation.controller
    if grid is None:
        return
    pose = to_poses(controller.dynamics, simulation.state[None])
    if Clearance(World(grid=grid), controller.robot)(pose)[0] <= 0.0:
        fault = _fault("sim.start", simulation.state, grid, controller.robot)
        raise ConfigError(". ".join(filter(None, [fault, goal_fault(simulation)])))


def goal_fault(simulation: Simulation) -> str:
    """Return why the goal cannot be reached, if the map shows that at once."""
    grid, controller = simulation.world.grid, simulation.controller
    if grid is None or controller.goal is None:
        return ""
    core = Robot(radius=controller.robot.inner_radius)
    if Clearance(World(grid=grid), core)(np.array([[*controller.goal[:2], 0.0]]))[0] > 0.0:
        return ""
    name = "goal" if simulation.goal is None else "sim.goal"
    name = name if simulation.plan is None else "the end of sim.plan"
    given = controller.goal[:2] if simulation.goal is None else simulation.goal
    return _fault(name, given, grid, controller.robot)


def _fault(name: str, state: Vector, grid: Grid, robot: Robot) -> str:
    position = complex(*state[:2])
    ground = _GROUND[int(grid.kinds(np.array([position]))[0])]
    fault = f"{name} ({state[0]:g}, {state[1]:g}) {ground}"
    rooms = (robot.clearance + ELBOW_ROOM, robot.outer_radius + 0.01)
    place = next((p for room in rooms if (p := grid.free_place(position, room)) is not None), None)
    if place is None:
        return f"{fault}, and the map has no room for this robot; check its resolution"
    numbers = ",".join(f"{round(v, 2) + 0.0:.10g}" for v in (place.real, place.imag, *state[2:]))
    advice = f"[{numbers}]" if " " in name else f"-p '{name}:=[{numbers}]'"
    return f"{fault}; the nearest free place is {advice}"
