"""Checks that the topics fit the model, and that the other nodes use the same types."""

from rclpy.node import Node

from safe_stab_ros.config import Config, ConfigError
from safe_stab_ros.config.supervision import build_settings
from safe_stab_ros.nodes.messages import COMMAND_TOPICS, SENSOR_TYPES, STATE_TOPICS
from safe_stab_ros.supervision.layout import Layout
from safe_stab_ros.supervision.settings import Settings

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


def check_topics(config: Config, settings: Settings, command_topic: str) -> None:
    """Refuse remaps that feed the node its own commands, or put two types on one topic."""
    kinds = {name: sensor.kind for name, sensor in settings.sensors.items()}
    readers: dict[str, str] = {}
    for name, topic in settings.topics.items():
        if topic == command_topic:
            own = {"nominal": "cmd_vel_in", "state": STATE_TOPICS[config["state_type"]][1]}
            raise ConfigError(
                f"{own.get(name, name)} and {COMMAND_TOPICS[config['command_type']][1]} are both "
                f"{topic}, so the node would read its own commands; remap one of them"
            )
        other = readers.setdefault(topic, name)
        if kinds.get(other, other) != kinds.get(name, name):
            raise ConfigError(f"{other} and {name} cannot both be read from {topic}")


def wrong_publishers(node: Node, config: Config) -> dict[str, str]:
    """Return what to change, for each input that is published with another type."""
    hints, settings = {}, build_settings(config)  # rclpy remaps the topics that it is asked about
    for name, topic in settings.topics.items():
        for info in node.get_publishers_info_by_topic(topic):
            advice = ""
            if name in settings.sensors:
                advice = _sensor_advice(info.topic_type, name, settings)
            elif parameter := {"state": "state_type", "nominal": "command_type"}.get(name):
                advice = _advice(info.topic_type, parameter, config)
            if advice:
                hints[name] = f"{node.resolve_topic_name(topic)} is published as {advice}"
    return hints


def _sensor_advice(found: str, name: str, settings: Settings) -> str:
    sensor, found = settings.sensors[name], found.rpartition("/")[2]
    kind = {message.__name__: kind for kind, message in SENSOR_TYPES.items()}.get(found)
    if kind == sensor.kind:
        return ""
    fix = f"list it in sensors.names with the type {kind}" if kind else "choose another topic"
    return f"{found}, but is read as {SENSOR_TYPES[sensor.kind].__name__}: {fix}"


def wrong_subscriber(node: Node, config: Config) -> str:
    """Return what to change if someone listens for another type of command, else nothing."""
    topic = COMMAND_TOPICS[config["command_type"]][1]
    for info in node.get_subscriptions_info_by_topic(topic):
        if advice := _advice(info.topic_type, "command_type", config):
            return f"{node.resolve_topic_name(topic)} is read as {advice}"
    return ""


def _advice(found: str, parameter: str, config: Config) -> str:
    choices = {kind.__name__: value for value, (kind, _) in _CHOICES[parameter].items()}
    name = found.rpartition("/")[2]
    if choices.get(name) == config[parameter]:
        return ""
    fix = f"set {parameter} to {choices[name]}" if name in choices else "remap the topic"
    return f"{name}, but {parameter} is {config[parameter]}: {fix}"
