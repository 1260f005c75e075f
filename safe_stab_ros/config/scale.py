"""Whether epsilon, or a slack's penalty, suits the model's units."""

import math

import numpy as np

from safe_stab_ros.analysis.linearisation import resting_state
from safe_stab_ros.config.declared.kinds import TINY
from safe_stab_ros.config.parameter import LARGEST
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.mobile import MobileController

_FAR_OFF = 100.0  # times slower than clf.decay asks: with its default, a time constant of 100 s
_TICKS = 10.0  # in the time constant of the value that is suggested, at least
_GRIP = 10.0  # the 2 p |L_g V|^2 that is suggested: the law then meets 10 / 11 of V's demand


def weak_pull(controller: Controller) -> str | None:
    """Return a sentence with a better value, if the law barely moves the system.

    Its pull grows with the square of g, and so with the input's unit. A pull that is too strong
    for the rate is `held_loop_fault`'s to report.
    """
    law = controller.law
    if not controller.has_task or isinstance(controller, MobileController):
        return None
    if law.name == "safety_qp" and controller.nominal_gain is None:
        return _large_epsilon(controller)
    return _small_penalty(controller) if law.name == "clf_cbf_qp" else None


def _large_epsilon(controller: Controller) -> str | None:
    """The input -L_g V / epsilon draws the state in at the rate |L_g V|^2 / (2 V epsilon) [1/s]."""
    epsilon = controller.law.epsilon
    strength = max((square / (2.0 * value) for value, square in _probes(controller)), default=0.0)
    wanted = min(controller.decay, controller.rate / _TICKS)
    if not 0.0 < strength / epsilon < wanted / _FAR_OFF:
        return None
    better = float(f"{strength / wanted:.0e}")
    remedy = f"use epsilon {better:g}" if better >= TINY else "give the input a larger unit"
    return (
        f"epsilon {epsilon:g} is too large for this model's units: the law draws the state "
        f"toward the goal with a time constant of {epsilon / strength:,.0f} s. For "
        f"{1.0 / wanted:.3g} s, {remedy}; if it is meant to be slow, lower clf.decay"
    )


def _small_penalty(controller: Controller) -> str | None:
    """Of what V's row demands, the input meets the share s / (1 + s), with s = 2 p |L_g V|^2."""
    penalty = controller.law.slack_penalty
    square = max((square for _, square in _probes(controller)), default=0.0)
    if not 0.0 < 2.0 * penalty * square < 1.0 / _FAR_OFF:
        return None
    better = float(f"{_GRIP / (2.0 * square):.0e}")
    remedy = (
        f"use slack_penalty {better:g}" if better <= LARGEST else "give the input a larger unit"
    )
    return (
        f"slack_penalty {penalty:g} is too small for this model's units: clf_cbf_qp leaves over "
        f"99 % of V's decrease to the slack, and barely acts; {remedy}"
    )


@np.errstate(all="ignore")
def _probes(controller: Controller) -> list[tuple[float, float]]:
    """Return V and |L_g V|^2 one unit from the goal, in the direction that each input pushes."""
    centre, found = resting_state(controller), []
    for column in controller.dynamics.input_matrix(centre).T:
        x = centre + column / np.linalg.norm(column)
        value, gradient = controller.lyapunov.evaluate(x, controller.goal)
        pull = gradient @ controller.dynamics.input_matrix(x)
        found.append((value, float(pull @ pull)))
    return [(value, square) for value, square in found if value > 0.0 and math.isfinite(square)]
