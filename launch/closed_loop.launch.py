"""The controller and the simulator. When either ends, so does the other."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction, Shutdown

from safe_stab_ros.nodes import launching


def start(context):
    namespace = context.launch_configurations["namespace"]
    controller, simulator = launching.closed_loop_values(context, namespace)
    return [
        launching.node(launching.CONTROLLER, namespace, controller, on_exit=Shutdown()),
        launching.node(launching.SIMULATOR, namespace, simulator, on_exit=Shutdown()),
    ]


def generate_launch_description():
    arguments = launching.arguments("paper_example")
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
