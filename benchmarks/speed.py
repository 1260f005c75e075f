"""Time the call from a state to a command beside other solvers, and the start of a process.

    pip install ".[bench]"
    python benchmarks/speed.py

The solvers take turns in short blocks on the same inputs, so that a busy machine slows them
alike. The percentiles are of single calls by the wall clock, and the mean is CPU time. The exit
status is 1 if the answers disagree.
"""

import argparse
import gc
import subprocess
import sys
import time
from pathlib import Path

import peers  # first: it sets the libraries' thread counts

# isort: split
import numpy as np
from systems import SYSTEMS, System
from tqdm import tqdm

Sample = tuple[np.ndarray, np.ndarray]

BLOCK = 50  # calls in a solver's turn
WARM_UP = 5  # calls before it, which compile cbfpy the first time and refill the caches
RUN = 200  # ticks of a closed-loop run, at most
AGREEMENT = 1e-2  # relative; the peers stop at their own default tolerances
CORRECTED = 0.01  # of the commands may differ: only ours is corrected for the time between ticks
OURS = "safe_stab_ros"
FIRST_COMMAND = """
import peers, numpy
peers.{solver}(peers.PAPER)(numpy.array([3.0, 6.0]), None)
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1], flush=True)
"""


def scans(program: peers.Program, count: int) -> list[Sample]:
    """Return safe states, each with a scan of an uneven room whose walls are 0.35 to 4 m away."""
    random, samples = np.random.default_rng(0), []
    angles = np.linspace(-np.pi, np.pi, program.rays, endpoint=False)
    while len(samples) < count:
        x = random.uniform(-9.0, 9.0, 2)
        waves = sum(np.sin(k * angles + random.uniform(0.0, 7.0)) for k in (1, 2, 3, 5, 8)) / 5.0
        ranges = 0.35 + 3.65 * (0.5 + 0.5 * waves) ** 3
        if np.linalg.norm(x - peers.CENTRE) > program.radius:
            samples.append((x, np.column_stack((ranges * np.cos(angles), ranges * np.sin(angles)))))
    return samples


def wishes(system: System, count: int) -> list[Sample]:
    """Return safe states, each with a nominal input of up to 1.5 times the limits.

    Some input meets the rows, and a barrier binds in each. daqp decides both.
    """
    random, samples = np.random.default_rng(0), []
    rows, solve, limits = (
        peers.filter_rows(system),
        peers.daqp_filter(system),
        np.array(system.limits),
    )
    while len(samples) < count:
        x, nominal = random.uniform(system.low, system.high), random.uniform(-1.5, 1.5, len(limits))
        normals, bounds, levels = rows(x)
        binds = (normals @ (np.clip(nominal, -1.0, 1.0) * limits) > bounds).any()
        if binds and levels.min() > 0.0 and np.isfinite(solve(x, nominal * limits)).all():
            samples.append((x, nominal * limits))
    return samples


def runs(system: System, count: int) -> list[Sample]:
    """Return the ticks of closed-loop runs that hold such a wish, for as long as it is changed.

    Here the state slides along a barrier, and our command needs correcting between ticks.
    """
    controller, samples = peers.our_controller(system), []
    for x, nominal in wishes(system, count):
        for _ in range(RUN):
            command = controller(x, nominal=nominal)
            if command.status != "ok" or (command.u == controller.limits.clip(nominal)).all():
                break
            samples.append((x, nominal))
            x = controller.dynamics.flow(x, command.u, 1.0 / system.rate)
        if len(samples) >= count:
            break
    return samples[:count]


def time_calls(title: str, solvers: dict[str, peers.Solver], samples: list[Sample]) -> bool:
    """Print one program's table, and tell whether the answers agree."""
    times: dict[str, list[int]] = {name: [] for name in solvers}
    answers: dict[str, list[np.ndarray]] = {name: [] for name in solvers}
    cpu = dict.fromkeys(solvers, 0)
    clock = time.perf_counter_ns
    gc.freeze()  # or one solver would pay for a sweep through all that JAX and SymPy have made
    before = clock()
    solvers[OURS](*samples[0])
    first = clock() - before
    for start in tqdm(range(0, len(samples), BLOCK), title, leave=False, disable=None):
        for name, solver in solvers.items():
            for sample in samples[:WARM_UP]:
                solver(*sample)
            cpu[name] -= time.process_time_ns()
            for x, second in samples[start : start + BLOCK]:
                before = clock()
                u = solver(x, second)
                times[name].append(clock() - before)
                answers[name].append(u)
            cpu[name] += time.process_time_ns()

    reference, our_median = np.array(answers[OURS]), np.median(times[OURS])
    print(f"{title}; {len(samples)} calls, and our first took {first / 1e3:.0f} us")
    print(f"{'median us':>27}    99th us    mean us    ratio  difference  differ  unsolved")
    agree = True
    for name in solvers:
        median, tail = np.percentile(times[name], [50, 99])
        differences = (np.abs(answers[name] - reference) / (1.0 + np.abs(reference))).max(axis=1)
        unsolved, differ = np.isnan(differences).sum(), (differences > AGREEMENT).sum()
        agree &= differ <= CORRECTED * len(samples)
        mean, usual = cpu[name] / len(samples), differences[differences <= AGREEMENT].max(initial=0)
        figures = f"{median / 1e3:10.1f} {tail / 1e3:10.1f} {mean / 1e3:10.1f}"
        figures += f" {median / our_median:8.1f} {usual:11.1e} {differ:7} {unsolved:9}"
        print(f"  {name:14} {figures}")
    return agree


def first_command(solver: str) -> tuple[float, float]:
    """Return the seconds and the peak MiB from the start of a process to its first command."""
    before = time.perf_counter()
    command = [sys.executable, "-c", FIRST_COMMAND.format(solver=solver)]
    with subprocess.Popen(command, cwd=Path(__file__).parent, stdout=subprocess.PIPE) as child:
        assert child.stdout is not None
        kibibytes = int(child.stdout.readline())
        return time.perf_counter() - before, kibibytes / 1024.0


def time_start(rounds: int) -> None:
    starts = [[first_command("ours"), first_command("cbfpy")] for _ in range(rounds)]
    ours, theirs = np.median(starts, axis=0)
    print(f"process start to first command, median of {rounds}")
    for name, (seconds, memory) in (("safe_stab_ros", ours), ("cbfpy", theirs)):
        ratios = f"ratios {seconds / ours[0]:.1f} and {memory / ours[1]:.1f}"
        print(f"  {name:14} {seconds:6.2f} s {memory:6.0f} MiB   {ratios}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--calls", type=int, default=1000, help="for each solver and program")
    parser.add_argument("--only", default="", metavar="TEXT", help="programs with this in the name")
    parser.add_argument("--without", nargs="+", default=[], choices=["cbfpy", "daqp", "cvxpy"])
    parser.add_argument("--closed-loop", action="store_true", help="take the states from runs")
    args = parser.parse_args()
    cases = [(program, peers.SOLVERS, scans) for program in (peers.PAPER, peers.LIDAR)]
    cases += [(system, peers.FILTERS, runs if args.closed_loop else wishes) for system in SYSTEMS]
    agree = []
    try:
        for case, makers, draw in cases:
            if args.only in case.name:
                names = [name for name in makers if name.split()[0] not in args.without]
                samples = draw(case, max(args.calls, 1))
                solvers = {name: makers[name](case) for name in reversed(names)}
                agree.append(time_calls(case.name, dict(reversed(solvers.items())), samples))
    except ImportError as error:
        parser.exit(2, f'{error}: install the peers with pip install ".[bench]"\n')
    if not agree:
        parser.error(f"no program has {args.only!r} in its name")
    if not args.only and "cbfpy" not in args.without:
        time_start(rounds=7)
    if not all(agree):
        print("the answers disagree", file=sys.stderr)
    return 0 if all(agree) else 1


if __name__ == "__main__":
    sys.exit(main())
