"""The robot: its limits, its body and its lidar."""

import math

from safe_stab_ros.config.declared.kinds import (
    TINY,
    bound,
    choice,
    flag,
    length,
    positive,
    seconds,
    vector,
)
from safe_stab_ros.config.parameter import LARGEST, Kind, Parameter

# fmt: off
PARAMETERS = (
    flag("escape", description="Leave undesired equilibria by moving the point that V pulls "
         "toward. The barriers still decide every command."),

    flag("nominal.steer", default=True, description="A filter may turn a mobile base along an "
         "obstacle. With false it only scales the whole command down, as Nav2's monitor does."),

    bound("limits.min", description="The lower bound of each input; -inf or unset for none."),
    bound("limits.max", description="The upper bound of each input; inf or unset for none."),

    Parameter("robot.footprint", Kind.POLYGON, unit="m", description="The body's outline in its "
              "own frame, x forward and y left. As in Nav2, it takes the place of robot.radius."),
    length("robot.radius", default=0.0, description="The radius of a round body."),
    length("robot.margin", default=0.0, description="The clearance to keep around the body."),
    vector("robot.acceleration", unit="input/s", minimum=TINY, maximum=LARGEST,
           description="How fast a mobile base can change each input. Unset means at once. A "
           "base that the odometry shows to be slower brakes by the measured figure."),
    seconds("robot.latency", default=0.0, maximum=10.0, description="The time until the base "
            "begins to follow a command. A longer one that the odometry shows takes its place."),

    flag("scan.enabled", read_only=True, description="Treat the lidar's returns as obstacles."),
    Parameter("scan.pose", Kind.NUMBERS, default=(0.0, 0.0, 0.0), unit="m, m, rad",
              fields=("x", "y", "yaw"),
              description="The lidar's x, y, yaw on the body, used when there is no transform."),
    flag("scan.upside_down",
         description="The lidar is mounted upside down; used when there is no transform."),
    choice("scan.invalid", default="unknown", choices=("unknown", "free"),
           description="What a range of 0, NaN or outside the lidar's span means. Choose free "
           "only for a driver that reports open space so."),
    positive("scan.fov", default=math.tau, unit="rad", minimum=0.01, maximum=6.3,
              description="The field of view of the simulated lidar, and of `points=` in Python. A "
              "LaserScan states its own."),
    length("scan.assumed_free", default=0.03, minimum=1e-6, maximum=10.0,
           description="How far around the body is taken to be free where the lidar has never "
           "looked, as at the start. About 0.15 lets a robot with a narrow field of view turn on "
           "the spot at once, but it can then hit something unseen that stands so near."),
)
# fmt: on
