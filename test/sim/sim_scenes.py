"""Small worlds and robots for the closed-loop tests."""

import math
from itertools import pairwise

import numpy as np

from safe_stab_ros.config import build_simulation, load_config
from safe_stab_ros.sim.closed_loop import run_closed_loop, tick
from safe_stab_ros.sim.simulation import Simulation

# Changes to `jackal` and `teleop_filter`.
NO_LIDAR = {"scan.enabled": False}
SLOW = {"robot.acceleration": [2.0, 4.0], "robot.latency": 0.1, "sim.delay": 0.1, "sim.noise": 0.01}
HOLONOMIC = {
    "model.type": "holonomic",
    "limits.min": [-1.0, -1.0, -2.0],
    "limits.max": [1.0, 1.0, 2.0],
    "robot.acceleration": [3.0, 3.0, 6.0],
    "robot.latency": 0.0,
    "scan.fov": math.tau,
    "rate": 25.0,
}
ROUND = {
    "robot.footprint": None,
    "robot.radius": 0.17,
    "limits.min": [-0.5, -1.9],
    "limits.max": [0.5, 1.9],
    "robot.acceleration": [2.5, 3.2],
    "scan.fov": math.tau,
    "sim.rays": 360,
    "sim.range_max": 3.5,
    "rate": 10.0,
}
LONG = {  # a cart whose axle is near its back
    "robot.footprint": "[[0.7, 0.25], [-0.15, 0.25], [-0.15, -0.25], [0.7, -0.25]]",
    "limits.min": [-0.5, -1.5],
    "limits.max": [1.0, 1.5],
    "robot.acceleration": [1.5, 3.0],
    "scan.fov": math.tau,
    "rate": 20.0,
}


def wall(*corners, radius=0.05):
    """Return overlapping circles along a line through the corners."""
    pieces = [
        np.linspace(a, b, math.ceil(math.dist(a, b) / radius) + 1) for a, b in pairwise(corners)
    ]
    return [[x, y, radius] for x, y in np.vstack(pieces)]


def room(left, bottom, right, top):
    return wall((left, bottom), (right, bottom), (right, top), (left, top), (left, bottom))


def scene(name, overrides, world=(), plan=None):
    """Return a simulation of a shipped configuration among circles that only its lidar sees."""
    config = load_config(name, {"sim.world": None, "sim.goal": None, **overrides})
    built = build_simulation(config)
    return Simulation(
        built.controller,
        built.state,
        delay=config["sim.delay"],
        acceleration=config["sim.acceleration"],
        world=world,
        lidar=built.lidar,
        plan=plan,
    )


def drive(overrides, world=(), plan=None, name="jackal", seconds=60.0):
    simulation = scene(name, overrides, world, plan)
    return run_closed_loop(simulation.controller, simulation, seconds)


def hold_stick(simulation, stick, seconds):
    """Keep a joystick in one place, and return the commands."""
    controller = simulation.controller
    nominal = None if stick is None else np.array(stick, dtype=float)
    return [tick(controller, simulation, nominal) for _ in range(round(seconds * controller.rate))]
