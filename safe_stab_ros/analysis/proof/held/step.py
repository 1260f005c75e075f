"""One period of a held input, enclosed on patches of states.

While u is held, the velocity F = f + g u obeys F' = J F, with J its Jacobian in x. So

    x(t) = x + t S(t) F(x, u),   S(t) = I + sum over k >= 1 of (J t)^k / (k + 1)!,

with each factor J somewhere in its range along the way. For a linear model that is the exact
discretisation. A Runge-Kutta step, as in the controller's check between ticks, is the same series
with some terms smaller or left out. The way is enclosed in a *tube*, which is valid if the
motion that it implies cannot reach its walls. With the mean velocity m = S(T) F and the Hessian H,

    (V(x(T)) - V(x)) / T = grad V . m + T m' H m / 2.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.enclosure.matrices import mean_growth, row_sums
from safe_stab_ros.analysis.hypotheses import Hypothesis
from safe_stab_ros.analysis.program.patch import Patch
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.program.symbolic import Family, Level, degree
from safe_stab_ros.analysis.program.terms import BoxTerms
from safe_stab_ros.analysis.region import Region
from safe_stab_ros.control.barrier_rows import CUSHION, NEAR_BOUNDARY
from safe_stab_ros.control.general.hold import FLOOR
from safe_stab_ros.model.arrays import Matrix
from safe_stab_ros.model.barriers import Circles, PolygonBarrier

_TUBES = 3  # that are tried, each wider than the last
_SPARE = 1.3  # a tube is this much wider than the motion that is expected in it


@dataclass(frozen=True)
class Need:
    """A level of a barrier stays above FLOOR for the period, if it starts above `least`."""

    level: Level
    least: Matrix  # (patches, rows); minus infinity where that is shown already


@dataclass(frozen=True)
class Motion:
    """One period from each patch. The matrices are (patches, n, n), or (1, n, n) if all agree."""

    growth: Interval  # S(T) - I
    bend: Interval  # T H / 2
    fault: NDArray[np.int_]  # a Hypothesis that may fail, or 0
    needs: Sequence[Need] = ()  # if the fault is NO_CORRECTION, meeting all of these removes it


@dataclass(frozen=True)
class Change:
    """V's mean rate is at most L_f V + grad V . gained + mean . bent + (b + extra).v + k.v^2."""

    gradient: Affine
    gained: Affine  # (S(T) - I) f
    mean: Affine  # S(T) f
    bent: Affine  # T H S(T) f / 2
    extra: list[Affine]
    curvature: Matrix  # k
    needs: Sequence[Need]  # as in Motion

    def applied_to(self, terms: BoxTerms) -> BoxTerms:
        """Return the terms of the held command."""
        drift = terms.drift + self.gradient.dot(self.gained) + self.mean.dot(self.bent)
        return replace(terms, drift=drift, extra=self.extra, curvature=self.curvature)


class Step:
    """The period of a problem's controller. With `clear`, no patch may hold an unsafe state."""

    def __init__(self, problem: Problem, region: Region, clear: bool = False) -> None:
        model = problem.symbolic
        self._problem, self._region, self.clear = problem, region, clear
        self.period = Interval.of(problem.controller.rate).reciprocal()
        self._inputs = sympy.symbols(f"u:{problem.m}", cls=sympy.Dummy)
        self._velocity = list(model.f + model.g * sympy.Matrix(self._inputs))
        goal = Patch.boxes(problem, *np.zeros((2, 1, problem.n)))
        steps = self._steps(goal, goal.vector(model.nominal).bounds)
        self._growth_at_goal, self._drifting_at_goal = mean_growth(steps), _drifting(steps)
        self._bend_at_goal = goal.jacobian(model.v_slopes) * (self.period * 0.5)
        straight = not clear and self._moves_straight()
        self.watched = [one for one in model.families if not (straight and self._is_convex(one))]

    def follow(self, patch: Patch, enclose_inputs: Callable[[], Interval]) -> Motion:
        """Enclose the period. The range (patches, m) of the input v is asked for if it matters."""
        problem, model = self._problem, self._problem.symbolic
        fault = np.zeros(patch.size, dtype=int)
        if problem.is_linear and problem.is_quadratic and not self.watched:
            return Motion(self._growth_at_goal, self._bend_at_goal, fault)
        velocity, inputs = patch.vector(model.drift), enclose_inputs()
        for j, column in enumerate(self._columns(patch)):
            velocity = velocity + column * inputs[:, j : j + 1]
        speed = Interval.of(velocity.bounds.magnitude)[..., None]
        command = patch.vector(model.nominal).bounds + inputs
        growth, drifting = self._growth_at_goal, self._drifting_at_goal
        reach = ((drifting @ speed + speed) * self.period).hi[..., 0]
        for _ in range(_TUBES):
            walls = _SPARE * reach + 1e-3 * reach.max(axis=1, keepdims=True) * (
                not problem.is_linear
            )
            tube = patch.widened(walls)
            if problem.is_linear:
                break
            steps = self._steps(tube, command)
            drifting = _drifting(steps)
            reach = ((drifting @ speed + speed) * self.period).hi[..., 0]
            if not (reach >= walls).any():
                break
        if not problem.is_linear:
            growth = mean_growth(steps)
        bend = self._bend_at_goal
        enclosed = (reach < walls).all(axis=1) & tube.is_defined()
        if not problem.is_quadratic:
            bend = tube.jacobian(model.v_slopes) * (self.period * 0.5)
            enclosed &= bend.is_finite.all(axis=(1, 2))
        mean = velocity + Interval.around(0.0, (drifting @ speed).hi[..., 0])
        needs = list(self._needs(patch, tube, mean))
        for need in needs:
            fault[~np.isneginf(need.least).all(axis=1)] = Hypothesis.NO_CORRECTION
        if not problem.is_quadratic:  # or one step could leap a ridge of V
            fault[~self._region.encloses(problem, tube.states)] = Hypothesis.SHORT_STEP
        fault[~enclosed] = Hypothesis.SHORT_STEP
        return Motion(growth, bend, fault, needs)

    def change(self, patch: Patch, motion: Motion) -> Change:
        """Expand V's mean rate in the input v."""
        model, m = self._problem.symbolic, self._problem.m
        gradient, drift = patch.vector(model.v_slopes), patch.vector(model.drift)
        gained = drift.mapped(motion.growth)
        mean = drift.mapped(motion.growth + np.eye(self._problem.n))
        bent = mean.mapped(motion.bend)
        extra, columns = [], []
        for column in self._columns(patch):
            more = column.mapped(motion.growth)
            columns.append(column + more)
            extra.append(gradient.dot(more) + columns[-1].dot(bent) * 2.0)
        inputs = Interval.joined([column.bounds[..., None] for column in columns], axis=-1)
        square = inputs.transposed() @ motion.bend @ inputs
        curvature = np.broadcast_to(row_sums(square + square.transposed()) * 0.5, (patch.size, m))
        return Change(gradient, gained, mean, bent, extra, curvature, motion.needs)

    def _columns(self, patch: Patch) -> list[Affine]:
        return [patch.vector(self._problem.symbolic.g[:, j]) for j in range(self._problem.m)]

    def _steps(self, tube: Patch, command: Interval) -> Interval:
        """Enclose J T. The nominal input is part of the command, and is held with it."""
        for j, symbol in enumerate(self._inputs):
            tube.value.values[symbol] = Affine.of(command[:, j : j + 1])
        return tube.jacobian(self._velocity) * self.period

    def _needs(self, patch: Patch, tube: Patch, mean: Affine) -> Iterator[Need]:
        """Yield what is left to show, for each level to stay at or above min(its start, FLOOR).

        Nothing is, if it is above FLOOR on the whole tube, or if a lower bound on its rate along
        the way cannot take it there from any safe start.
        """
        for level in (level for family in self.watched for level in family.chain):
            above = tube.value(level.value).lo > FLOOR
            if above.all():
                continue
            rate = Affine.of(0.0)
            for slope, speed in zip(level.slopes, mean.columns()):
                rate = rate if slope == 0 else rate + tube.value(slope) * speed
            least = (Interval.of(-rate.lo) * self.period + FLOOR).hi
            least = np.where(tube.may_vanish(level.jumps), np.nan, least)
            start = patch.value(level.value).lo
            if self.clear:
                least = np.maximum(least, 0.0)
            else:
                start = np.maximum(start, 0.0)
            least = np.where(above | (start > least), -np.inf, least)
            yield Need(level, np.broadcast_to(least, (patch.size, least.shape[1])))

    def _moves_straight(self) -> bool:
        """Tell whether f = k x + c and g is constant, with a period short enough for the rows.

        The state then moves to x + s F, with 0 <= s <= T S(T). A convex h stays above h + s h',
        which its row keeps above min(h, FLOOR) if alpha s is below 1.
        """
        model = self._problem.symbolic
        if not self._problem.is_linear:
            return False
        slopes = model.f.jacobian(model.states)
        if slopes != slopes[0, 0] * sympy.eye(self._problem.n):
            return False
        longest = (self._drifting_at_goal[0, 0, 0] + 1.0) * self.period
        left = (-longest * self._problem.controller.alpha + 1.0) * NEAR_BOUNDARY
        return bool(longest.hi < 1.5 * self.period.lo and min(left.lo, CUSHION) >= FLOOR)

    def _is_convex(self, family: Family) -> bool:
        if len(family.chain) > 1:
            return False
        if type(family.barrier) in (Circles, PolygonBarrier):  # distances to convex sets
            return True
        h, states = family.chain[0].value, self._problem.symbolic.states
        if degree(h, states) > 2:
            return False
        hessian: Any = sympy.hessian(h, states)
        return all(x.is_Rational for x in hessian) and bool(hessian.is_positive_semidefinite)


def _drifting(steps: Interval) -> Interval:
    """Return a bound on each entry of |S(t) - I|, for all t in the period.

    It is 3/2 of the series, since the last stage of Runge-Kutta has 1/4 where that has 1/6.
    """
    return Interval.of((mean_growth(Interval.of(steps.magnitude)) * 1.5).hi)
