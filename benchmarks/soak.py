"""Run the two nodes in lockstep for a million ticks, and watch the controller's memory.

    python benchmarks/soak.py [CONFIG] [--ticks N]

Meanwhile the robot is sent back and forth, a parameter is changed, bad goals arrive, and the
markers and diagnostics are read. It needs Linux. The exit status is 1 if the memory grew.
"""

import argparse
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from tqdm import tqdm
from visualization_msgs.msg import MarkerArray

from safe_stab_ros.cli import isolation
from safe_stab_ros.config import dump_parameters, load_config
from safe_stab_ros.nodes.messages import write_goal

WARM_UP = 0.1  # share of the ticks after which the memory must stay flat
ALLOWED_GROWTH = 0.02  # of the memory at that time


def private_memory(pid):
    """Return a process's resident memory [MB], without libraries and DDS's shared segments."""
    return int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


class Operator:
    """Keeps every path of the controller busy."""

    def __init__(self, config, namespace):
        self.node = rclpy.create_node("operator", namespace=namespace)
        self.trips = 0
        self._ends = [config["goal"] or config["sim.goal"], config["sim.start"]]
        self._alpha, self._namespace = config["cbf.alpha"], namespace
        self._goals = self.node.create_publisher(PoseStamped, "goal_pose", 5)
        self._tuner = self.node.create_client(SetParameters, "safe_stab_controller/set_parameters")
        self._arrived = False
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_status, 10)
        self.node.create_subscription(MarkerArray, "safe_stab_controller/markers", lambda _: 0, 1)

    def _on_status(self, message):
        (status,) = message.status
        if status.hardware_id != self._namespace:
            return
        arrived = status.message in ("reached", "stuck")
        if arrived and not self._arrived:
            self.trips += 1
            self._goals.publish(write_goal(math.nan, 0.0, 0.0, ""))
            self._goals.publish(write_goal(*self._ends[self.trips % 2][:2], 0.0, ""))
            alpha = Parameter("cbf.alpha", value=self._alpha * (1.0 + 0.1 * (self.trips % 3)))
            self._tuner.call_async(SetParameters.Request(parameters=[alpha.to_parameter_msg()]))
        self._arrived = arrived


def soak(config, ticks, folder):
    """Return the (tick, MB) samples, the number of trips, and the simulator's summary."""
    file, namespace = folder / "parameters.yaml", isolation.private_namespace("soak")
    lockstep = {"sim.lockstep": True, "sim.duration": ticks / config["rate"], "state_timeout": 60.0}
    file.write_text(dump_parameters(config.given | lockstep), encoding="utf-8")

    def start(name, *own):
        command = [*isolation.node_command(name, namespace, *own), "--params-file", str(file)]
        return isolation.running(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    operator, samples, report = Operator(config, namespace), [], {}
    with (
        start("controller") as controller,
        start("simulator", "--progress") as simulator,
        tqdm(total=ticks, unit="tick", disable=None) as bar,
    ):
        for line in simulator.stdout:
            if controller.poll() is not None:
                sys.exit("the controller ended")
            report = json.loads(line)
            samples.append((report["time"] * config["rate"], private_memory(controller.pid)))
            bar.update(round(samples[-1][0]) - bar.n)
            for _ in range(4):
                rclpy.spin_once(operator.node, timeout_sec=0.0)
    return samples, operator.trips, report


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("config", nargs="?", default="paper_example", help="it must have a goal")
    parser.add_argument("--ticks", type=int, default=1_000_000)
    args = parser.parse_args()
    environment = isolation.private_environment()
    os.environ.clear()
    os.environ.update(environment)
    rclpy.init()
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ROS_LOG_DIR"] = folder
        samples, trips, summary = soak(load_config(args.config), args.ticks, Path(folder))
    if "outcome" not in summary:
        sys.exit("the simulator ended without a report")

    done = round(samples[-1][0])
    print(f"{done} ticks in {time.monotonic() - started:.0f} s, {trips} trips")
    print(f"min h {summary['min_h']}\n\n    ticks  controller's memory [MB]")
    for tenth in range(1, 11):
        tick, megabytes = next(s for s in samples if round(s[0]) >= done * tenth // 10)
        print(f"{tick:9.0f}  {megabytes:.2f}")
    settled = [megabytes for tick, megabytes in samples if tick >= WARM_UP * done]
    growth = max(settled) - settled[0]
    print(f"\ngrowth after the first tenth: {growth:.2f} MB ({growth / settled[0]:.1%})")
    return int(growth > ALLOWED_GROWTH * settled[0] or done < args.ticks)


if __name__ == "__main__":
    sys.exit(main())
