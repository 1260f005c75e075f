"""The barriers and the feedback law."""

from safe_stab_ros.config.declared.kinds import CIRCLE, MAX_CIRCLES, choice, matrix, positive
from safe_stab_ros.config.parameter import Kind, Parameter
from safe_stab_ros.control.laws import LAW_NAMES

# fmt: off
PARAMETERS = (
    positive("cbf.alpha", default=1.0, unit="1/s", description="How fast a barrier h may shrink: "
              "h' >= -alpha * h. A smaller value brakes earlier."),
    Parameter("cbf.expressions", Kind.EXPRESSIONS, default=(), most=1000,
              description="Barriers h as expressions in the states' names. Safe means h >= 0."),

    Parameter("obstacles.circles", Kind.NUMBERS, default=(), unit="m", fields=CIRCLE,
              most=MAX_CIRCLES, description="Discs to stay out of: x, y, radius for each."),
    Parameter("obstacles.polygons", Kind.POLYGONS, default=(), unit="m", most=5000,
              description="Polygons to stay out of, convex or not."),
    Parameter("keep_in.polygon", Kind.POLYGON, unit="m", description="A polygon to stay inside."),
    Parameter("keep_in.circle", Kind.NUMBERS, unit="m", fields=CIRCLE,
              description="A disc to stay inside: x, y, radius."),

    choice("controller", default="safety_qp", choices=tuple(LAW_NAMES),
           description="The feedback law."),
    positive("epsilon", default=0.01, description="The paper's epsilon. The gain near the goal "
              "is 1/epsilon, so a smaller value needs a higher rate."),
    positive("slack_penalty", default=1.0,
              description="The paper's p, the weight of the slack in the CLF-CBF programs."),
    choice("nominal.source", default="none", choices=("none", "gain", "topic"), read_only=True,
           description="Where the nominal command comes from: nowhere, u = -Ke, or cmd_vel_in."),
    matrix("nominal.gain", description="K in the nominal command u = -Ke: m by n, row by row."),
)
# fmt: on
