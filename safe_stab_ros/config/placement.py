"""Checks that a simulated robot starts, and is sent, on a map's free ground."""

from __future__ import annotations

import numpy as np

from safe_stab_ros.config.errors import ConfigError
from safe_stab_ros.control.controller import Controller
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


def free_start(controller: Controller, grid: Grid, start: list[float]) -> list[float]:
    """Return `start` if the body is free there, or else the same state at a free place nearby."""
    if len(start) < 2 or _is_free(controller, grid, np.array(start)):
        return start
    place = _free_place(grid, controller.robot, complex(*start[:2]))
    return start if place is None else [*_rounded(place), *start[2:]]


def check_start(simulation: Simulation) -> None:
    """Refuse a start that is not free. A map's origin seldom is, so name a place that is."""
    grid, controller = simulation.world.grid, simulation.controller
    if grid is None or _is_free(controller, grid, simulation.state):
        return
    start = complex(*simulation.state[:2])
    place = _free_place(grid, controller.robot, start)
    fault = _fault("sim.start", simulation.state, grid, place)
    if place is None:
        raise ConfigError(fault)
    raise ConfigError(". Also, ".join(filter(None, [fault, goal_fault(simulation, place - start)])))


def goal_fault(simulation: Simulation, shift: complex = 0j) -> str:
    """Return why the goal cannot be reached, if the map shows that at once.

    The place that it suggests is near the goal moved by `shift`, as the start may have been.
    """
    grid, controller = simulation.world.grid, simulation.controller
    if grid is None or controller.goal is None:
        return ""
    goal = controller.goal[:2] if simulation.goal is None else simulation.goal
    core = Robot(radius=controller.robot.inner_radius)
    if Clearance(World(grid=grid), core)(np.array([[*goal[:2], 0.0]]))[0] > 0.0:
        return ""
    if simulation.plan is not None:
        return f"the end of sim.plan {_ground(goal, grid)}"
    place = _free_place(grid, controller.robot, complex(*goal[:2]) + shift)
    return _fault("goal" if simulation.goal is None else "sim.goal", goal, grid, place)


def _is_free(controller: Controller, grid: Grid, state: Vector) -> bool:
    pose = to_poses(controller.dynamics, state[None])
    return bool(Clearance(World(grid=grid), controller.robot)(pose)[0] > 0.0)


def _rounded(place: complex) -> tuple[float, float]:
    return round(place.real, 2) + 0.0, round(place.imag, 2) + 0.0


def _free_place(grid: Grid, robot: Robot, near: complex) -> complex | None:
    roomy = grid.free_place(near, robot.clearance + ELBOW_ROOM)
    return grid.free_place(near, robot.outer_radius + 0.01) if roomy is None else roomy


def _ground(state: Vector, grid: Grid) -> str:
    kind = int(grid.kinds(np.array([complex(*state[:2])]))[0])
    return f"({state[0]:g}, {state[1]:g}) {_GROUND[kind]}"


def _fault(name: str, state: Vector, grid: Grid, place: complex | None) -> str:
    fault = f"{name} {_ground(state, grid)}"
    if place is None:
        return f"{fault}, and the map has no room for this robot; check its resolution"
    numbers = ",".join(f"{value:.10g}" for value in (*_rounded(place), *state[2:]))
    return f"{fault}; for a free place nearby, give -p '{name}:=[{numbers}]'"
