"""Stage 5: apply the law. A differential drive can slide along an obstacle only by turning."""

import cmath

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.sight import UNSEEN
from safe_stab_ros.base.smoothing import ramp, smoothed
from safe_stab_ros.control.program import Program
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Aim, Prediction, Solution
from safe_stab_ros.control.wheeled.constrain import Constraints
from safe_stab_ros.model.arrays import Vector, as_pairs
from safe_stab_ros.qp.projection import project
from safe_stab_ros.qp.rows import LIMIT, Rows

ACCELERATION, LIMITS = "acceleration", "limits"  # causes that are no barrier

_RESERVE = 0.8  # of the speed that each row allows, which the law may ask for
_SAME = 1e-9
_WHOLE = 0.999  # of a command that must pass for it to count as unchanged
_EDGING = 0.2  # [m/s] for each rad/s that is asked, up to 1 rad/s: a turn of 0.2 m radius
_SWING_SPEED = 0.25  # [m/s] at which a turn may move the body's rim while it brakes from more
_TURN = np.array([[0.0, 1.0], [0.0, -1.0]])
_SLIDE_GAIN = 3.0  # [1/s] from the angle of deflection to a turn rate
_FULL_SLIDE = 0.5  # [m/s] of command below which the slide fades, so that creeping goes straight
_HEAD_ON = 1.0 / 3.0  # of the speed left, below which it fades too: a wall met square only stops


class Solve:
    """Remembers whether the last command was held back, so that it lets go gently."""

    def __init__(self, settings: Settings, chassis: Chassis) -> None:
        self._settings, self._limits, self._chassis = settings, settings.limits, chassis
        self._program, self._asked = Program(settings), np.zeros(settings.dynamics.m)
        self._period = 1.0 / settings.rate
        self._limit_rows = Rows.ranked(self._limits.normals, self._limits.bounds, LIMIT)

    def __call__(self, prediction: Prediction, constraints: Constraints, aim: Aim) -> Solution:
        settings, nominal, zero = self._settings, aim.nominal, np.zeros(len(aim.rest))
        if nominal is None:
            asked = aim.centre is not None or not settings.lyapunov.follows_goal
        else:
            asked = bool(nominal.any())
        if not asked:  # a base never starts a motion by itself, not even out of its margin
            self._asked = zero
            return Solution(zero, True, lambda rows: (zero, True))
        if nominal is None or aim.centre is not None:
            solution = self._pull(prediction, constraints, aim)
        else:
            solution = self._filter(prediction, constraints, aim, nominal)
        if constraints.h >= 0.0 and (aim.cornered or solution.cause == UNSEEN):
            return solution._replace(held_by=UNSEEN)
        return solution

    def _pull(self, prediction: Prediction, constraints: Constraints, aim: Aim) -> Solution:
        """Follow V. The law keeps a reserve, so that its smoothed command seldom meets a row."""
        rows, drive = constraints.rows, prediction.drive
        assert drive is not None
        if self._chassis.ramps(drive):
            bounds = np.minimum(rows.bounds, _RESERVE * rows.bounds)
            solution = self._program.solve(
                prediction.x, aim, Rows(rows.normals, bounds, rows.ranks)
            )
            u = smoothed(self._chassis, drive, prediction.previous, solution.u, self._period)
            solution = solution._replace(u=self._nearest(u, rows))
        else:
            solution = self._program.solve(prediction.x, aim, rows)
        if aim.nominal is None:
            return solution
        return self._explain(constraints, aim.nominal, solution)

    def _filter(
        self, prediction: Prediction, constraints: Constraints, aim: Aim, nominal: Vector
    ) -> Solution:
        """Pass a safe command as it is."""
        solution = self._program.solve(prediction.x, aim, constraints.rows)
        if not self._settings.steer and self._settings.law.is_safe:
            solution = solution._replace(u=_scaled(nominal, constraints.rows + self._limit_rows))
            return self._explain(constraints, nominal, solution)
        if not self._chassis.sideways:
            solution = self._slide(prediction.x, constraints, aim, nominal, solution)
            solution = self._brake_first(prediction, constraints.rows, nominal, solution)
        solution = self._explain(constraints, nominal, solution)
        before, self._asked = self._asked, self._limits.clip(nominal)
        if before.any() and np.abs(prediction.previous - before).max() > _SAME:
            return self._release(prediction, constraints.rows, solution)
        return solution

    def _brake_first(
        self, now: Prediction, rows: Rows, nominal: Vector, solution: Solution
    ) -> Solution:
        """Turn gently while braking for something: a hard turn takes the grip for braking."""
        assert now.drive is not None
        speed, (travel, turn) = abs(now.velocity[0]), np.abs(solution.u)
        braking = speed > _SWING_SPEED and travel < min(speed, _WHOLE * abs(nominal[0]))
        radius = self._chassis.robot.outer_radius
        if not (braking and turn * radius > _SWING_SPEED and self._chassis.ramps(now.drive)):
            return solution
        gentle = Rows.ranked(_TURN, np.full(2, _SWING_SPEED / radius), LIMIT)
        u, feasible = solution.again(rows + gentle)
        return solution._replace(u=u, feasible=feasible)

    def _release(self, prediction: Prediction, rows: Rows, solution: Solution) -> Solution:
        """Let go of a command that was held back gently. Slowing down is never delayed."""
        assert prediction.drive is not None
        wanted = solution.u
        previous = np.where(wanted * prediction.previous > 0.0, prediction.previous, 0.0)
        eased = ramp(self._chassis, prediction.drive, previous, wanted, self._period)
        eased = np.where(np.abs(wanted) > np.abs(previous), eased, wanted)
        if np.array_equal(eased, wanted):
            return solution
        return solution._replace(u=self._nearest(eased, rows), cause=solution.cause or ACCELERATION)

    def _nearest(self, u: Vector, rows: Rows) -> Vector:
        if self._settings.law.is_safe:
            u = project(u, rows + self._limit_rows)[0]
        return self._limits.clip(u)

    def _explain(self, constraints: Constraints, nominal: Vector, solution: Solution) -> Solution:
        """Name what made the input differ from the nominal one."""
        wish, gaps, sight = self._limits.clip(nominal), constraints.gaps, constraints.sight
        if np.abs(solution.u - nominal).max() < _SAME:
            return solution
        if sight is not None and sight.cuts(wish, solution.u):
            return solution._replace(cause=UNSEEN)
        excess, contacts = gaps.normals @ wish - gaps.bounds, constraints.room.contacts
        if (excess > 0.0).any():
            row = int(
                np.where(excess > 0.0, gaps.bounds - gaps.normals @ solution.u, np.inf).argmin()
            )
            return solution._replace(cause=contacts.name(row), place=contacts.place(row))
        if sight is not None and (sight.normals @ wish > sight.bounds).any():
            return solution._replace(cause=UNSEEN)
        if (constraints.rows.normals @ wish > constraints.rows.bounds).any():
            return solution._replace(cause=constraints.barrier)
        return solution._replace(cause="" if np.array_equal(wish, nominal) else LIMITS)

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


def _scaled(u: Vector, rows: Rows) -> Vector:
    """Return the largest share of u that meets the rows, or zero."""
    rates = rows.normals @ u
    return (
        u * max(float(np.min(rows.bounds[rates > 0.0] / rates[rates > 0.0], initial=1.0)), 0.0)
        + 0.0
    )


def _deflection(constraints: Constraints, speed: float) -> float:
    """Return the angle [rad] by which the rows would turn a body that can move sideways."""
    gaps = constraints.gaps
    rows = Rows(as_pairs(constraints.room.contacts.directions), gaps.bounds, gaps.ranks)
    velocity = complex(*project(np.array([speed, 0.0]), rows)[0]) / speed
    return cmath.phase(velocity) * min(1.0, abs(velocity) / _HEAD_ON)
