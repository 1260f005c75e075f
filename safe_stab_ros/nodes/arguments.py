"""Reads a node's parameters from its ROS arguments.

ROS reads them too, but it passes over a section that matches no node, a key written twice, and a
`-p` whose type differs from the file's. So the values in use are the ones read here.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from safe_stab_ros.config import ConfigError, NoSectionError, parse_assignment, read_parameters

_FOR_ONE_NODE = re.compile(r"(\w+):(?!=)(.*)", re.DOTALL)  # node:rule


def split(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the program's own arguments, and those between `--ros-args` and `--`."""
    own: list[str] = []
    ros: list[str] = []
    current = own
    for argument in arguments:
        if argument == "--ros-args":
            current = ros
        elif argument == "--" and current is ros:
            current = own
        else:
            current.append(argument)
    return own, ros


def _values(ros: Sequence[str], *flags: str) -> list[str]:
    return [value for flag, value in pairwise(ros) if flag in flags]


def _rules(ros: Sequence[str], node: str, *flags: str) -> Iterator[str]:
    for rule in _values(ros, *flags):
        match = _FOR_ONE_NODE.fullmatch(rule)
        if match is None:
            yield rule
        elif match[1] == node:
            yield match[2]


def _full_name(ros: Sequence[str], name: str) -> str:
    """Return the node's name after remapping, in which the first rule that fits wins."""

    def remapped(node: str, keys: tuple[str, ...], default: str) -> str:
        rules = (rule.partition(":=") for rule in _rules(ros, node, "-r", "--remap"))
        return next((value for key, _, value in rules if key in keys), default)

    name = remapped(name, ("__node", "__name"), name)
    return f"{remapped(name, ('__ns',), '').rstrip('/')}/{name}"


def parameters(ros: Sequence[str], name: str) -> tuple[dict[str, Any], list[str]]:
    """Return the node's raw parameters, and warnings. Later files win, and `-p` wins over all."""
    node = _full_name(ros, name)
    values: dict[str, Any] = {}
    unused = []
    files = _values(ros, "--params-file")
    for file in files:
        if not Path(file).exists():
            raise ConfigError(f"the parameter file {file} does not exist")
        try:
            values = read_parameters(file, node, values)
        except NoSectionError as error:
            unused.append(str(error))
    for rule in _rules(ros, node.rpartition("/")[2], "-p", "--param"):
        values |= parse_assignment(rule)
    if "model.type" not in values and unused:
        raise ConfigError(unused[0])
    if "model.type" not in values and not files:
        raise ConfigError("model.type is not set; start with --ros-args --params-file FILE")
    return values, unused


def explain_refusal(error: Exception) -> str:
    """Return what to write instead, when ROS refuses arguments that are fine by our reading."""
    text = " ".join(str(error).split())
    file = re.search(r"params file: '--params-file (.*?)'", text)
    rule = re.search(r"parameter override rule: '(.*?)'\. Error", text)
    advice = (
        "write each list flat and of one type, as in [0.0, 4.0, 2.0], put names and expressions "
        'in quotes, as in ["x", "y"]'
    )
    if file:
        line = re.search(r"line(?:_num)? (\d+)", text)
        return (
            f"ROS's own parser cannot read {file[1]}{f' near line {line[1]}' if line else ''}: "
            f"{advice}, leave out empty values and aliases, or else use "
            "controller.launch.py, which takes the file as it is"
        )
    if rule:
        return f"ROS's own parser cannot read {rule[1]}: {advice}"
    return f"ROS refuses the arguments: {text.partition(', at ')[0]}"
