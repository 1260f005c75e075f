"""Stability at the goal when each command is held for one period T.

With v = -K e held, e+ = e + S(T) (A - B K) e, where S(T) is the integral of exp(A s) over the
period. `robot.latency` does not change these eigenvalues: the controller acts on the state that
it predicts for the moment the command takes effect, so the loop is the same one, shifted in time.
A mobile base has no unstable pair: its reference pose is placed so that a period cannot pass it.
"""

import math

import numpy as np

from safe_stab_ros.analysis.linearisation import Linearisation, jacobian
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.mobile import MobileController
from safe_stab_ros.model.arrays import Matrix

_HIGHEST_RATE = 10_000.0  # [Hz] the most that `rate` may be
_HEADROOM = 2.0  # a suggested rate is this many times the lowest stable one


def min_rate(controller: Controller) -> float | None:
    """Return the rate [Hz] above which the held command is stable at the goal.

    It is 0 if every rate will do. It is None if none will, or if the law has no linearisation.
    """
    if isinstance(controller, MobileController):
        return 0.0
    local = Linearisation.of(controller)
    gain = _gain(controller, local)
    if gain is None or not np.abs(local.a - local.b @ gain).max() > 1e-9:
        return None
    return _lowest_rate(local, gain)


def held_loop_fault(controller: Controller) -> str | None:
    """Return a sentence with values that work if epsilon and rate make the goal unstable.

    A law that is unstable there by design, such as `clf_cbf_qp`, has no such fault.
    """
    if isinstance(controller, MobileController):
        return None
    local, law, rate = Linearisation.of(controller), controller.law, controller.rate
    gain = _gain(controller, local)
    if gain is None or _is_stable(local, gain, 1.0 / rate):
        return None
    needed = _lowest_rate(local, gain)
    faster = None if needed is None else min(_round_up(_HEADROOM * needed), _HIGHEST_RATE)
    if faster is not None and not _is_stable(local, gain, 1.0 / faster):
        faster = None
    if law.name != "safety_qp":
        if needed is None:
            return None
        fix = f"use rate {faster:g}" if faster else "lower nominal.gain or clf.decay"
        return (
            f"at rate {rate:g} the held command of {law.name} is unstable at the goal "
            f"(it needs more than {needed:.1f} Hz): {fix}"
        )
    pairs = [(law.epsilon, faster)] if faster else []
    pairs += _other_pair(local, law.epsilon, rate, change_rate=not pairs)
    if not pairs and needed is None:
        if controller.goal is None:  # the point of linearisation was only a guess
            return None
        return (
            f"the goal is unstable at epsilon {law.epsilon:g} and rate {rate:g}, and at every "
            "other pair: V is not a control Lyapunov function there, so change clf.p or "
            "clf.expression"
        )
    cause = "no rate helps" if needed is None else f"it needs more than {needed:.1f} Hz"
    fixes = ", or ".join(f"epsilon {epsilon:g} with rate {hertz:g}" for epsilon, hertz in pairs)
    return (
        f"epsilon {law.epsilon:g} at rate {rate:g} makes the held command unstable at the goal "
        f"({cause}): {f'use {fixes}' if pairs else 'lower nominal.gain or scale V down'}"
    )


def _gain(controller: Controller, local: Linearisation) -> Matrix | None:
    """Return K of the law at the goal, or None if it is not differentiable there."""
    law = controller.law
    if not local.is_finite:
        return None
    if law.name == "safety_qp":
        return local.gain(law.epsilon)
    if law.is_safe:  # the relaxed CLF row acts only at third order
        return local.nominal_gain if law.needs_nominal else np.zeros_like(local.nominal_gain)
    if not controller.has_task:
        return None
    gain = -jacobian(controller.feedback, local.goal)
    rest = controller.dynamics.holding_input(local.goal)
    for error in 1e-5 * np.random.default_rng(0).normal(size=(8, len(local.goal))):
        mismatch = controller.feedback(local.goal + error) - rest + gain @ error
        if np.abs(mismatch).max() > 1e-8 * (1.0 + np.abs(gain).max()):
            return None
    return gain


def _is_stable(local: Linearisation, gain: Matrix, period: float) -> bool:
    """Whether every mode decays or stays put. Period 0 is continuous time.

    An eigenvalue 1 + T s of the step lies inside the unit circle if 2 Re s + T |s|^2 < 0.
    """
    change = local.mean_change(gain, period)
    if not np.isfinite(change).all():
        return False
    modes = np.linalg.eigvals(change)
    moving = modes[np.abs(modes) > 1e-7 * max(1.0, np.abs(local.a).max())]
    return bool((2.0 * moving.real + period * np.abs(moving) ** 2 < -1e-12 * np.abs(moving)).all())


def _lowest_rate(local: Linearisation, gain: Matrix) -> float | None:
    """Lengthen the period until the loop is unstable, then bisect."""
    if not _is_stable(local, gain, 0.0):
        return None
    speed = np.abs(local.a).sum() + np.abs(local.b @ gain).sum()
    short, long = 0.0, 0.1 / max(speed, 1e-3)
    while _is_stable(local, gain, long):
        short, long = long, 1.2 * long
        if short > 1e4:
            return 0.0
    for _ in range(40):
        middle = 0.5 * (short + long)
        short, long = (middle, long) if _is_stable(local, gain, middle) else (short, middle)
    return 1.0 / long


def _other_pair(
    local: Linearisation, epsilon: float, rate: float, change_rate: bool
) -> list[tuple[float, float]]:
    """Return the nearest round epsilon that works at this rate or, failing that, a higher one."""
    epsilons = [digit * 10.0**power for power in range(-6, 4) for digit in (1, 2, 5)]
    epsilons.sort(key=lambda other: abs(math.log(other / epsilon)))
    higher = [hertz for hertz in (100.0, 1000.0, _HIGHEST_RATE) if change_rate and hertz > rate]
    for hertz in (rate, *higher):
        for other in epsilons:
            # A slightly larger epsilon must work too, or the goal would attract only barely.
            trials = ((other, _HEADROOM / hertz), (other, 1.0 / hertz), (1.5 * other, 1.0 / hertz))
            if all(_is_stable(local, local.gain(value), period) for value, period in trials):
                return [(other, hertz)]
    return []


def _round_up(value: float) -> float:
    """Round up to two significant digits."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1) if value > 1.0 else 1.0
    return step * max(1, math.ceil(value / step))
