"""The system, V and the feedback to first order at the goal. Needs only NumPy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.dynamics import Linear
from safe_stab_ros.model.lyapunov import Quadratic


def jacobian(function: Callable[[Vector], Vector], x: Vector, step: float = 1e-5) -> Matrix:
    """Return the Jacobian at x by central differences."""
    steps = np.diag(step * np.maximum(1.0, 1e-3 * np.abs(x)))
    return np.transpose([(function(x + d) - function(x - d)) / (2.0 * d.sum()) for d in steps])


def resting_state(controller: Controller) -> Vector:
    """Return the goal; with none, the minimum of an expression V, or else the origin."""
    if controller.goal is not None:
        return np.array(controller.goal, dtype=float)
    x = np.zeros(controller.dynamics.n)
    if controller.lyapunov.follows_goal:
        return x

    def gradient(state: Vector) -> Vector:
        return controller.lyapunov.evaluate(state, None)[1]

    with np.errstate(all="ignore"):
        for _ in range(30):  # Newton's method
            slope, hessian = gradient(x), jacobian(gradient, x)
            if not (slope.any() and np.isfinite(slope).all() and np.isfinite(hessian).all()):
                break
            x = x - np.linalg.lstsq(hessian, slope, rcond=1e-9)[0]
    return np.round(x, 12) + 0.0


@dataclass(frozen=True)
class Linearisation:
    """e' = A e + B v and V = e' H e / 2, with e = x - goal and v = u - u*."""

    goal: Vector
    a: Matrix
    b: Matrix
    hessian: Matrix
    nominal_gain: Matrix  # zero if there is none

    @classmethod
    def of(cls, controller: Controller) -> "Linearisation":
        """Linearise at the controller's resting state."""
        dynamics, lyapunov, goal = (
            controller.dynamics,
            controller.lyapunov,
            resting_state(controller),
        )
        with np.errstate(all="ignore"):
            if isinstance(dynamics, Linear):
                a = dynamics.a
            else:
                rest = dynamics.holding_input(goal)
                a = jacobian(lambda x: dynamics.derivative(x, rest), goal)
            if isinstance(lyapunov, Quadratic):
                hessian = lyapunov.p
            else:
                hessian = jacobian(lambda x: lyapunov.evaluate(x, goal)[1], goal)
            b = dynamics.input_matrix(goal)
        gain = np.zeros(b.T.shape) if controller.nominal_gain is None else controller.nominal_gain
        return cls(goal, a, b, 0.5 * (hessian + hessian.T), gain)

    @property
    def is_finite(self) -> bool:
        """Whether the derivatives exist at the goal."""
        return all(np.isfinite(part).all() for part in (self.a, self.b, self.hessian))

    @property
    def has_minimum(self) -> bool:
        """Whether the Hessian of V is positive definite, beyond the error of differencing."""
        if not self.is_finite:
            return False
        curvatures = np.linalg.eigvalsh(self.hessian)
        return bool(curvatures[0] > max(1e-12 * curvatures[-1], 1e-8))

    @property
    def drift(self) -> Matrix:
        """The Jacobian of f + g u_nom, the drift of the paper's Remark 1."""
        return self.a - self.b @ self.nominal_gain

    def gain(self, epsilon: float) -> Matrix:
        """Return K of `safety_qp`, v = -K e, where no barrier or limit binds."""
        return self.nominal_gain + self.b.T @ self.hessian / epsilon

    def mean_change(self, gain: Matrix, period: float) -> Matrix:
        """Return M with e+ = e + period M e, if v = -K e is held. Period 0 gives e' = M e."""
        change = self.a - self.b @ gain
        if not period:
            return change
        plant, zero = Linear(self.a, np.eye(len(change))), np.zeros(len(change))
        with np.errstate(all="ignore"):
            return np.transpose([plant.flow(zero, column, period) for column in change.T]) / period
