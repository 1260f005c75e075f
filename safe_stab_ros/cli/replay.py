"""safe-stab replay: the node's logic on a recording, open loop."""

import argparse
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from safe_stab_ros.cli.outputs import add_plot_option
from safe_stab_ros.cli.recording import (
    BAG_HELP,
    add_topic_options,
    check_spares,
    print_warnings,
    printable,
)
from safe_stab_ros.cli.result import Result
from safe_stab_ros.config import Config, build_controller, check_drivable
from safe_stab_ros.config.locations import check_writable
from safe_stab_ros.config.supervision import build_settings
from safe_stab_ros.plots.files import check_picture
from safe_stab_ros.recordings.bag import Bag
from safe_stab_ros.recordings.replay import Replay
from safe_stab_ros.recordings.sentences import Sentences
from safe_stab_ros.recordings.table import TickWriter
from safe_stab_ros.recordings.tally import Intervention, Tally
from safe_stab_ros.recordings.trace import Trace
from safe_stab_ros.recordings.wiring import Wiring, wire

INPUTS = {  # by model: each input's name, and its unit
    "unicycle": {"v": "m/s", "w": "rad/s"},
    "holonomic": {"vx": "m/s", "vy": "m/s", "w": "rad/s"},
}
MOST_SHOWN = 8  # lines of each list; --json has more, and --csv all


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", metavar="BAG", help=BAG_HELP)
    add_topic_options(parser)
    for name in ("goal", "plan"):
        text = f"the bag's {name} topic, for a controller that is no filter"
        parser.add_argument(f"--{name}", metavar="TOPIC", help=text)
    parser.add_argument(
        "--standing", action="store_true", help="take the robot to stand still, without odometry"
    )
    parser.add_argument("--csv", metavar="FILE", help="write the replay, one row a tick")
    add_plot_option(parser, "replay.png")


def run(config: Config, args: argparse.Namespace) -> Result:
    if args.standing and args.odom:
        raise ValueError("--standing takes the place of odometry, so leave out --odom")
    _check_outputs(args)
    controller = build_controller(config)
    check_drivable(config, controller)
    numbered = {f"u{index + 1}": "" for index in range(controller.dynamics.m)}
    inputs = INPUTS.get(config["model.type"], numbered)
    given = {"state": args.odom, "scan": args.scan, "nominal": args.cmd}
    given |= {"goal": args.goal, "plan": args.plan}
    warnings, tally, trace = Sentences(), Tally(), Trace(len(inputs))
    with ExitStack() as stack:
        stack.callback(print_warnings, warnings)
        bag = stack.enter_context(Bag(args.bag, warnings.add))
        wiring = wire(bag, build_settings(config), config, given, args.standing)
        sinks: list[Tally | Trace | TickWriter] = [tally, trace] if args.plot else [tally]
        if args.csv is not None:
            file = stack.enter_context(open(args.csv, "w", encoding="utf-8", newline=""))
            sinks.append(TickWriter(file, list(inputs)))
        for tick in Replay(bag, wiring, controller).ticks():
            for sink in sinks:
                sink.add(tick)

    lines = list(_describe(tally, wiring))
    if args.csv is not None:
        lines.append(f"log          {args.csv}")
    if args.plot is not None:
        from safe_stab_ros.plots.replay import plot_replay

        labels = [f"{name} [{unit}]" if unit else name for name, unit in inputs.items()]
        title = (
            f"{Path(args.config).name} on {bag.path.resolve().name}, open loop: {_verdict(tally)}"
        )
        plot_replay(trace, controller, labels, title, args.plot)
        lines.append(f"picture      {args.plot}")
    data = {
        "ticks": tally.ticks,
        "statuses": dict(tally.statuses.most_common()),
        "changed": tally.changed,
        "duration": tally.duration,
        "causes": dict(tally.causes.counts.most_common()),
        "interventions": [asdict(each) for each in tally.interventions],
        "topics": {name: topic.name for name, topic in wiring.topics.items()},
        "warnings": [*config.warnings, *warnings.counts],
    }
    return Result(data, "\n".join(map(printable, lines)))


def _check_outputs(args: argparse.Namespace) -> None:
    for option, path, check in (
        ("--csv", args.csv, check_writable),
        ("--plot", args.plot, check_picture),
    ):
        if path is not None:
            check(path)
            check_spares(option, path, [args.config, args.bag])
    if args.csv and args.plot and Path(args.csv).resolve() == Path(args.plot).resolve():
        raise ValueError(f"--csv and --plot both name {args.plot}; give each its own file")


def _verdict(tally: Tally) -> str:
    if tally.changed is None:
        return "there was no command to change"
    return f"{tally.changed:.1%} of the commands changed"


def _describe(tally: Tally, wiring: Wiring) -> Iterator[str]:
    yield f"replayed     {tally.ticks:,} ticks in {tally.duration:,.1f} s: {_verdict(tally)}"
    yield f"topics       {', '.join(topic.name for topic in wiring.topics.values())}"
    shares = (f"{name} {count / tally.ticks:.1%}" for name, count in tally.statuses.most_common())
    yield f"statuses     {', '.join(shares)}"
    yield from _titled("reasons", _commonest(tally.stops.counts))
    yield from _titled("changed by", _commonest(tally.causes.counts))
    longest = sorted(tally.interventions, key=lambda each: each.start - each.end)[:MOST_SHOWN]
    spans = [
        f"{each.start:6.1f} to {each.end:6.1f} s  {each.cause}{_whereabouts(each)}"
        for each in sorted(longest, key=lambda each: each.start)
    ]
    if rest := tally.intervention_count - len(spans):
        spans.append(f"and {rest:,} shorter {'time' if rest == 1 else 'times'}")
    yield from _titled("when", spans)


def _whereabouts(intervention: Intervention) -> str:
    if intervention.distance is None or intervention.bearing is None:
        return ""
    degrees = round(math.degrees(intervention.bearing))
    side = f"{abs(degrees)} degrees {'left' if degrees > 0 else 'right'}"
    side = side if abs(degrees) > 1 else "ahead"
    return f", {intervention.distance:.2f} m from the centre, {side}"


def _commonest(counts: Counter[str]) -> list[str]:
    return [
        f"{count:6,} {'tick ' if count == 1 else 'ticks'}  {text}"
        for text, count in counts.most_common(MOST_SHOWN)
    ]


def _titled(title: str, lines: list[str]) -> Iterator[str]:
    for index, line in enumerate(lines):
        yield f"{'' if index else title:13}{line}"
