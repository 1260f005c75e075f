"""Rules that tie `sensors.names` to the parameters of each sensor."""

import re
from collections.abc import Mapping
from typing import Any

from safe_stab_ros.config.errors import ConfigError, shown
from safe_stab_ros.config.schema import check_word, chosen

# The node's other inputs, which its diagnostics and its own topics know by these names.
_TAKEN = ("names", "state", "nominal", "goal", "plan")
_TOPIC = re.compile(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def has_sensors(values: Mapping[str, Any]) -> bool:
    """Tell whether the robot has a lidar or any other sensor of obstacles."""
    return bool(values["scan.enabled"] or values["sensors.names"])


def check_sensors(values: dict[str, Any]) -> None:
    """Refuse a sensor that is half described, and fill in the topics that are left unset."""
    names = values["sensors.names"] or []
    for name in names:
        check_word(name, "sensors.names")
        if names.count(name) > 1:
            raise ConfigError(f"sensors.names lists {name} twice")
        if name in _TAKEN or (name == "scan" and values["scan.enabled"]):
            raise ConfigError(f"sensors.names cannot hold {name}, which names another input")
    for name in chosen(values, "sensors"):
        if name not in names:
            raise ConfigError(
                f"sensors.{name} is described, but would not be read; add {name} to sensors.names, "
                "or remove its parameters"
            )
    for name in names:
        _check_sensor(values, name)
    if names and len(values["model.states"]) < 2:
        raise ConfigError("sensors.names needs a position, but the model has only one state")


def _check_sensor(values: dict[str, Any], name: str) -> None:
    group = f"sensors.{name}"
    if values.get(f"{group}.type") is None:
        raise ConfigError(f"{group}.type is not set; choose scan, cloud or range")
    values[f"{group}.topic"] = values[f"{group}.topic"] or name
    if not _TOPIC.fullmatch(values[f"{group}.topic"]):
        raise ConfigError(
            f"{group}.topic is {shown(values[f'{group}.topic'])}, which is no topic's name; write "
            "one such as camera/points"
        )
    pose = values[f"{group}.pose"]
    if pose and len(pose) not in (3, 6):
        raise ConfigError(
            f"{group}.pose needs 3 numbers (x, y, yaw) or 6 (x, y, z, roll, pitch, yaw), but has "
            f"{len(pose)}"
        )
    if values[f"{group}.min_height"] >= values[f"{group}.max_height"]:
        raise ConfigError(f"{group}.min_height must be below {group}.max_height")
