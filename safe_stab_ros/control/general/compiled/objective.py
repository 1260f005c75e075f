"""What the law wants, in terms: the counterpart of `Program`."""

from typing import Any, NamedTuple

import numpy as np

from safe_stab_ros.control.general.compiled.points import MODERATE
from safe_stab_ros.control.general.compiled.rows import Model
from safe_stab_ros.control.laws import Objective
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.model.tracing.calculus import Along
from safe_stab_ros.model.tracing.source import Source
from safe_stab_ros.model.tracing.terms import Number, Term, array, greater, lesser


class GoalVariables(NamedTuple):
    """They are filled in for each goal, so that a new goal needs no new code."""

    is_set: Term
    state: Any
    rest: Any


def write_pull(
    source: Source, settings: Settings, model: Model, goal: GoalVariables, nominal: Term
) -> tuple[Number, Objective]:
    """Return V and the objective where V pulls."""
    lyapunov, rest = settings.lyapunov, goal.rest
    if settings.dynamics.timed:
        rest = source.stored(rest)
        with source.block("if {0}:", goal.is_set):
            source.assign(rest, _holding_input(source, model, goal.state))
    value, gradient = lyapunov.formula(model.x, goal.state, model.time)  # type: ignore[attr-defined]
    if not lyapunov.follows_goal:
        source.compute(gradient)  # where it is undefined, the stages stop the system
    a = gradient @ model.f + Along([(model.time, 1.0)])(value) + settings.decay * value
    wish = source.variables(len(rest))
    with source.block("if {0} is None:", nominal):
        if settings.nominal_gain is not None:
            source.assign(wish, rest - settings.nominal_gain @ (model.x - goal.state))
        elif settings.law.name == "safety_filter":
            source.assign(wish, _resting_input(source, settings, model))
        else:
            source.assign(wish, rest)
    with source.block("else:"):
        read_vector(source, wish, nominal)
    return value, Objective(a, gradient @ model.g, rest, wish)


def write_stay(
    source: Source, settings: Settings, model: Model, nominal: Term
) -> tuple[Number, Objective]:
    """Return V and the objective where there is no goal."""
    wish = source.variables(settings.dynamics.m)
    with source.block("if {0} is None:", nominal):
        source.assign(wish, _resting_input(source, settings, model))
    with source.block("else:"):
        read_vector(source, wish, nominal)
    rest = _resting_input(source, settings, model) if settings.law.about_rest else wish
    return 0.0, Objective(0.0, np.zeros(len(wish)), rest, wish)


def read_vector(source: Source, variables: Any, given: Term) -> None:
    """Read a caller's vector. One that is not finite is left to the stages, to be refused."""
    form = "({0} if type({0}) is {1} else {2}({0}, float)).tolist()"
    source.unpack(variables, form, given, np.ndarray, np.asarray)
    require_moderate(source, variables.sum())


def require_moderate(source: Source, value: Number) -> None:
    """Leave NaN and huge numbers to the stages."""
    source.require("{1} < {0} < {2}", value, -MODERATE, MODERATE)


def _resting_input(source: Source, settings: Settings, model: Model) -> Any:
    u, limits = _holding_input(source, model, model.x), settings.limits
    return array(map(greater, map(lesser, u, limits.upper), limits.lower))


def _holding_input(source: Source, model: Model, x: Any) -> Any:
    """Return the least u that minimises |f + g u|. Only a constant g has a constant inverse."""
    drift, matrix = model.at(x, model.time)
    if not any(isinstance(entry, Term) for entry in matrix.flat):
        return -np.linalg.pinv(matrix.astype(float)) @ drift
    u = source.variables(model.dynamics.m)
    form, time = "{0}.at({1}).holding_input({2}({3})).tolist()", model.time
    source.unpack(u, form, model.dynamics, time if model.dynamics.timed else 0.0, np.array, list(x))
    return u
