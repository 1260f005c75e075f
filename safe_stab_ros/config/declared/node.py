"""The node: its timing, its topics and its timeouts."""

from safe_stab_ros.config.declared.kinds import choice, flag, positive, timeout

# fmt: off
PARAMETERS = (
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
    flag("allow_unsafe",
         description="Let the node run stability_qp or clf_min_norm, which can hit obstacles."),
)
# fmt: on
