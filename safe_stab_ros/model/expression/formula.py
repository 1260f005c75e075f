"""Carries the parser's trees over into terms, from which code is generated.

Only a tree's shape and its numbers go across. Its symbols are replaced, and its functions are
looked up in our own table, so nothing that a user typed is left.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from typing import Any

import sympy

from safe_stab_ros.model.expression.functions import NUMERIC
from safe_stab_ros.model.tracing.terms import Number, Term, array, call


def formulas(trees: Iterable[Any], symbols: Sequence[Any], values: Iterable[Number]) -> Any:
    """Return each tree as a term or a float, with the values in place of the symbols."""
    known = dict(zip(symbols, values, strict=True))
    places = {symbol: place for place, symbol in enumerate(symbols)}  # of a node's first symbol

    def value(node: Any) -> Number:
        if node not in known:
            parts = [*map(value, node.args)]
            order = [places[argument] for argument in node.args]
            places[node] = min(order, default=len(symbols))
            if node.is_Add:  # in one order, like sums and their derivatives share their parts
                parts = [parts[i] for i in sorted(range(len(parts)), key=order.__getitem__)]
            known[node] = float(node) if node.is_Number else _joined(node, parts)
        return known[node]

    return array(map(value, trees))


def _joined(node: Any, parts: list[Number]) -> Number:
    if node.is_Add or node.is_Mul:
        return sum(parts) if node.is_Add else math.prod(parts)
    try:
        if node.is_Pow:
            return parts[0] ** parts[1] if isinstance(parts[0], Term) else math.pow(*parts)
        return call(NUMERIC[node.func.__name__], partial(_slopes, node.func), *parts)
    except (ArithmeticError, ValueError):  # its arguments are constant, and outside its domain
        return math.nan


def _slopes(function: Any, *arguments: Number) -> Any:
    return formulas(*_slope_trees(function, len(arguments)), arguments)


@lru_cache(maxsize=len(NUMERIC))
def _slope_trees(function: Any, count: int) -> tuple[list[Any], list[Any]]:
    symbols = [sympy.Dummy() for _ in range(count)]
    return [function(*symbols).fdiff(place + 1) for place in range(count)], symbols
