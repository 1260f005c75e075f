"""Several simulated robots, in the namespaces robot1, robot2 and so on. It ends with the last.

They share one parameter file, in which a section such as `/**/robot3/*` is for one robot. Each has
a world, a clock and frames of its own. Unless the file says otherwise, each runs in lockstep and
ends at its goal.
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown

from safe_stab_ros.nodes import launching

DEFAULTS = {"sim.lockstep": True, "sim.stop_at_goal": True}
OWN_TOPICS = [("/clock", "clock"), ("/tf", "tf"), ("/tf_static", "tf_static")]
MOST_ROBOTS = 50  # a ROS domain has ports for 120 processes on one host


def start(context):
    prefix, count = (context.launch_configurations[name] for name in ("namespace", "robots"))
    if not count.isdecimal() or not 1 <= int(count) <= MOST_ROBOTS:
        raise ValueError(f"robots must be a whole number from 1 to {MOST_ROBOTS}, not {count!r}")
    ended = []

    def on_exit(event, _context):
        ended.append(event)
        return Shutdown(reason="every run has ended") if len(ended) == int(count) else None

    actions = []
    for number in range(1, int(count) + 1):
        namespace = f"{prefix.rstrip('/')}/robot{number}" if prefix else f"robot{number}"
        controller, simulator = launching.closed_loop_values(context, namespace, DEFAULTS)
        actions += [
            launching.node(
                launching.CONTROLLER,
                namespace,
                controller,
                remappings=OWN_TOPICS,
                on_exit=Shutdown(),
            ),
            launching.node(
                launching.SIMULATOR, namespace, simulator, remappings=OWN_TOPICS, on_exit=on_exit
            ),
        ]
    return actions


def generate_launch_description():
    robots = DeclareLaunchArgument("robots", default_value="8", description="How many robots")
    arguments = launching.arguments("paper_example")
    return LaunchDescription([*arguments, robots, OpaqueFunction(function=start)])
