"""The model and its goal."""

import math

from safe_stab_ros.config.declared.kinds import (
    MAX_STATES,
    choice,
    matrix,
    positive,
    vector,
)
from safe_stab_ros.config.parameter import LARGEST, Kind, Parameter

MAX_COORDINATES = 10  # of a mechanical model, whose M is inverted in symbols

# fmt: off
PARAMETERS = (
    choice("model.type", read_only=True,
           choices=("linear", "single_integrator", "unicycle", "holonomic", "expression",
                    "mechanical"),
           description="The dynamics x' = f(x) + g(x)u. Required, so that a node whose file was "
           "not loaded does not drive. A unicycle has the state (x, y, yaw) and the input (v, w); "
           "a holonomic base has the same state and the body-frame input (vx, vy, w). A "
           "mechanical model is M(q)q'' + c(q, q') = Bu, with the state (q, q')."),
    matrix("model.a", description="A of a linear model x' = Ax + Bu: n by n, row by row. The "
           "first two states are the position."),
    matrix("model.b", description="B of a linear model: n by m, row by row."),
    Parameter("model.states", Kind.NAMES, most=MAX_STATES, read_only=True,
              description="The states' names in expressions. Unset, they are x1, x2 and so on."),
    Parameter("model.f", Kind.EXPRESSIONS, most=50,
              description="The drift f of an expression model: one expression for each state."),
    Parameter("model.g", Kind.EXPRESSIONS, most=2500,
              description="The input matrix g of an expression model: n by m, row by row."),
    Parameter("model.mass", Kind.EXPRESSIONS, most=MAX_COORDINATES**2,
              description="M(q) of a mechanical model with k coordinates: k by k, row by row."),
    Parameter("model.bias", Kind.EXPRESSIONS, most=MAX_COORDINATES,
              description="c(q, q') of a mechanical model: its Coriolis, gravity and friction "
              "terms, one expression for each coordinate."),
    Parameter("model.actuation", Kind.EXPRESSIONS, most=MAX_COORDINATES**2,
              description="B of a mechanical model: k by m, row by row. Unset, each coordinate "
              "has an input of its own."),
    vector("model.disturbance", minimum=0.0, maximum=LARGEST,
           description="For each state, a bound on an unknown term that is added to its "
           "derivative. The barriers hold for every such term."),
    Parameter("constants.NAME", Kind.NUMBER, minimum=-LARGEST, maximum=LARGEST,
              description="A number that expressions may use by this name."),
    Parameter("definitions.NAME", Kind.EXPRESSION,
              description="An expression that others may use by this name. It may use constants "
              "and other definitions, in any order."),

    vector("goal", description="The state to reach: a position (x, y) or a whole state. With no "
           "goal, plan, clf.expression or nominal command, the robot stands still."),
    positive("goal_tolerance", description="How near the goal counts as reached, in the state's "
              "units. Unset, it is 0.01, or 0.05 m for a mobile base."),
    positive("goal_yaw_tolerance", default=0.05, unit="rad", maximum=math.pi,
              description="How near a goal's yaw counts as reached."),
)
# fmt: on
