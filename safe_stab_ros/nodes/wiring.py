"""Checks that the topics fit the model, and that the other nodes use the same types."""

from rclpy.node import Node

from safe_stab_ros.config import Config, ConfigError
from safe_stab_ros.nodes.messages import COMMAND_TOPICS, STATE_TOPICS
from safe_stab_ros.supervision.layout import Layout

_CHOICES = {"state_type": STATE_TOPICS, "command_type": COMMAND_TOPICS}


def check_fit(config: Config, layout: Layout) -> None:
    """Refuse a state or command type that cannot carry this model's numbers."""
    misfits = layout.misfits(config["state_type"], config["command_type"])
    if misfits:
        given = " and ".join(f"{name} {config[name]}" for name in misfits)
        raise ConfigError(
            f"{given} cannot carry a model with {layout.n} states and {layout.m} inputs; "
            f"set {' and '.join(misfits)} to array"
        )


def wrong_publisher(node: Node, topic: str, parameter: str, config: Config) -> str:
    """Return what to change if `topic` is published with another type, else nothing."""
    for info in node.get_publishers_info_by_topic(topic):
        if advice := _advice(info.topic_type, parameter, config):
            return f"{topic} is published as {advice}"
    return ""


def wrong_subscriber(node: Node, topic: str, parameter: str, config: Config) -> str:
    """Return what to change if someone listens to `topic` for another type, else nothing."""
    for info in node.get_subscriptions_info_by_topic(topic):
        if advice := _advice(info.topic_type, parameter, config):
            return f"{topic} is read as {advice}"
    return ""


def _advice(found: str, parameter: str, config: Config) -> str:
    choices = {kind.__name__: value for value, (kind, _) in _CHOICES[parameter].items()}
    name = found.rpartition("/")[2]
    if choices.get(name) == config[parameter]:
        return ""
    fix = f"set {parameter} to {choices[name]}" if name in choices else "remap the topic"
    return f"{name}, but {parameter} is {config[parameter]}: {fix}"
