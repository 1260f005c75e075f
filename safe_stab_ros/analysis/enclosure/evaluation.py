"""Walks SymPy trees, at points or on boxes. A shared part is computed once."""

import operator
from abc import ABC, abstractmethod
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.functions import FUNCTIONS, angle
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.hypotheses import Hypothesis, NotCovered


class Evaluator(ABC):
    """Gives the value of expressions, from the `values` of their symbols."""

    def __init__(self, values: dict[Any, Any]) -> None:
        self.values = dict(values)
        self.aliases: dict[Any, Any] = {}  # symbols that stand for an expression

    def __call__(self, node: Any) -> Any:
        if node not in self.values:
            self.values[node] = self._compute(node)
        return self.values[node]

    def _compute(self, node: Any) -> Any:
        if node.is_Rational or node.is_NumberSymbol:
            return self.number(node)
        if node.is_Symbol:
            return self(self.aliases[node])
        if node.is_Pow:
            return self.power(self(node.base), node.exp)
        arguments = [self(argument) for argument in node.args]
        if node.is_Add or node.is_Mul:
            return reduce(operator.add if node.is_Add else operator.mul, arguments)
        name = node.func.__name__
        if name == "atan2":
            return self._angle(*arguments)
        if name == "Select":
            return self._select(*arguments)
        if name not in FUNCTIONS:
            raise NotCovered(Hypothesis.FORMULAS, f"the analysis has no rule for {name}")
        return self._function(name, *arguments)

    @abstractmethod
    def number(self, value: Any) -> Any:
        """Return a SymPy number, or an array of floats, in this arithmetic."""

    @abstractmethod
    def power(self, base: Any, exponent: Any) -> Any:
        """Return a value to the power of a SymPy expression."""

    @abstractmethod
    def _function(self, name: str, x: Any) -> Any: ...

    @abstractmethod
    def _angle(self, y: Any, x: Any) -> Any: ...

    @abstractmethod
    def _select(self, switch: Any, first: Any, second: Any) -> Any: ...


class AtPoints(Evaluator):
    """In floats, on arrays that broadcast."""

    def number(self, value: Any) -> Any:
        return value if isinstance(value, np.ndarray) else np.float64(float(value))

    def power(self, base: Any, exponent: Any) -> Any:
        return base * base if exponent == 2 else base ** self(exponent)

    def _function(self, name: str, x: Any) -> Any:
        return FUNCTIONS[name].point(x)

    def _angle(self, y: Any, x: Any) -> Any:
        return np.arctan2(y, x)

    def _select(self, switch: Any, first: Any, second: Any) -> Any:
        return np.where(switch, first, second)


class OnBoxes(Evaluator):
    """In `Affine` values, which enclose the exact result."""

    def number(self, value: Any) -> Affine:
        if isinstance(value, np.ndarray):
            return Affine.of(value)
        if not value.is_Rational:  # pi or e
            return Affine.of(Interval.outward(float(value), float(value)))
        exact = Fraction(value.p, value.q)
        nearest = float(exact)
        return Affine.of(nearest if nearest == exact else Interval.outward(nearest, nearest))

    def power(self, base: Any, exponent: Any) -> Any:
        if exponent.is_Rational and exponent.q <= 2:
            root = base if exponent.q == 1 else self._function("sqrt", base)
            power = _whole_power(root, abs(exponent.p))
            return power if exponent.p > 0 else self._function("reciprocal", power)
        return self._function("exp", self._function("log", base) * self(exponent))

    def _function(self, name: str, x: Any) -> Any:
        return x.apply(FUNCTIONS[name].value, FUNCTIONS[name].slope)

    def _angle(self, y: Affine, x: Affine) -> Affine:
        return Affine.of(angle(y.bounds, x.bounds))

    def _select(self, switch: Any, first: Affine, second: Affine) -> Affine:
        centre, slopes, error, lo, hi = (
            np.where(switch, getattr(first, name), getattr(second, name))
            for name in ("centre", "slopes", "error", "lo", "hi")
        )
        ball = second.ball if first.ball is None else first.ball
        return Affine(centre, slopes, error, Interval(lo, hi), ball=ball)


def _whole_power(base: Affine, exponent: int) -> Affine:
    if exponent == 1:
        return base
    even = _whole_power(base, exponent // 2).square()
    return even * base if exponent % 2 else even
