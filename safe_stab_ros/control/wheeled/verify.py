"""Stage 6: make sure that the base can still stop after this command, and give it a status."""

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.stopping import stoppable
from safe_stab_ros.control.command import Status
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Prediction, Solution, Verdict
from safe_stab_ros.control.wheeled.constrain import Constraints


class Verify:
    def __init__(self, settings: Settings, chassis: Chassis) -> None:
        self._settings, self._chassis = settings, chassis

    def __call__(
        self, request: Request, prediction: Prediction, constraints: Constraints, solution: Solution
    ) -> Verdict:
        u, feasible, h = solution.u, solution.feasible, constraints.h
        if self._settings.law.is_safe:
            room, barriers = constraints.room, self._settings.barriers
            u, stops = stoppable(
                self._chassis, room, barriers, u, prediction.velocity, request.period
            )
            feasible &= stops
        status = Status.UNSAFE if h < 0.0 else Status.OK if feasible else Status.INFEASIBLE
        return Verdict(u, status, h, solution.held_by or constraints.barrier)
