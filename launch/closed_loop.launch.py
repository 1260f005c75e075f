"""The controller and the simulator. When either ends, so does the other.

If the file sets sim.robots, each of those gets a controller, in its own namespace.
"""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from safe_stab_ros.nodes import launching


def start(context):
    namespace = context.launch_configurations["namespace"]
    return launching.one_world(context, namespace, launching.shared_robots(context, namespace))


def generate_launch_description():
    arguments = launching.arguments("paper_example")
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
