"""Writes a draft as a parameter file, with a comment on each value."""

import json
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import yaml

from safe_stab_ros.config.drafting.draft import Figure
from safe_stab_ros.config.schema import lookup

WIDTH = 100
INDENT = "    "
# Each part's heading, and what the names in it begin with. The last takes all the others.
PARTS = {
    "The base": ("model.", "robot.", "limits."),
    "Its sensors": ("scan.", "sensors."),
    "The node": ("rate", "tick", "state_", "command_type", "nominal.timeout", "stop_pub_timeout"),
    "Simulation": ("sim.",),
    "The filter": ("",),
}
FIRST = ("model.type", "robot.footprint", "robot.radius", "robot.margin", "scan.enabled")


def write_draft(figures: Mapping[str, Figure], head: Iterable[str], ignored: list[str]) -> str:
    """Return the file's text, which ROS's own parser reads too. `head` is its opening comment."""
    lines = [line for paragraph in head for line in _comment(paragraph, "")]
    lines += ["/**:", "  ros__parameters:"]
    parts: dict[str, list[str]] = {title: [] for title in PARTS}
    for name in ordered(figures):
        parts[_part(name)] += _entry(name, figures[name])
    for title in sorted(filter(parts.get, parts), key=lambda title: title == "Simulation"):
        lines += ["", f"{INDENT}# ---- {title}", *parts[title]]
    if ignored:
        lines += ["", "# Ignored:"]
        lines += [line for text in ignored for line in _comment(f"- {text}", "", "  ")]
    return "\n".join(lines) + "\n"


def ordered(names: Iterable[str]) -> list[str]:
    """Return the names part by part, with those of one group together."""
    listed = list(names)
    groups = list(dict.fromkeys(name.rpartition(".")[0] or name for name in listed))
    return sorted(
        listed,
        key=lambda name: (
            list(PARTS).index(_part(name)),
            FIRST.index(name) if name in FIRST else len(FIRST),
            name.startswith(("limits.", "sensors.")),
            groups.index(name.rpartition(".")[0] or name),
        ),
    )


def written(value: Any) -> str:
    """Return a value as YAML. All text is quoted, since ROS reads a bare y as true."""
    if isinstance(value, list):
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, float):
        return str(yaml.safe_dump(value).partition("\n")[0])
    return json.dumps(value, ensure_ascii=False)


def _part(name: str) -> str:
    return next(title for title, starts in PARTS.items() if name.startswith(starts))


def _entry(name: str, figure: Figure) -> Iterator[str]:
    unit = lookup(name).unit
    mark = "" if figure.is_sure else "CHECK: "
    yield from _comment(f"{f'[{unit}] ' if unit else ''}{mark}{figure.source}", INDENT)
    if figure.value is not None:
        yield f"{INDENT}{name}: {written(figure.value)}"
    elif name.endswith(".pose"):
        yield f"{INDENT}# {name}: [0.0, 0.0, 0.0]"
    else:
        yield f"{INDENT}# {name} is unset"


def _comment(text: str, indent: str, hanging: str = "") -> list[str]:
    """A line break in a name from the user's files must not end the comment."""
    plain = "".join(char if char.isprintable() else " " for char in text)
    if plain.startswith(" "):  # a command, to be copied whole
        return [f"{indent}# {plain}"]
    return textwrap.wrap(
        plain,
        WIDTH,
        initial_indent=f"{indent}# ",
        subsequent_indent=f"{indent}# {hanging}",
        break_long_words=False,
        break_on_hyphens=False,
    ) or [f"{indent}#"]
