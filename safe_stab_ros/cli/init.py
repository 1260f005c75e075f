"""safe-stab init: a filter's parameter file, from Nav2's parameters and from a bag."""

import argparse
import shlex
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

from safe_stab_ros.cli.overrides import overrides_of
from safe_stab_ros.cli.recording import (
    BAG_HELP,
    add_topic_options,
    check_spares,
    print_warnings,
    printable,
)
from safe_stab_ros.cli.result import Result
from safe_stab_ros.config import build_controller, check_drivable, resolve
from safe_stab_ros.config.drafting import defaults
from safe_stab_ros.config.drafting.draft import Draft, Figure, Rank
from safe_stab_ros.config.drafting.from_bag import take_bag
from safe_stab_ros.config.drafting.from_nav2 import take_nav2
from safe_stab_ros.config.drafting.writing import ordered, write_draft, written
from safe_stab_ros.config.errors import blaming
from safe_stab_ros.config.locations import check_writable
from safe_stab_ros.recordings.bag import Bag
from safe_stab_ros.recordings.sentences import Sentences

# By the node's topic: the launch file's argument for it, and that argument's default.
ARGUMENTS = {
    "cmd_vel_in": ("cmd_vel_in_topic", "cmd_vel_smoothed"),
    "cmd_vel": ("cmd_vel_out_topic", "cmd_vel"),
    "odom": ("odom_topic", "odom"),
    "scan": ("scan_topic", "scan"),
}
ORIGINS = {
    Rank.GUESSED: "guessed",
    Rank.CHOSEN: "default",
    Rank.SEEN: "bag",
    Rank.DECLARED: "Nav2",
    Rank.MEASURED: "bag",
    Rank.GIVEN: "-p",
}
WIDTH = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--nav2", metavar="FILE", help="Nav2's parameter file")
    parser.add_argument("--bag", metavar="BAG", help=f"a drive of the robot: {BAG_HELP}")
    parser.add_argument(
        "-o", "--output", metavar="FILE", required=True, help="the parameter file to write"
    )
    parser.add_argument("--force", action="store_true", help="overwrite that file if it exists")
    parser.add_argument("--namespace", metavar="NAME", help="the robot, if Nav2's file has several")
    add_topic_options(parser)
    parser.add_argument(
        "--sensor",
        metavar="TOPIC",
        action="append",
        default=[],
        help="one more of the bag's scans, clouds or ranges to use; may be repeated",
    )


def run(args: argparse.Namespace) -> Result:
    _check_arguments(args)
    draft, warnings = Draft(), Sentences()
    defaults.set_defaults(draft)
    draft.give(overrides_of(args))
    with ExitStack() as stack:
        stack.callback(print_warnings, warnings)
        has_monitor = args.nav2 and take_nav2(draft, Path(args.nav2).expanduser(), args.namespace)
        if args.bag:
            bag = stack.enter_context(Bag(args.bag, warnings.add))
            given = {"odom": args.odom, "scan": args.scan, "cmd": args.cmd}
            take_bag(draft, bag, given, args.sensor)
        defaults.complete(draft)
        figures = draft.figures()
        values = {name: figures[name].value for name in ordered(figures)}
        values = {name: value for name, value in values.items() if value is not None}
        with blaming("these values make no filter (-p NAME:=VALUE corrects one)"):
            config = resolve(values)
            check_drivable(config, build_controller(config))
        for warning in config.warnings:
            warnings.add(warning)

    steps = _next_steps(args, draft, bool(has_monitor))
    sources = " and ".join(path for path in (args.nav2, args.bag) if path)
    head = [f"A safety filter, written by `safe-stab init` from {sources}."]
    head += ["Read each line marked CHECK before the first drive.", "", *_steps_as_lines(steps)]
    with open(args.output, "w" if args.force else "x", encoding="utf-8") as file:
        file.write(write_draft(figures, head, draft.ignored))
    data = {
        "parameters": values,
        "ignored": draft.ignored,
        "sources": {name: figure.source for name, figure in figures.items()},
        "unmeasured": [name for name in ordered(figures) if not figures[name].is_sure],
        "next": list(steps.values()),
        "warnings": list(warnings.counts),
    }
    lines = [
        f"wrote {args.output}",
        *_describe(figures, draft.ignored),
        "",
        *_steps_as_lines(steps),
    ]
    return Result(data, "\n".join(map(printable, lines)))


def _check_arguments(args: argparse.Namespace) -> None:
    if not (args.nav2 or args.bag):
        raise ValueError("give Nav2's parameter file with --nav2, a recording with --bag, or both")
    for name in ("odom", "scan", "cmd", "sensor"):
        if getattr(args, name) and not args.bag:
            raise ValueError(f"--{name} picks a topic of a bag, so it needs --bag")
    check_writable(args.output)
    check_spares("-o", args.output, [args.nav2, args.bag])
    if Path(args.output).exists() and not args.force:
        raise ValueError(f"{args.output} exists; give another name, or --force to overwrite it")


def _next_steps(args: argparse.Namespace, draft: Draft, has_monitor: bool) -> dict[str, str]:
    """Return the commands to run next, by what they are for."""
    replay = ["safe-stab", "replay", args.output, args.bag or "YOUR_BAG"]
    for name in ("odom", "scan", "cmd"):
        replay += [f"--{name}", getattr(args, name)] if getattr(args, name) else []
    if not args.scan and draft.topics.get("scan", "scan").lstrip("/") != "scan" and args.bag:
        replay += ["--scan", draft.topics["scan"]]
    replay += [] if draft.has_odometry else ["--standing"]
    simulate = ["safe-stab", "simulate", args.output, "-p", "sim.world:=YOUR_MAP.yaml"]
    topics = dict(draft.topics)
    place = "in the collision monitor's place"
    if not has_monitor:
        topics["cmd_vel_in"] = "cmd_vel_in"
        place = f"once what now publishes {topics.get('cmd_vel', 'cmd_vel')} publishes cmd_vel_in"
    launch = ["ros2", "launch", "safe_stab_ros", "collision_monitor.launch.py"]
    launch.append(f"params_file:={args.output}")
    for ours, (argument, default) in ARGUMENTS.items():
        if topics.get(ours, default).lstrip("/") != default:
            launch.append(f"{argument}:={topics[ours]}")
    return {
        "Try it on a recording": shlex.join([*replay, "--plot"]),
        "Drive it in your map": shlex.join([*simulate, "--plot"]),
        f"Start it on the robot, {place}": shlex.join(launch),
    }


def _steps_as_lines(steps: Mapping[str, str]) -> Iterator[str]:
    for purpose, command in steps.items():
        yield from (f"{purpose}:", f"  {command}")


def _describe(figures: Mapping[str, Figure], ignored: list[str]) -> Iterator[str]:
    names = ordered(figures)
    shown = [n for n in names if figures[n].rank != Rank.CHOSEN and figures[n].value is not None]
    width = max(map(len, shown))
    for name in shown:
        yield f"  {name:{width}}  {ORIGINS[figures[name].rank]:7}  {written(figures[name].value)}"
    doubts = [f"{name}: {figures[name].source}" for name in names if not figures[name].is_sure]
    for title, texts in (("Not measured, so check:", doubts), ("Ignored:", ignored)):
        yield from ("", title) if texts else ()
        for text in texts:
            yield from textwrap.wrap(text, WIDTH, initial_indent="  - ", subsequent_indent="    ")
