"""The controller and the simulation in one loop, without ROS."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from safe_stab_ros.control.command import Command
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.sim.fleet import Fleet
from safe_stab_ros.sim.plant import ROUNDING
from safe_stab_ros.sim.run import Run
from safe_stab_ros.sim.simulation import Simulation


def tick(controller: Controller, simulation: Simulation, nominal: Vector | None = None) -> Command:
    """Sense, decide and move for one period, as the two nodes do."""
    if simulation.controller is not controller:  # the first tick
        simulation.assign_task(controller)
        simulation.adopt(controller)
    command = _decide(simulation, nominal)
    simulation.step(command.u)
    return command


def tick_fleet(fleet: Fleet) -> list[Command]:
    """Let every robot sense and decide, and then let all of them move for one period."""
    commands = [_decide(simulation, None) for simulation in fleet.simulations.values()]
    fleet.step([command.u for command in commands])
    return commands


def _decide(simulation: Simulation, nominal: Vector | None) -> Command:
    scans = [lidar.scan(simulation.ranges(lidar)) for lidar in simulation.lidars]
    scan: Any = scans if len(scans) > 1 else next(iter(scans), None)
    wish = simulation.nominal if nominal is None else np.asarray(nominal, dtype=float)
    command = simulation.controller(
        simulation.state,
        nominal=wish,
        scan=scan,
        velocity=simulation.velocity,
        time=simulation.time,
    )
    simulation.note(command.status.value, command.barrier, wish)
    return command


def run_closed_loop(
    controller: Controller,
    simulation: Simulation,
    duration: float,
    progress: Callable[[float], object] | None = None,
) -> Run:
    """Tick until the run has an outcome or `duration` seconds have passed.

    `progress` is called with the simulated time after each tick.
    """
    _repeat(lambda: tick(controller, simulation), simulation, duration, progress)
    return simulation.run


def run_fleet(
    fleet: Fleet, duration: float, progress: Callable[[float], object] | None = None
) -> dict[str, Run]:
    """Do the same for all the robots of a fleet, and return their runs by name."""
    _repeat(lambda: tick_fleet(fleet), fleet, duration, progress)
    return fleet.runs


def _repeat(
    step: Callable[[], object],
    subject: Simulation | Fleet,
    duration: float,
    progress: Callable[[float], object] | None,
) -> None:
    if not 0.0 < duration < math.inf:
        raise ValueError(f"the duration must be a positive number of seconds, got {duration}")
    while subject.outcome is None and subject.time < duration - ROUNDING:
        step()
        if progress is not None:
            progress(subject.time)
