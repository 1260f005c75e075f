"""Stage 4: centre V on a pose just ahead of the base, on its way to the goal."""

import cmath
import math

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.room import Room
from safe_stab_ros.base.smoothing import SMOOTHING
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Aim, Prediction
from safe_stab_ros.control.task import Task
from safe_stab_ros.control.wheeled.constrain import Constraints
from safe_stab_ros.control.wheeled.courtesy import Courtesy
from safe_stab_ros.control.wheeled.goals import yaw_error
from safe_stab_ros.model.arrays import Vector, wrap
from safe_stab_ros.navigation.steering import Arrival, Steering
from safe_stab_ros.navigation.unwedging import Unwedging
from safe_stab_ros.perception.surroundings import View

_STANDING = 1e-3  # [m/s, rad/s]
_IN_VIEW = 0.5  # [rad] off the heading at which any lidar still sees a goal


class AimAhead:
    """Remembers whether the base has arrived, and how it is steering."""

    def __init__(self, settings: Settings, chassis: Chassis, steering: Steering) -> None:
        self._settings, self._chassis, self._steering = settings, chassis, steering
        self._arrival = Arrival(settings.tolerance, settings.yaw_tolerance)
        cornered = chassis.robot.footprint is not None and not chassis.sideways
        self._unwedging = Unwedging(settings.obstacles) if settings.escape and cornered else None
        self._courtesy = Courtesy(settings, chassis) if settings.tracking else None

    def __call__(
        self,
        request: Request,
        view: View | None,
        prediction: Prediction,
        constraints: Constraints,
        task: Task,
    ) -> Aim:
        settings, nominal, centre = self._settings, request.nominal, None
        # Nav2's goal and plan reach a filter too. They must not move a robot that is told to stand.
        obeys = nominal is not None and (settings.law.name == "safety_filter" or not nominal.any())
        if task.goal is not None and not obeys:
            centre = task.goal.state
            if settings.lyapunov.follows_goal:
                assert prediction.drive is not None
                self._steering.prepare(prediction.drive, prediction.hold + SMOOTHING)
                centre = self._centre(task, view, prediction, constraints.room, request.period)
        rest = np.zeros(settings.dynamics.m)
        return Aim(centre, rest, nominal, centre is not None and self._steering.cornered)

    def _centre(
        self, task: Task, view: View | None, now: Prediction, room: Room, period: float
    ) -> Vector | None:
        """Return the state that V is centred on for this tick, or None to stand still."""
        assert task.goal is not None
        chassis, steering, navigator = self._chassis, self._steering, task.navigator
        position, yaw, goal = room.position, room.yaw, complex(*task.goal.state[:2])
        point = goal if navigator is None else navigator.aim(position, view, period)
        distance = abs(goal - position) if task.on_last_leg else math.inf
        error = -yaw_error(yaw, task.goal)
        self._arrival.update(distance, error, np.abs(now.previous).max() < _STANDING)
        half_blind = view is not None and not view.all_round
        if point is None and half_blind:  # wait facing the goal, to see when a way opens
            error = float(wrap(cmath.phase(goal - position) - yaw))
            if abs(error) > _IN_VIEW and room.can_turn(error) and not room.turns_blindly(error):
                return chassis.state(position, yaw + steering.face(error, room, period)[1])
        if self._arrival.done or point is None:  # come to rest within the acceleration
            rolling = (np.abs(now.previous) > chassis.declared.acceleration * period).any()
            return now.x if rolling else None
        swerve = None
        if self._courtesy is not None and view is not None and not self._arrival.in_place:
            point, swerve = self._courtesy(point, task, view, now, period)
        if not self._settings.escape and (chassis.robot.footprint or not chassis.sideways):
            point = steering.skirt(point, room.contacts)
        if self._arrival.in_place:
            shift, turn = steering.face(error, room, period)
        elif swerve is not None:
            shift, turn = steering.hold(*swerve, room, period, half_blind)
        elif not chassis.sideways:
            shift, turn = self._drive(point, task, view, room, period)
        else:
            # It turns the way that it goes only to see there, or to fit through a gap.
            look_ahead = half_blind or (navigator is not None and navigator.narrow)
            shift, turn = steering.strafe(point, room, period, None if look_ahead else error)
        return chassis.state(position + shift, yaw + turn)

    def _drive(
        self, point: complex, task: Task, view: View | None, room: Room, period: float
    ) -> tuple[complex, float]:
        """Steer a differential drive, or let a manoeuvre take it out of a tight place."""
        steering = self._steering
        offset = steering.drive(point, room, period)
        if self._unwedging is None or task.navigator is None:
            return offset
        leg = self._unwedging(point, view, room, steering.free, steering.delay, period)
        if leg is None:
            return offset
        task.navigator.excuse()
        return steering.move(*leg, room, period)
