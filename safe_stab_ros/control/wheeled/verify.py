"""Stage 6: make sure that the base can still stop after this command, and give it a status."""

from dataclasses import replace

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.moving_contacts import MOVING
from safe_stab_ros.base.room import Room
from safe_stab_ros.base.stopping import Stopping
from safe_stab_ros.control.command import Status
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Prediction, Solution, Verdict
from safe_stab_ros.control.wheeled.constrain import Constraints
from safe_stab_ros.model.arrays import Vector

_HALVINGS = 5  # of the share of a command that may only be scaled: to within 3%


class Verify:
    def __init__(self, settings: Settings, chassis: Chassis) -> None:
        self._settings, self._chassis = settings, chassis

    def __call__(
        self, request: Request, prediction: Prediction, constraints: Constraints, solution: Solution
    ) -> Verdict:
        settings, u, feasible, h = self._settings, solution.u, solution.feasible, constraints.h
        cause, place = solution.cause, solution.place
        if settings.law.is_safe:
            stopping = self._stopping(request, prediction, constraints.room)
            stopping = replace(stopping, moving=constraints.moving)
            if constraints.soonest is not None:
                sooner = self._stopping(request, prediction.soonest, constraints.soonest)
                stopping = replace(stopping, sooner=sooner)
            if not settings.steer and request.nominal is not None:
                u = _scaled(stopping, u)
            u, stops = stopping.safest(u, prediction.previous, request.period, constraints.doubt)
            feasible &= stops
            if request.nominal is not None and not cause and not np.array_equal(u, solution.u):
                cause, place = constraints.barrier, constraints.room.contacts.place()
            if request.nominal is not None and constraints.moving is not None and cause:
                mover = constraints.moving.hindering(settings.limits.clip(request.nominal))
                cause, place = (cause, place) if mover is None else (MOVING, mover)
        status = Status.UNSAFE if h < 0.0 else Status.OK if feasible else Status.INFEASIBLE
        return Verdict(u, status, h, solution.held_by or constraints.barrier, cause, place)

    def _stopping(self, request: Request, now: Prediction, room: Room) -> Stopping:
        assert now.drive is not None
        barriers = [each.at(request.time + now.delay) for each in self._settings.barriers]
        return Stopping(self._chassis, now.drive, room, barriers, now.velocity, now.hold)


def _scaled(stopping: Stopping, u: Vector) -> Vector:
    """Return the largest share of u that is allowed, or zero."""
    if stopping.allows(u):
        return u
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if stopping.allows(middle * u) else (low, middle)
    return low * u
