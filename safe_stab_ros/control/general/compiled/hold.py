"""Vouches that a command is safe to hold. In any doubt the function returns, and `Hold` decides.

While psi = h' + alpha h stays above zero so does h, so only the last level of a chain is watched.
Each takes the first of these tests that applies to it:

1. It is convex in time, and alpha T <= 1. Then its row is enough.
2. It is a polynomial in time. Then its Taylor series gives a true lower bound.
3. It is sampled along the flow, in the pieces and by the test of `Hold`.
"""

import math
from typing import Any

import numpy as np

from safe_stab_ros.control.general.compiled.rows import BarrierRow, Model
from safe_stab_ros.control.general.hold import FLOOR, count_pieces, rows_suffice
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.model.barriers import Circles
from safe_stab_ros.model.dynamics import Linear, runge_kutta, runge_kutta_steps
from safe_stab_ros.model.tracing.calculus import degrees
from safe_stab_ros.model.tracing.source import Source
from safe_stab_ros.model.tracing.terms import Number, Term, ancestry, array, is_zero, lesser
from safe_stab_ros.model.tube import Tube

_HIGHEST_DEGREE = 8  # in time, which is that of a ball for a linearised quadrotor
_ROUNDING = 1e-9  # a count of pieces this far above a whole number is that number


def write_hold(
    source: Source,
    settings: Settings,
    model: Model,
    rows: list[BarrierRow],
    u: Any,
    period: Term,
    seconds: Term,
) -> None:
    """Check the input u for `seconds`, which is 1 / rate with no `period`. It moves `model.x`."""
    dynamics, alpha, usual = settings.dynamics, settings.alpha, 1.0 / settings.rate
    straight = rows_suffice(dynamics, alpha, usual)
    convex = [row for row in rows if straight and type(row.barrier) is Circles and _is_plain(row)]
    others = [row for row in rows if not any(row is other for other in convex)]
    # The input can reach a lower level where the probes of `lift` saw nothing.
    reached = [h for row in others for h in row.levels[:-1] if _is_reached(model, h)]
    tops = [row.levels[-1] for row in others]
    levels = [level for level in dict.fromkeys(tops + reached) if isinstance(level, Term)]
    velocity = model.f + model.g @ u
    degree = dict(zip(levels, _degrees_in_time(model, velocity, levels)))
    linear = [h for h in levels if degree[h] <= 1 and alpha * usual <= 1.0 and h not in reached]
    polynomial = [h for h in levels if degree[h] <= _HIGHEST_DEGREE and h not in linear]
    sampled = [h for h in levels if degree[h] > _HIGHEST_DEGREE]

    with source.block("if {0} is not None:", period):
        if convex:
            source.require("{0}({1}, {2}, {3})", rows_suffice, dynamics, alpha, seconds)
        if linear:
            source.require("{0} <= 1.0", alpha * seconds)
    _write_series(source, model, velocity, polynomial, seconds)
    if sampled:
        span = usual / count_pieces(dynamics, [row.barrier for row in rows], usual)
        _write_samples(source, model, u, sampled, span, seconds)


def _is_plain(row: BarrierRow) -> bool:
    return len(row.levels) == 1


def _is_reached(model: Model, level: Number) -> bool:
    return not all(map(is_zero, model.along_inputs(level)))


def _degrees_in_time(model: Model, velocity: Any, values: list[Number]) -> list[float]:
    """Return each value's degree along the flow. A state's is one more than its rate's."""
    if model.dynamics.disturbance is not None:
        return [math.inf] * len(values)
    found: list[float] = []
    states = [0.0] * len(velocity)
    while states != found:
        found = states
        known = {model.time: 1.0, **dict(zip(model.x, found))}
        rates = degrees(list(velocity), known)
        states = [rate + 1.0 if rate < _HIGHEST_DEGREE else math.inf for rate in rates]
    return degrees(values, known)


def _write_series(
    source: Source, model: Model, velocity: Any, levels: list[Term], seconds: Term
) -> None:
    """Without its rising terms of order 2 and more, a series is concave: least at one end."""
    along = model.along(velocity)
    for level in levels:
        derivatives = [along(level)]
        while not is_zero(derivatives[-1]) and len(derivatives) <= _HIGHEST_DEGREE:
            derivatives.append(along(derivatives[-1]))
        falling = 0.0
        for order, derivative in reversed(list(enumerate(derivatives, start=1))[1:]):
            falling = seconds * (falling + _negative_part(derivative / math.factorial(order)))
        source.require("{0} >= {1}", level + seconds * (derivatives[0] + falling), FLOOR)


def _negative_part(value: Number) -> Number:
    return lesser(value, 0.0)


def _write_samples(
    source: Source, model: Model, u: Any, levels: list[Term], span: float, seconds: Term
) -> None:
    """Step the model's own variables through the period, so that each level's formula follows."""
    dynamics, x, time = model.dynamics, model.x, model.time
    velocity = model.f + model.g @ u
    moving = _states_behind(model, velocity, levels)
    slope = array(velocity)
    varying = [i for i in moving if set(ancestry([velocity[i]])) & {*x, time}]
    source.compute(velocity[moving])
    slope[varying] = source.stored(velocity[varying])
    along = model.along(slope)
    heights, rates = array(levels), array(map(along, levels))
    variables, stepped = list(x[moving]), list(_step(model, u, slope, span)[moving])
    if dynamics.timed or any(term is time for term in ancestry(levels)):
        variables, stepped = [*variables, time], [*stepped, time + span]
    if dynamics.disturbance is not None:
        heights, rates, reach, widened = _at_worst(source, model, velocity, heights, rates, span)
        variables, stepped = [*variables, *reach], [*stepped, *widened]

    aheads = source.stored(heights + 0.5 * span * rates)
    with source.block("for _ in range({0}({1})):", math.ceil, seconds / span - _ROUNDING):
        source.assign(variables, stepped)
        source.assign(slope[varying], velocity[varying])
        for ahead, h, rate in zip(aheads, heights, rates):
            behind = h - 0.5 * span * rate
            # min(ahead, behind) - |ahead - behind|, and the end itself
            form = "{0} >= {3} and {1} >= {3} and {2} >= {3}"
            source.require(form, h, ahead + ahead - behind, behind + behind - ahead, FLOOR)
            source.assign([ahead], [h + 0.5 * span * rate])


def _states_behind(model: Model, velocity: Any, levels: list[Term]) -> list[int]:
    """Return the states that the levels depend on, now or through the flow."""
    found: list[int] = []
    while True:
        read = set(ancestry([*levels, *velocity[found]]))
        states = [i for i, state in enumerate(model.x) if state in read]
        if states == found:
            return found
        found = states


def _step(model: Model, u: Any, slope: Any, span: float) -> Any:
    """Return the state after one piece, as `Dynamics.flow` does."""
    x = model.x
    if isinstance(model.dynamics, Linear):
        return x + model.dynamics.integral(span) @ slope

    def slope_at(x: Any, time: Number) -> Any:
        drift, matrix = model.at(x, time)
        return drift + matrix @ u

    steps = runge_kutta_steps(span)
    for step in range(steps):
        time = model.time + step * span / steps
        x = runge_kutta(slope_at, x, slope_at(x, time) if step else slope, time, span / steps)
    return x


def _at_worst(
    source: Source, model: Model, velocity: Any, heights: Any, rates: Any, span: float
) -> tuple[Any, Any, Any, Any]:
    """Return the least h and h' within the disturbance's reach, the reach, and its next value."""
    dynamics = model.dynamics
    assert dynamics.disturbance is not None
    jacobian = np.array([model.gradient(entry) for entry in velocity])
    varying = np.array([[isinstance(entry, Term) for entry in row] for row in jacobian])
    jacobian[varying] = source.stored(jacobian[varying])  # as they are at the start
    stiffness = dynamics.stiffness if isinstance(dynamics, Linear) else 0.0
    tube = Tube(jacobian, dynamics.disturbance, stiffness)
    reach = source.stored(np.zeros(dynamics.n))
    lowest = []
    for h in heights:
        bend = array(model.disturbed_slopes(entry, reach) for entry in model.gradient(h))
        lowest.append(h - model.disturbed_slopes(h, reach) - 0.5 * (bend @ reach))
    slower = array(model.disturbed_slopes(h, tube.rate(reach)) for h in heights)
    return array(lowest), rates - slower, reach, tube.after(reach, span)
