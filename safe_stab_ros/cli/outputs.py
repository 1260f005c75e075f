"""What the commands put out besides their result: pictures, and a run's progress."""

import argparse
from pathlib import Path

from tqdm import tqdm

from safe_stab_ros.config.locations import check_writable

PICTURE_ENDINGS = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps")


def add_plot_option(parser: argparse.ArgumentParser, default: str) -> None:
    """Add --plot [FILE] to a command that draws only when asked."""
    text = f"draw the result (into {default}, if FILE is left out)"
    parser.add_argument("--plot", metavar="FILE", nargs="?", const=default, help=text)


def check_picture(path: str | Path) -> None:
    """Refuse a path at which no picture can be saved."""
    check_writable(path)
    if Path(path).suffix.lower() not in PICTURE_ENDINGS:
        raise ValueError(f"cannot draw into {path}: end its name with .png, .svg or .pdf")


def seconds_bar(label: str, duration: float) -> tqdm:
    """Return a bar of simulated seconds, which appears only in a terminal."""
    layout = label + ": {n:.1f} s of at most {total:g} s |{bar}| {elapsed}"
    return tqdm(total=duration, bar_format=layout, leave=False, disable=None)
