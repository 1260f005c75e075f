"""The files that a command will write. They are checked before its work, and not after."""

import argparse
import os
from pathlib import Path

PICTURE_ENDINGS = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps")


def add_plot_option(parser: argparse.ArgumentParser, default: str) -> None:
    """Add --plot [FILE] to a command that draws only when asked."""
    text = f"draw the result (into {default}, if FILE is left out)"
    parser.add_argument("--plot", metavar="FILE", nargs="?", const=default, help=text)


def check_writable(path: str | Path) -> None:
    """Refuse a path at which no file can be written."""
    file = Path(path)
    if file.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder; give the name of a file")
    if not file.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {file.parent}")
    if not os.access(file if file.exists() else file.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")


def check_picture(path: str | Path) -> None:
    """Refuse a path at which no picture can be saved."""
    check_writable(path)
    if Path(path).suffix.lower() not in PICTURE_ENDINGS:
        raise ValueError(f"cannot draw into {path}: end its name with .png, .svg or .pdf")
