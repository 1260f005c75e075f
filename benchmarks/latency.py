"""Time a state in to a command out over DDS, beside an rclpy node that only answers.

    python benchmarks/latency.py [--trips N]

Each node is a process of its own. The probe sends one Odometry, waits for the Twist, and goes on
to the next node, so that all see the same load. A time includes the probe's own publish and take.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import time

import numpy as np
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from tqdm import trange

from safe_stab_ros.cli import isolation
from safe_stab_ros.config.locations import find_file
from safe_stab_ros.nodes.inbox import Inbox
from safe_stab_ros.nodes.messages import to_stamp, write_pose

OURS = "safe_stab_controller"
BASELINE = "echo, rclpy.spin"  # a node as rclpy's tutorials write one
BARE = "echo, our wait set"  # the same with no executor, as our node reads its inputs
COMMAND_AT_3_6 = 178.73076923  # the paper's, so that a stop command is not timed by mistake
TARGET = 1.2
WARM_UP = 300


def echo(name):
    """Answer each Odometry with one and the same Twist, until a signal comes."""
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("echo")
    publisher, command = node.create_publisher(Twist, "cmd_vel", 10), Twist()
    command.linear.x = COMMAND_AT_3_6

    def answer(_):
        publisher.publish(command)

    if name == BASELINE:
        node.create_subscription(Odometry, "odom", answer, qos_profile_sensor_data)
        rclpy.spin(node)
    inbox = Inbox(node)
    inbox.subscribe(Odometry, "odom", answer)
    while True:
        for handle, message in inbox.take(1.0):
            handle(message)


class Probe:
    def __init__(self, node, namespace):
        self._publisher = node.create_publisher(Odometry, f"{namespace}/odom", 1)
        self._inbox = Inbox(node)
        self._inbox.subscribe(Twist, f"{namespace}/cmd_vel", lambda _: None)
        self._state = Odometry(child_frame_id="base_link")
        self._state.header.frame_id = "odom"
        write_pose(self._state.pose.pose, 3.0, 6.0, 0.0, 0.0)

    def trip(self):
        """Return the seconds of one round trip, or None if no right answer came."""
        self._inbox.take(0.0)
        self._state.header.stamp = to_stamp(time.time_ns())
        started = time.perf_counter()
        self._publisher.publish(self._state)
        answers = self._inbox.take(0.1)
        seconds = time.perf_counter() - started
        right = answers and abs(answers[0][1].linear.x - COMMAND_AT_3_6) < 1e-6
        return seconds if right else None


def measure(trips):
    """Return the round trips [s] of each node, by name."""
    rclpy.init()
    node, probes = rclpy.create_node("probe"), {}
    with contextlib.ExitStack() as stack:
        for name in (OURS, BASELINE, BARE):
            namespace = isolation.private_namespace("latency")
            command = [sys.executable, __file__, "--echo", name, "--ros-args"]
            command += ["-r", f"__ns:={namespace}"]
            if name == OURS:
                command = isolation.node_command("controller", namespace)
                command += ["--params-file", str(find_file("paper_example"))]
            stack.enter_context(isolation.running(command, stderr=subprocess.DEVNULL))
            probes[name] = Probe(node, namespace)
        for name, probe in probes.items():
            if not any(probe.trip() for _ in range(600)):
                sys.exit(f"{name} does not answer")
        times = {name: [] for name in probes}
        for _ in trange(WARM_UP + trips, disable=None, leave=False):
            for name, probe in probes.items():
                time.sleep(0.0005)  # the node before has gone back to waiting
                times[name].append(probe.trip())
    return {name: values[WARM_UP:] for name, values in times.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trips", type=int, default=5000)
    parser.add_argument("--echo", help=argparse.SUPPRESS)
    args = parser.parse_args(rclpy.utilities.remove_ros_args()[1:])
    if args.echo:
        return echo(args.echo)
    environment = isolation.private_environment()
    os.environ.clear()
    os.environ.update(environment)

    times = measure(args.trips)
    figures = {
        name: 1e6 * np.percentile([value for value in values if value], [50, 99])
        for name, values in times.items()
    }
    print(f"{'':24}{'median [µs]':>12}{'99% [µs]':>10}{'ours / this':>13}{'lost':>6}")
    for name, (median, tail) in figures.items():
        ratio, lost = figures[OURS][0] / median, times[name].count(None)
        print(f"{name:24}{median:12.0f}{tail:10.0f}{ratio:13.2f}{lost:6}")
    return int(figures[OURS][0] > TARGET * figures[BASELINE][0])


if __name__ == "__main__":
    sys.exit(main())
