"""Writes options.md from the command line's parsers. `make docs` runs it."""

import argparse
from importlib import import_module
from pathlib import Path

from safe_stab_ros.cli.main import COMMANDS

HEAD = """\
# Options

<!-- Written by make_options.py from the parsers: edit those, then run `make docs`. -->

What each command of `safe-stab` takes, besides the [shared arguments](reference.md#command-line).
"""


def page() -> str:
    lines = [HEAD, "| command | option | meaning |", "|---|---|---|"]
    for name, (module, _) in COMMANDS.items():
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"safe_stab_ros.cli.{module}").add_arguments(parser)
        for action in parser._actions:
            meaning = ((action.help or "") % vars(action)).replace("|", r"\|")
            lines.append(f"| `{name}` | `{usage(action)}` | {meaning} |")
    return "\n".join(lines) + "\n"


def usage(action: argparse.Action) -> str:
    names = action.metavar or action.dest.upper()
    value = names if isinstance(names, str) else " ".join(names)
    forms = {0: "", "?": f"[{value}]", "+": f"{value}...", "*": f"[{value}...]"}
    return " ".join([*action.option_strings[-1:], forms.get(action.nargs, value)]).strip()


if __name__ == "__main__":
    Path(__file__).with_name("options.md").write_text(page(), encoding="utf-8")
