"""Tell whether a run is getting anywhere, and what holds it back if it is not."""

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.control.barrier_rows import BarrierRows
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.mobile import MobileController
from safe_stab_ros.model.arrays import Vector

_DWELL = 0.2  # [s] at the goal, so that flying through it does not count
_PATIENCE = 3.0  # [s] without motion: longer than a base takes to turn on the spot
_PATIENCE_WITH_ESCAPE = 15.0  # [s]: escape needs time to search, and to try again
_STILL = 0.5  # of the goal's tolerance: a state that moves less has come to rest,
_STILL_NEAR_GOAL = 0.02  # or of its distance if that is less, as a slow approach is still one
_BINDING = 1e-6  # of a row's terms: with less room than this, it holds the input back


class Progress:
    """Watches the states of one controller's run."""

    def __init__(self, controller: Controller) -> None:
        self.controller = controller
        self.reset()

    def reset(self) -> None:
        """Start again, as after a new goal or a pause."""
        self._arrival: float | None = None
        self._anchor: Vector | None = None  # where the state last came to rest
        self._anchor_time = 0.0
        self._still_radius = 0.0

    def update(self, state: ArrayLike, now: float) -> str:
        """Return "idle", "moving", "reached" or "stuck", given the state at `now` [s]."""
        controller, x = self.controller, np.array(state, dtype=float)
        if not controller.has_task:
            self.reset()
            return "idle"
        if controller.at_goal(x, now):
            self._anchor = None
            self._arrival = now if self._arrival is None else min(self._arrival, now)
            return "reached" if now - self._arrival >= _DWELL else "moving"
        self._arrival = None
        if controller.no_way:
            return "stuck"
        if (
            self._anchor is None
            or now < self._anchor_time
            or np.abs(x - self._anchor).max() > self._still_radius
        ):
            near_goal = _STILL_NEAR_GOAL * controller.distance(x, now)
            self._still_radius = min(_STILL * controller.tolerance, near_goal)
            self._anchor, self._anchor_time = x, now
        patience = _PATIENCE_WITH_ESCAPE if controller.escape else _PATIENCE
        # Where things change with time, a state at rest may only be waiting for its turn.
        return "stuck" if now - self._anchor_time > patience and not controller.timed else "moving"


@np.errstate(all="ignore")
def held_by(controller: Controller, state: ArrayLike, time: float = 0.0) -> str:
    """Return the names of the barriers that bind at a state. Those of a lidar are not known."""
    if isinstance(controller, MobileController) or not controller.law.is_safe:
        return ""
    x = np.asarray(state, dtype=float)
    u, names = controller.feedback(x, time), []
    for chain in controller.chains:
        rows = BarrierRows.of([chain], controller.dynamics, controller.alpha, x, time).rows
        sizes = np.abs(rows.normals).sum(axis=1) * (1.0 + np.abs(u).max())
        binding = np.flatnonzero(rows.bounds - rows.normals @ u <= _BINDING * sizes)
        names += [chain[0].label(row) for row in binding.tolist()]
    return " and ".join(dict.fromkeys(names))


@np.errstate(all="ignore")
def why_stuck(controller: Controller, state: ArrayLike, time: float = 0.0) -> str:
    """Return a clause on what keeps a state at rest from its goal; "" if that is not known."""
    if controller.no_way:
        return "no way leads to the goal"
    if names := held_by(controller, state, time):
        return f"the barrier {names} holds the state from its goal"
    if isinstance(controller, MobileController):
        return ""
    x, limits = np.asarray(state, dtype=float), controller.limits
    u = controller.feedback(x, time)
    if ((u <= limits.lower) | (u >= limits.upper)).any():
        return "no barrier binds, but the input is at its limit"
    if controller.dynamics.disturbance is not None:
        return "no barrier binds; a steady disturbance holds the state off its goal"
    travel = _PATIENCE * np.abs(controller.dynamics.at(time).derivative(x, u)).max()
    if not travel <= controller.tolerance:  # the law would move it, so it is a lidar's doing
        return ""
    remedy = "lower epsilon" if controller.law.name == "safety_qp" else "try safety_qp"
    return f"no barrier binds, but the law pulls too weakly here; {remedy}, or change V"
