"""The option -p NAME:=VALUE."""

import argparse
from typing import Any

from safe_stab_ros.config import parse_assignment


def add_override_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="override a parameter; may be repeated",
    )


def overrides_of(args: argparse.Namespace) -> dict[str, Any]:
    """Return the overrides by dotted name. Of two for one name, the later wins."""
    overrides: dict[str, Any] = {}
    for assignment in args.param:
        overrides |= parse_assignment(assignment)
    return overrides
