"""The disturbance that does the most harm, for a simulator to apply."""

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Vector


@np.errstate(all="ignore")
def worst_disturbance(controller: Controller, state: ArrayLike, time: float = 0.0) -> Vector:
    """Return the corner of the disturbance's box that pushes hardest at the nearest barrier.

    That is d = -D sign(grad h), for the level that it alone would bring to zero soonest. If it
    moves no barrier, it drives V up instead.
    """
    bounds, x = controller.dynamics.disturbance, np.asarray(state, dtype=float)
    if bounds is None:
        return np.zeros(len(x))
    soonest, worst = np.inf, np.zeros(len(x))
    if controller.has_task:
        worst = controller.lyapunov.at(time).evaluate(x, controller.goal)[1]
    for chain in controller.chains:
        for level in chain:
            for h, gradient in zip(*level.at(time).evaluate(x)):
                speed = np.abs(gradient) @ bounds
                if speed > 0.0 and h / speed < soonest:
                    soonest, worst = h / speed, -gradient
    return np.asarray(bounds * np.sign(np.nan_to_num(worst)))
