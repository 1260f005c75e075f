"""Encloses gradients by the chain rule. Its work grows with a formula, not with its derivative."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from safe_stab_ros.analysis.enclosure.evaluation import OnBoxes
from safe_stab_ros.analysis.enclosure.functions import FUNCTIONS
from safe_stab_ros.analysis.enclosure.interval import Interval


class Slopes:
    """The slopes by `symbols` of formulas with one column, on the boxes of an evaluator.

    They are unknown wherever the mean value theorem may fail: at a pole, a gap or a jump.
    """

    def __init__(self, value: OnBoxes, symbols: Sequence[Any], boxes: int) -> None:
        self._value, self._shape = value, (boxes, len(symbols))
        axes = map(Interval.of, np.eye(len(symbols))[:, None])
        self._known: dict[Any, Interval | None] = dict(zip(symbols, axes))  # None: a constant

    def jacobian(self, entries: Sequence[Any]) -> Interval:
        """Return one matrix for each box, with a row for each entry."""
        lo, hi = np.zeros((2, self._shape[0], len(entries), self._shape[1]))
        for row, entry in enumerate(entries):
            if (slopes := self._of(entry)) is not None:
                slopes = slopes.where(self._bounds(entry).is_finite)
                lo[:, row], hi[:, row] = slopes.lo, slopes.hi
        return Interval(lo, hi)

    def _bounds(self, node: Any) -> Interval:
        return Interval.of(self._value(node).bounds)

    def _of(self, node: Any) -> Interval | None:
        if node not in self._known:
            total = None
            for index, argument in enumerate(node.args):
                if (inner := self._of(argument)) is not None:
                    term = inner if node.is_Add else inner * self._partial(node, index)
                    total = term if total is None else total + term
            self._known[node] = total
        return self._known[node]

    def _partial(self, node: Any, index: int) -> Interval:
        """Enclose the node's derivative by one of its arguments."""
        parts = [self._bounds(argument) for argument in node.args]
        if node.is_Mul:
            product, *others = parts[:index] + parts[index + 1 :]
            for other in others:
                product = product * other
            return product
        if node.is_Pow:
            if index:
                return self._bounds(node) * FUNCTIONS["log"].value(parts[0])
            if node.exp.is_Integer and node.exp > 1:
                return parts[1] * self._value.power(self._value(node.base), node.exp - 1).bounds
            return parts[1] * self._bounds(node) * parts[0].reciprocal()
        if node.func.__name__ == "atan2":
            y, x = parts
            return (-y if index else x) * (x.square() + y.square()).reciprocal()
        return FUNCTIONS[node.func.__name__].slope(parts[0])
