"""The hypotheses that are decided by the kind of controller, before any arithmetic."""

import numpy as np

from safe_stab_ros.analysis.hypotheses import Hypothesis, NotCovered
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.mobile import MobileController

MAX_STATES, MAX_SHAPES, MAX_ROWS = 16, 100, 5000


def require_formulas(controller: Controller) -> None:
    """Raise NotCovered unless the closed loop is a fixed function of the state."""
    if isinstance(controller, MobileController):
        raise NotCovered(
            Hypothesis.LAW,
            "the paper's analysis does not cover a wheeled base, a footprint or an "
            "acceleration limit: there V follows a moving reference pose",
        )
    if type(controller) is not Controller:
        name = type(controller).__name__
        raise NotCovered(Hypothesis.LAW, f"{name} may apply another law than the paper's")
    if not controller.has_task:
        raise NotCovered(
            Hypothesis.LAW, "there is no goal to converge to: set goal or clf.expression"
        )
    dynamics = controller.dynamics
    parts = [("the model", dynamics), ("V", controller.lyapunov)]
    parts += [(f"the barrier {barrier.name}", barrier) for barrier in controller.barriers]
    for name, part in parts:
        if getattr(part, "timed", False):
            raise NotCovered(Hypothesis.TIME_INVARIANT, f"{name} depends on the time t")
    if np.any(getattr(dynamics, "disturbance", None)):
        raise NotCovered(
            Hypothesis.UNDISTURBED,
            "under model.disturbance the state does not converge to the goal; unset it for a "
            "proof about the undisturbed model",
        )
    if dynamics.n > MAX_STATES:
        message = f"the analysis takes at most {MAX_STATES} states, not {dynamics.n}"
        raise NotCovered(Hypothesis.FORMULAS, message)
    if len(controller.chains) > MAX_SHAPES:
        message = f"the analysis takes at most {MAX_SHAPES} polygons and expressions"
        raise NotCovered(Hypothesis.FORMULAS, message)


def require_safety_qp(controller: Controller) -> None:
    """Raise NotCovered unless the law is the one that the proof is about."""
    if controller.law.name != "safety_qp":
        message = f"the proof is for the controller safety_qp, not {controller.law.name}"
    elif controller.escape:
        message = "escape moves the point that V pulls toward; set escape to false for a proof"
    elif controller._task.navigator is not None:
        message = "a plan moves the point that V pulls toward; a proof needs a fixed goal"
    else:
        return
    raise NotCovered(Hypothesis.LAW, message)
