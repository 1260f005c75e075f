"""Dynamics, a Lyapunov function and a barrier, each from text in the states' names.

Each keeps its SymPy `symbols` and expressions, for the analysis. Derivatives are taken once.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.dynamics import Dynamics, Linear
from safe_stab_ros.model.expression.calculus import gradient
from safe_stab_ros.model.expression.parser import parse, state_symbols
from safe_stab_ros.model.expression.program import Program
from safe_stab_ros.model.lyapunov import Lyapunov


class ExpressionDynamics(Dynamics):
    """x' = f(x) + g(x) u, from n texts for f and n * m for g, row by row."""

    def __init__(self, states: Sequence[str], f: Sequence[str], g: Sequence[str]) -> None:
        self.symbols = state_symbols(states)
        self.n = len(states)
        if not self.n or len(f) != self.n or not g or len(g) % self.n:
            raise ValueError(f"f needs {self.n} expressions and g {self.n} rows, one a state")
        self.m = len(g) // self.n
        self.f = tuple(parse(text, self.symbols) for text in f)
        entries = [parse(text, self.symbols) for text in g]
        self.g = tuple(tuple(entries[i : i + self.m]) for i in range(0, len(g), self.m))
        self._drift = Program(self.f, self.symbols)
        self._inputs = Program(entries, self.symbols)

    def drift(self, x: Vector) -> Vector:
        return self._drift(x)

    def input_matrix(self, x: Vector) -> Matrix:
        return self._inputs(x).reshape(self.n, self.m)


class _Scalar:
    """A function of the state with its gradient. `source` is text, or a SymPy expression."""

    def __init__(self, states: Sequence[str], source: Any) -> None:
        self.symbols = state_symbols(states)
        self.expression = parse(source, self.symbols) if isinstance(source, str) else source
        self.gradient = gradient(self.expression, self.symbols)
        self._program = Program((self.expression, *self.gradient), self.symbols)


class ExpressionLyapunov(_Scalar, Lyapunov):
    """V(x) as written. It has its own minimum, so it does not follow the goal."""

    follows_goal = False

    def evaluate(self, x: Vector, goal: Vector | None) -> tuple[float, Vector]:
        values = self._program(x)
        return float(values[0]), values[1:]


class ExpressionBarrier(_Scalar, Barrier):
    """One h(x) as written. A state is safe where h >= 0."""

    def __init__(self, states: Sequence[str], source: Any, name: str | None = None) -> None:
        super().__init__(states, source)
        self.name = name or str(source)[:80]

    def evaluate(self, x: Vector) -> tuple[Vector, Matrix]:
        values = self._program(x)
        return values[:1], values[None, 1:]

    def lifted(self, dynamics: Dynamics, alpha: float) -> Barrier:
        """Return psi = L_f h + alpha h: in symbols, unless the dynamics are Python code."""
        if isinstance(dynamics, ExpressionDynamics):
            renamed = dict(zip(dynamics.symbols, self.symbols))
            drift = [entry.xreplace(renamed) for entry in dynamics.f]
        elif isinstance(dynamics, Linear):
            drift = [
                sympy.Add(*(sympy.Rational(row[j]) * self.symbols[j] for j in np.flatnonzero(row)))
                for row in dynamics.a
            ]
        else:
            return super().lifted(dynamics, alpha)
        along_drift = sympy.Add(*(slope * entry for slope, entry in zip(self.gradient, drift)))
        psi = along_drift + sympy.Rational(alpha) * self.expression
        return ExpressionBarrier([symbol.name for symbol in self.symbols], psi, self.name)
