"""Stage 5: apply the law. A differential drive can slide along an obstacle only by turning."""

import cmath

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.sight import UNSEEN
from safe_stab_ros.control.program import Program
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Aim, Prediction, Solution
from safe_stab_ros.control.wheeled.constrain import Constraints
from safe_stab_ros.model.arrays import Vector, as_pairs
from safe_stab_ros.qp.projection import project
from safe_stab_ros.qp.rows import Rows

_WHOLE = 0.999  # of a command that must pass for it to count as unchanged
_EDGING = 0.2  # [m/s] for each rad/s that is asked, up to 1 rad/s: a turn of 0.2 m radius
_SLIDE_GAIN = 3.0  # [1/s] from the angle of deflection to a turn rate
_FULL_SLIDE = 0.5  # [m/s] of command below which the slide fades, so that creeping goes straight
_HEAD_ON = 1.0 / 3.0  # of the speed left, below which it fades too: a wall met square only stops


class Solve:
    def __init__(self, settings: Settings, chassis: Chassis) -> None:
        self._limits, self._chassis, self._program = settings.limits, chassis, Program(settings)

    def __call__(self, prediction: Prediction, constraints: Constraints, aim: Aim) -> Solution:
        solution, sight = (
            self._program.solve(prediction.x, aim, constraints.rows),
            constraints.sight,
        )
        if aim.nominal is not None and not self._chassis.sideways:
            solution = self._slide(prediction.x, constraints, aim, aim.nominal, solution)
        refused = (
            sight is not None and aim.nominal is not None and sight.cuts(aim.nominal, solution.u)
        )
        if constraints.h >= 0.0 and (refused or aim.cornered):
            return solution._replace(held_by=UNSEEN)
        return solution

    def _slide(
        self, x: Vector, constraints: Constraints, aim: Aim, nominal: Vector, solution: Solution
    ) -> Solution:
        def asking(speed: float, turn: float) -> Solution:
            wish = aim._replace(nominal=np.array([speed, turn]))
            return self._program.solve(x, wish, constraints.rows)

        speed, turn = float(self._limits.clip(nominal)[0]), float(nominal[1])
        held = abs(solution.u[1]) < _WHOLE * abs(turn)
        if speed >= 0.0 and held and constraints.room.turns_blindly(np.sign(turn)):
            # Edge forward onto ground that the lidar has seen, where the turn is free.
            solution = asking(max(speed, _EDGING * min(abs(turn), 1.0)), turn)
        if abs(solution.u[0]) >= _WHOLE * abs(speed):
            return solution
        slide = _SLIDE_GAIN * _deflection(constraints, speed) * min(1.0, abs(speed) / _FULL_SLIDE)
        return asking(nominal[0], turn + slide)


def _deflection(constraints: Constraints, speed: float) -> float:
    """Return the angle [rad] by which the rows would turn a body that can move sideways."""
    gaps = constraints.gaps
    rows = Rows(as_pairs(constraints.room.contacts.directions), gaps.bounds, gaps.ranks)
    velocity = complex(*project(np.array([speed, 0.0]), rows)[0]) / speed
    return cmath.phase(velocity) * min(1.0, abs(velocity) / _HEAD_ON)
