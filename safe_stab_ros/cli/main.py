"""safe-stab COMMAND CONFIG [-p name:=value]... [--json]

A command is a module with `add_arguments(parser)` and `run(config, args) -> Result`. Only the
one that was asked for is imported. `init` makes a configuration, so it is given none.
"""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn, cast

from safe_stab_ros.cli.overrides import add_override_option, overrides_of
from safe_stab_ros.cli.result import Result
from safe_stab_ros.config import ConfigError, load_config
from safe_stab_ros.config.locations import shipped_names

SUCCESS, FAILURE, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

# By name: the module, and the line of help.
COMMANDS = {
    "init": ("init", "write a filter's parameter file from Nav2's parameters and from a bag"),
    "replay": ("replay", "run the node's logic on a bag, and show what it would have changed"),
    "demo": ("demo", "run the controller and the simulator as ROS 2 processes, and draw the run"),
    "simulate": ("simulate", "run the same closed loop without ROS"),
    "eval": ("evaluate", "compute the command at one state"),
    "check": ("check", "validate a configuration, and print every parameter as resolved"),
    "analyze": ("analyze", "find the equilibria, and prove the region of attraction"),
    "compare": ("compare", "draw the paper's figure: three controllers from ten starts"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        args = _parser(words).parse_args([_as_value(word) for word in words])
        result = _run(args)
    except (ValueError, OSError) as error:
        print(f"safe-stab: error: {_sentence(error)}", file=sys.stderr)
        if "--json" in words:
            _print(Result({"error": _sentence(error)}, "").as_json())
        return BAD_INPUT
    except KeyboardInterrupt:
        print("safe-stab: interrupted", file=sys.stderr)
        return INTERRUPTED
    _print(result.as_json() if args.json else result.text)
    return SUCCESS if result.ok else FAILURE


def _run(args: argparse.Namespace) -> Result:
    if "config" not in args:
        return cast(Result, args.run(args))
    config = load_config(args.config, overrides_of(args), args.node)
    for warning in config.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return cast(Result, args.run(config, args))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ConfigError(f"{message}; see `{self.prog} --help`")


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="safe-stab",
        description="Safe stabilizing feedback: run it, inspect it, and prove where it works.",
        epilog="The exit status is 0 for success, 1 for a goal that was not reached or a claim "
        "that was not proved, and 2 for bad input.",
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (module_name, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in words[:1]:
            module = import_module(f"safe_stab_ros.cli.{module_name}")
            if name != "init":
                _add_config_arguments(command, is_optional=name == "demo")
            add_override_option(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _add_config_arguments(parser: argparse.ArgumentParser, is_optional: bool) -> None:
    optional: dict[str, Any] = {"nargs": "?", "default": "paper_example"}
    parser.add_argument(
        "config",
        metavar="CONFIG",
        help=f"a ROS 2 parameter file, or one of {', '.join(shipped_names())}",
        **(optional if is_optional else {}),
    )
    parser.add_argument(
        "--node",
        metavar="NAME",
        help="in a file for several robots, the full name of the controller to use",
    )


def _as_value(word: str) -> str:
    """argparse takes -1e-3 for an option, unless a space comes first. float() ignores it."""
    return f" {word}" if re.fullmatch(r"-([\d.]+([eE][+-]?\d+)?|inf|nan)", word) else word


def _sentence(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def _print(text: str) -> None:
    """Print on any terminal, and into a pipe that `head` has closed."""
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
