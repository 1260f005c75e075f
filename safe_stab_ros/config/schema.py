"""Every parameter. Declarations, validation and docs/parameters.md all come from this table."""

import math
from collections.abc import Mapping
from functools import partial
from types import MappingProxyType

from safe_stab_ros.config.errors import ConfigError, closest, shown
from safe_stab_ros.config.parameter import LARGEST, Kind, Parameter
from safe_stab_ros.control.laws import LAW_NAMES

MAX_STATES = 500
MAX_CIRCLES = 100_000
_TINY = 1 / LARGEST
_HOUR = 3600.0
_CIRCLE = ("x", "y", "radius")

_positive = partial(Parameter, kind=Kind.NUMBER, minimum=_TINY, maximum=LARGEST)
_length = partial(Parameter, kind=Kind.NUMBER, unit="m", minimum=0.0, maximum=1e6)
_seconds = partial(Parameter, kind=Kind.NUMBER, unit="s", minimum=0.0, maximum=_HOUR)
_timeout = partial(_seconds, default=0.5, minimum=0.001)
_flag = partial(Parameter, kind=Kind.FLAG, default=False)
_choice = partial(Parameter, kind=Kind.CHOICE)
_vector = partial(Parameter, kind=Kind.NUMBERS, most=MAX_STATES)
_matrix = partial(Parameter, kind=Kind.MATRIX, most=MAX_STATES**2)
_bound = partial(_vector, minimum=-math.inf, maximum=math.inf)

# fmt: off
_PARAMETERS = (
    _choice("model.type", read_only=True,
            choices=("linear", "single_integrator", "unicycle", "holonomic", "expression"),
            description="The dynamics x' = f(x) + g(x)u. Required, so that a node whose file was "
            "not loaded does not drive. A unicycle has the state (x, y, yaw) and the input (v, w); "
            "a holonomic base has the same state and the body-frame input (vx, vy, w)."),
    _matrix("model.a", description="A of a linear model x' = Ax + Bu: n by n, row by row. The "
            "first two states are the position."),
    _matrix("model.b", description="B of a linear model: n by m, row by row."),
    Parameter("model.states", Kind.NAMES, most=MAX_STATES, read_only=True,
              description="The states' names in expressions. Unset, they are x1, x2 and so on."),
    Parameter("model.f", Kind.EXPRESSIONS, most=50,
              description="The drift f of an expression model: one expression for each state."),
    Parameter("model.g", Kind.EXPRESSIONS, most=2500,
              description="The input matrix g of an expression model: n by m, row by row."),

    _vector("goal", description="The state to reach: a position (x, y) or a whole state. With no "
            "goal, plan, clf.expression or nominal command, the robot stands still."),
    _positive("goal_tolerance", description="How near the goal counts as reached, in the state's "
              "units. Unset, it is 0.01, or 0.05 m for a mobile base."),
    _positive("goal_yaw_tolerance", default=0.05, unit="rad", maximum=math.pi,
              description="How near a goal's yaw counts as reached."),

    _matrix("clf.p", description="P in V = e'Pe/2 with e = x - goal: n by n, symmetric and "
            "positive definite. Unset, it is the identity, or the Riccati solution at the goal if "
            "the model is underactuated and is not a mobile base."),
    Parameter("clf.expression", Kind.EXPRESSION,
              description="V as an expression in the states' names, in place of clf.p."),
    _positive("clf.decay", default=1.0, unit="1/s",
              description="The decrease asked of V: W = decay * V."),
    _positive("cbf.alpha", default=1.0, unit="1/s", description="How fast a barrier h may shrink: "
              "h' >= -alpha * h. A smaller value brakes earlier."),
    Parameter("cbf.expressions", Kind.EXPRESSIONS, default=(), most=1000,
              description="Barriers h as expressions in the states' names. Safe means h >= 0."),

    Parameter("obstacles.circles", Kind.NUMBERS, default=(), unit="m", fields=_CIRCLE,
              most=MAX_CIRCLES, description="Discs to stay out of: x, y, radius for each."),
    Parameter("obstacles.polygons", Kind.POLYGONS, default=(), unit="m", most=5000,
              description="Polygons to stay out of, convex or not."),
    Parameter("keep_in.polygon", Kind.POLYGON, unit="m", description="A polygon to stay inside."),
    Parameter("keep_in.circle", Kind.NUMBERS, unit="m", fields=_CIRCLE,
              description="A disc to stay inside: x, y, radius."),

    _choice("controller", default="safety_qp", choices=tuple(LAW_NAMES),
            description="The feedback law."),
    _positive("epsilon", default=0.01, description="The paper's epsilon. The gain near the goal "
              "is 1/epsilon, so a smaller value needs a higher rate."),
    _positive("slack_penalty", default=1.0,
              description="The paper's p, the weight of the slack in the CLF-CBF programs."),
    _choice("nominal.source", default="none", choices=("none", "gain", "topic"), read_only=True,
            description="Where the nominal command comes from: nowhere, u = -Ke, or cmd_vel_in."),
    _matrix("nominal.gain", description="K in the nominal command u = -Ke: m by n, row by row."),
    _timeout("nominal.timeout", minimum=0.0, description="The robot stops after this long without "
             "cmd_vel_in. 0 means never, for a keyboard that sends one message a key."),
    _flag("allow_unsafe",
          description="Let the node run stability_qp or clf_min_norm, which can hit obstacles."),
    _flag("escape", description="Leave undesired equilibria by moving the point that V pulls "
          "toward. The barriers still decide every command."),

    _bound("limits.min", description="The lower bound of each input; -inf or unset for none."),
    _bound("limits.max", description="The upper bound of each input; inf or unset for none."),

    Parameter("robot.footprint", Kind.POLYGON, unit="m", description="The body's outline in its "
              "own frame, x forward and y left. As in Nav2, it takes the place of robot.radius."),
    _length("robot.radius", default=0.0, description="The radius of a round body."),
    _length("robot.margin", default=0.0, description="The clearance to keep around the body."),
    _vector("robot.acceleration", unit="input/s", minimum=_TINY, maximum=LARGEST,
            description="How fast a mobile base can change each input. Unset means at once. A "
            "value above the true one makes the robot brake too late."),
    _seconds("robot.latency", default=0.0, maximum=10.0, description="The time until the base "
             "begins to follow a command. A value below the true one makes it brake too late."),

    _flag("scan.enabled", read_only=True, description="Treat the lidar's returns as obstacles."),
    Parameter("scan.pose", Kind.NUMBERS, default=(0.0, 0.0, 0.0), unit="m, m, rad",
              fields=("x", "y", "yaw"),
              description="The lidar's x, y, yaw on the body, used when there is no transform."),
    _flag("scan.upside_down",
          description="The lidar is mounted upside down; used when there is no transform."),
    _positive("scan.fov", default=math.tau, unit="rad", minimum=0.01, maximum=6.3,
              description="The field of view of the simulated lidar, and of `points=` in Python. A "
              "LaserScan states its own."),
    _length("scan.assumed_free", default=0.03, minimum=1e-6, maximum=10.0,
            description="How far around the body is taken to be free where the lidar has never "
            "looked, as at the start. About 0.15 lets a robot with a narrow field of view turn on "
            "the spot at once, but it can then hit something unseen that stands so near."),
    _timeout("scan.timeout", description="The robot stops after this long without a scan."),

    _positive("rate", default=100.0, unit="Hz", minimum=0.01, maximum=10_000.0,
              description="Ticks a second. Each command is held for 1/rate."),
    _choice("tick", default="state", choices=("state", "timer"), read_only=True,
            description="Tick on each state message, or at `rate` on the latest state."),
    _choice("state_type", default="odom", choices=("odom", "pose", "array"), read_only=True,
            description="The state's topic: odom (Odometry), pose (PoseStamped) or state "
            "(Float64MultiArray)."),
    _choice("command_type", default="twist", choices=("twist", "twist_stamped", "array"),
            read_only=True, description="The command's topic: cmd_vel (Twist or TwistStamped) or "
            "command (Float64MultiArray)."),
    _timeout("state_timeout", description="The robot stops after this long without a state."),
    _flag("autostart", default=True, read_only=True,
          description="The controller node activates itself. Turn it off for a lifecycle manager."),

    _vector("sim.start", read_only=True, description="The start state. Unset, it is all zeros."),
    _vector("sim.goal", read_only=True, description="The goal that a simulator gives the "
            "controller if neither goal nor sim.plan is set. It never moves a real robot."),
    _seconds("sim.duration", minimum=1e-4, maximum=1e7, read_only=True,
             description="The longest run, in simulated time. Unset, the simulator node runs "
             "until it is stopped."),
    _flag("sim.lockstep", read_only=True, description="The simulator node publishes /clock and "
          "waits for each command, so that a run repeats exactly."),
    _flag("sim.stop_at_goal", read_only=True,
          description="The simulator node ends once the goal is reached."),
    _seconds("sim.delay", default=0.0, maximum=10.0, read_only=True,
             description="The time until the simulated plant receives a command."),
    _seconds("sim.command_timeout", default=0.5, minimum=0.001, read_only=True,
             description="The simulated plant stops after this long without a command."),
    Parameter("sim.world", Kind.PATH, read_only=True,
              description="A CSV of circles (x, y, radius) that only the lidar sees."),
    Parameter("sim.plan", Kind.PATH, read_only=True,
              description="A CSV of points (x, y) to follow."),
    Parameter("sim.log", Kind.TEXT, read_only=True,
              description="A CSV file to which the simulator node writes the run."),
    Parameter("sim.frame", Kind.TEXT, default="odom", read_only=True,
              description="The frame of the states that the simulator node publishes."),
    Parameter("sim.rays", Kind.INTEGER, default=720, minimum=2, maximum=100_000, read_only=True,
              description="The number of rays of the simulated lidar."),
    _length("sim.range_min", default=0.1, read_only=True,
            description="The simulated lidar's shortest range."),
    _length("sim.range_max", default=30.0, read_only=True,
            description="The simulated lidar's longest range."),
    _length("sim.noise", default=0.0, read_only=True,
            description="The standard deviation of the simulated lidar's ranges."),
    Parameter("sim.seed", Kind.INTEGER, default=0, minimum=0, maximum=2**32 - 1, read_only=True,
              description="The seed of that noise."),
)
# fmt: on

SCHEMA: Mapping[str, Parameter] = MappingProxyType({p.name: p for p in _PARAMETERS})
GROUPS = frozenset(name.partition(".")[0] for name in SCHEMA if "." in name)


def belongs_to_ros(name: str) -> bool:
    """Tell whether every ROS node has this parameter, so that it may stand in our files."""
    own = ("use_sim_time", "start_type_description_service", "qos_overrides")
    return name.partition(".")[0] in own


def lookup(name: str) -> Parameter:
    """Return the parameter of this name, or refuse it with the likeliest meaning."""
    if name in SCHEMA:
        return SCHEMA[name]
    if name in GROUPS:
        members = ", ".join(known for known in SCHEMA if known.startswith(f"{name}."))
        raise ConfigError(f"{name} is a group and takes no value itself; set one of {members}")
    # A right word in the wrong group is the mark of a slip in indentation.
    last = name.rpartition(".")[2].lower()
    moved = [known for known in SCHEMA if known.rpartition(".")[2] == last]
    guess = closest(name, SCHEMA, 0.8) or closest(name, moved, 0.0) or closest(name, SCHEMA)
    advice = f"did you mean {guess}?" if guess else "`safe-stab check paper_example` lists them all"
    raise ConfigError(f"unknown parameter {shown(name)}; {advice}")
