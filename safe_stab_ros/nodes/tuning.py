"""Live changes of the controller's parameters: all of a batch, or none of it."""

from collections.abc import Callable, Sequence
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from safe_stab_ros.config import Config, ConfigError
from safe_stab_ros.config.schema import find, lookup
from safe_stab_ros.nodes.configured_node import ConfiguredNode
from safe_stab_ros.nodes.parameters import describe, from_ros, to_ros

# Puts a configuration into effect, given the names that were set, or raises a ValueError.
Apply = Callable[[Config, set[str]], None]


def change(node: ConfiguredNode, batch: Sequence[Parameter], apply: Apply) -> SetParametersResult:
    """Check a batch against the whole configuration, apply it, and store the resolved values.

    This stands in for an on-set callback, which cannot tidy a value, sees neither a misspelt name
    nor one out of range, and may be overruled after it has acted.
    """
    changes = {parameter.name: from_ros(parameter) for parameter in batch}
    before = node.config
    try:
        after = _changed(node, changes)
        apply(after, set(changes))
    except Exception as error:
        names = [name for name in changes if name not in str(error)]
        reason = f"{', '.join(names)}: {error}" if len(names) == len(changes) else str(error)
        node.get_logger().warning(f"refused a change: {reason}")
        return SetParametersResult(successful=False, reason=reason)
    node.config = after
    for warning in set(after.warnings) - set(before.warnings):
        node.get_logger().warning(warning)
    for name in after:
        if not node.has_parameter(name):  # a name that the user has just chosen
            node.declare_parameter(name, after[name], describe(name, False), ignore_override=True)
    stored = [
        to_ros(name, after.get(name))
        for name in {**before, **after}
        if not lookup(name).read_only and (name in changes or after.get(name) != before.get(name))
    ]
    if stored:
        Node.set_parameters_atomically(node, stored)
    return SetParametersResult(successful=True)


def _changed(node: ConfiguredNode, changes: dict[str, Any]) -> Config:
    """Return the new configuration. A read-only name may be set to what it is, as a dump does."""
    before, live = node.config, {}
    for name, value in changes.items():
        known = find(name)
        if known and known.read_only:
            same = name in before and value == from_ros(node.get_parameter(name))
        elif not known and node.has_parameter(name):  # ROS's own
            same = value == node.get_parameter(name).value
        else:
            live[name] = value
            continue
        if not same:
            raise ConfigError(f"{name} is read-only; change it in the file and restart the node")
    if node.has_target and "goal" not in live:
        try:
            return before.changed(live)
        except ConfigError:  # the file's goal, left behind long ago, must not stand in the way
            live["goal"] = None
    return before.changed(live)
