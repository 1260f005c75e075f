"""Foresees what ROS's own parser refuses, which reads a file first under `--params-file`."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

# How rcl_yaml_param_parser types a scalar that is not in quotes, in its order.
_TYPES = {
    "true or false": re.compile(
        "Y|y|yes|Yes|YES|true|True|TRUE|on|On|ON|N|n|no|No|NO|false|False|FALSE|off|Off|OFF"
    ),
    "a whole number": re.compile(r"[+-]?(0[xX][\da-fA-F]+|0[0-7]*|[1-9]\d*)"),
    "a decimal number": re.compile(
        r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|\.?inf|infinity|\.?nan)", re.IGNORECASE
    ),
}


def ros_objection(path: Path) -> str:
    """Return why `ros2 run` would refuse a file that is valid by our reading, or nothing."""
    if not path.is_file():  # a pipe, which has been read to its end
        return ""
    data, loader = path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    if b"\xc2\xa0" in re.sub(b"#.*", b"", data):
        return "it has a no-break space"
    try:
        return next(_objections(yaml.parse(data, Loader=loader)), "")
    except yaml.YAMLError:
        return "it is not plain text in UTF-8"


def _objections(events: Iterator[Any]) -> Iterator[str]:
    entries: list[Any] | None = None  # the first of the list that is being read, if it has begun
    previous = None
    for event in events:
        line = f"line {event.start_mark.line + 1}"
        if isinstance(event, yaml.CollectionStartEvent) and entries is not None:
            yield f"{line} has a list or a group inside a list"
        elif isinstance(event, yaml.SequenceStartEvent):
            entries = []
        elif isinstance(event, yaml.SequenceEndEvent):
            entries = None
        elif isinstance(event, yaml.MappingEndEvent):
            if isinstance(previous, yaml.MappingStartEvent):
                yield f"{line} has the empty group {{}}"
        elif isinstance(event, yaml.ScalarEvent):
            if not event.value and not event.style:
                yield f"{line} has a key with no value"
            elif entries == []:
                entries = [event]
            elif entries and _type(event) != _type(entries[0]):
                first = entries[0]
                yield (
                    f"{line} has a list in which ROS reads {first.value} as {_type(first)}, but "
                    f"{event.value} as {_type(event)}"
                )
        previous = event


def _type(scalar: Any) -> str:
    if scalar.style in ("'", '"') or (scalar.tag or "").endswith(":str"):
        return "text"
    return next((name for name, form in _TYPES.items() if form.fullmatch(scalar.value)), "text")
