"""Time whole `jackal` ticks, and see how time and memory grow with the size of the input.

    python benchmarks/tick.py

Times are the thread's CPU time, so that other processes do not count.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable

import numpy as np

from safe_stab_ros import load_controller
from safe_stab_ros.config import build_simulation, load_config

SLOW_BASE = {
    "robot.latency": 0.1,
    "sim.delay": 0.1,
    "robot.acceleration": [2.0, 4.0],
    "sim.noise": 0.01,
}
TICKS = 100


def demo_ticks(overrides: dict) -> tuple[list[float], float]:
    """Drive through the shipped world. Return each tick's seconds, and the period."""
    simulation = build_simulation(load_config("jackal", overrides))
    controller, lidar, seconds = simulation.controller, simulation.lidar, []
    while simulation.outcome is None and simulation.time < 60.0:
        ranges = simulation.ranges()
        before = time.thread_time()
        command = controller(simulation.state, scan=lidar.scan(ranges))
        seconds.append(time.thread_time() - before)
        simulation.step(command.u)
    return seconds, 1.0 / controller.rate


def ring(count: int) -> np.ndarray:
    """Return points on an uneven ring round the origin, with a gap toward +x."""
    angles = np.linspace(0.4, 2.0 * np.pi - 0.4, count)
    return (1.5 + 0.4 * np.sin(5.0 * angles))[:, None] * np.column_stack(
        (np.cos(angles), np.sin(angles))
    )


def with_rays(count: int) -> Callable[[], None]:
    points = ring(count)
    return lambda: drive({"goal": [9.0, 0.0]}, points=points)


def with_obstacles(count: int) -> Callable[[], None]:
    circles = np.column_stack((ring(count), np.full(count, 0.05))).ravel().tolist()
    return lambda: drive({"goal": [9.0, 0.0], "obstacles.circles": circles})


def with_plan(count: int) -> Callable[[], None]:
    x = np.linspace(0.0, 9.0, count)
    return lambda: drive({}, plan=np.column_stack((x, 0.3 * np.sin(x))))


def drive(
    overrides: dict, points: np.ndarray | None = None, plan: np.ndarray | None = None
) -> None:
    """Load a controller and run it for a while."""
    controller, x = load_controller("jackal", overrides), np.zeros(3)
    if plan is not None:
        controller.set_plan(plan)
    for _ in range(TICKS):
        x = controller.dynamics.flow(x, controller(x, points=points).u, 1.0 / controller.rate)


def cost(work: Callable[[], None]) -> np.ndarray:
    """Return the best of three times [s], and the peak of allocated memory [bytes]."""
    seconds = []
    for _ in range(3):
        before = time.thread_time()
        work()
        seconds.append(time.thread_time() - before)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(seconds), peak])


def main() -> int:
    passed = True
    demo_ticks({})  # loads the libraries
    print("a jackal tick with 720 rays and escape, as a share of the period")
    for name, overrides in (("as shipped", {}), ("slow base", SLOW_BASE)):
        runs = [demo_ticks({**overrides, "sim.start": [0.0, 0.0, yaw]}) for yaw in (0.0, 1.0, 3.0)]
        seconds, period = np.concatenate([run[0] for run in runs]), runs[0][1]
        median, tail, worst = np.percentile(seconds, [50, 99, 100]) / period
        print(f"  {name:12} median {median:.3f}  99th {tail:.3f}  worst {worst:.3f}")
        passed &= tail < 0.25
    print(f"ten times the input, for loading and {TICKS} ticks")
    for name, make, count in (
        ("rays", with_rays, 720),
        ("obstacles", with_obstacles, 300),
        ("plan points", with_plan, 5000),
    ):
        slower, larger = cost(make(10 * count)) / cost(make(count))
        print(f"  {name:12} {count} to {10 * count}: time x {slower:.1f}, memory x {larger:.1f}")
        passed &= max(slower, larger) <= 10.0
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
