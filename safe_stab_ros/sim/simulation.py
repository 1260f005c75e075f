"""The plant, the lidar and the judge together: the core of both simulators."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Vector, as_vector
from safe_stab_ros.sim.geometry import to_poses
from safe_stab_ros.sim.judge import Judge
from safe_stab_ros.sim.lidar import Lidar
from safe_stab_ros.sim.plant import Motion, Plant
from safe_stab_ros.sim.run import LOG_VERSION, ROUNDING, Recorder, Run
from safe_stab_ros.sim.world import World
from safe_stab_ros.supervision.progress import Progress

DIVERGED = 1e9  # a state beyond this has left every real range


class Simulation:
    """A simulated robot in its world, stepped one period at a time.

    The model, body, known obstacles, goal and rate come from `controller`, which is never ticked
    here. `world` adds circles (x, y, radius) that only the `lidar` sees. A `plan`, or else a
    `goal`, is handed to the controller.
    """

    def __init__(
        self,
        controller: Controller,
        start: ArrayLike,
        *,
        delay: float = 0.0,
        world: ArrayLike | None = None,
        lidar: Lidar | None = None,
        command_timeout: float = 0.5,
        plan: ArrayLike | None = None,
        goal: ArrayLike | None = None,
    ) -> None:
        dynamics = controller.dynamics
        self.state = as_vector(start, dynamics.n, "the start state")
        self.world = World(hidden=world)
        self.lidar = lidar
        self.plan = None if plan is None else np.asarray(plan, dtype=float)
        self.goal = None if goal is None else np.asarray(goal, dtype=float)
        self.assign_task(controller)
        self._rate = controller.rate
        self._plant = Plant(
            dynamics,
            self.state,
            1.0 / self._rate,
            delay=delay,
            acceleration=controller.robot.acceleration,
            command_timeout=command_timeout,
        )
        self._recorder = Recorder(dynamics.n, dynamics.m)
        self._command = self._plant.velocity
        self._ticks = 0
        self._effort = 0.0
        self._diverged = self._crashed = False
        self._earlier_min_h = math.inf  # under the controllers adopted before this one
        self._judge_by(controller)

    def assign_task(self, controller: Controller) -> None:
        """Give a controller this simulation's plan, or its goal if the controller has none."""
        if self.plan is not None:
            controller.set_plan(self.plan)
        elif self.goal is not None and controller.goal is None:
            controller.set_goal(self.goal)

    def adopt(self, controller: Controller) -> None:
        """From now on, take the body, obstacles and goal from another controller of this model.

        The plant, the hidden circles and the record stay as they are.
        """
        if self._ticks:
            self._earlier_min_h = self.min_h
        self._judge_by(controller)

    def _judge_by(self, controller: Controller) -> None:
        self.controller = controller
        self.world = World(controller.obstacles, self.world.hidden)
        self._judge = Judge(
            self._plant.dynamics, self.world, controller.robot, controller.barriers, self.state
        )
        self._progress = Progress(controller)
        self._ranges: Vector | None = None
        self._reached = self._stuck = False

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self._ticks / self._rate

    @property
    def velocity(self) -> Vector:
        """The input that acts now. It lags the command by the delay and the acceleration."""
        return self._plant.velocity

    @property
    def min_h(self) -> float:
        """The lowest h so far: the gap in metres for a body, the paper's h for a point."""
        return min(self._earlier_min_h, self._judge.min_h)

    @property
    def outcome(self) -> str | None:
        """None while there is more to see; else the outcome of `run`, were it to end now.

        A body's run is over when it hits something. A point passes through, and a robot that
        starts inside an obstacle may drive out; those runs go on, and still end as `collision`.
        """
        if not (self._reached or self._stuck or self._diverged or self._crashed):
            return None
        return Run(np.array([self._row()]), len(self.state), len(self._command)).outcome

    @property
    def run(self) -> Run:
        """The record so far."""
        return self._recorder.run(self._row())

    def ranges(self) -> Vector:
        """Return the lidar's ranges at the present state."""
        if self.lidar is None:
            raise ValueError("this simulation has no lidar: set scan.enabled")
        if self._ranges is None:
            pose = to_poses(self._plant.dynamics, self.state[None])[0]
            self._ranges = self.lidar.measure(self.world, pose)
        return self._ranges

    def step(self, u: ArrayLike | None) -> None:
        """Send the command `u`, or nothing, and let one period pass."""
        command = None if u is None else as_vector(u, len(self._command), "a command")
        if command is not None:
            self._command = command
        self._recorder.add(self._row())
        self._ticks += 1
        self._ranges = None
        motion = None if self._diverged else self._advance(command)
        if motion is None:  # the state stays at its last value that made sense
            self._diverged = True
            self._reached = self._stuck = False
            return
        was_safe = self._judge.h >= -ROUNDING
        lowest_before = self.min_h
        self._judge.watch(motion)
        if self._judge.has_body and was_safe:
            self._crashed |= self._judge.h < -ROUNDING or self.min_h < -ROUNDING <= lowest_before
        self._effort += motion.effort
        self.state = motion.states[-1]
        progress = self._progress.update(self.state, self.time)
        self._reached, self._stuck = progress == "reached", progress == "stuck"

    def _advance(self, command: Vector | None) -> Motion | None:
        """Return the motion of one period, or None if the state diverges in it."""
        try:
            with np.errstate(all="ignore"):
                motion = self._plant.advance(command)
        except (ArithmeticError, ValueError):  # the model overflowed, or left its domain
            return None
        return motion if np.abs(motion.states).max() < DIVERGED else None

    def _row(self) -> list[float]:
        return [
            self.time,
            *self.state.tolist(),
            *self._command.tolist(),
            self._judge.h,
            self.min_h,
            self._effort,
            self._reached,
            self._stuck,
            self._diverged,
            LOG_VERSION,
        ]
