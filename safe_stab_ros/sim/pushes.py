"""The disturbances that a simulator can apply, within the model's bounds."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.disturbance import worst_disturbance
from safe_stab_ros.model.arrays import Vector

# From the controller, the state and the time [s] to the term that is added to x' for one period.
Pushes = Callable[[Controller, Vector, float], Vector]


def pushes_named(name: str, seed: int = 0) -> Pushes | None:
    """Return none, the `worst` corner of the bounds, or a `random` point within them."""
    random = np.random.default_rng([seed, 1])  # a stream apart from the lidar's noise

    def uniform(controller: Controller, state: Vector, time: float) -> Vector:
        bounds = controller.dynamics.disturbance
        return np.zeros(len(state)) if bounds is None else random.uniform(-bounds, bounds)

    kinds: dict[str, Pushes | None] = {"none": None, "worst": worst_disturbance, "random": uniform}
    return kinds[name]
