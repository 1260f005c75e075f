"""Derivatives, with a limit on the work that they may take."""

from functools import lru_cache
from typing import Any

import sympy

MAX_NODES = 30_000  # operations and operands in a gradient


@lru_cache(maxsize=4096)
def gradient(expression: Any, symbols: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the partial derivative by each symbol."""
    used = expression.free_symbols
    if sum(_sizes(expression, symbol)[1] for symbol in used) > MAX_NODES:
        raise ValueError(
            f"an expression is too intricate: its derivatives pass the limit of {MAX_NODES:,} terms"
        )
    return tuple(expression.diff(symbol) if symbol in used else sympy.S.Zero for symbol in symbols)


@lru_cache(maxsize=MAX_NODES)  # definitions and mass matrices repeat their parts
def _sizes(expression: Any, symbol: Any) -> tuple[int, int]:
    """Return the number of nodes of an expression, and about that of its derivative."""
    if not expression.args:
        return 1, int(expression == symbol)
    parts = [_sizes(argument, symbol) for argument in expression.args]
    size = 1 + sum(own for own, _ in parts)
    # The product and chain rules repeat the whole for each part that varies.
    repeated = 0 if expression.is_Add else size
    return size, sum(derived + repeated for _, derived in parts if derived)
