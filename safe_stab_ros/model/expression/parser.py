"""Parses a user's formula into a SymPy tree, node by node: the text is never run as code.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = ("+" | "-") signed | atom [("^" | "**") signed]
    atom    = number | name | "pi" | "t" | function "(" sum {"," sum} ")" | "(" sum ")"

A name is a state, or stands for a tree of its own: a constant or a definition.
Every number becomes the exact fraction of its float, so the symbols mean what the loop computes.
"""

import math
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import sympy

from safe_stab_ros.model.expression.functions import FUNCTIONS, NUMERIC

MAX_LENGTH = 5000  # characters
MAX_DEPTH = 30  # brackets, calls, signs and powers inside each other
MAX_POWER = 100
MAX_SIZE = 20_000  # operations and operands, with every definition written out
_MAX_HEIGHT = 130  # of the tree, where text alone reaches four nodes a level; SymPy recurses on it
_HIGHEST_ROOT = 12  # SymPy would take exact roots of a higher order, which is slow
_MAX_BITS = 20_000  # of an exact fraction; 0.1^100 takes 5,500

TIME = sympy.Dummy("t")  # [s]
Names = tuple[tuple[str, Any], ...]  # each constant and definition, with its tree

_NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_NAME.pattern}|\*\*|//|\S")
_END = ""
_HINTS = {
    ",": "; a decimal needs a point, and an expression with a comma needs quotes in a YAML list",
    **dict.fromkeys("<>=", "; write a barrier as the h of h >= 0, such as 2 - x1 for x1 <= 2"),
}


def state_symbols(names: Sequence[str]) -> tuple[Any, ...]:
    """Return the SymPy symbol of each state. Any word will do, `lambda` and `E` included."""
    for index, name in enumerate(names):
        if not _NAME.fullmatch(name):
            raise ValueError(f"{name[:40]!r} is not a name: use letters, digits and underscores")
        if name in names[:index]:
            raise ValueError(f"two states are named {name[:40]!r}")
    return tuple(sympy.Symbol(name) for name in names)


def words(text: str) -> list[str]:
    """Return the names that a text uses as values."""
    tokens = _TOKEN.findall(text)
    pairs = zip(tokens, [*tokens[1:], _END])
    return [token for token, following in pairs if _NAME.match(token) and following != "("]


@lru_cache(maxsize=4096)
def parse(text: str, symbols: tuple[Any, ...], names: Names = ()) -> Any:
    """Return the expression that `text` spells, or raise a ValueError that names the fault."""
    try:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"it is longer than the limit of {MAX_LENGTH:,} characters")
        return _Parser(text, symbols, names).expression()
    except ValueError as error:
        quoted = repr(text if len(text) <= 40 else text[:37] + "...")
        raise ValueError(f"in {quoted}, {error}") from None


class _Parser:
    def __init__(self, text: str, symbols: tuple[Any, ...], names: Names) -> None:
        self._tokens = [_END, *reversed(_TOKEN.findall(text))]
        self._states = {symbol.name: symbol for symbol in symbols}
        self._names = dict(names)
        self._known = {"pi": sympy.Rational(math.pi), "t": TIME, **self._names, **self._states}
        self._depth = 0

    def expression(self) -> Any:
        result = self._sum()
        self._expect(_END)
        return _bounded(result)

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in wanted else None

    def _expect(self, wanted: str) -> None:
        if self._take(wanted) is None:
            raise self._unexpected()

    def _unexpected(self) -> ValueError:
        token = self._tokens[-1]
        if token == _END:
            return ValueError("the text ends too soon: a value or a closing bracket is missing")
        if token == "(" or _NAME.match(token) or _NUMBER.match(token):
            return ValueError(f"an operator such as * is missing before {token[:40]!r}")
        if token == "." and _NAME.match(self._tokens[-2]):
            token += self._tokens[-2][:40]
        return ValueError(f"{token!r} is not allowed there{_HINTS.get(token, '')}")

    def _sum(self) -> Any:
        terms = [self._product()]
        while operator := self._take("+", "-"):
            terms.append(self._product() if operator == "+" else -self._product())
        return _bounded(sympy.Add(*terms)) if len(terms) > 1 else terms[0]

    def _product(self) -> Any:
        factors = [self._signed()]
        while operator := self._take("*", "/"):
            factor = self._signed()
            if operator == "/" and factor == 0:
                raise ValueError("there is a division by zero")
            factors.append(factor if operator == "*" else 1 / factor)
        return _bounded(sympy.Mul(*factors)) if len(factors) > 1 else factors[0]

    def _signed(self) -> Any:
        self._depth += 1
        if self._depth > MAX_DEPTH + 1:
            raise ValueError(f"the nesting is deeper than the limit of {MAX_DEPTH} levels")
        if operator := self._take("+", "-"):
            result = self._signed() if operator == "+" else -self._signed()
        else:
            result = self._atom()
            if self._take("^", "**"):
                result = _power(result, self._signed())
        self._depth -= 1
        return result

    def _atom(self) -> Any:
        token = self._tokens[-1]
        if self._take("("):
            result = self._sum()
            self._expect(")")
            return result
        if _NUMBER.match(token):
            return _constant(float, self._tokens.pop())
        if not _NAME.match(token):
            raise self._unexpected()
        self._tokens.pop()
        if self._tokens[-1] == "(" and (token in FUNCTIONS or token not in self._known):
            return self._call(token)
        if token in self._known:
            return self._known[token]
        if token in FUNCTIONS:
            raise ValueError(f"the function {token} needs brackets, as in {token}(...)")
        states = ", ".join(list(self._states)[:12])
        others = f", and also named are {', '.join(list(self._names)[:12])}" if self._names else ""
        raise ValueError(f"the name {token[:40]!r} is unknown; the states are {states}{others}")

    def _call(self, name: str) -> Any:
        if name not in FUNCTIONS:
            raise ValueError(f"the function {name[:40]!r} is not one of {', '.join(FUNCTIONS)}")
        self._expect("(")
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._expect(")")
        if len(arguments) != (2 if name == "atan2" else 1):
            wanted = "two arguments" if name == "atan2" else "one argument"
            raise ValueError(f"{name} takes {wanted}, not {len(arguments)}")
        function = FUNCTIONS[name]
        if function is sympy.sqrt:
            return _power(arguments[0], sympy.S.Half)
        if all(argument.is_Number for argument in arguments):
            return _constant(NUMERIC[function.__name__], *map(float, arguments))
        return function(*arguments)


def _constant(function: Callable[..., float], *arguments: Any) -> Any:
    """Work out a constant in floats, where a huge one fails at once."""
    try:
        value = function(*arguments)
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError("a constant is too large, or is not a real number")
    return sympy.Rational(value)


def _power(base: Any, exponent: Any) -> Any:
    if exponent.is_Number:
        _check_exponent(exponent)
        if base.is_Number:
            return _constant(math.pow, float(base), float(exponent))
        if exponent.is_Rational and exponent.q > _HIGHEST_ROOT:
            exponent = sympy.Float(float(exponent))
        if exponent.is_Integer or not _is_power_of_high_powers(base):
            return _bounded(base**exponent)
    elif base.is_Number and base <= 0:
        raise ValueError("a power with a state in its exponent needs a positive base")
    return FUNCTIONS["exp"](exponent * FUNCTIONS["log"](base))


def _is_power_of_high_powers(base: Any) -> bool:
    """To take a root of such a base, SymPy would multiply it out in search of its sign."""
    powers = (factor for factor in sympy.Mul.make_args(base) if factor.is_Pow)
    return any(abs(inner.exp) > 2 for power in powers for inner in power.base.atoms(sympy.Pow))


def _check_exponent(exponent: Any) -> None:
    if abs(exponent) > MAX_POWER:
        raise ValueError(f"a power is too large: the limit for an exponent is {MAX_POWER}")


def _bounded(expression: Any) -> Any:
    """Refuse what has grown by SymPy's own merging, such as (x^99)^99, before it grows more."""
    size, height = _measure(expression)
    if size > MAX_SIZE or height > _MAX_HEIGHT:
        raise ValueError(
            f"with its definitions written out it passes the limit of {MAX_SIZE:,} terms, "
            f"nested {_MAX_HEIGHT} deep"
        )
    return expression


@lru_cache(maxsize=MAX_SIZE)  # definitions repeat their parts, exponentially often at worst
def _measure(node: Any) -> tuple[int, int]:
    """Check a tree's numbers, and return its size and its height."""
    if node.is_Pow and node.exp.is_Number:
        _check_exponent(node.exp)
    elif node.is_Rational:
        if max(node.p.bit_length(), node.q.bit_length()) > _MAX_BITS:
            raise ValueError("a constant has too many digits")
        _constant(float, node)
    parts = [(0, 0), *map(_measure, node.args)]
    return 1 + sum(size for size, _ in parts), 1 + max(height for _, height in parts)
