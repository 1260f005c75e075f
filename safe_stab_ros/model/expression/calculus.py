"""Derivatives, with a limit on the work that they may take."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import sympy

MAX_NODES = 30_000  # operations and operands in a gradient
_TOO_INTRICATE = (
    f"an expression is too intricate: its derivatives pass the limit of {MAX_NODES:,} terms"
)
_MAX_SIZE = 10 * MAX_NODES  # of an expression, so that even counting its derivatives' is quick


def written_size(trees: Iterable[Any]) -> int:
    """Return the most nodes that one of the trees has, with its shared parts repeated."""
    sizes: dict[int, int] = {}  # by identity, since comparing two trees walks them

    def size(node: Any) -> int:
        if id(node) not in sizes:
            sizes[id(node)] = 1 + sum(map(size, node.args))
        return sizes[id(node)]

    return max(map(size, list(trees)))


@lru_cache(maxsize=4096)
def gradient(expression: Any, symbols: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the partial derivative by each symbol."""
    if written_size([expression]) > _MAX_SIZE:
        raise ValueError(_TOO_INTRICATE)
    used = expression.free_symbols
    if sum(_sizes(expression, symbol)[1] for symbol in used) > MAX_NODES:
        raise ValueError(_TOO_INTRICATE)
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
