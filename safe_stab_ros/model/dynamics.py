"""Control-affine systems x' = f(x) + g(x) u."""

import cmath
import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.model.arrays import Matrix, Vector, as_finite

_RUNGE_KUTTA_STEP = 0.005  # [s]


class Dynamics(ABC):
    """A system with `n` states and `m` inputs. The first two states are the position."""

    n: int
    m: int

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
        steps = min(max(1, math.ceil(seconds / _RUNGE_KUTTA_STEP - 1e-9)), 1000)
        dt = seconds / steps
        for _ in range(steps):
            k1 = self.derivative(x, u)
            k2 = self.derivative(x + 0.5 * dt * k1, u)
            k3 = self.derivative(x + 0.5 * dt * k2, u)
            k4 = self.derivative(x + dt * k3, u)
            x = x + dt / 6.0 * (k1 + 2.0 * (k2 + k3) + k4)
        return x

    def holding_input(self, x: Vector) -> Vector:
        """Return the smallest u that minimises |f(x) + g(x) u|: it holds x still, if any does."""
        drift, matrix = self.drift(x), self.input_matrix(x)
        if not (drift.any() and np.isfinite(drift).all() and np.isfinite(matrix).all()):
            return np.zeros(self.m)
        return np.asarray(np.linalg.lstsq(matrix, -drift, rcond=None)[0] + 0.0, dtype=float)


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
        self._integrals: dict[float, Matrix] = {}

    def drift(self, x: Vector) -> Vector:
        return self.a @ x

    def input_matrix(self, x: Vector) -> Matrix:
        return self.b

    def flow(self, x: Vector, u: Vector, seconds: float) -> Vector:
        """Return x(t) = x + (integral of exp(A s) from 0 to t) (A x + B u), which is exact."""
        return x + self._integral(seconds) @ self.derivative(x, u)

    def _integral(self, seconds: float) -> Matrix:
        if seconds not in self._integrals:
            if len(self._integrals) >= 256:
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
