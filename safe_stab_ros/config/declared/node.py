"""The node: its sensors, its timing, its topics and its timeouts."""

from safe_stab_ros.config.declared.kinds import choice, flag, length, positive, seconds, timeout
from safe_stab_ros.config.parameter import Kind, Parameter

MAX_SENSORS = 64

# fmt: off
PARAMETERS = (
    Parameter("sensors.names", Kind.NAMES, most=MAX_SENSORS, read_only=True,
              description="More sensors, beside or in place of the lidar that scan.enabled turns "
              "on. The robot stops when any of them falls silent."),
    choice("sensors.NAME.type", choices=("scan", "cloud", "range"), read_only=True,
           description="The sensor's message: LaserScan, PointCloud2 or Range. Required."),
    Parameter("sensors.NAME.topic", Kind.TEXT, read_only=True,
              description="The sensor's topic. Unset, it is the sensor's name."),
    timeout("sensors.NAME.timeout", description="The robot stops after this long without a "
            "reading, from any one of the frames on the topic."),
    Parameter("sensors.NAME.pose", Kind.NUMBERS, unit="m, rad", most=6,
              description="The sensor's x, y, yaw on the body, or its x, y, z, roll, pitch, yaw; "
              "used when there is no transform."),
    length("sensors.NAME.min_height", default=0.05, minimum=-1e6,
           description="A cloud's points lower than this above the floor do not count."),
    length("sensors.NAME.max_height", default=1.8, minimum=-1e6,
           description="A cloud's points higher than this above the floor do not count."),
    choice("sensors.NAME.invalid", default="unknown", choices=("unknown", "free"),
           description="What a range of 0, NaN or more than the maximum means. Choose free only "
           "for a driver that reports open space so."),

    positive("rate", default=100.0, unit="Hz", minimum=0.01, maximum=10_000.0,
              description="Ticks a second. Each command is held for 1/rate."),
    choice("tick", default="state", choices=("state", "timer"), read_only=True,
           description="Tick on each state message, or at `rate` on the latest state."),
    choice("state_type", default="odom", choices=("odom", "pose", "array"), read_only=True,
           description="The state's topic: odom (Odometry), pose (PoseStamped) or state "
           "(Float64MultiArray)."),
    choice("command_type", default="twist", choices=("twist", "twist_stamped", "array"),
           read_only=True, description="The command's topic: cmd_vel (Twist or TwistStamped) or "
           "command (Float64MultiArray)."),
    timeout("state_timeout", description="The robot stops after this long without a state."),
    flag("autostart", default=True, read_only=True,
         description="The controller node activates itself. Turn it off for a lifecycle manager."),
    timeout("scan.timeout", description="The robot stops after this long without a scan."),
    timeout("nominal.timeout", minimum=0.0, description="The robot stops after this long without "
            "cmd_vel_in. 0 means never, for a keyboard that sends one message a key."),
    seconds("stop_pub_timeout", default=0.0, description="Once nobody asks for motion, zeros are "
            "sent for this long and then nothing, so that a multiplexer can give the base to "
            "another source. 0 means that the zeros never end."),
    flag("follow_path", default=True, read_only=True, description="Serve Nav2's follow_path "
         "action where nav2_msgs is installed, unless nominal.source is topic. Turn it off if "
         "Nav2's controller server runs as well."),
    flag("allow_unsafe",
         description="Let the node run stability_qp or clf_min_norm, which can hit obstacles."),
)
# fmt: on
