"""Reads a Nav2 parameter file into one table for each node."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from safe_stab_ros.config.errors import ConfigError, closest, shown
from safe_stab_ros.config.parameter import LARGEST
from safe_stab_ros.config.scalars import to_flag, to_number
from safe_stab_ros.config.text import read_text
from safe_stab_ros.config.yaml_tree import Entry, Group, Row, parse_yaml

NODES = (
    "local_costmap",
    "global_costmap",
    "controller_server",
    "velocity_smoother",
    "collision_monitor",
    "behavior_server",
    "recoveries_server",
    "bt_navigator",
)
DEEPEST = 40  # levels, which aliases can multiply
_MARKER = "ros__parameters"


class Node:
    """One node's parameters by dotted name. A getter gives None for what is not set."""

    def __init__(self, name: str, ignore: Callable[[str], object]) -> None:
        self.name, self._ignore = name, ignore
        self.entries: dict[str, Entry] = {}
        self.is_present = False  # it has a section of its own

    def where(self, key: str) -> str:
        return f"{self.name} {key} (line {self.entries[key].line})"

    def raw(self, key: str) -> Any:
        value = self.entries[key].value if key in self.entries else None
        if any("$(" in str(part) for part in (value if isinstance(value, list) else [value])):
            self._ignore(f"{self.where(key)}: only a launch file knows its value")
            return None
        return value

    def number(self, key: str) -> float | None:
        value = self.raw(key)
        return None if value is None else _finite(value, self.where(key))

    def numbers(self, key: str) -> list[float] | None:
        row = self._row(key)
        if isinstance(row, Row) and (found := row.decimal_comma()):
            raise ConfigError(f"{self.where(key)} seems to have a decimal comma in {found}")
        return [_finite(value, f"each entry of {self.where(key)}") for value in row] or None

    def flag(self, key: str) -> bool | None:
        value = self.raw(key)
        return None if value is None else to_flag(value, self.where(key))

    def text(self, key: str) -> str | None:
        value = self.raw(key)
        if value is not None and not isinstance(value, str):
            raise ConfigError(f"{self.where(key)} must be text")
        return (value or "").strip() or None

    def topic(self, key: str) -> str | None:
        """Return a topic. Nav2's mark for the robot's namespace leaves a relative name."""
        name = self.text(key)
        return name and name.rpartition("<robot_namespace>/")[2]

    def names(self, key: str) -> list[str]:
        """Return a list of names, or the words of one string, as a costmap has its sources."""
        row = self._row(key)
        if not all(isinstance(entry, str) for entry in row):
            raise ConfigError(f"{self.where(key)} must be a list of names")
        return list(dict.fromkeys(word for entry in row for word in entry.split()))

    def _row(self, key: str) -> list[Any]:
        value = self.raw(key)
        if isinstance(value, str) and value.lstrip().startswith("["):
            value = parse_yaml(value)
        return value if isinstance(value, list) else [] if value is None else [value]


def read_nav2(
    path: Path, namespace: str | None, ignore: Callable[[str], object]
) -> dict[str, Node]:
    """Return each of NODES. `namespace` picks one robot of several."""
    document = parse_yaml(read_text(path), aliases=True)
    sections = list(_sections(document, [])) if isinstance(document, Group) else []
    spaces = {_namespace(key) for key, _ in sections if key[-1] in NODES}
    if not spaces:
        raise ConfigError(
            f"this is not a Nav2 parameter file: it has no {_MARKER} for a node such as "
            "local_costmap, controller_server or collision_monitor"
        )
    chosen = _chosen(spaces - {""}, namespace)
    nodes = {name: Node(name, ignore) for name in NODES}
    for key, group in sections:
        if _namespace(key) in ("", chosen):
            entries = dict(_dotted(group, "", len(key)))  # of two equal keys, the later wins
            for node in nodes.values():
                if key[-1] in (node.name, "*", "**"):
                    node.entries |= entries
                    node.is_present |= key[-1] == node.name
    return nodes


def _chosen(spaces: set[str], namespace: str | None) -> str:
    listed = ", ".join(sorted(spaces))
    if namespace is None:
        if len(spaces) > 1:
            raise ConfigError(f"it describes the robots {listed}; pick one with --namespace")
        return "".join(spaces)
    if spaces and namespace.strip("/") not in spaces:
        raise ConfigError(f"it has no namespace {shown(namespace)}, only {listed}")
    return namespace.strip("/")


def _namespace(key: list[str]) -> str:
    """A costmap's node lies in a namespace of its own name, which is no robot's."""
    return "/".join(part for part in key[:-1] if part not in ("*", "**", *NODES))


def _sections(group: Group, key: list[str]) -> Iterator[tuple[list[str], Group]]:
    for entry in _merged(group, len(key)):
        if entry.key != _MARKER and closest(entry.key, [_MARKER], 0.9):
            raise ConfigError(f"line {entry.line}: {shown(entry.key)} must be {_MARKER}")
        if not isinstance(entry.value, Group):
            continue
        if entry.key != _MARKER:
            yield from _sections(entry.value, key + entry.key.strip("/").split("/"))
        elif key:
            yield key, entry.value


def _dotted(group: Group, prefix: str, depth: int) -> Iterator[tuple[str, Entry]]:
    for entry in _merged(group, depth):
        if isinstance(entry.value, Group):
            yield from _dotted(entry.value, f"{prefix}{entry.key}.", depth + 1)
        else:
            yield prefix + entry.key, entry


def _merged(group: Group, depth: int) -> Iterator[Entry]:
    """Yield what YAML's `<<` brings in, and then the group's own entries, which beat those."""
    if depth > DEEPEST:
        raise ConfigError(f"it is nested more than {DEEPEST} levels deep")
    for entry in group.entries:
        if entry.key == "<<":
            for other in reversed(entry.value) if isinstance(entry.value, list) else [entry.value]:
                if isinstance(other, Group):
                    yield from _merged(other, depth + 1)
    yield from (entry for entry in group.entries if entry.key != "<<")


def _finite(value: Any, subject: str) -> float:
    number = to_number(value, subject)
    if abs(number) > LARGEST:
        raise ConfigError(f"{subject} must be finite, but is {number:g}")
    return number
