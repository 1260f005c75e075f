"""What the commands put out besides their result: pictures, and a run's progress."""

import argparse

from tqdm import tqdm


def add_plot_option(parser: argparse.ArgumentParser, default: str) -> None:
    """Add --plot [FILE] to a command that draws only when asked."""
    text = f"draw the result (into {default}, if FILE is left out)"
    parser.add_argument("--plot", metavar="FILE", nargs="?", const=default, help=text)


def seconds_bar(label: str, duration: float) -> tqdm:
    """Return a bar of simulated seconds, which appears only in a terminal."""
    layout = label + ": {n:.1f} s of at most {total:g} s |{bar}| {elapsed}"
    return tqdm(total=duration, bar_format=layout, leave=False, disable=None)
