"""safe-stab check: validates a configuration, and prints every parameter as resolved."""

import argparse
import json
import sys
from typing import Any

from safe_stab_ros.cli.result import Result
from safe_stab_ros.config import (
    Config,
    ConfigError,
    build_controller,
    build_simulation,
    check_drivable,
)
from safe_stab_ros.config.locations import find_file
from safe_stab_ros.config.ros_parser import ros_objection
from safe_stab_ros.config.schema import lookup

_SHOWN_ENTRIES = 36  # of a long list; --json has them all


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """`check` has no options of its own."""


def run(config: Config, args: argparse.Namespace) -> Result:
    build_simulation(config)  # reads the world and the plan
    warnings, drivable = list(config.warnings), True
    try:
        check_drivable(config, build_controller(config))
    except ConfigError as refusal:
        drivable = False
        warnings.append(f"the node will refuse this: {refusal}")
        print(f"warning: {warnings[-1]}", file=sys.stderr)
    objection = ros_objection(find_file(args.config))
    if objection:
        warnings.append(
            f"this file needs the launch file, since `ros2 run` refuses it: {objection}; start it "
            "with controller.launch.py"
        )
        print(f"warning: {warnings[-1]}", file=sys.stderr)
    given, width = config.given, max(map(len, config))
    lines = [
        f"{'*' if name in given else ' '} {name:{width}}  {_written(value, lookup(name).unit)}"
        for name, value in config.items()
    ]
    verdict = "valid" if drivable else "valid for simulation and analysis only"
    verdict += ", but needs the launch file" if objection else ""
    lines.append(f"\n{args.config} is {verdict}. A * marks what you set; the rest are defaults.")
    data = {"parameters": dict(config), "drivable": drivable, "warnings": warnings}
    data["needs_launch_file"] = bool(objection)
    return Result(data, "\n".join(lines))


def _written(value: Any, unit: str) -> str:
    if value is None or value == []:
        return "(unset)"
    if isinstance(value, list) and len(value) > _SHOWN_ENTRIES:
        return f"{json.dumps(value[:_SHOWN_ENTRIES])[:-1]}, ...] ({len(value):,} entries)"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return f"{text} {unit}".rstrip()
