"""The compiled tick: constrain, aim, solve and verify in one generated function.

It answers only where the status is plainly `ok`, and then with the stages' command. It returns
None for all else: bad input, a barrier below zero, rows in conflict, an undefined term, or a
doubt about the hold. A property test holds it equal to the stages and to a general solver.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from safe_stab_ros.control.command import Command, Status
from safe_stab_ros.control.general.compiled.hold import HoldCheck
from safe_stab_ros.control.general.compiled.objective import (
    GoalVariables,
    read_vector,
    require_moderate,
    write_pull,
    write_stay,
)
from safe_stab_ros.control.general.compiled.points import among_points
from safe_stab_ros.control.general.compiled.rows import BarrierRow, Model, write_lowest, write_rows
from safe_stab_ros.control.general.hold import rows_suffice
from safe_stab_ros.control.general.tightening import is_small
from safe_stab_ros.control.goals import Goal
from safe_stab_ros.control.laws import Objective
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Chains, CompiledTick
from safe_stab_ros.model.barriers import Circles
from safe_stab_ros.model.dynamics import Linear
from safe_stab_ros.model.tracing.source import Source
from safe_stab_ros.model.tracing.terms import Number, Term, TooLarge, array, fallible
from safe_stab_ros.perception.lidar_barriers import LIDAR, SMALLEST_RETURN
from safe_stab_ros.qp.written import Polytope, Row

# Beyond these the gain is small, and generating the code would stall a node at each live change.
_MOST_STATES = 50  # or inputs
_MOST_CIRCLES = 100
_MOST_TERMS = 30_000

_LONGEST_HOLD = 64  # periods, to bound a tick's time
_ARGUMENTS = "{0}, {1}, {2}, {3}, {4}, {5}"  # of a `CompiledTick`


class CompiledTicks:
    """Gives the tick for each goal. The code is generated once, so a new goal costs no time."""

    def __init__(self, settings: Settings, chains: Chains) -> None:
        self.settings, self._chains, self._for_goal = settings, chains, None
        if _has_formulas(settings, chains):
            # An ArithmeticError or a LinAlgError means that a constant is not finite.
            with (
                suppress(TooLarge, ArithmeticError, np.linalg.LinAlgError),
                np.errstate(all="ignore"),
            ):
                self._for_goal = _Writer(settings, chains).function()

    def __call__(self, goal: Goal | None) -> CompiledTick | None:
        """Return the tick, or None if this system cannot be compiled."""
        if self._for_goal is None:
            return None
        nowhere = [0.0] * (self.settings.dynamics.n + self.settings.dynamics.m)
        values = nowhere if goal is None else [*goal.state.tolist(), *goal.rest.tolist()]
        tick: CompiledTick = self._for_goal(goal is not None, *values)
        return tick

    def __reduce__(self) -> tuple[Any, ...]:
        """Generated code cannot be pickled, so a copy generates it again."""
        return CompiledTicks, (self.settings, self._chains)


def _has_formulas(settings: Settings, chains: Chains) -> bool:
    """A class must name `formula` itself, since a subclass may compute something else."""
    dynamics, barriers = settings.dynamics, [chain[0] for chain in chains]
    return (
        all("formula" in vars(type(part)) for part in (dynamics, settings.lyapunov, *barriers))
        and max(dynamics.n, dynamics.m) <= _MOST_STATES
        and sum(len(h.radii) for h in barriers if isinstance(h, Circles)) <= _MOST_CIRCLES
        and not (settings.robot.latency and dynamics.disturbance is not None)
    )


class _Writer:
    def __init__(self, settings: Settings, chains: Chains) -> None:
        self._settings, self._chains, self._source = settings, chains, Source(_MOST_TERMS)
        source, n, m = self._source, settings.dynamics.n, settings.dynamics.m
        self._goal = GoalVariables(source.variable(), source.variables(n), source.variables(m))
        self._arguments = source.variables(6)
        self._state, self._nominal, self._points, self._period, self._time, self._clock = (
            self._arguments
        )
        # A second attempt has the least h' of each level, and the first attempt's input.
        self._least, self._first = source.variables(2)
        self._model = Model(settings.dynamics, source.variables(n), source.variable())

    def function(self) -> Callable[..., Any]:
        source, goal = self._source, self._goal
        header = f"def tick({_ARGUMENTS}, {{6}}=None, {{7}}=None):"
        with source.block(header, *self._arguments, self._least, self._first):
            with source.block("try:"):
                self._write_tick()
            with source.block("except (ArithmeticError, TypeError, ValueError):"):
                source.line("return None")
        source.line("return tick")
        return source.function([goal.is_set, *goal.state, *goal.rest])

    def _write_tick(self) -> None:
        source, settings, model, law = self._source, self._settings, self._model, self._settings.law
        read_vector(source, model.x, self._state)
        if settings.timed:
            form = "{0}.due({1}) + {2}"
            source.let(model.time, form, self._clock, self._time, settings.robot.latency)
        source.compute(fallible([*model.f, *model.g.flat]))  # where one fails, the stages stop
        rows = write_rows(source, model, self._chains, settings.alpha)
        lowest = write_lowest(source, rows)
        value, target, clf = self._write_aim(rows)
        check = HoldCheck(source, settings, model, rows if law.is_safe else [])
        if check.can_doubt:
            with source.block("if {0}:", self._least):
                check.write_tighter_rows(self._least)
        u = self._write_solve(rows, target, clf, lowest)
        require_moderate(source, u.sum() + value)
        seconds = self._write_verify(check, u)
        source.line("{0}.tick({1}, {2})", self._clock, self._time, seconds)
        sums = ", ".join(f"{{{place + 5}}} + 0.0" for place in range(len(u)))  # no -0.0, and no int
        form = f"return {{0}}({{1}}(({sums},)), {{2}}, {{3}}, {{4}}, {{{len(u) + 5}}})"
        source.line(form, Command, np.array, Status.OK, value, lowest[0], *u, lowest[1])

    def _write_solve(self, rows: list[BarrierRow], target: Any, clf: list[Row], lowest: Any) -> Any:
        """Return variables for the law's input."""
        source, settings, law = self._source, self._settings, self._settings.law
        hard = [(row.normal, row.bound) for row in rows] if law.is_safe else []
        lower, upper = list(settings.limits.lower), list(settings.limits.upper)
        if law.has_slack:
            hard = [(array([*normal, 0.0]), bound) for normal, bound in hard]
            lower, upper = [*lower, -math.inf], [*upper, math.inf]
        allowed = Polytope(source, lower, upper, hard + clf)
        u = allowed.project(target)[: settings.dynamics.m]
        with source.block("if {0} is not None:", self._points):
            self._write_points(allowed, target, u, lowest)
        return u

    def _write_verify(self, check: HoldCheck, u: Any) -> Term:
        """Check u, and return a variable for the seconds that it is held."""
        source, usual = self._source, 1.0 / self._settings.rate
        seconds: Term = source.stored([usual])[0]
        with source.block("if {0} is not None:", self._period):
            source.require("0.0 <= {0} <= {1}", self._period, _LONGEST_HOLD * usual)
            source.let(seconds, "max(float({0}), {1})", self._period, usual)
            check.write_long_period(seconds)
        if check.can_doubt:
            doubts, least = check.write_doubts(u, seconds), self._least
            with source.block("if {0}:", least):
                source.require("not {0} and {1}({2}, {3})", doubts, is_small, self._first, list(u))
            with source.block("elif {0}:", doubts):
                check.write_least_rates(least, doubts, seconds)
                again = f"return {{6}} and tick({_ARGUMENTS}, {{6}}, {{7}})"
                source.line(again, *self._arguments, least, list(u))
        return seconds

    def _write_aim(self, rows: list[BarrierRow]) -> tuple[Term, Any, list[Row]]:
        """Return variables for V, the law's target, and its CLF row if it has one."""
        source, settings, model, law = self._source, self._settings, self._model, self._settings.law
        normals = np.array([row.normal for row in rows]).reshape(-1, settings.dynamics.m)
        size = settings.dynamics.m + law.has_slack
        has_clf = law.has_slack or not law.is_safe
        value, target, clf = source.variable(), source.variables(size), source.variables(size + 1)

        def store(v: Number, objective: Objective) -> None:
            point, row = law.projection(objective, normals)
            source.assign([value, *target], [v, *point])
            if row is not None:
                source.assign(clf, [*row[0], row[1]])

        pulls = self._goal.is_set if settings.lyapunov.follows_goal else 1
        with source.block("if {0}:", pulls):
            store(*write_pull(source, settings, model, self._goal, self._nominal))
        with source.block("else:"):
            store(*write_stay(source, settings, model, self._nominal))
        return value, target, [(clf[:-1], clf[-1])] if has_clf else []

    def _write_points(self, allowed: Polytope, target: Any, u: Any, lowest: Any) -> None:
        source, settings, dynamics = self._source, self._settings, self._settings.dynamics
        usual = 1.0 / settings.rate
        if not (
            isinstance(dynamics, Linear)
            and np.array_equal(dynamics.b, np.eye(2))
            and rows_suffice(dynamics, settings.alpha, usual)
            and dynamics.disturbance is None
            and settings.scan_fov >= math.tau
            and settings.law.is_safe
            and not settings.law.has_slack
        ):
            source.line("return None")
            return
        form = "{0} is None or {1}({2}, {3}, {0})"
        source.require(form, self._period, rows_suffice, dynamics, settings.alpha)
        radius, h = max(settings.robot.clearance, SMALLEST_RETURN), source.variable()
        arguments = [self._points, radius**2, 0.5 * settings.alpha, *self._model.f, *target, *u]
        found = source.variable()
        source.let(found, "{0}(*{1}, [*{2}])", among_points, arguments, allowed.rows)
        source.require("{0}", found)
        source.unpack([*u, h], "{0}", found)
        source.assign(u, allowed.clip(u))  # only rounding is clipped
        allowed.require_digits(u, target)
        with source.block("if {0} < {1}:", h, lowest[0]):
            source.assign(lowest, (h, LIDAR))
