"""The filter in the place of Nav2's collision monitor: between cmd_vel_smoothed and cmd_vel."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from safe_stab_ros.config import NoSectionError
from safe_stab_ros.config.scalars import to_flag
from safe_stab_ros.nodes import launching

MANAGED_NAME = "collision_monitor"  # as it stands in the list of Nav2's lifecycle manager
# By the node's topic: the argument that remaps it, its default, and what it carries.
TOPICS = {
    "cmd_vel_in": ("cmd_vel_in_topic", "cmd_vel_smoothed", "The command to make safe"),
    "cmd_vel": ("cmd_vel_out_topic", "cmd_vel", "The base's command"),
    "odom": ("odom_topic", "odom", "The odometry"),
    "scan": ("scan_topic", "scan", "The lidar that scan.enabled turns on"),
}
# Goals and plans are Nav2's business here, and Nav2 keeps each robot's tf in its namespace.
REMAPS = [("goal_pose", "~/goal_pose"), ("plan", "~/plan")]
OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


def start(context):
    given = context.launch_configurations
    try:
        values = launching.controller_values(context, given["namespace"])
    except NoSectionError:  # it may be a dump of the managed node
        values = launching.controller_values(context, given["namespace"], MANAGED_NAME)
    if values.get("nominal.source") != "topic":
        raise ValueError(
            f"{given['params_file']} describes no filter, as nominal.source is not topic; write "
            "one with `safe-stab init`"
        )
    remappings = [(topic, given[argument]) for topic, (argument, _, _) in TOPICS.items()]
    options = {"remappings": remappings + REMAPS + OWN_TF}
    if to_flag(given["managed"], "managed"):
        values["autostart"], options["name"] = False, MANAGED_NAME
    return [launching.node(launching.CONTROLLER, given["namespace"], values, **options)]


def generate_launch_description():
    topics = [
        DeclareLaunchArgument(argument, default_value=default, description=description)
        for argument, default, description in TOPICS.values()
    ]
    managed = DeclareLaunchArgument(
        "managed",
        default_value="false",
        description=f"true to be named {MANAGED_NAME}, and to wait for Nav2's lifecycle manager",
    )
    arguments = [*launching.arguments(None), *topics, managed]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
