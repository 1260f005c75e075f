"""safe-stab eval: the command at one state."""

import argparse

from safe_stab_ros.cli.result import Result
from safe_stab_ros.config import Config, build_controller
from safe_stab_ros.model.arrays import as_vector


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--state", type=float, nargs="+", required=True, metavar="X", help="the whole state"
    )
    parser.add_argument(
        "--nominal", type=float, nargs="+", metavar="U", help="a nominal command to make safe"
    )
    parser.add_argument(
        "--time", type=float, default=0.0, metavar="T", help="the t of expressions (default 0)"
    )


def run(config: Config, args: argparse.Namespace) -> Result:
    controller = build_controller(config)
    state = as_vector(args.state, controller.dynamics.n, "--state")
    nominal = args.nominal and as_vector(args.nominal, controller.dynamics.m, "--nominal")
    command = controller(state, nominal=nominal, time=args.time)
    data = {
        "u": command.u,
        "status": command.status.value,
        "V": command.V,
        "h": command.h,
        "barrier": command.barrier,
    }
    lines = [
        "u       " + "  ".join(f"{value:.10g}" for value in command.u),
        f"status  {command.status.value}",
        f"V       {command.V:.10g}",
        f"h       {command.h:.10g} ({command.barrier or 'no barrier'})",
    ]
    return Result(data, "\n".join(lines))
