"""Control-affine systems x' = f(x) + g(x) u."""

import cmath
import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.model.arrays import Matrix, Vector, as_finite, as_vector
from safe_stab_ros.model.clock import Clocked

RUNGE_KUTTA_STEP = 0.005  # [s]: a mode of 10 rad/s is then followed to 3e-9 in a step
_MOST_STEPS = 1000  # in one flow, to bound its time; beyond 5 s the steps grow instead
_ROUNDING = 1e-9  # a count of steps this far above a whole number is that number
_KEPT_INTEGRALS = 256  # a tick needs a few; a simulator asks for ever new times


def runge_kutta_steps(seconds: float) -> int:
    """Return the number of equal steps in which to follow a flow."""
    return min(max(1, math.ceil(seconds / RUNGE_KUTTA_STEP - _ROUNDING)), _MOST_STEPS)


def runge_kutta(slope: Callable[[Any, Any], Any], x: Any, k1: Any, time: Any, dt: Any) -> Any:
    """Take one step of order 4 along x' = slope(x, time), given k1, the slope at its start."""
    k2 = slope(x + 0.5 * dt * k1, time + 0.5 * dt)
    k3 = slope(x + 0.5 * dt * k2, time + 0.5 * dt)
    k4 = slope(x + dt * k3, time + dt)
    return x + dt / 6.0 * (k1 + 2.0 * (k2 + k3) + k4)


class Dynamics(Clocked, ABC):
    """A system with `n` states and `m` inputs. The first two states are the position."""

    n: int
    m: int
    disturbance: Vector | None = None  # D: any d(t) with |d_i| <= D_i may be added to x'

    @abstractmethod
    def drift(self, x: Vector) -> Vector:
        """Return f(x), of shape (n,)."""

    @abstractmethod
    def input_matrix(self, x: Vector) -> Matrix:
        """Return g(x), of shape (n, m)."""

    def derivative(self, x: Vector, u: Vector) -> Vector:
        """Return x' = f(x) + g(x) u."""
        return self.drift(x) + self.input_matrix(x) @ u

    def flow(self, x: Vector, u: Vector, seconds: float) -> Vector:
        """Return the state after u has been held for `seconds`, by Runge-Kutta of order 4."""

        def slope(x: Vector, time: float) -> Vector:
            return self.at(time).derivative(x, u)

        steps = runge_kutta_steps(seconds)
        for step in range(steps):
            time = self.time + step * seconds / steps
            x = runge_kutta(slope, x, slope(x, time), time, seconds / steps)
        return x

    def disturbed(self, bounds: ArrayLike) -> "Dynamics":
        """Return this model with an unknown term in each state's derivative, within ±`bounds`."""
        sizes = as_vector(bounds, self.n, "the disturbance")
        if (sizes < 0.0).any():
            raise ValueError(f"a bound on a disturbance cannot be negative, got {sizes.min():g}")
        other = copy.copy(self)
        other.disturbance = sizes if sizes.any() else None
        return other

    def pushed(self, push: Vector) -> "Dynamics":
        """Return this model with one known disturbance: x' = f(x) + g(x) u + push."""
        return _Pushed(self, push) if push.any() else self

    def holding_input(self, x: Vector) -> Vector:
        """Return the smallest u that minimises |f(x) + g(x) u|: it holds x still, if any does."""
        drift, matrix = self.drift(x), self.input_matrix(x)
        if not (drift.any() and np.isfinite(drift).all() and np.isfinite(matrix).all()):
            return np.zeros(self.m)
        return np.asarray(np.linalg.lstsq(matrix, -drift, rcond=None)[0] + 0.0, dtype=float)


class _Pushed(Dynamics):
    def __init__(self, model: Dynamics, push: Vector) -> None:
        self.n, self.m, self.timed, self.time = model.n, model.m, model.timed, model.time
        self._model, self._push = model, push

    def drift(self, x: Vector) -> Vector:
        return self._model.at(self.time).drift(x) + self._push

    def input_matrix(self, x: Vector) -> Matrix:
        return self._model.at(self.time).input_matrix(x)

    def flow(self, x: Vector, u: Vector, seconds: float) -> Vector:
        if isinstance(self._model, Linear):
            return x + self._model.integral(seconds) @ self.derivative(x, u)
        return super().flow(x, u, seconds)


class Linear(Dynamics):
    """x' = A x + B u."""

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        self.a, self.b = as_finite(a, "A"), as_finite(b, "B")
        if self.a.ndim != 2 or self.a.shape[0] != self.a.shape[1] or not self.a.size:
            raise ValueError(f"A must be a square matrix, got shape {self.a.shape}")
        if self.b.ndim != 2 or len(self.b) != len(self.a) or not self.b.size:
            raise ValueError(f"B must be a matrix of {len(self.a)} rows, got shape {self.b.shape}")
        self.n, self.m = self.b.shape
        # If A = growth * I, a held input moves the state along a straight line.
        growth = float(self.a[0, 0])
        self.growth = growth if np.array_equal(self.a, growth * np.eye(self.n)) else None
        # [1/s] In 1 / stiffness the flow turns by at most half a radian.
        self.stiffness = 2.0 * float(np.abs(self.a).sum(axis=1).max())
        self._integrals: dict[float, Matrix] = {}

    def drift(self, x: Vector) -> Vector:
        return self.a @ x

    def input_matrix(self, x: Vector) -> Matrix:
        return self.b

    def formula(self, x: Any, time: Any) -> tuple[Any, Any]:
        """Return f and g at a state of terms, for the compiled tick."""
        return self.a @ x, self.b

    def flow(self, x: Vector, u: Vector, seconds: float) -> Vector:
        """Return x(t) = x + (integral of exp(A s) from 0 to t) (A x + B u), which is exact."""
        return x + self.integral(seconds) @ self.derivative(x, u)

    def integral(self, seconds: float) -> Matrix:
        """Return the integral of exp(A s) from 0 to `seconds`."""
        if seconds not in self._integrals:
            if len(self._integrals) >= _KEPT_INTEGRALS:
                self._integrals.clear()
            self._integrals[seconds] = self._integrate(seconds)
        return self._integrals[seconds]

    def _integrate(self, seconds: float) -> Matrix:
        identity = np.eye(self.n)
        if self.growth is not None:
            exponent = self.growth * seconds
            return identity * (np.expm1(exponent) / self.growth if exponent else seconds)
        from scipy.linalg import expm

        block = np.block([[self.a, identity], [np.zeros((self.n, 2 * self.n))]])
        return np.array(expm(block * seconds)[: self.n, self.n :], dtype=float)


class SingleIntegrator(Linear):
    """x' = u, in `n` dimensions."""

    def __init__(self, n: int = 2) -> None:
        super().__init__(np.zeros((n, n)), np.eye(n))

    formula = Linear.formula  # a subclass must name it anew, as it may compute something else


class WheeledBase(Dynamics):
    """A body in the plane, with state (x [m], y [m], yaw [rad]), driven by its velocity."""

    n = 3
    twist: Matrix  # 3 x m: from the input to the body-frame (vx [m/s], vy [m/s], omega [rad/s])

    def drift(self, x: Vector) -> Vector:
        return np.zeros(3)

    def input_matrix(self, x: Vector) -> Matrix:
        cos, sin = np.cos(x[2]), np.sin(x[2])
        return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]]) @ self.twist

    def flow(self, x: Vector, u: Vector, seconds: float) -> Vector:
        """Return the end of the arc: its chord is v t sinc(omega t / 2), at the mean yaw."""
        forward, left, turn = (self.twist @ u * seconds).tolist()
        half = 0.5 * turn
        sinc = math.sin(half) / half if half else 1.0
        chord = complex(forward, left) * cmath.rect(sinc, x[2] + half)
        return x + np.array([chord.real, chord.imag, turn])


class Unicycle(WheeledBase):
    """A differential drive. The input is (v, omega)."""

    m = 2
    twist = np.array([[1.0, 0.0], [0.0, 0.0], [0.0, 1.0]])


class Holonomic(WheeledBase):
    """An omnidirectional base. The input is (vx, vy, omega), in the body frame."""

    m = 3
    twist = np.eye(3)
