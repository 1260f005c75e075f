"""The controller and the simulation in one loop, without ROS."""

from __future__ import annotations

import math
from collections.abc import Callable

from safe_stab_ros.control.command import Command
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.sim.plant import ROUNDING
from safe_stab_ros.sim.run import Run
from safe_stab_ros.sim.simulation import Simulation


def tick(controller: Controller, simulation: Simulation, nominal: Vector | None = None) -> Command:
    """Sense, decide and move for one period, as the two nodes do."""
    if simulation.controller is not controller:  # the first tick
        simulation.assign_task(controller)
        simulation.adopt(controller)
    lidar = simulation.lidar
    scan = None if lidar is None else lidar.scan(simulation.ranges())
    command = controller(simulation.state, nominal=nominal, scan=scan, velocity=simulation.velocity)
    simulation.step(command.u)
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
    if not 0.0 < duration < math.inf:
        raise ValueError(f"the duration must be a positive number of seconds, got {duration}")
    while simulation.outcome is None and simulation.time < duration - ROUNDING:
        tick(controller, simulation)
        if progress is not None:
            progress(simulation.time)
    return simulation.run
