"""One run of the controller on the rig, through its public interface."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mujoco_rig.machine import STEP, Machine
from mujoco_rig.robots import Robot
from mujoco_rig.sensors import Odometry, Scanner
from mujoco_rig.worlds import World
from safe_stab_ros import load_controller

ARRIVED = 0.15  # [m] from the goal by the odometry, whose drift is not the controller's doing
AT_REST = 0.1  # [m/s]

# A driver: from the time [s], the true pose and the robot's top (v, omega) to a command.
Stick = Callable[[float, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Run:
    """How a run ended (reached, collision or timeout), and a row for each tick."""

    outcome: str
    times: np.ndarray
    poses: np.ndarray  # true
    believed: np.ndarray  # by the odometry
    commands: np.ndarray
    twists: np.ndarray  # true
    gaps: np.ndarray  # [m]
    ok: np.ndarray  # whether the status was ok

    @property
    def distance(self) -> float:
        return float(np.linalg.norm(np.diff(self.poses[:, :2], axis=0), axis=1).sum())

    @property
    def jerk(self) -> np.ndarray:
        """The root mean square of each command's second derivative."""
        if len(self.times) < 3:
            return np.zeros(2)
        second = np.diff(self.commands, 2, axis=0) / (self.times[1] - self.times[0]) ** 2
        return np.sqrt((second**2).mean(axis=0))


def drive(
    robot: Robot,
    world: World,
    seconds: float,
    seed: int,
    stick: Stick | None = None,
    overrides: dict[str, Any] | None = None,
) -> Run:
    """Drive to the world's goal with `jackal`, or else by the stick through `teleop_filter`."""
    name = "jackal" if stick is None else "teleop_filter"
    controller = load_controller(name, robot.declared | (overrides or {}))
    if world.goal is not None:
        controller.set_goal([world.goal.real, world.goal.imag])
    steps = round(1.0 / controller.rate / STEP)
    if not math.isclose(steps * STEP * controller.rate, 1.0):
        raise ValueError(f"the rig needs a rate whose period is a multiple of {STEP:g} s")

    random, machine = np.random.default_rng(seed), Machine(robot, world)
    odometry, scanner = Odometry(robot.base, machine, random), Scanner(robot.lidar, machine, random)
    rows, u, outcome = [], np.zeros(2), "timeout"
    for step in range(round(seconds / STEP)):
        scanner.step(odometry.pose)
        if step % steps == 0:
            time, pose, twist, ok = step * STEP, odometry.pose, odometry.twist(), True
            if scanner.scan is not None:
                wish = None if stick is None else stick(time, machine.pose, controller.limits.upper)
                command = controller(pose, nominal=wish, scan=scanner.scan, velocity=twist)
                u, ok = command.u, command.status == "ok"
            rows.append([time, machine.pose, pose, u, machine.twist, machine.gap(), ok])
            there = world.goal is not None and abs(complex(*pose[:2]) - world.goal) < ARRIVED
            if there and abs(machine.twist[0]) < AT_REST:
                outcome = "reached"
                break
        machine.step((u[0], u[1]))
        odometry.step()
        if machine.touched:
            outcome, rows[-1][5] = "collision", 0.0
            break
    return Run(outcome, *(np.array(column) for column in zip(*rows)))


def rammer(world: World, seed: int) -> Stick:
    """Return a driver who goes flat out for one thing after another."""
    order = np.random.default_rng(seed).permutation(len(world.things))

    def stick(time: float, pose: np.ndarray, top: np.ndarray) -> np.ndarray:
        spell = 2.0 + math.pi / top[1]  # [s] to turn round, and then to gather speed
        target = world.things[order[int(time / spell) % len(order)]].centre
        bearing = math.remainder(cmath.phase(target - complex(*pose[:2])) - pose[2], math.tau)
        # Turning first when the target is behind gets the robot off the last wall.
        return top * [abs(bearing) < 1.0, np.clip(2.0 * bearing, -1.0, 1.0)]

    return stick


def hands_off(time: float, pose: np.ndarray, top: np.ndarray) -> np.ndarray:
    """A driver who never touches the stick."""
    return np.zeros(2)
