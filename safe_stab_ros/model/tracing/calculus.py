"""How formulas change when their variables do."""

import math
from collections.abc import Iterable, Mapping

from safe_stab_ros.model.tracing.terms import (
    DIFFERENCE,
    PRODUCT,
    QUOTIENT,
    SUM,
    Number,
    Term,
    ancestry,
    is_zero,
)


class Along:
    """The derivative along a direction, by the chain rule. Along f it is the Lie derivative L_f.

    The direction pairs variables with their rates. Any other variable stands still.
    """

    def __init__(self, direction: Iterable[tuple[Term, Number]]) -> None:
        self._rates: dict[Term, Number] = dict(direction)

    def __call__(self, value: Number) -> Number:
        for term in ancestry([value], self._rates):
            self._rates[term] = self._rate(term)
        return self._rates.get(value, 0.0)

    def _rate(self, term: Term) -> Number:
        rates = [self._rates.get(operand, 0.0) for operand in term.operands]
        if all(map(is_zero, rates)):
            return 0.0
        if term.slopes is not None:
            slopes = term.slopes(*term.operands[1:])
            return sum(slope * rate for slope, rate in zip(slopes, rates[1:]))
        (a, b), (da, db) = term.operands, rates
        if term.form in (SUM, DIFFERENCE):
            return da + db if term.form == SUM else da - db
        if term.form == PRODUCT:
            return da * b + a * db
        assert term.form == QUOTIENT, f"{term.form} has no derivative"
        return (da - term * db) / b


def degrees(values: list[Number], of_variables: Mapping[Term, float]) -> list[float]:
    """Return each value's degree as a polynomial, given the variables'. Infinity if it is none."""
    found = dict(of_variables)
    for term in ancestry(values, found):
        parts = [found.get(operand, 0.0) for operand in term.operands]
        if term.form in (SUM, DIFFERENCE):
            found[term] = max(parts)
        elif term.form == PRODUCT or (term.form == QUOTIENT and not parts[1]):
            found[term] = sum(parts)
        else:
            found[term] = math.inf if any(parts) else 0.0
    return [found.get(value, 0.0) for value in values]
