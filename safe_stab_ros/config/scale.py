"""Whether epsilon suits the model's units."""

import math

import numpy as np

from safe_stab_ros.analysis.linearisation import resting_state
from safe_stab_ros.config.declared.kinds import TINY
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.mobile import MobileController

_FAR_OFF = 100.0  # times slower than clf.decay asks: with its default, a time constant of 100 s
_TICKS = 10.0  # in the time constant of the value that is suggested, at least


@np.errstate(all="ignore")
def weak_pull(controller: Controller) -> str | None:
    """Return a sentence with a better epsilon, if the safety QP barely moves the system.

    Its input -L_g V / epsilon adds -|L_g V|^2 / epsilon to V', so it draws the state in at the
    rate |L_g V|^2 / (2 V epsilon) [1/s]. That grows with the square of g, and so with the input's
    unit. It is taken one unit from the goal, in the direction in which each input pushes.
    An epsilon that is too small for the rate is `held_loop_fault`'s to report.
    """
    law = controller.law
    pulls = law.name == "safety_qp" and controller.has_task and controller.nominal_gain is None
    if not pulls or isinstance(controller, MobileController):
        return None
    centre, strengths = resting_state(controller), [0.0]
    for column in controller.dynamics.input_matrix(centre).T:
        x = centre + column / np.linalg.norm(column)
        value, gradient = controller.lyapunov.evaluate(x, controller.goal)
        pull = gradient @ controller.dynamics.input_matrix(x)
        strengths.append(float(pull @ pull / np.float64(2.0 * value)))
    strength = max(value for value in strengths if math.isfinite(value))
    wanted = min(controller.decay, controller.rate / _TICKS)
    if not 0.0 < strength / law.epsilon < wanted / _FAR_OFF:
        return None
    better = float(f"{strength / wanted:.0e}")
    remedy = f"use epsilon {better:g}" if better >= TINY else "give the input a larger unit"
    return (
        f"epsilon {law.epsilon:g} is too large for this model's units: the law draws the state "
        f"toward the goal with a time constant of {law.epsilon / strength:,.0f} s. For "
        f"{1.0 / wanted:.3g} s, {remedy}; if it is meant to be slow, lower clf.decay"
    )
