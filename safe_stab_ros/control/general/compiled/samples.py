"""Follows a held command through its period in pieces, as `Hold` does, and watches some levels."""

import math
from typing import Any

import numpy as np

from safe_stab_ros.control.general.compiled.rows import Model
from safe_stab_ros.control.general.hold import FLOOR
from safe_stab_ros.model.dynamics import Linear, runge_kutta, runge_kutta_steps
from safe_stab_ros.model.tracing.source import Source
from safe_stab_ros.model.tracing.terms import Number, Term, ancestry, array
from safe_stab_ros.model.tube import Tube


def write_samples(
    source: Source,
    model: Model,
    u: Any,
    levels: list[Term],
    seconds: Term,
    usual: float,
    count: int,
) -> tuple[Term, Any, Any]:
    """Return a flag for any doubt, each level's h' now, and its h after `seconds`.

    The `usual` period [s] has `count` pieces, and a longer one has more. The model's own variables
    are stepped, so that each level's formula follows them.
    """
    dynamics, x, time, longest = model.dynamics, model.x, model.time, usual / count
    pieces, span, integral = _write_pieces(source, model, seconds, usual, count)
    velocity = model.f + model.g @ u
    moving = _states_behind(model, velocity, levels)
    slope = array(velocity)
    varying = [i for i in moving if set(ancestry([velocity[i]])) & {*x, time}]
    source.compute(velocity[moving])
    slope[varying] = source.stored(velocity[varying])
    heights, rates = array(levels), array(map(model.along(slope), levels))
    if integral is None:
        after = _flow(model, u, slope, span, runge_kutta_steps(longest))
    else:
        after = x + integral @ slope
    variables, stepped = list(x[moving]), list(after[moving])
    if dynamics.timed or any(term is time for term in ancestry(levels)):
        variables, stepped = [*variables, time], [*stepped, time + span]
    if dynamics.disturbance is not None:
        tube, reach = _write_tube(source, model, velocity), source.stored(np.zeros(dynamics.n))
        heights, rates = _at_worst(model, heights, rates, reach, tube.rate(reach))
        variables, stepped = [*variables, *reach], [*stepped, *tube.after(reach, span, longest)]

    first_rates, (failed,) = source.stored(rates), source.stored([0])
    aheads = source.stored(heights + 0.5 * span * first_rates)
    with source.block("for _ in {0}:", pieces):
        source.assign(variables, stepped)
        source.assign(slope[varying], velocity[varying])
        for ahead, h, rate in zip(aheads, heights, rates):
            behind = h - 0.5 * span * rate
            # min(ahead, behind) - |ahead - behind|, and the end itself
            form = "if not ({0} >= {3} and {1} >= {3} and {2} >= {3}):"
            with source.block(form, h, ahead + ahead - behind, behind + behind - ahead, FLOOR):
                source.assign([failed], [1])
            source.assign([ahead], [h + 0.5 * span * rate])
    return failed, first_rates, heights


def _write_pieces(
    source: Source, model: Model, seconds: Term, usual: float, count: int
) -> tuple[Term, Term, Any]:
    """Return the pieces as a range, their span [s], and a linear model's integral over it."""
    dynamics, longest, pieces = model.dynamics, usual / count, source.variable()
    source.let(pieces, "{0}", range(count))
    (half,) = source.stored([0.5 * longest])  # most formulas need the half
    integral: Any = None
    if isinstance(dynamics, Linear):
        integral = dynamics.integral(longest).astype(object)
        used = integral != 0.0
        integral[used] = source.stored(integral[used])
    with source.block("if {0} > {1}:", seconds, usual):
        source.let(pieces, "range({0}({1}))", math.ceil, seconds / longest)
        source.let(half, "{0} / len({1})", 0.5 * seconds, pieces)
        if isinstance(dynamics, Linear) and used.any():
            source.unpack(
                integral[used], "{0}({1})[{2}].tolist()", dynamics.integral, 2 * half, used
            )
    return pieces, 2.0 * half, integral


def _states_behind(model: Model, velocity: Any, levels: list[Term]) -> list[int]:
    """Return the states that the levels depend on, now or through the flow."""
    found: list[int] = []
    while True:
        read = set(ancestry([*levels, *velocity[found]]))
        states = [i for i, state in enumerate(model.x) if state in read]
        if states == found:
            return found
        found = states


def _flow(model: Model, u: Any, slope: Any, span: Term, steps: int) -> Any:
    """Return the state after one piece, as `Dynamics.flow` does."""

    def slope_at(x: Any, time: Number) -> Any:
        drift, matrix = model.at(x, time)
        return drift + matrix @ u

    x = model.x
    for step in range(steps):
        time = model.time + step * span / steps
        x = runge_kutta(slope_at, x, slope_at(x, time) if step else slope, time, span / steps)
    return x


def _write_tube(source: Source, model: Model, velocity: Any) -> Tube:
    """Return the disturbance's tube, with the Jacobian as it is at the start."""
    dynamics = model.dynamics
    assert dynamics.disturbance is not None
    jacobian = np.array([model.gradient(entry) for entry in velocity])
    varying = np.array([[isinstance(entry, Term) for entry in row] for row in jacobian])
    jacobian[varying] = source.stored(jacobian[varying])
    stiffness = dynamics.stiffness if isinstance(dynamics, Linear) else 0.0
    return Tube(jacobian, dynamics.disturbance, stiffness)


def _at_worst(model: Model, heights: Any, rates: Any, reach: Any, growth: Any) -> tuple[Any, Any]:
    """Return the least h and h' within the disturbance's reach, as `tube.at_worst` does."""
    lowest = []
    for h in heights:
        bend = array(model.disturbed_slopes(entry, reach) for entry in model.gradient(h))
        lowest.append(h - model.disturbed_slopes(h, reach) - 0.5 * (bend @ reach))
    return array(lowest), rates - array(model.disturbed_slopes(h, growth) for h in heights)
