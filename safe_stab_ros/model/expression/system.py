"""Dynamics, a Lyapunov function and a barrier, each from text in the states' names.

Each keeps its SymPy `symbols` and expressions, for the analysis. Derivatives are taken once.
An expression may also hold the symbol TIME; then its owner is `timed`.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.clock import Clocked
from safe_stab_ros.model.dynamics import Dynamics, Linear, runge_kutta, runge_kutta_steps
from safe_stab_ros.model.expression.calculus import gradient
from safe_stab_ros.model.expression.formula import formulas
from safe_stab_ros.model.expression.parser import TIME, parse, state_symbols
from safe_stab_ros.model.expression.program import Program
from safe_stab_ros.model.lyapunov import Lyapunov
from safe_stab_ros.model.tracing.source import Source


def as_tree(source: Any, symbols: tuple[Any, ...]) -> Any:
    """Return the tree of a text. A tree stays as it is."""
    return parse(source, symbols) if isinstance(source, str) else source


class ExpressionDynamics(Dynamics):
    """x' = f(x) + g(x) u, from n texts or trees for f and n * m for g, row by row."""

    def __init__(self, states: Sequence[str], f: Sequence[Any], g: Sequence[Any]) -> None:
        self.symbols = state_symbols(states)
        self.n = len(states)
        if not self.n or len(f) != self.n or not g or len(g) % self.n:
            raise ValueError(f"f needs {self.n} expressions and g {self.n} rows, one a state")
        self.m = len(g) // self.n
        self.f = tuple(as_tree(entry, self.symbols) for entry in f)
        entries = [as_tree(entry, self.symbols) for entry in g]
        self.g = tuple(tuple(entries[i : i + self.m]) for i in range(0, len(g), self.m))
        self._drift = Program(self.f, self.symbols)
        self._inputs = Program(entries, self.symbols)
        self.timed = self._drift.timed or self._inputs.timed
        self._step = self._compile_step() if type(self) is ExpressionDynamics else None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_step": self._step is not None}  # generated code cannot be pickled

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._step = self._compile_step() if state["_step"] else None

    def __copy__(self) -> "ExpressionDynamics":
        """Share the generated code: `at` makes a copy for each moment."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def drift(self, x: Vector) -> Vector:
        return self._drift(x, self.time)

    def input_matrix(self, x: Vector) -> Matrix:
        return self._inputs(x, self.time).reshape(self.n, self.m)

    def formula(self, x: Any, time: Any) -> tuple[Any, Any]:
        """Return f and g at a state of terms, for the compiled tick."""
        trees = [*self.f, *(entry for row in self.g for entry in row)]
        values = formulas(trees, (*self.symbols, TIME), (*x, time))
        return values[: self.n], values[self.n :].reshape(self.n, self.m)

    def flow(self, x: Vector, u: Vector, seconds: float) -> Vector:
        if self._step is None:  # a subclass may compute something else than its trees say
            return super().flow(x, u, seconds)
        state, held = np.asarray(x, dtype=float).tolist(), np.asarray(u, dtype=float).tolist()
        steps = runge_kutta_steps(seconds)
        dt = float(seconds) / steps
        try:
            for step in range(steps):
                state = self._step(*state, *held, self.time + step * dt, dt)
        except (ArithmeticError, ValueError):
            return np.full(self.n, math.nan)
        return np.array(state)

    def _compile_step(self) -> Callable[..., Any]:
        source = Source()
        x, u, (time, dt) = source.variables(self.n), source.variables(self.m), source.variables(2)

        def slope(x: Any, time: Any) -> Any:
            drift, matrix = self.formula(x, time)
            return drift + matrix @ u

        source.line("return {0}", list(runge_kutta(slope, x, slope(x, time), time, dt)))
        return source.function([*x, *u, time, dt])


class _Scalar(Clocked):
    """A function of the state with its gradient. `source` is text, or a SymPy expression."""

    def __init__(self, states: Sequence[str], source: Any) -> None:
        self.symbols = state_symbols(states)
        self.expression = as_tree(source, self.symbols)
        self.gradient = gradient(self.expression, self.symbols)
        (self._time_slope,) = gradient(self.expression, (TIME,))
        self._program = Program((self.expression, *self.gradient), self.symbols)
        self._time_program = Program((self._time_slope,), self.symbols)
        self.timed = self._program.timed


class ExpressionLyapunov(_Scalar, Lyapunov):
    """V(x) as written. It has its own minimum, so it does not follow the goal."""

    follows_goal = False

    def evaluate(self, x: Vector, goal: Vector | None) -> tuple[float, Vector]:
        values = self._program(x, self.time)
        return float(values[0]), values[1:]

    def time_slope(self, x: Vector, goal: Vector | None) -> float:
        return float(self._time_program(x, self.time)[0]) if self.timed else 0.0

    def formula(self, x: Any, goal: Any, time: Any) -> tuple[Any, Any]:
        """Return V and its gradient at a state of terms, for the compiled tick."""
        values = formulas((self.expression, *self.gradient), (*self.symbols, TIME), (*x, time))
        return values[0], values[1:]


class ExpressionBarrier(_Scalar, Barrier):
    """One h(x) as written. A state is safe where h >= 0."""

    def __init__(self, states: Sequence[str], source: Any, name: str | None = None) -> None:
        super().__init__(states, source)
        self.name = name or str(source)[:80]

    def evaluate(self, x: Vector) -> tuple[Vector, Matrix]:
        values = self._program(x, self.time)
        return values[:1], values[None, 1:]

    def time_slope(self, x: Vector) -> Vector | float:
        return self._time_program(x, self.time) if self.timed else 0.0

    def formula(self, x: Any, time: Any) -> Any:
        """Return the value at a state of terms, for the compiled tick."""
        return formulas([self.expression], (*self.symbols, TIME), (*x, time))

    def reads(self, n: int) -> Vector:
        return np.array([slope != 0 for slope in self.gradient], dtype=float)

    def lifted(self, dynamics: Dynamics, alpha: float) -> Barrier:
        return self.lifted_under(np.zeros(dynamics.n), dynamics, alpha)

    def lifted_under(self, push: Vector, dynamics: Dynamics, alpha: float) -> Barrier:
        """Return psi = dh/dt + L_f h + alpha h: in symbols, unless the dynamics are Python code."""
        if isinstance(dynamics, ExpressionDynamics):
            renamed = {a: b for a, b in zip(dynamics.symbols, self.symbols) if a != b}
            drift = [entry.xreplace(renamed) for entry in dynamics.f]
        elif isinstance(dynamics, Linear):
            drift = [
                sympy.Add(*(sympy.Rational(row[j]) * self.symbols[j] for j in np.flatnonzero(row)))
                for row in dynamics.a
            ]
        else:
            return super().lifted_under(push, dynamics, alpha)
        rates = [
            slope * (entry + sympy.Rational(extra))
            for slope, entry, extra in zip(self.gradient, drift, push.tolist())
            if slope != 0
        ]
        psi = sympy.Add(*rates, self._time_slope) + sympy.Rational(alpha) * self.expression
        return ExpressionBarrier([symbol.name for symbol in self.symbols], psi, self.name)
