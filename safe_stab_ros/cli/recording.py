"""What the commands that read a bag share."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path

from safe_stab_ros.recordings.sentences import Sentences

BAG_HELP = "a ROS 2 bag's folder, or a .mcap, .db3 or ROS 1 .bag file"
_BAG_ENDINGS = (".mcap", ".db3", ".bag", ".zstd")


def add_topic_options(parser: argparse.ArgumentParser) -> None:
    for option, what in (("--odom", "odometry"), ("--scan", "lidar"), ("--cmd", "command")):
        text = f"the bag's {what} topic, if it has several"
        parser.add_argument(option, metavar="TOPIC", help=text)


def check_spares(option: str, output: str, inputs: Iterable[str | None]) -> None:
    """Refuse an output that would overwrite an input, or a file of any bag."""
    target = Path(output)
    if not target.exists():
        return
    sources = [Path(path).expanduser() for path in inputs if path]
    is_input = any(source.exists() and source.samefile(target) for source in sources)
    if is_input or target.suffix in _BAG_ENDINGS or target.name == "metadata.yaml":
        what = "an input of this command" if is_input else "a recording"
        raise ValueError(f"{option} {output} would overwrite {what}")


def print_warnings(warnings: Sentences) -> None:
    for text in warnings.counts:
        print(f"warning: {printable(text)}", file=sys.stderr)


def printable(text: str) -> str:
    """A name from a bag must not steer the terminal."""
    return "".join(char if char.isprintable() else "?" for char in text)
