"""Time the call from a state to a command beside other solvers, and the start of a process.

    pip install ".[bench]"
    python benchmarks/speed.py

The solvers take turns in short blocks on the same inputs, so that a busy machine slows them
alike. The exit status is 1 if their answers disagree.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path

import peers  # first: it sets the libraries' thread counts

# isort: split
import numpy as np
from tqdm import tqdm

BLOCK = 50  # calls in a solver's turn
AGREEMENT = 1e-2  # relative; the peers stop at their own default tolerances
FIRST_COMMAND = """
import peers, numpy
peers.{solver}(peers.PAPER)(numpy.array([3.0, 6.0]), None)
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1], flush=True)
"""


def inputs(program: peers.Program, count: int) -> list[tuple[np.ndarray, np.ndarray]]:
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


def time_calls(program: peers.Program, calls: int) -> bool:
    """Print one program's table, and tell whether all the answers agree."""
    solvers = {name: make(program) for name, make in peers.SOLVERS.items()}
    samples = inputs(program, calls)
    times: dict[str, list[int]] = {name: [] for name in solvers}
    answers: dict[str, list[np.ndarray]] = {name: [] for name in solvers}
    for start in tqdm(range(0, calls, BLOCK), program.name, leave=False, disable=None):
        for name, solver in solvers.items():
            for sample in samples[:5]:  # compiles it the first time, and warms the caches
                solver(*sample)
            for x, points in samples[start : start + BLOCK]:
                before = time.perf_counter_ns()
                u = solver(x, points)
                times[name].append(time.perf_counter_ns() - before)
                answers[name].append(np.array(u))

    reference, our_median = np.array(answers["safe_stab_ros"]), np.median(times["safe_stab_ros"])
    print(f"{program.name}, {calls} calls")
    print(f"{'median us':>27} {'99th us':>10} {'ratio':>8} {'difference':>11} {'unsolved':>9}")
    agree = True
    for name in solvers:
        median, tail = np.percentile(times[name], [50, 99])
        difference = np.nanmax(np.abs(answers[name] - reference) / (1.0 + np.abs(reference)))
        unsolved = np.isnan(answers[name]).any(axis=1).sum()
        agree &= difference < AGREEMENT
        figures = f"{median / 1e3:10.1f} {tail / 1e3:10.1f} {median / our_median:8.1f}"
        print(f"  {name:14} {figures} {difference:11.1e} {unsolved:9}")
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
    runs = [[first_command("ours"), first_command("cbfpy")] for _ in range(rounds)]
    ours, theirs = np.median(runs, axis=0)
    print(f"process start to first command, median of {rounds}")
    for name, (seconds, memory) in (("safe_stab_ros", ours), ("cbfpy", theirs)):
        ratios = f"ratios {seconds / ours[0]:.1f} and {memory / ours[1]:.1f}"
        print(f"  {name:14} {seconds:6.2f} s {memory:6.0f} MiB   {ratios}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--calls", type=int, default=1000, help="for each solver and program")
    args = parser.parse_args()
    try:
        agree = [time_calls(program, max(args.calls, 1)) for program in (peers.PAPER, peers.LIDAR)]
    except ImportError as error:
        parser.exit(2, f'{error}: install the peers with pip install ".[bench]"\n')
    time_start(rounds=7)
    if not all(agree):
        print("the answers disagree", file=sys.stderr)
    return 0 if all(agree) else 1


if __name__ == "__main__":
    sys.exit(main())
