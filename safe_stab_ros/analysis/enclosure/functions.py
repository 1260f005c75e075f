"""Each function that a model may hold: in floats, as an enclosure, and its slope as one."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from safe_stab_ros.analysis.enclosure.interval import ULP, Interval

Enclosure = Callable[[Interval], Interval]

# The maths library does not round correctly. NumPy's is within 4 units in the last place.
_LIBRARY_ERROR = 64 * ULP
_PI = Interval.outward(math.pi, math.pi)


class Function(NamedTuple):
    """F on an array, F on intervals, and F' on intervals (unknown where F may jump)."""

    point: Callable[[Any], Any]
    value: Enclosure
    slope: Enclosure


def _increasing(function: Callable[[Any], Any]) -> Enclosure:
    def enclose(x: Interval) -> Interval:
        result = Interval.outward(function(x.lo), function(x.hi), _LIBRARY_ERROR)
        return result.where(result.is_finite)

    return enclose


def _may_hold(x: Interval, phase: float, period: float) -> Any:
    """Tell whether x may hold (phase + k period) pi for a whole number k."""
    turns = (x * _PI.reciprocal() - phase) * (1.0 / period)
    return ~(np.floor(turns.hi) < turns.lo)


def _wave(function: Callable[[Any], Any], crest: float) -> Enclosure:
    """Enclose sin or cos, which has a maximum at `crest` times pi."""

    def enclose(x: Interval) -> Interval:
        left, right = function(x.lo), function(x.hi)
        ends = Interval.outward(np.minimum(left, right), np.maximum(left, right), _LIBRARY_ERROR)
        return Interval(
            np.where(_may_hold(x, crest + 1.0, 2.0), -1.0, np.maximum(ends.lo, -1.0)),
            np.where(_may_hold(x, crest, 2.0), 1.0, np.minimum(ends.hi, 1.0)),
        ).where(x.is_finite)

    return enclose


_sin, _cos = _wave(np.sin, 0.5), _wave(np.cos, 0.0)
_exp, _sinh, _tanh = _increasing(np.exp), _increasing(np.sinh), _increasing(np.tanh)
_asin, _atan = _increasing(np.arcsin), _increasing(np.arctan)


def _tan(x: Interval) -> Interval:
    return _increasing(np.tan)(x).where(~_may_hold(x, 0.5, 1.0))


def _cosh(x: Interval) -> Interval:
    return _increasing(np.cosh)(abs(x))


def _sqrt(x: Interval) -> Interval:
    root = _increasing(np.sqrt)(x)
    return Interval(np.maximum(root.lo, 0.0), root.hi)


def _acos(x: Interval) -> Interval:
    return _increasing(lambda negated: np.arccos(-negated))(-x)


def _asin_slope(x: Interval) -> Interval:
    return _sqrt(-x.square() + 1.0).reciprocal()


def _sign(x: Interval) -> Interval:
    return Interval(np.sign(x.lo), np.sign(x.hi))


def _jump(x: Interval) -> Interval:
    """The slope of the sign: 0, but unknown where x may be 0."""
    return Interval.of(0.0).where(abs(x).lo > 0.0)


def _ramp(x: Interval) -> Interval:
    return Interval(np.maximum(x.lo, 0.0), np.maximum(x.hi, 0.0))


def angle(y: Interval, x: Interval) -> Interval:
    """Enclose atan2(y, x). It is unknown on the half-line where it jumps."""
    right = _atan(y * x.reciprocal())
    upright = _PI * (0.5 * np.sign(y.lo)) - _atan(x * y.reciprocal())
    return Interval(
        np.where(x.lo > 0.0, right.lo, upright.lo), np.where(x.lo > 0.0, right.hi, upright.hi)
    )


# By the name of the SymPy class.
FUNCTIONS = {
    "sin": Function(np.sin, _sin, _cos),
    "cos": Function(np.cos, _cos, lambda x: -_sin(x)),
    "tan": Function(np.tan, _tan, lambda x: _tan(x).square() + 1.0),
    "asin": Function(np.arcsin, _asin, _asin_slope),
    "acos": Function(np.arccos, _acos, lambda x: -_asin_slope(x)),
    "atan": Function(np.arctan, _atan, lambda x: (x.square() + 1.0).reciprocal()),
    "sinh": Function(np.sinh, _sinh, _cosh),
    "cosh": Function(np.cosh, _cosh, _sinh),
    "tanh": Function(np.tanh, _tanh, lambda x: -_tanh(x).square() + 1.0),
    "exp": Function(np.exp, _exp, _exp),
    "log": Function(np.log, _increasing(np.log), Interval.reciprocal),
    "sqrt": Function(np.sqrt, _sqrt, lambda x: _sqrt(x).reciprocal() * 0.5),
    "reciprocal": Function(np.reciprocal, Interval.reciprocal, lambda x: -x.reciprocal().square()),
    "Abs": Function(np.abs, abs, _sign),
    "Sign": Function(np.sign, _sign, _jump),
    "Jump": Function(np.zeros_like, _jump, _jump),
    "RampSquared": Function(
        lambda x: np.maximum(x, 0.0) ** 2, lambda x: _ramp(x).square(), lambda x: _ramp(x) * 2.0
    ),
}
