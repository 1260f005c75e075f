"""Numbers that record what is done to them.

Run any arithmetic on terms, alone or in NumPy arrays of objects, and the result is its formula.
What is known already stays a float, so zeros and ones cost nothing. Equal formulas are one object,
so a shared part is computed once. Constant factors move outward, where they merge.
"""

import math
from collections.abc import Callable, Container, Iterable
from typing import Any

import numpy as np

Number = Any  # a float or a Term
Slopes = Callable[..., Iterable[Number]]  # of a function, in each argument, given the arguments

_MULTIPLIED_OUT = 8  # the highest power for which products are quicker than a call
_TOTAL = (math.sin, math.cos, math.tan, math.atan, math.atan2, math.tanh, math.fabs)  # never fail


class TooLarge(Exception):
    """The formulas have passed their limit."""


class Trace:
    """The terms of one function: at most `limit` of them."""

    def __init__(self, limit: float = math.inf) -> None:
        self._limit = limit
        self._terms: dict[tuple[Any, ...], Term] = {}

    def __len__(self) -> int:
        return len(self._terms)

    def term(self, form: str, *operands: Any) -> "Term":
        key = (form, *operands)
        if key not in self._terms:
            if len(self._terms) >= self._limit:
                raise TooLarge
            self._terms[key] = Term(self, form, operands)
        return self._terms[key]


class Term:
    """`form` is Python with a numbered gap for each operand. A variable has no operands."""

    __slots__ = ("form", "index", "operands", "slopes", "trace")

    def __init__(self, trace: Trace, form: str, operands: tuple[Any, ...]) -> None:
        self.trace, self.form, self.operands = trace, form, operands
        self.index = len(trace)  # above that of each operand
        self.slopes: Slopes | None = None  # if it is a call

    def __add__(self, other: Number) -> Number:
        return NotImplemented if isinstance(other, np.ndarray) else _sum(self, other)

    def __mul__(self, other: Number) -> Number:
        return NotImplemented if isinstance(other, np.ndarray) else _product(self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Number:
        return self * -1.0

    def __sub__(self, other: Number) -> Number:
        return self + -other

    def __rsub__(self, other: Number) -> Number:
        return -self + other

    def __truediv__(self, other: Number) -> Number:
        return _quotient(self, other)

    def __rtruediv__(self, other: Number) -> Number:
        return _quotient(other, self)

    def __abs__(self) -> Number:
        factor, term = factored(self)
        return abs(factor) * choice("{0} if {0} > 0.0 else -{0}", term)

    def __pow__(self, exponent: float) -> Number:
        if exponent < 0.0:
            return 1.0 / self**-exponent
        if exponent in (0.0, 1.0):
            return self if exponent else 1.0
        if exponent == 0.5:
            return call(math.sqrt, lambda x: [0.5 / x**0.5], self)
        if exponent % 1.0 or exponent > _MULTIPLIED_OUT:
            return call(math.pow, lambda x, p: [p * x ** (p - 1.0), 0.0], self, exponent)
        half = self ** (exponent // 2)
        return half * half * self ** (exponent % 2)


SUM, DIFFERENCE, PRODUCT, QUOTIENT = "{0} + {1}", "{0} - {1}", "{0} * {1}", "{0} / {1}"


def is_zero(value: Number) -> bool:
    """Tell whether a value is zero whatever the variables hold."""
    return not isinstance(value, Term) and bool(value == 0.0)


def array(values: Iterable[Number]) -> Any:
    """Return terms and floats as a vector that NumPy can compute with."""
    return np.array(list(values), dtype=object)


def call(function: Callable[..., Any], slopes: Slopes | None, *arguments: Number) -> Number:
    """Return function(*arguments). Without `slopes` it has no derivative."""
    trace = next((value.trace for value in arguments if isinstance(value, Term)), None)
    if trace is None:
        return function(*arguments)
    gaps = ", ".join(f"{{{place + 1}}}" for place in range(len(arguments)))
    term = trace.term(f"{{0}}({gaps})", function, *arguments)
    term.slopes = slopes
    return term


def choice(form: str, *operands: Number) -> Term:
    """Return a conditional expression, which has no derivative. One operand must be a term."""
    return next(value.trace for value in operands if isinstance(value, Term)).term(form, *operands)


def lesser(a: Number, b: Number) -> Number:
    """Return the smaller of two values, or `a` if either is NaN."""
    if not isinstance(b, Term) and (b == math.inf or not isinstance(a, Term)):
        return a if b == math.inf else min(a, b)
    return b if a == math.inf else choice("{1} if {1} < {0} else {0}", a, b)


def greater(a: Number, b: Number) -> Number:
    """Return the larger of two values, or `a` if either is NaN."""
    if not isinstance(b, Term) and (b == -math.inf or not isinstance(a, Term)):
        return a if b == -math.inf else max(a, b)
    return b if a == -math.inf else choice("{1} if {1} > {0} else {0}", a, b)


def factored(value: Number) -> tuple[float, Any]:
    """Split a value into a constant factor and a term, which is None for a constant."""
    if not isinstance(value, Term):
        return float(value), None
    if value.form == PRODUCT and not isinstance(value.operands[0], Term):
        return value.operands[0], value.operands[1]
    return 1.0, value


def ancestry(values: Iterable[Any], known: Container[Term] = ()) -> list[Term]:
    """Return the terms that the values rest on, operands first. It stops at those `known`."""
    found: set[Term] = set()
    waiting = list(values)
    while waiting:
        term = waiting.pop()
        if isinstance(term, Term) and term not in found and term not in known:
            found.add(term)
            waiting += term.operands
    return sorted(found, key=lambda term: term.index)


def fallible(values: Iterable[Number]) -> list[Term]:
    """Return those parts of the values that are undefined somewhere, and raise an error there."""
    return [
        term
        for term in ancestry(values)
        if term.form == QUOTIENT or (term.slopes is not None and term.operands[0] not in _TOTAL)
    ]


def _scaled(factor: float, term: Term | None) -> Number:
    if term is None or factor == 0.0:
        return factor
    return term if factor == 1.0 else term.trace.term(PRODUCT, factor, term)


def _sum(left: Term, right: Number) -> Number:
    (a, x), (b, y) = factored(left), factored(right)
    if b == 0.0:
        return left
    if x is y:
        return _scaled(a + b, x)
    if y is not None and y.index < x.index:
        a, x, b, y = b, y, a, x
    common = abs(a) if y is not None and abs(a) == abs(b) else 1.0
    first, second = _scaled(abs(a) / common, x), _scaled(abs(b) / common, y)
    if (a > 0.0) == (b > 0.0):
        return _scaled(math.copysign(common, a), x.trace.term(SUM, first, second))
    operands = (first, second) if a > 0.0 else (second, first)
    return _scaled(common, x.trace.term(DIFFERENCE, *operands))


def _product(left: Term, right: Number) -> Number:
    (a, x), (b, y) = factored(left), factored(right)
    if y is None:
        return _scaled(a * b, x)
    return _scaled(a * b, x.trace.term(PRODUCT, *((x, y) if x.index < y.index else (y, x))))


def _quotient(top: Number, bottom: Number) -> Number:
    (a, x), (b, y) = factored(top), factored(bottom)
    if y is None or a == 0.0:
        return _scaled(a / b, x)
    return _scaled(a / b, y.trace.term(QUOTIENT, 1.0 if x is None else x, y))
