"""The simulated plant, world and lidar."""

from safe_stab_ros.config.declared.kinds import TINY, choice, flag, length, seconds, vector
from safe_stab_ros.config.parameter import LARGEST, Kind, Parameter

MOST_ROBOTS = 50  # a ROS domain has ports for 120 processes on one host

# fmt: off
PARAMETERS = (
    vector("sim.start", read_only=True, description="The start state. Unset, it is all zeros."),
    vector("sim.goal", read_only=True, description="The goal that a simulator gives the "
           "controller if neither goal nor sim.plan is set. It never moves a real robot."),
    vector("sim.nominal", read_only=True, description="A driver for a simulated filter: one "
           "command, held for the whole run in place of cmd_vel_in."),
    Parameter("sim.robots", Kind.NAMES, most=MOST_ROBOTS, read_only=True,
              description="The namespaces of several robots that share one simulated world. Each "
              "takes its own sections of the file."),
    seconds("sim.duration", minimum=1e-4, maximum=1e7, read_only=True,
            description="The longest run, in simulated time. Unset, the simulator node runs "
            "until it is stopped."),
    flag("sim.lockstep", read_only=True, description="The simulator node publishes /clock and "
         "waits for each command, so that a run repeats exactly."),
    flag("sim.stop_at_goal", read_only=True,
         description="The simulator node ends once the goal is reached."),
    seconds("sim.delay", default=0.0, maximum=10.0, read_only=True,
            description="The time until the simulated plant receives a command."),
    vector("sim.acceleration", unit="input/s", minimum=TINY, maximum=LARGEST, read_only=True,
           description="How fast the simulated plant really changes each input. Unset, it is "
           "robot.acceleration."),
    choice("sim.disturbance", default="none", choices=("none", "worst", "random"), read_only=True,
           description="What the simulated plant adds to its derivative, within "
           "model.disturbance: the push that most endangers a barrier, or a new random one each "
           "period."),
    seconds("sim.command_timeout", default=0.5, minimum=0.001, read_only=True,
            description="The simulated plant stops after this long without a command."),
    Parameter("sim.world", Kind.PATH, read_only=True,
              description="What only the lidar sees: a CSV of circles (x, y, radius), or a "
              "map_server YAML file."),
    Parameter("sim.tracks", Kind.PATH, read_only=True, description="A CSV of moving discs (time, "
              "id, x, y, and optionally radius) that only the lidar sees."),
    seconds("sim.tracks_start", default=0.0, minimum=-LARGEST, maximum=LARGEST, read_only=True,
            description="The time in sim.tracks at which the run begins."),
    length("sim.tracks_radius", default=0.25, minimum=0.001, read_only=True,
           description="The radius of those discs, if the file has no such column."),
    length("sim.tracks_skip", default=0.0, read_only=True, description="A track that begins "
           "nearer than this to a robot is left out, since recorded people appear from nowhere."),
    Parameter("sim.plan", Kind.PATH, read_only=True,
              description="A CSV of points (x, y) to follow."),
    Parameter("sim.log", Kind.TEXT, read_only=True,
              description="A CSV file to which the simulator node writes the run."),
    Parameter("sim.frame", Kind.TEXT, default="odom", read_only=True,
              description="The frame of the states that the simulator node publishes."),
    Parameter("sim.rays", Kind.INTEGER, default=720, minimum=2, maximum=100_000, read_only=True,
              description="The number of rays of the simulated lidar."),
    length("sim.range_min", default=0.1, read_only=True,
           description="The simulated lidar's shortest range."),
    length("sim.range_max", default=30.0, read_only=True,
           description="The simulated lidar's longest range."),
    length("sim.noise", default=0.0, read_only=True,
           description="The standard deviation of the simulated lidar's ranges."),
    Parameter("sim.seed", Kind.INTEGER, default=0, minimum=0, maximum=2**32 - 1, read_only=True,
              description="The seed of that noise, and of a random disturbance."),
)
# fmt: on
