"""Where a formula jumps or has a corner, and whether that can harm the argument.

The slope of |s| is Sign(s), so each corner lies where a *switch* s is 0. The controller sees one
side of it at a time, and can chatter across it. Neither side's inequality then holds.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy

from safe_stab_ros.model.expression.functions import Abs

_MOST_OPERATIONS = 300  # in a formula that is multiplied out to see whether it is zero


class Sign(sympy.Function):
    """The slope of |x|. The controller takes its slope to be 0; a proof must see the jump."""

    def fdiff(self, argindex: int = 1) -> Any:
        return Jump(self.args[0])


class Jump(sympy.Function):
    """The slope of the sign: 0 where x is not 0, and undefined there."""

    def fdiff(self, argindex: int = 1) -> Any:
        return self


def without_jumps(expression: Any) -> Any:
    """Return a slope as the controller computes it."""
    return expression.xreplace(dict.fromkeys(expression.atoms(Jump), sympy.S.Zero))


def jumps(expressions: Iterable[Any], states: Sequence[Any]) -> list[Any]:
    """Return the switches at which any of these formulas may be discontinuous."""
    found = {
        sign.args[0]
        for expression in expressions
        for sign in expression.atoms(Sign)
        if not _is_continuous(expression, sign, states)
    }
    return sorted(found, key=sympy.default_sort_key)


def steerable(switches: Iterable[Any], states: Sequence[Any], g: Any) -> list[Any]:
    """Keep the switches s with L_g s not 0.

    At the others s' is the same for every input. So a solution that stays on s = 0 has s' = 0
    under either side's input, and the term Sign(s) s' by which the two sides differ vanishes.
    """
    return [
        switch
        for switch in switches
        if not all(map(_is_zero, sympy.Matrix([[switch.diff(x) for x in states]]) * g))
    ]


def _is_continuous(expression: Any, sign: Any, states: Sequence[Any]) -> bool:
    """Tell whether the formula is the same for any value of `sign`, where its switch is 0."""
    switch, side = sign.args[0], sympy.Dummy()
    change = expression.xreplace({sign: side, Abs(switch): sympy.S.Zero}).diff(side)
    for state in states:
        slope = switch.diff(state)
        if slope.is_Rational and slope != 0:
            return _is_zero(change.xreplace({state: state - switch / slope}))
    return _is_zero(change)


def _is_zero(expression: Any) -> bool:
    if expression == 0 or sympy.count_ops(expression) > _MOST_OPERATIONS:
        return bool(expression == 0)
    powers = (power.exp for power in expression.atoms(sympy.Pow) if power.base.is_Add)
    return all(p.is_Number and abs(p) <= 4 for p in powers) and sympy.expand(expression) == 0
