"""Parses YAML into lists, groups and untyped text, with line numbers and bounded effort.

ROS and PyYAML disagree on what `1e-2` or `y` is. So scalars stay text here, and the schema
decides their type.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from safe_stab_ros.config.errors import ConfigError, shown

MAX_DEPTH = 20
MAX_VALUES = 400_000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_WHOLE = re.compile(r"[+-]?\d+")
_FRACTION = re.compile(r"\d+([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Entry:
    """One `key: value` of a group. The value is text, None, a `Group` or a `Row`."""

    key: str
    value: Any
    line: int


@dataclass(frozen=True)
class Group:
    """A mapping, with repeated keys kept so that they can be refused."""

    entries: list[Entry]


class Row(list):
    """A list that remembers how its commas were spaced."""

    runs: list[list[str]]  # the entries, split wherever they are more than a bare comma apart

    def decimal_comma(self) -> str | None:
        """Return the first `4,5` of a list such as [0, 4,5, 2], which YAML splits in two."""
        pairs = [run for run in self.runs if len(run) == 2]
        if len(self.runs) < 2 or any(len(run) > 2 for run in self.runs):
            return None
        for whole, fraction in pairs:
            if _WHOLE.fullmatch(whole) and _FRACTION.fullmatch(fraction):
                return f"{whole},{fraction}"
        return None


def parse_yaml(text: str, aliases: bool = False) -> Any:
    """Return the one document in `text`, or None if there is none. ROS allows no `aliases`."""
    try:
        return _Parser(text, aliases).document()
    except yaml.MarkedYAMLError as error:
        raise ConfigError(_explain(error, text.split("\n"))) from None
    except (yaml.YAMLError, UnicodeError):
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, found.start() if found else 0) + 1
        raise ConfigError(f"line {line} holds a character that YAML forbids; remove it") from None


class _Parser:
    def __init__(self, text: str, aliases: bool) -> None:
        self._events: Iterator[Any] = yaml.parse(text, Loader=_LOADER)
        self._values = 0
        # By anchor: its value, and how many values that holds.
        self._anchors: dict[str, tuple[Any, int]] | None = {} if aliases else None

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, depth=0)
                if found is not None and value is not None:
                    raise ConfigError(f"line {_line(event)} begins a second document; remove ---")
                found = found if value is None else value
        return found

    def _count(self, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise ConfigError(f"there are more values than the limit of {MAX_VALUES:,}")

    def _value(self, event: Any, depth: int) -> Any:
        if self._anchors is None:
            return self._new_value(event, depth)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                alias = shown(f"*{event.anchor}")
                raise ConfigError(f"line {_line(event)} uses {alias}, which no anchor defines")
            value, size = self._anchors[str(event.anchor)]
            self._count(size)
            return value
        before, value = self._values, self._new_value(event, depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _new_value(self, event: Any, depth: int) -> Any:
        self._count(1)
        if isinstance(event, yaml.ScalarEvent):
            return None if not event.style and event.value in _NULLS else event.value
        if isinstance(event, yaml.AliasEvent):
            raise ConfigError(
                f"line {_line(event)} uses the alias {shown('*' + str(event.anchor))}, and ROS "
                "parameter files allow no aliases; write the value out"
            )
        if depth >= MAX_DEPTH:
            raise ConfigError(f"line {_line(event)} is nested more than {MAX_DEPTH} levels deep")
        if isinstance(event, yaml.SequenceStartEvent):
            return self._row(depth + 1)
        return self._group(depth + 1)

    def _row(self, depth: int) -> Row:
        row = Row()
        row.runs = []
        end = None
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            row.append(self._value(event, depth))
            if isinstance(row[-1], str):
                if event.start_mark.index - 1 != end:
                    row.runs.append([])
                row.runs[-1].append(row[-1])
                end = event.end_mark.index
        return row

    def _group(self, depth: int) -> Group:
        entries: list[Entry] = []
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key, value = self._value(event, depth), self._value(next(self._events), depth)
            if not isinstance(key, str):
                raise ConfigError(f"line {_line(event)} has a key that is not a name")
            if value is None and entries and _FRACTION.fullmatch(key):
                raise ConfigError(  # {alpha: 1,5} reads as the keys alpha and 5
                    f"line {_line(event)}: {entries[-1].key} has a decimal comma before {key}; "
                    "write a decimal point"
                )
            entries.append(Entry(key.strip(), value, _line(event)))
        return Group(entries)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _explain(error: yaml.MarkedYAMLError, lines: list[str]) -> str:
    mark = error.problem_mark or error.context_mark
    index = min(mark.line if mark else 0, len(lines) - 1)
    if "\t" in lines[index]:
        return f"line {index + 1} has a tab, which YAML forbids there; use spaces"
    if "alias" in (error.context or ""):
        return f"line {index + 1} has a value that begins with *; put it in quotes"
    began = ""
    if error.context_mark and error.context_mark.line != index and "flow" in (error.context or ""):
        began = f" to close the bracket on line {error.context_mark.line + 1}"
    return f"line {index + 1}, {shown(lines[index].strip())}, is not YAML: {error.problem}{began}"
