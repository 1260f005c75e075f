"""Several simulated robots, each with its own controller process. It ends with the last run.

They share one parameter file, in which a section such as `/**/robot3/*` is for one robot. Unless
the file says otherwise, the runs are in lockstep and end at their goals.

If the file sets sim.robots, those robots share one world and see each other by lidar. Otherwise
they are robot1, robot2 and so on, and each has a world, a clock and frames of its own, unless
one_world is true.
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from safe_stab_ros.config.declared.simulation import MOST_ROBOTS
from safe_stab_ros.config.scalars import to_flag
from safe_stab_ros.nodes import launching

DEFAULTS = {"sim.lockstep": True, "sim.stop_at_goal": True}
OWN_TOPICS = [("/clock", "clock"), ("/tf", "tf"), ("/tf_static", "tf_static")]


def start(context):
    prefix, count = (context.launch_configurations[name] for name in ("namespace", "robots"))
    if not count.isdecimal() or not 1 <= int(count) <= MOST_ROBOTS:
        raise ValueError(f"robots must be a whole number from 1 to {MOST_ROBOTS}, not {count!r}")
    names = [f"robot{number}" for number in range(1, int(count) + 1)]
    shared = launching.shared_robots(context, prefix)
    if shared or to_flag(context.launch_configurations["one_world"], "one_world"):
        return launching.one_world(context, prefix, shared or names, DEFAULTS, ends_launch=False)
    actions = []
    for name in names:
        namespace = launching.within(prefix, name)
        actions += launching.one_world(
            context, namespace, [], DEFAULTS, ends_launch=False, remappings=OWN_TOPICS
        )
    return actions


def generate_launch_description():
    own = [
        DeclareLaunchArgument(
            "robots", default_value="8", description="How many robots, unless sim.robots is set"
        ),
        DeclareLaunchArgument(
            "one_world", default_value="false", description="true to put them in one world"
        ),
    ]
    arguments = launching.arguments("paper_example")
    return LaunchDescription([*arguments, *own, OpaqueFunction(function=start)])
