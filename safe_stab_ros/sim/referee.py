"""How one robot's run stands, by the judges of what is fixed and of what moves."""

from __future__ import annotations

import math

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.sim.encounters import Contact, Encounters
from safe_stab_ros.sim.geometry import to_poses
from safe_stab_ros.sim.judge import Judge
from safe_stab_ros.sim.plant import Motion
from safe_stab_ros.sim.run import ROUNDING
from safe_stab_ros.sim.traffic import Body, Traffic
from safe_stab_ros.sim.world import World
from safe_stab_ros.supervision.progress import Progress

WAIT = 15.0  # [s] more that a robot must be stuck where things move, since its way may clear


class Referee:
    """Keeps h and its lowest value, and the flags `reached`, `stuck`, `crashed` and `diverged`."""

    def __init__(self, controller: Controller, world: World, start: Vector) -> None:
        self.crashed = self.diverged = False
        self._time = 0.0
        self._earlier_min_h = math.inf  # under the controllers adopted before this one
        self._judge_by(controller, world, start)
        self.body = Body(self._judge.clearance, to_poses(controller.dynamics, start[None])[0])
        alone = Traffic()
        alone.bodies.append(self.body)
        self.join(alone)

    def adopt(self, controller: Controller, world: World, state: Vector) -> None:
        if self._time:
            self._earlier_min_h = self.min_h
        self._judge_by(controller, world, state)
        self.body.shape = self._judge.clearance

    def _judge_by(self, controller: Controller, world: World, state: Vector) -> None:
        self._judge = Judge(
            controller.dynamics, world, controller.robot, controller.barriers, state, self._time
        )
        self._progress = Progress(controller)
        self.reached = self.stuck = False
        self._stuck_since = math.inf

    def join(self, traffic: Traffic) -> None:
        self.traffic = traffic
        self._encounters = Encounters(traffic, self.body)

    @property
    def h(self) -> float:
        return min(self._judge.h, self._encounters.h)

    @property
    def min_h(self) -> float:
        return min(self._earlier_min_h, self._judge.min_h, self._encounters.min_h)

    @property
    def contact(self) -> Contact | None:
        return self._encounters.contact

    def watch(self, motion: Motion | None, time: float) -> None:
        """Take in the period that ends at `time`. No motion means that the state has diverged."""
        self._time = time
        if motion is None:
            self.diverged, self.reached, self.stuck = True, False, False
            return
        was_safe, lowest_before = self.h >= -ROUNDING, self.min_h
        self._judge.watch(motion)
        self._encounters.watch()
        if self._judge.has_body and was_safe:
            self.crashed |= self.h < -ROUNDING or self.min_h < -ROUNDING <= lowest_before
        progress = self._progress.update(motion.states[-1], time)
        self.reached, self.stuck = progress == "reached", progress == "stuck"
        self._stuck_since = min(self._stuck_since, time) if self.stuck else math.inf
        if self.stuck and self.traffic.will_move(self._stuck_since):
            self.stuck = time - self._stuck_since >= WAIT
