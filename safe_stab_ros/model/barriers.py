"""Control barrier functions. A state is safe where every h >= 0."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.model.arrays import Matrix, Vector, as_finite, as_pairs, as_vector
from safe_stab_ros.model.clock import Clocked
from safe_stab_ros.model.dynamics import Dynamics, Linear
from safe_stab_ros.model.polygon import Polygon


class Barrier(Clocked, ABC):
    """One or more functions h of the state. Each gives the row L_f h + L_g h u + alpha h >= 0."""

    name = "barrier"
    push: Vector | None = None  # of a lifted level: the disturbance that it was lifted under

    @abstractmethod
    def evaluate(self, x: Vector) -> tuple[Vector, Matrix]:
        """Return the values, of shape (k,), and their gradients, of shape (k, n)."""

    def label(self, row: int) -> str:
        """Return the name of one row, for messages."""
        return self.name

    def time_slope(self, x: Vector) -> Vector | float:
        """Return dh/dt at a fixed state."""
        return np.asarray(self._change(lambda h: h.evaluate(x)[0])) if self.timed else 0.0

    def reads(self, n: int) -> Vector:
        """Return 1 for each of the n states that h may depend on, and 0 for the others."""
        return np.ones(n)

    def lifted(self, dynamics: Dynamics, alpha: float) -> "Barrier":
        """Return psi = L_f h + alpha h. While psi >= 0, an h that starts >= 0 stays so."""
        return DifferencedLift(self, dynamics, alpha)

    def lifted_under(self, push: Vector, dynamics: Dynamics, alpha: float) -> "Barrier":
        """Return psi for the drift f + push."""
        return DifferencedLift(self, dynamics.pushed(push), alpha)


class DifferencedLift(Barrier):
    """psi = L_f h + alpha h of any barrier, with its gradient by central differences."""

    step = 1e-4  # in each state's unit: exact for a quadratic psi, and about 1e-8 off otherwise

    def __init__(self, barrier: Barrier, dynamics: Dynamics, alpha: float) -> None:
        self.name, self.timed = barrier.name, barrier.timed or dynamics.timed
        self._barrier, self._dynamics, self._alpha = barrier, dynamics, alpha

    def evaluate(self, x: Vector) -> tuple[Vector, Matrix]:
        slopes = [self._value(x + dx) - self._value(x - dx) for dx in self.step * np.eye(len(x))]
        return self._value(x), np.transpose(slopes) / (2.0 * self.step)

    def _value(self, x: Vector) -> Vector:
        barrier = self._barrier.at(self.time)
        h, gradients = barrier.evaluate(x)
        rate = gradients @ self._dynamics.at(self.time).drift(x) + barrier.time_slope(x)
        return rate + self._alpha * h


class _Quadrics(Barrier):
    """h_i = x' Q x + q_i . x + c_i. A linear system lifts it to another of its kind, exactly."""

    def __init__(self, name: str, square: Matrix, linear: Matrix, constant: Vector) -> None:
        self.name = name
        self._square, self._linear, self._constant = square, linear, constant

    def evaluate(self, x: Vector) -> tuple[Vector, Matrix]:
        half = self._square @ x
        return x @ half + self._linear @ x + self._constant, 2.0 * half + self._linear

    def reads(self, n: int) -> Vector:
        return np.asarray(self._square.any(axis=0) | self._linear.any(axis=0), dtype=float)

    def lifted(self, dynamics: Dynamics, alpha: float) -> Barrier:
        assert isinstance(dynamics, Linear)
        product = self._square @ dynamics.a
        return _Quadrics(
            self.name,
            product + product.T + alpha * self._square,
            self._linear @ dynamics.a + alpha * self._linear,
            alpha * self._constant,
        )


class Circles(Barrier):
    """Keep the position p outside discs: h = |p - c|^2 - r^2 [m^2]."""

    _sign = 1.0

    def __init__(self, centres: ArrayLike, radii: ArrayLike, name: str = "circle") -> None:
        self.name = name
        self.centres = as_finite(centres, "the circles' centres").reshape(-1, 2)
        self.radii = as_vector(radii, len(self.centres), "the circles' radii")
        if not (self.radii > 0.0).all():
            raise ValueError(f"a circle's radius must be positive, got {self.radii.min():g}")

    def evaluate(self, x: Vector) -> tuple[Vector, Matrix]:
        offsets = x[:2] - self.centres
        h = offsets[:, 0] ** 2 + offsets[:, 1] ** 2 - self.radii**2
        return self._sign * h, _padded(2.0 * self._sign * offsets, len(x))

    def formula(self, x: Any, time: Any) -> Any:
        """Return the values at a state of terms, for the compiled tick."""
        offsets = x[:2] - self.centres
        return self._sign * (offsets[:, 0] ** 2 + offsets[:, 1] ** 2 - self.radii**2)

    def reads(self, n: int) -> Vector:
        return _padded(np.ones((1, 2)), n).ravel()

    def label(self, row: int) -> str:
        x, y = self.centres[row]
        return f"circle at ({x:g}, {y:g})" if self.name == "circle" else self.name

    def lifted(self, dynamics: Dynamics, alpha: float) -> Barrier:
        if not isinstance(dynamics, Linear):
            return super().lifted(dynamics, alpha)
        h, gradients = self.evaluate(np.zeros(dynamics.n))
        square = self._sign * np.diag(np.arange(dynamics.n) < 2).astype(float)
        return _Quadrics(self.name, square, gradients, h).lifted(dynamics, alpha)


class KeepInCircle(Circles):
    """Keep the position p inside a disc: h = r^2 - |p - c|^2 [m^2]."""

    _sign = -1.0

    def __init__(self, centre: ArrayLike, radius: float) -> None:
        super().__init__(centre, [radius], "keep-in circle")
        self.centre, self.radius = self.centres[0], float(radius)

    formula = Circles.formula


class PolygonBarrier(Barrier):
    """Keep the position outside a polygon, or inside it: h = distance to an edge - clearance [m].

    Each edge has its own row, so that both walls of an inner corner count.
    """

    def __init__(self, polygon: Polygon, clearance: float = 0.0, keep_in: bool = False) -> None:
        self.polygon, self.clearance, self.keep_in = polygon, clearance, keep_in
        x, y = polygon.vertices[0]
        self.name = "keep-in polygon" if keep_in else f"polygon at ({x:g}, {y:g})"

    def evaluate(self, x: Vector) -> tuple[Vector, Matrix]:
        position = np.array([complex(x[0], x[1])])
        distances, gradients = self.polygon.edge_distances(position, self.keep_in)
        return distances[0] - self.clearance, _padded(as_pairs(gradients), len(x))

    def reads(self, n: int) -> Vector:
        return _padded(np.ones((1, 2)), n).ravel()


def _padded(planar: Matrix, n: int) -> Matrix:
    """Extend gradients in the position to all n states."""
    return planar if n == 2 else np.hstack((planar, np.zeros((len(planar), n - 2))))
