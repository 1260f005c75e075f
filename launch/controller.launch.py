"""The controller alone, for a robot's own stack."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from safe_stab_ros.nodes import launching


def start(context):
    namespace = context.launch_configurations["namespace"]
    values = launching.controller_values(context, namespace)
    return [launching.node(launching.CONTROLLER, namespace, values)]


def generate_launch_description():
    # No default file: a real robot must never be driven with an example's parameters.
    return LaunchDescription([*launching.arguments(None), OpaqueFunction(function=start)])
