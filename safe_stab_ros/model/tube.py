"""How far a bounded disturbance can carry the state from where the model predicts it.

With J the Jacobian of x' = f + g u, the error e obeys e' = J e + d. So |e_i| <= r_i, where the
reach r obeys r' = M r + D, and M is J with every entry off its diagonal made positive. That is
a true bound for a linear model. For another, J is taken at the start of the stretch.
"""

from typing import Any, NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.dynamics import (
    RUNGE_KUTTA_STEP,
    Dynamics,
    Linear,
    runge_kutta,
    runge_kutta_steps,
)

_STEP = 1e-6  # of a forward difference, relative to the state; J only corrects a small r


class Spread(NamedTuple):
    """The reach r at one moment, and r'. Right after a measurement they are 0 and D."""

    reach: Vector
    rate: Vector

    @classmethod
    def at_measurement(cls, dynamics: Dynamics) -> "Spread | None":
        """Return the spread of a state that was just measured; None if nothing disturbs it."""
        bounds = dynamics.disturbance
        return None if bounds is None else cls(np.zeros(dynamics.n), bounds)


class Tube:
    """The reach as time passes. It takes floats, or terms for the compiled tick."""

    def __init__(self, jacobian: Any, bounds: Vector, stiffness: float = 0.0) -> None:
        self._growth = np.where(np.eye(len(bounds), dtype=bool), jacobian, np.abs(jacobian))
        self._bounds, self._stiffness = bounds, stiffness

    @classmethod
    def around(cls, dynamics: Dynamics, x: Vector, u: Vector) -> "Tube":
        """Return the tube of the flow from x under u."""
        assert dynamics.disturbance is not None
        if isinstance(dynamics, Linear):
            return cls(dynamics.a, dynamics.disturbance, dynamics.stiffness)
        steps, slope = _STEP * (1.0 + np.abs(x)), dynamics.derivative(x, u)
        rises = [dynamics.derivative(x + dx, u) - slope for dx in np.diag(steps)]
        return cls(np.transpose(rises) / steps, dynamics.disturbance)

    def rate(self, reach: Any, time: Any = None) -> Any:
        """Return r'."""
        return self._growth @ reach + self._bounds

    def after(self, reach: Any, seconds: Any, at_most: float | None = None) -> Any:
        """Return the reach, some seconds on. If they are a term, `at_most` bounds them."""
        steps = runge_kutta_steps(
            (at_most or seconds) * max(1.0, self._stiffness * RUNGE_KUTTA_STEP)
        )
        for _ in range(steps):
            reach = runge_kutta(self.rate, reach, self.rate(reach), 0.0, seconds / steps)
        return reach


def at_worst(barrier: Barrier, x: Vector, spread: Spread | None) -> tuple[Vector, Matrix, Any]:
    """Return the least h within reach of x, its gradients, and the part of h' that x' leaves out.

    The least h is h - |grad h| . r - r' |H| r / 2, which is a true bound for a quadratic h.
    """
    h, gradients = barrier.evaluate(x)
    if spread is None:
        return h, gradients, barrier.time_slope(x)
    steps = np.diag(spread.reach)[spread.reach * barrier.reads(len(x)) > 0.0]
    bend = sum(np.abs(barrier.evaluate(x + dx)[1] - gradients) for dx in steps)  # |H| r
    slopes = np.abs(gradients)
    lowest = h - (slopes + 0.5 * bend) @ spread.reach
    return lowest, gradients, barrier.time_slope(x) - slopes @ spread.rate
