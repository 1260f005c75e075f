"""Splits a ROS 2 parameter file into its sections, and picks those that apply to a node."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from safe_stab_ros.config.errors import ConfigError, closest, shown
from safe_stab_ros.config.schema import GROUPS, find
from safe_stab_ros.config.yaml_tree import Entry, Group

CONTROLLER = "safe_stab_controller"
SIMULATOR = "safe_stab_simulator"
_MARKER = "ros__parameters"
_LAYOUT = f"begin the file with the lines `/**:` and `  {_MARKER}:`, and indent the rest under them"


@dataclass(frozen=True)
class Section:
    """The parameters under one node key, such as `/**` or `/robot1/safe_stab_controller`."""

    key: str
    entries: list[Entry]  # by dotted name

    def matches(self, node: str) -> bool:
        """Tell whether ROS gives this section to the node of this full name."""
        names = node.strip("/").split("/")
        reached = {0}  # how many of the names the key's parts so far can have used up
        for part in self.key.strip("/").split("/"):
            if part == "**":
                reached = set(range(min(reached, default=len(names) + 1), len(names) + 1))
            else:
                reached = {i + 1 for i in reached if i < len(names) and part in ("*", names[i])}
        return len(names) in reached

    def may_be_ours(self) -> bool:
        """Tell whether the key names one of our nodes, in whichever namespace."""
        name = self.key.rpartition("/")[2]
        return name in (CONTROLLER, SIMULATOR, "*", "**")


def split_sections(document: Any) -> list[Section]:
    """Return the sections in order of first appearance, which is how ROS applies them."""
    if document is None:
        raise ConfigError(f"the file is empty; {_LAYOUT}")
    if not isinstance(document, Group):
        raise ConfigError(f"this is not a ROS 2 parameter file; {_LAYOUT}")
    sections: dict[str, Section] = {}
    for key, group in _node_groups(document, ""):
        section = sections.setdefault("/" + key.lstrip("/"), Section(key, []))
        section.entries.extend(dotted_entries(group))
    return list(sections.values())


def _node_groups(group: Group, key: str) -> Iterator[tuple[str, Group]]:
    for entry in group.entries:
        where = f"line {entry.line}: {shown(entry.key)}"
        if entry.key == _MARKER:
            if not key:
                raise ConfigError(f"{where} is not under a node's name; {_LAYOUT}")
            if entry.value is not None and not isinstance(entry.value, Group):
                raise ConfigError(f"{where} must hold `name: value` lines")
            yield key, entry.value or Group([])
        elif closest(entry.key, [_MARKER], 0.8):
            raise ConfigError(f"{where} must be {_MARKER}, with two underscores")
        elif isinstance(entry.value, Group):
            inner = f"{key.rstrip('/')}/{entry.key.lstrip('/')}" if key else entry.key
            yield from _node_groups(entry.value, inner)
        else:
            raise ConfigError(f"{where} is not inside {_MARKER}; {_LAYOUT}")


def dotted_entries(group: Group, prefix: str = "") -> Iterator[Entry]:
    """Yield a group's values by dotted name."""
    for entry in group.entries:
        name = prefix + entry.key
        if isinstance(entry.value, Group):
            if find(name):
                raise ConfigError(f"line {entry.line}: {name} takes a value, not a group of keys")
            yield from dotted_entries(entry.value, f"{name}.")
        elif entry.value is not None or name not in GROUPS:
            yield Entry(name, entry.value, entry.line)


def entries_for(sections: list[Section], node: str) -> dict[str, Entry]:
    """Return what the node of this full name gets from the file: later sections win."""
    namespace, _, name = node.rpartition("/")
    merged: dict[str, Entry] = {}
    for section in sections:
        if section.matches(node):
            merged |= _each_once(section)
        elif section.key == name:
            raise ConfigError(
                f"the section `{name}` matches only a node with no namespace, and this node is in "
                f"{namespace}; write `/**/{name}` or `/**` instead"
            )
        else:
            _refuse_misspelt_node(section, name)
    return merged


def _each_once(section: Section) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    for entry in section.entries:
        if entry.key in entries:
            raise ConfigError(
                f"line {entry.line}: {entry.key} is written twice (first on line "
                f"{entries[entry.key].line}); remove the duplicate"
            )
        entries[entry.key] = entry
    return entries


def _refuse_misspelt_node(section: Section, own_name: str) -> None:
    """Refuse a slip in a node's name, which would lose the section's obstacles in silence."""
    name = section.key.rpartition("/")[2]
    if name == own_name or name.startswith((CONTROLLER, SIMULATOR)):
        return
    if guess := closest(name, (CONTROLLER, SIMULATOR), 0.85):
        raise ConfigError(f"the section {shown(section.key)} names no node; did you mean {guess}?")
