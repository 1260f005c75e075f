"""A controller's model, V and barriers as exact SymPy expressions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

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


class NotCovered(ValueError):
    """The analysis has no formulas for this controller. The message says why."""


class Sign(sympy.Function):
    """The slope of |x|. The controller takes its slope to be 0; a proof must see the jump."""

    def fdiff(self, argindex: int = 1) -> Any:
        return Jump(self.args[0])


class Jump(sympy.Function):
    """The slope of the sign: 0 where x is not 0, and undefined there."""

    def fdiff(self, argindex: int = 1) -> Any:
        return self


@dataclass(frozen=True)
class Family:
    """The rows of one barrier: one formula, with a value of each parameter for each row."""

    barrier: Barrier
    count: int
    chain: list[Any]  # h, psi_1, ...; the last gives the row
    parameters: list[Any]
    edges: Edges | None  # for a polygon


def exact(values: Any) -> Any:
    """Return an array of floats as a SymPy matrix of the same numbers; a vector is a column."""
    array = np.asarray(values, dtype=float)
    return sympy.Matrix(len(array), array.size // len(array), list(map(sympy.Rational, array.flat)))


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
    """

    def __init__(self, controller: Controller, goal: Vector) -> None:
        self.states = sympy.symbols(f"x:{controller.dynamics.n}", cls=sympy.Dummy)
        self.parameters: dict[Any, Any] = {}  # the floats of each symbol, of shape (1, rows)
        self.alpha = sympy.Rational(controller.alpha)
        error = sympy.Matrix(self.states) - exact(goal)
        self.f, self.g = self._dynamics(controller.dynamics)
        self.v = self._lyapunov(controller.lyapunov, error)
        self.nominal = exact(controller.feedforward)
        if controller.nominal_gain is not None:
            away = sympy.Matrix(self.states) if controller.goal is None else error
            self.nominal -= exact(controller.nominal_gain) * away
        self.drift = self.f + self.g * self.nominal  # of Remark 1
        self.families = [self._family(chain[0], len(chain)) for chain in controller.chains]

    def gradient(self, expression: Any) -> Any:
        """Return the gradient as a row."""
        try:
            slopes = calculus.gradient(expression, self.states)
        except ValueError as error:
            raise NotCovered(str(error)) from None
        return sympy.Matrix([[slope.replace(sign, Sign) for slope in slopes]])

    def _parameter(self, values: Any) -> Any:
        symbol = sympy.Dummy()
        self.parameters[symbol] = np.array(values, dtype=float).reshape(1, -1)
        return symbol

    def _adopt(self, expression: Any, symbols: Sequence[Any]) -> Any:
        """Rename the states, and hide floats from SymPy, whose arithmetic would round them."""
        hidden = {value: self._parameter(float(value)) for value in expression.atoms(sympy.Float)}
        return expression.xreplace({**hidden, **dict(zip(symbols, self.states))})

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
            return self._adopt(lyapunov.expression, lyapunov.symbols)
        raise _python_code("Lyapunov function", lyapunov)

    def _family(self, barrier: Any, length: int) -> Family:
        known, edges = len(self.parameters), None
        if type(barrier) is PolygonBarrier:
            edges = Edges(barrier, self.states, self._parameter)
            h, count = edges.h, len(barrier.polygon.vertices)
        else:
            h, count = self._barrier(barrier)
        chain = [h]
        while len(chain) < length:
            gradient = self.gradient(chain[-1])
            if any(term != 0 and sympy.expand(term) != 0 for term in gradient * self.g):
                raise NotCovered(
                    f"the barrier {barrier.name} is lifted, but its L_g h does not expand to zero"
                )
            chain.append(gradient.dot(self.f) + self.alpha * chain[-1])
        return Family(barrier, count, chain, list(self.parameters)[known:], edges)

    def _barrier(self, barrier: Any) -> tuple[Any, int]:
        if type(barrier) is ExpressionBarrier:
            return self._adopt(barrier.expression, barrier.symbols), 1
        if type(barrier) in (Circles, KeepInCircle):
            x, y, radius = map(self._parameter, (*barrier.centres.T, barrier.radii))
            h = (self.states[0] - x) ** 2 + (self.states[1] - y) ** 2 - radius**2
            return (h if type(barrier) is Circles else -h), len(barrier.radii)
        raise _python_code("barrier", barrier)


def _python_code(role: str, value: Any) -> NotCovered:
    return NotCovered(
        f"the {role} {type(value).__name__} is Python code, which interval arithmetic cannot "
        "enclose: write it as an expression"
    )
