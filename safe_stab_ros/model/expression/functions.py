"""The functions that an expression may call, in symbols and in floats.

SymPy's own classes reason about complex arguments. That puts real and imaginary parts into the
slope of |x|, and takes exponential time on nested calls. These know only their real derivative.
"""

import math
from collections.abc import Callable
from typing import Any

import sympy

NUMERIC: dict[str, Callable[..., float]] = {}  # by the name of a node's class


def _real(name: str, numeric: Callable[..., float], *slopes: Callable[..., Any]) -> Any:
    """Return the SymPy function of this name, given its slope in each argument."""

    def fdiff(self: Any, argindex: int = 1) -> Any:
        return slopes[argindex - 1](*self.args)

    def exact_value(cls: Any, *arguments: Any) -> Any:
        """Keep sin(0) = 0 and log(1) = 0 exact, for the analysis at the goal."""
        if all(argument in (0, 1) for argument in arguments):
            value = getattr(sympy, name)(*arguments)
            return value if value.is_Integer else None
        return None

    NUMERIC[name] = numeric
    members = {"fdiff": fdiff, "eval": classmethod(exact_value), "nargs": len(slopes)}
    return type(name, (sympy.Function,), members)


sin: Any = _real("sin", math.sin, lambda x: cos(x))
cos: Any = _real("cos", math.cos, lambda x: -sin(x))
tan: Any = _real("tan", math.tan, lambda x: 1 + tan(x) ** 2)
sinh: Any = _real("sinh", math.sinh, lambda x: cosh(x))
cosh: Any = _real("cosh", math.cosh, lambda x: sinh(x))
tanh: Any = _real("tanh", math.tanh, lambda x: 1 - tanh(x) ** 2)
exp: Any = _real("exp", math.exp, lambda x: exp(x))
log = _real("log", math.log, lambda x: 1 / x)
asin = _real("asin", math.asin, lambda x: 1 / sympy.sqrt(1 - x**2))
acos = _real("acos", math.acos, lambda x: -1 / sympy.sqrt(1 - x**2))
atan = _real("atan", math.atan, lambda x: 1 / (1 + x**2))
atan2 = _real("atan2", math.atan2, lambda y, x: x / (x**2 + y**2), lambda y, x: -y / (x**2 + y**2))
# The sign of 0 is 0, and that of NaN is NaN.
sign = _real("sign", lambda x: math.copysign(1, x) if abs(x) > 0 else x, lambda x: sympy.S.Zero)
Abs = _real("Abs", math.fabs, sign)

# By the name that users write.
FUNCTIONS = {
    "sin": sin,
    "cos": cos,
    "tan": tan,
    "asin": asin,
    "acos": acos,
    "atan": atan,
    "atan2": atan2,
    "sinh": sinh,
    "cosh": cosh,
    "tanh": tanh,
    "exp": exp,
    "log": log,
    "sqrt": sympy.sqrt,
    "abs": Abs,
}
