"""A controller's model, V and barriers as exact SymPy expressions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.hypotheses import Hypothesis, NotCovered
from safe_stab_ros.analysis.program.corners import Sign, jumps, steerable, without_jumps
from safe_stab_ros.analysis.program.edges import Edges
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.model.barriers import Barrier, Circles, KeepInCircle, PolygonBarrier
from safe_stab_ros.model.dynamics import Linear, SingleIntegrator
from safe_stab_ros.model.expression import (
    ExpressionBarrier,
    ExpressionDynamics,
    ExpressionLyapunov,
    calculus,
)
from safe_stab_ros.model.expression.functions import sign
from safe_stab_ros.model.lyapunov import Quadratic


@dataclass(frozen=True)
class Level:
    """One function of a barrier's chain h, psi_1, ..., as the controller computes it."""

    value: Any
    slopes: Any  # a row
    jumps: list[Any]  # the switches at which the value may jump
    corners: list[Any]  # those, and the switches of the corners that can harm
    is_differenced: bool = False  # the controller's slopes are inexact; `slopes` enclose them


@dataclass(frozen=True)
class Family:
    """The rows of one barrier: one formula, with a value of each parameter for each row."""

    barrier: Barrier
    count: int
    chain: list[Level]  # the last gives the row
    parameters: list[Any]
    edges: Edges | None  # for a polygon


def exact(values: Any) -> Any:
    """Return an array of floats as a SymPy matrix of the same numbers; a vector is a column."""
    array = np.asarray(values, dtype=float)
    return sympy.Matrix(len(array), array.size // len(array), list(map(sympy.Rational, array.flat)))


def nearest(numbers: Any) -> Interval:
    """Enclose an array of SymPy's rational numbers."""
    floats = np.array(numbers, dtype=float)
    return Interval.outward(floats, floats)


def degree(expression: Any, symbols: Sequence[Any]) -> float:
    """Return a bound on the degree, without expanding; infinity if it is not a polynomial."""
    if expression.is_Atom:
        return int(expression in symbols)
    degrees = [degree(argument, symbols) for argument in expression.args]
    if expression.is_Add or expression.is_Mul:
        return max(degrees) if expression.is_Add else sum(degrees)
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        return degrees[0] * int(expression.exp)
    return math.inf if any(degrees) else 0


class Symbolic:
    """f, g, V, u_nom and the barriers, in the symbols `states`.

    Types are matched exactly, since a subclass may compute something else than its attributes say.
    `computed` holds what the controller evaluates, part by part: in a sum or product of those
    parts SymPy may cancel a division by zero that stops the controller.
    """

    def __init__(self, controller: Controller, goal: Vector) -> None:
        self.states = sympy.symbols(f"x:{controller.dynamics.n}", cls=sympy.Dummy)
        self.parameters: dict[Any, Any] = {}  # the floats of each symbol, of shape (1, rows)
        # Any number from -1 to 1. Each state has its own, so that no two of them cancel.
        self.anywhere = [sympy.Dummy() for _ in self.states]
        self.computed: list[Any] = []
        self._floats: dict[Any, Any] = {}
        self.alpha = sympy.Rational(controller.alpha)
        error = sympy.Matrix(self.states) - exact(goal)
        self.f, self.g = self._dynamics(controller.dynamics)
        self.v = self._lyapunov(controller.lyapunov, error)
        self.v_slopes = self.gradient(self.v)
        self.b = self.v_slopes * self.g  # L_g V
        self.v_corners = steerable(jumps(self.v_slopes, self.states), self.states, self.g)
        self.computed += [*self.f, *self.g, self.v, *self.v_slopes]
        self.nominal = exact(controller.feedforward)
        if controller.nominal_gain is not None:
            away = sympy.Matrix(self.states) if controller.goal is None else error
            self.nominal -= exact(controller.nominal_gain) * away
        self.drift = self.f + self.g * self.nominal  # of Remark 1
        self.families = [self._family(chain) for chain in controller.chains]

    def gradient(self, expression: Any) -> Any:
        """Return the gradient as a row."""
        try:
            slopes = calculus.gradient(expression, self.states)
        except ValueError as error:
            raise NotCovered(Hypothesis.FORMULAS, str(error)) from None
        return sympy.Matrix([[slope.replace(sign, Sign) for slope in slopes]])

    def _parameter(self, values: Any) -> Any:
        symbol = sympy.Dummy()
        self.parameters[symbol] = np.array(values, dtype=float).reshape(1, -1)
        return symbol

    def _adopt(self, expression: Any, symbols: Sequence[Any]) -> Any:
        """Rename the states, and hide floats from SymPy, whose arithmetic would round them."""
        if others := expression.free_symbols - set(symbols):
            raise NotCovered(
                Hypothesis.TIME_INVARIANT,
                f"a formula depends on {min(map(str, others))}, which is not a state: the proof "
                "is for a system that does not change in time",
            )
        for value in sorted(expression.atoms(sympy.Float) - set(self._floats)):
            self._floats[value] = self._parameter(float(value))
        renamed = expression.xreplace({**self._floats, **dict(zip(symbols, self.states))})
        return renamed.replace(sign, Sign)

    def _adopt_scalar(self, scalar: Any) -> Any:
        """Return the formula of a V or a barrier, and note the controller's own slopes."""
        value = self._adopt(scalar.expression, scalar.symbols)
        self.computed += [value, *(self._adopt(part, scalar.symbols) for part in scalar.gradient)]
        return value

    def _dynamics(self, dynamics: Any) -> tuple[Any, Any]:
        if type(dynamics) in (Linear, SingleIntegrator):
            return exact(dynamics.a) * sympy.Matrix(self.states), exact(dynamics.b)
        if type(dynamics) is ExpressionDynamics:
            f, g = sympy.Matrix(dynamics.f), sympy.Matrix(dynamics.g)
            return self._adopt(f, dynamics.symbols), self._adopt(g, dynamics.symbols)
        raise _python_code("model", dynamics)

    def _lyapunov(self, lyapunov: Any, error: Any) -> Any:
        if type(lyapunov) is Quadratic:
            return error.dot(exact(lyapunov.p) * error) / 2
        if type(lyapunov) is ExpressionLyapunov:
            return self._adopt_scalar(lyapunov)
        raise _python_code("Lyapunov function", lyapunov)

    def _family(self, members: Sequence[Barrier]) -> Family:
        barrier, known, edges = members[0], len(self.parameters), None
        if type(barrier) is PolygonBarrier:
            edges = Edges(barrier, self.states, self._parameter)
            h, count = edges.h, len(barrier.polygon.vertices)
        else:
            h, count = self._barrier(barrier)
        parameters, chain = list(self.parameters)[known:], [self._level(h)]
        for member in members[1:]:
            below = chain[-1]
            if any(term != 0 and sympy.expand(term) != 0 for term in below.slopes * self.g):
                raise NotCovered(
                    Hypothesis.LIFTED,
                    f"the barrier {barrier.name} is lifted, but its L_g h does not expand to zero",
                )
            if below.is_differenced:
                raise NotCovered(
                    Hypothesis.EXACT_SLOPE,
                    f"the barrier {barrier.name} is lifted twice by finite differences: write it "
                    "in cbf.expressions",
                )
            if type(member) is ExpressionBarrier:
                self._adopt_scalar(member)
            psi = below.slopes.dot(self.f) + self.alpha * below.value
            chain.append(self._level(psi, getattr(member, "step", 0.0)))
        return Family(barrier, count, chain, parameters, edges)

    def _level(self, value: Any, step: float = 0.0) -> Level:
        """With a `step`, the controller's slopes are central differences of that length."""
        slopes, breaks = self.gradient(value), jumps([value], self.states)
        # A central difference is exact for a parabola, and else is the slope somewhere nearby.
        inexact = [bool(step) and degree(value, [x]) > 2 for x in self.states]
        for i, x in enumerate(self.states):
            if inexact[i]:
                nearby = {x: x + sympy.Rational(step) * self.anywhere[i]}
                slopes[i] = slopes[i].xreplace(nearby)
                self.computed.append(value.xreplace(nearby))
            else:
                slopes[i] = without_jumps(slopes[i])
        self.computed += [value, *slopes]
        corners = steerable(jumps(slopes, self.states), self.states, self.g)
        return Level(value, slopes, breaks, breaks + corners, any(inexact))

    def _barrier(self, barrier: Any) -> tuple[Any, int]:
        if type(barrier) is ExpressionBarrier:
            return self._adopt_scalar(barrier), 1
        if type(barrier) in (Circles, KeepInCircle):
            x, y, radius = map(self._parameter, (*barrier.centres.T, barrier.radii))
            h = (self.states[0] - x) ** 2 + (self.states[1] - y) ** 2 - radius**2
            return (h if type(barrier) is Circles else -h), len(barrier.radii)
        raise _python_code("barrier", barrier)


def _python_code(role: str, value: Any) -> NotCovered:
    return NotCovered(
        Hypothesis.FORMULAS,
        f"the {role} {type(value).__name__} is Python code, which interval arithmetic cannot "
        "enclose: write it as an expression",
    )
