"""Reads and writes ROS 2 parameter files, and reads `name:=value`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from safe_stab_ros.config.cleaning import clean_parameters
from safe_stab_ros.config.errors import ConfigError, NoSectionError, blaming, shown
from safe_stab_ros.config.locations import find_file
from safe_stab_ros.config.parameter import Kind
from safe_stab_ros.config.scalars import to_flag
from safe_stab_ros.config.schema import find, lookup
from safe_stab_ros.config.sections import (
    CONTROLLER,
    SIMULATOR,
    Section,
    dotted_entries,
    entries_for,
    split_sections,
)
from safe_stab_ros.config.text import read_text
from safe_stab_ros.config.yaml_tree import Entry, Group, parse_yaml

_NEEDS_A_VALUE = (Kind.NUMBER, Kind.INTEGER, Kind.FLAG, Kind.CHOICE)


def read_parameters(
    name_or_path: str | os.PathLike[str],
    node: str | None = None,
    base: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Return the clean parameters that a file gives to the node of this full name.

    They are laid over that node's `base`, from earlier files, in which the file can unset some.

    With no node, return what `read_closed_loop` does. `use_sim_time` is passed on.
    """
    path = find_file(name_or_path)
    if node is None:
        return read_closed_loop(path)[0]
    with blaming(str(path)):
        sections = split_sections(parse_yaml(read_text(path)))
        entries = entries_for(sections, node)
        if not any(section.matches(node) for section in sections):
            raise _no_section(sections, node, "key one with `/**`")
        return _cleaned(entries, path, base)


def read_closed_loop(path: Path, node: str | None = None) -> tuple[dict[str, Any], list[str]]:
    """Return a controller's parameters with its simulator's `sim.*`, and warnings.

    `node` is the controller's full name. Unset, it is the one with no namespace, or else the
    only one that the file describes.
    """
    with blaming(str(path)):
        sections = split_sections(parse_yaml(read_text(path)))
        controller = "/" + node.strip("/") if node else _default_controller(sections)
        simulator = f"{controller.rpartition('/')[0]}/{SIMULATOR}"
        unused = [s for s in sections if not (s.matches(controller) or s.matches(simulator))]
        entries, simulated = entries_for(sections, controller), entries_for(sections, simulator)
        if len(unused) == len(sections):
            raise _no_section(sections, controller, "key one with `/**`, or name it with --node")
        entries |= {k: e for k, e in simulated.items() if k.startswith("sim.") or not entries}
        _cleaned(simulated, path)  # the simulator node would refuse a slip in its own section
        skipped = [section.key for section in unused if section.may_be_ours() and not node]
        warning = f"the sections for {', '.join(skipped)} are not applied; pick one with --node"
        return _cleaned(entries, path), [warning] if skipped else []


def _default_controller(sections: list[Section]) -> str:
    root = f"/{CONTROLLER}"
    if "model.type" in entries_for(sections, root):
        return root
    namespaces = {
        "".join(f"/{part}" for part in section.key.strip("/").split("/")[:-1] if part != "**")
        for section in sections
        if section.may_be_ours()
    } - {""}
    if len(namespaces) > 1:
        raise ConfigError(
            f"it describes several robots; pick one, as in --node {min(namespaces)}{root}"
        )
    return "".join(namespaces) + root


def _no_section(sections: list[Section], node: str, advice: str) -> ConfigError:
    keys = ", ".join(shown(section.key) for section in sections[:5]) or "none"
    return NoSectionError(f"no section matches the node {node} (the file has {keys}); {advice}")


def _cleaned(
    entries: Mapping[str, Entry], path: Path, base: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    for name, entry in entries.items():
        if entry.value is None and (known := find(name)) and known.kind in _NEEDS_A_VALUE:
            raise ConfigError(f"line {entry.line}: {name} has no value; give one or remove it")
    values = clean_parameters(
        {name: entry.value for name, entry in entries.items()},
        base,
        lines={name: entry.line for name, entry in entries.items()},
    )
    for name, value in values.items():
        if name in entries and name != "use_sim_time" and lookup(name).kind is Kind.PATH:
            values[name] = str(path.absolute().parent / os.path.expanduser(value))
    if clock := entries.get("use_sim_time"):
        values[clock.key] = to_flag(clock.value, f"line {clock.line}: {clock.key}")
    return values


def parse_assignment(text: str) -> dict[str, Any]:
    """Return the raw parameters that `name:=value` sets. The value is YAML, as in ROS."""
    name, sign, value = (part.strip() for part in text.partition(":="))
    if not sign or not name:
        raise ConfigError(f"write a parameter as name:=value, not {shown(text)}")
    known = find(name)
    if not value and known and known.kind in _NEEDS_A_VALUE and known.default is not None:
        # An empty shell variable must not put the default in force.
        raise ConfigError(f"{name} has no value; give one, or write {name}:=null for its default")
    if not value.startswith(("[", "{", '"', "'")):
        return {name: None if value in ("~", "null") else value}
    with blaming(f"the value of {name}"):
        entries = dotted_entries(Group([Entry(name, parse_yaml(value), line=1)]))
        return {entry.key: entry.value for entry in entries}


def dump_parameters(values: Mapping[str, Any]) -> str:
    """Return a parameter file, for every node, that ROS reads as exactly these clean values."""
    kept = {name: value for name, value in values.items() if value not in (None, [])}
    document = {"/**": {"ros__parameters": kept}}
    return yaml.dump(document, Dumper=_RosDumper, allow_unicode=True)


class _RosDumper(yaml.SafeDumper):
    """Quotes all text, since ROS reads a bare y as true, and never writes an alias."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, style='"')


_RosDumper.add_representer(str, _RosDumper.represent_text)
