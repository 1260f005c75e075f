"""Evaluates SymPy expressions in floats, with no generated code."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.model.expression.functions import NUMERIC
from safe_stab_ros.model.expression.parser import TIME


class Program:
    """Expressions as a list of steps on numbered cells. A shared part is computed once.

    An output that is undefined at the state, such as log(-1) or 1/0, is NaN.
    """

    def __init__(self, expressions: Sequence[Any], symbols: Sequence[Any]) -> None:
        self._states = len(symbols)
        self._cells = [0.0] * (len(symbols) + 1)  # the state, the time, then constants and results
        self._cell_of = {symbol: index for index, symbol in enumerate((*symbols, TIME))}
        # cells[target] = function(cells[left], cells[right]), or of cells[left] alone
        self._steps: list[tuple[int, Callable[..., float], int, int | None]] = []
        self._outputs = [self._compile(expression) for expression in expressions]
        read = {cell for _, _, left, right in self._steps for cell in (left, right)}
        self.timed = self._cell_of[TIME] in read.union(self._outputs)

    def __call__(self, x: Vector, time: float = 0.0) -> Vector:
        cells = self._cells.copy()
        cells[: self._states] = np.asarray(x, dtype=float).reshape(self._states).tolist()
        cells[self._states] = time
        for target, function, left, right in self._steps:
            try:
                if right is None:
                    cells[target] = function(cells[left])
                else:
                    cells[target] = function(cells[left], cells[right])
            except (ArithmeticError, ValueError):
                cells[target] = math.nan
        return np.array([cells[index] for index in self._outputs])

    def _compile(self, node: Any) -> int:
        if node not in self._cell_of:
            self._cell_of[node] = self._compile_new(node)
        return self._cell_of[node]

    def _compile_new(self, node: Any) -> int:
        if node.is_Number:
            self._cells.append(float(node))
            return len(self._cells) - 1
        cells = [self._compile(argument) for argument in node.args]
        if node.is_Add or node.is_Mul:
            result = cells[0]
            for cell in cells[1:]:
                result = self._step(operator.add if node.is_Add else operator.mul, result, cell)
            return result
        if node.is_Pow:
            return self._step(math.pow, *cells)  # unlike **, it never gives a complex number
        if node.func.__name__ not in NUMERIC:
            raise ValueError("an expression simplifies to something that is not a real number")
        return self._step(NUMERIC[node.func.__name__], *cells)

    def _step(self, function: Callable[..., float], left: int, right: int | None = None) -> int:
        self._steps.append((len(self._cells), function, left, right))
        self._cells.append(0.0)
        return len(self._cells) - 1
