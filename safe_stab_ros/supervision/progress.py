"""Tell whether a run is getting anywhere."""

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Vector

_DWELL = 0.2  # [s] at the goal, so that flying through it does not count
_PATIENCE = 3.0  # [s] without motion
_PATIENCE_WITH_ESCAPE = 15.0  # [s]: escape needs time to search, and to try again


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
        if controller.at_goal(x):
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
            # Close to the goal, a slow approach is still an approach.
            self._still_radius = min(0.5 * controller.tolerance, 0.02 * controller.distance(x))
            self._anchor, self._anchor_time = x, now
        patience = _PATIENCE_WITH_ESCAPE if controller.escape else _PATIENCE
        return "stuck" if now - self._anchor_time > patience else "moving"
