"""Mechanical systems, M(q) q'' + c(q, q') = B(q) u, brought to the form x' = f(x) + g(x) u."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from safe_stab_ros.model.expression.calculus import written_size
from safe_stab_ros.model.expression.parser import state_symbols
from safe_stab_ros.model.expression.program import Program
from safe_stab_ros.model.expression.system import ExpressionDynamics, as_tree

_MAX_SIZE = 500_000  # of an equation with its shared parts repeated, which is how SymPy walks it


def mechanical(
    states: Sequence[str], mass: Sequence[Any], bias: Sequence[Any], actuation: Sequence[Any]
) -> ExpressionDynamics:
    """Return the model with the state (q, q'), f = (q', -M^-1 c) and g = (0, M^-1 B).

    `mass` is M and `actuation` is B, row by row, and `bias` is c: all as text or as trees.
    """
    symbols, k = state_symbols(states), len(bias)
    if not k or len(states) != 2 * k or len(mass) != k * k or not actuation or len(actuation) % k:
        raise ValueError(f"for {k} coordinates it takes {2 * k} states, and {k} rows in M and in B")
    m = len(actuation) // k
    rows = []  # of (M | -c | B)
    for i in range(k):
        left = [as_tree(entry, symbols) for entry in mass[i * k : (i + 1) * k]]
        right = [as_tree(entry, symbols) for entry in actuation[i * m : (i + 1) * m]]
        rows.append([*left, -as_tree(bias[i], symbols), *right])
    solved = _solved(rows)
    f = [*symbols[k:], *(row[0] for row in solved)]
    g = [*[sympy.S.Zero] * (k * m), *(entry for row in solved for entry in row[1:])]
    return ExpressionDynamics(states, f, g)


def check_mass(states: Sequence[str], mass: Sequence[Any], *points: Sequence[float] | None) -> None:
    """Refuse an M with a pivot that is not positive at one of these states: a slip of a sign.

    M need not be symmetric, since textbooks often divide an equation by a constant.
    """
    symbols, k = state_symbols(states), len(states) // 2
    program = Program([as_tree(entry, symbols) for entry in mass], symbols)
    for point in filter(None, points):
        x = np.pad(np.array(point, dtype=float), (0, len(states) - len(point)))
        matrix = program(x).reshape(k, k)
        minors = (np.linalg.slogdet(matrix[:i, :i])[0] for i in range(1, k + 1))
        if not np.isfinite(matrix).all() or any(sign <= 0.0 for sign in minors):
            raise ValueError(
                f"M is not positive definite at q = ({', '.join(f'{q:g}' for q in x[:k])}); check "
                "its signs, and list the equations in the order of their coordinates"
            )


def _solved(rows: list[list[Any]]) -> list[list[Any]]:
    """Return M^-1 R from (M | R) by Gauss and Jordan's elimination.

    The pivots of a positive definite M are positive at every q, so no rows need to be swapped.
    """
    k = len(rows)
    for i, pivot_row in enumerate(rows):
        if pivot_row[i] == 0:
            raise ValueError(
                f"the mass matrix is not positive definite: its first {i + 1} rows and columns "
                "are singular. List the equations in the order of their coordinates"
            )
        for row in rows[:i] + rows[i + 1 :]:
            share = row[i] / pivot_row[i]
            row[i:] = [entry - share * above for entry, above in zip(row[i:], pivot_row[i:])]
        if written_size(entry for row in rows for entry in row[k:]) > _MAX_SIZE:
            raise ValueError(
                f"with M inverted, an equation passes the limit of {_MAX_SIZE:,} terms; a full M "
                "does so beyond about 8 coordinates"
            )
    return [[entry / row[i] for entry in row[k:]] for i, row in enumerate(rows)]
