"""The functions that an expression may call, in symbols and in floats."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy


class sign(sympy.Function):
    """The slope of |x|: -1, 0 or 1."""

    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.S.Zero


class Abs(sympy.Function):
    """|x| for real x. SymPy's own takes x to be complex, which shows in its derivative."""

    def fdiff(self, argindex: int = 1) -> Any:
        return sign(self.args[0])


class Function(NamedTuple):
    symbolic: Any
    numeric: Callable[..., float]
    arguments: int = 1


FUNCTIONS = {
    "sin": Function(sympy.sin, math.sin),
    "cos": Function(sympy.cos, math.cos),
    "tan": Function(sympy.tan, math.tan),
    "asin": Function(sympy.asin, math.asin),
    "acos": Function(sympy.acos, math.acos),
    "atan": Function(sympy.atan, math.atan),
    "atan2": Function(sympy.atan2, math.atan2, arguments=2),
    "sinh": Function(sympy.sinh, math.sinh),
    "cosh": Function(sympy.cosh, math.cosh),
    "tanh": Function(sympy.tanh, math.tanh),
    "exp": Function(sympy.exp, math.exp),
    "log": Function(sympy.log, math.log),
    "sqrt": Function(sympy.sqrt, math.sqrt),
    "abs": Function(Abs, math.fabs),
}

# By the class of a SymPy node. The sign of 0 is 0, and that of NaN is NaN.
NUMERIC: dict[Any, Callable[..., float]] = {
    sign: lambda x: math.copysign(1.0, x) if abs(x) > 0.0 else x,
    **{function.symbolic: function.numeric for function in FUNCTIONS.values()},
}
