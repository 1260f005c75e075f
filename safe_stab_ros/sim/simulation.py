"""The plant, the lidar and the judges together: the core of both simulators."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Vector, as_vector
from safe_stab_ros.sim.encounters import Contact
from safe_stab_ros.sim.geometry import to_poses
from safe_stab_ros.sim.grid import Grid
from safe_stab_ros.sim.lidar import Lidar
from safe_stab_ros.sim.plant import Motion, Plant
from safe_stab_ros.sim.pushes import Pushes
from safe_stab_ros.sim.referee import Referee
from safe_stab_ros.sim.run import LOG_VERSION, Recorder, Run
from safe_stab_ros.sim.traffic import Traffic
from safe_stab_ros.sim.world import World
from safe_stab_ros.supervision.progress import held_by, why_stuck

DIVERGED = 1e9  # a state beyond this has left every real range


class Simulation:
    """A simulated robot in its world, stepped one period at a time.

    The model, body, known obstacles, goal and rate come from `controller`, which is never ticked
    here. `world` adds circles (x, y, radius), `grid` a building and `traffic` things that move,
    all of which only the `lidar` and the `more_lidars` see. A `plan`, or else a `goal`, is handed
    to the controller, and a driver holds the command `nominal`. The plant has the robot's declared
    acceleration, unless it is given its own, and `pushes` disturb it.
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
        acceleration: ArrayLike | None = None,
        grid: Grid | None = None,
        traffic: Traffic | None = None,
        nominal: ArrayLike | None = None,
        more_lidars: Mapping[str, Lidar] | None = None,
        pushes: Pushes | None = None,
    ) -> None:
        dynamics = controller.dynamics
        self.controller = controller
        self.state = as_vector(start, dynamics.n, "the start state")
        self.world = World(controller.obstacles, world, grid)
        self.lidar, self.more_lidars = lidar, dict(more_lidars or {})
        self.plan = None if plan is None else np.asarray(plan, dtype=float)
        self.goal = None if goal is None else np.asarray(goal, dtype=float)
        self.nominal = None if nominal is None else as_vector(nominal, dynamics.m, "the nominal")
        self.assign_task(controller)
        self._rate = controller.rate
        ramp = controller.robot.acceleration
        if acceleration is not None:
            ramp = as_vector(acceleration, dynamics.m, "the plant's acceleration")
        self._plant = Plant(
            dynamics,
            self.state,
            1.0 / self._rate,
            delay=delay,
            acceleration=ramp,
            command_timeout=command_timeout,
        )
        self._pushes = pushes
        self._recorder = Recorder(dynamics.n, dynamics.m)
        self._command = self._plant.velocity
        self.note("", "", self.nominal)
        self._ticks = 0
        self._effort = 0.0
        self._motion: Motion | None = None  # of the latest period
        self._ranges: dict[Lidar, Vector] = {}
        self._referee = Referee(controller, self.world, self.state)
        self.body = self._referee.body
        if traffic is not None:
            traffic.bodies.append(self.body)
            self.join(traffic)

    def assign_task(self, controller: Controller) -> None:
        """Give a controller this simulation's plan, or its goal if the controller has none."""
        if self.plan is not None:
            controller.set_plan(self.plan)
        elif self.goal is not None and controller.goal is None:
            controller.set_goal(self.goal)

    def adopt(self, controller: Controller) -> None:
        """From now on, take the body, obstacles and goal from another controller of this model.

        The plant, the hidden things and the record stay as they are.
        """
        self.controller = controller
        self.world = World(controller.obstacles, self.world.hidden, self.world.grid)
        self._referee.adopt(controller, self.world, self.state)
        self._ranges.clear()

    def join(self, traffic: Traffic) -> None:
        """Move among this traffic, whose bodies must include this robot's."""
        self._referee.join(traffic)
        self._ranges.clear()

    @property
    def lidars(self) -> list[Lidar]:
        return list(filter(None, (self.lidar, *self.more_lidars.values())))

    @property
    def traffic(self) -> Traffic:
        return self._referee.traffic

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
        return self._referee.min_h

    @property
    def contact(self) -> Contact | None:
        """The first touch of a track or of another robot, if there has been one."""
        return self._referee.contact

    @property
    def is_wrecked(self) -> bool:
        """Whether the body has hit something, or the state has diverged."""
        return self._referee.crashed or self._referee.diverged

    @property
    def outcome(self) -> str | None:
        """None while there is more to see; else the outcome of `run`, were it to end now.

        A body's run is over when it hits something. A point passes through, and a robot that
        starts inside an obstacle may drive out; those runs go on, and still end as `collision`.
        """
        if not (self._referee.reached or self._referee.stuck or self.is_wrecked):
            return None
        return Run(np.array([self._row()]), len(self.state), len(self._command)).outcome

    @property
    def run(self) -> Run:
        """The record so far."""
        return self._recorder.run(self._row(), self._wish, self._note)

    def summary(self) -> dict[str, Any]:
        """Return the run's figures, and the cause of a standstill or of a contact."""
        summary = self.run.summary()
        if summary["outcome"] == "stuck":
            summary["held_by"] = held_by(self.controller, self.state, self.time)
            summary["why_stuck"] = why_stuck(self.controller, self.state, self.time)
        if self.contact is not None:
            summary["contact"] = self.contact._asdict()
        return summary

    def ranges(self, lidar: Lidar | None = None) -> Vector:
        """Return the ranges of the lidar, or of one of `more_lidars`, at the present state."""
        lidar = lidar or self.lidar
        if lidar is None:
            raise ValueError("this simulation has no lidar: set scan.enabled")
        if lidar not in self._ranges:
            pose = to_poses(self._plant.dynamics, self.state[None])[0]
            self._ranges[lidar] = lidar.measure(self.world, pose, self.traffic.seen_by(self.body))
        return self._ranges[lidar]

    def note(self, status: str, barrier: str, nominal: Vector | None) -> None:
        """Record, from the next row on, what the controller says and what it was asked for."""
        self._note, self._wish = (status, barrier), nominal

    def step(self, u: ArrayLike | None) -> None:
        """Send the command `u`, or nothing, and let one period pass."""
        self.move(u)
        self.review()

    def move(self, u: ArrayLike | None) -> None:
        """The first half of `step`. In a fleet, every robot moves before any is reviewed."""
        command = None if u is None else as_vector(u, len(self._command), "a command")
        if command is not None:
            self._command = command
        self._recorder.add(self._row(), self._wish, self._note)
        self._ticks += 1
        self._ranges.clear()
        self._motion = None if self._referee.diverged else self._advance(command)
        self.body.follow(self._motion, self.time)
        if self._motion is not None:  # else the state stays at its last value that made sense
            self._effort += self._motion.effort
            self.state = self._motion.states[-1]

    def review(self) -> None:
        """The second half of `step`: judge the period."""
        self._referee.watch(self._motion, self.time)

    def _advance(self, command: Vector | None) -> Motion | None:
        """Return the motion of one period, or None if the state diverges in it."""
        pushes, start = self._pushes, (self._ticks - 1) / self._rate
        try:
            with np.errstate(all="ignore"):
                push = None if pushes is None else pushes(self.controller, self.state, start)
                motion = self._plant.advance(command, push)
        except (ArithmeticError, ValueError):  # the model overflowed, or left its domain
            return None
        return motion if np.abs(motion.states).max() < DIVERGED else None

    def _row(self) -> list[float]:
        referee = self._referee
        return [
            self.time,
            *self.state.tolist(),
            *self._command.tolist(),
            referee.h,
            referee.min_h,
            self._effort,
            referee.reached,
            referee.stuck,
            referee.diverged,
            LOG_VERSION,
        ]
