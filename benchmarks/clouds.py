"""Time a filter's answers over DDS while a depth camera sends it large clouds, and while not.

    python benchmarks/clouds.py [--points N] [--seconds S] [--rate HZ] [--roomy]

The camera is a process of its own. It fails if the clouds delay 1% of the ticks by more than a
period, or if so few of them are read that the robot stops.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import PointCloud2, PointField

from safe_stab_ros.cli import isolation
from safe_stab_ros.config import dump_parameters, read_parameters
from safe_stab_ros.nodes.inbox import Inbox
from safe_stab_ros.nodes.messages import to_stamp

CAMERA_RATE, HEIGHT = 15.0, 0.3  # [Hz]; [m] above the floor
FEW = 3000  # points of the cloud to compare with: the same scene, at next to no cost
PROFILE = Path(__file__).parents[1] / "config" / "large_clouds.xml"
CAMERA = {
    "scan.enabled": False,
    "sensors.names": ["points"],
    "sensors.points.type": "cloud",
    "sensors.points.pose": [0.2, 0.0, HEIGHT, -math.pi / 2, 0.0, -math.pi / 2],
}


def depth_image(points):
    """Return a floor and a wall 3 m ahead, in 32 bytes a point, with a twentieth of them NaN."""
    rows = round(math.sqrt(0.75 * points))
    right, down = np.meshgrid(np.linspace(-0.9, 0.9, points // rows), np.linspace(-0.6, 0.6, rows))
    depth = np.minimum(3.0, HEIGHT / np.maximum(down, 1e-6))
    depth[np.random.default_rng(0).random(depth.shape) < 0.05] = math.nan
    data = np.zeros((*depth.shape, 8), dtype="<f4")
    data[..., :3] = np.stack([right * depth, down * depth, depth], axis=-1)
    fields = [PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyz")]
    cloud = PointCloud2(height=rows, width=depth.shape[1], fields=fields, data=data.tobytes())
    cloud.header.frame_id, cloud.point_step, cloud.row_step = "optical", 32, 32 * cloud.width
    return cloud


def camera(points):
    """Publish one cloud over and over, with no stamp, until a signal comes."""
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    publisher = rclpy.create_node("camera").create_publisher(PointCloud2, "points", 1)
    data = serialize_message(depth_image(points))
    while True:
        publisher.publish(data)
        time.sleep(-time.monotonic() % (1.0 / CAMERA_RATE))


class Probe:
    def __init__(self, namespace, rate):
        node, self._period = rclpy.create_node("probe", namespace=namespace), 1.0 / rate
        self._states = node.create_publisher(Odometry, "odom", 1)
        self._commands = node.create_publisher(Twist, "cmd_vel_in", 1)
        self._answers, self._reports = Inbox(node), Inbox(node)
        self._answers.subscribe(Twist, "cmd_vel", lambda _: None)
        self._reports.subscribe(DiagnosticArray, "/diagnostics", lambda _: None)
        self._state, self._command = Odometry(child_frame_id="base_link"), Twist()
        self._command.linear.x = 0.2
        self.ages = []  # [s] of the newest cloud, in the node's reports

    def trip(self):
        """Return the seconds from a state to its command, or None if that does not drive."""
        self._commands.publish(self._command)
        for _, report in self._reports.take(0.0):
            self.ages += [float(v.value) for v in report.status[0].values if v.key == "points_age"]
        time.sleep(-time.monotonic() % self._period)
        self._answers.take(0.0)
        self._state.header.stamp, started = to_stamp(time.time_ns()), time.perf_counter()
        self._states.publish(self._state)
        answers = self._answers.take(0.5)
        return time.perf_counter() - started if answers and answers[0][1].linear.x > 0.0 else None


def measure(points, args):
    """Return the round trips [s], and the clouds' ages [s], under clouds of this size."""
    namespace = isolation.private_namespace("clouds")
    sender = [sys.executable, __file__, "--camera", "--points", str(points)]
    sender += ["--ros-args", "-r", f"__ns:={namespace}"]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "filter.yaml")
        values = read_parameters("teleop_filter") | CAMERA | {"rate": args.rate}
        file.write_text(dump_parameters(values), encoding="utf-8")
        node = [*isolation.node_command("controller", namespace), "--params-file", str(file)]
        tuned = {"FASTRTPS_DEFAULT_PROFILES_FILE": str(PROFILE)} if args.roomy else {}
        with (
            isolation.running(node, stderr=subprocess.DEVNULL),
            isolation.running(sender, env=os.environ | tuned),
        ):
            probe, deadline = Probe(namespace, args.rate), time.monotonic() + 60.0
            while probe.trip() is None:
                if time.monotonic() > deadline:
                    sys.exit("the node does not drive")
            probe.ages.clear()
            return [probe.trip() for _ in range(round(args.seconds * args.rate))], probe.ages


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=300_000)
    parser.add_argument("--seconds", type=float, default=20.0)
    parser.add_argument("--rate", type=float, default=50.0)
    parser.add_argument("--roomy", action="store_true", help=f"give the camera {PROFILE.name}")
    parser.add_argument("--camera", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args(rclpy.utilities.remove_ros_args()[1:])
    if args.camera:
        return camera(args.points)
    environment = isolation.private_environment()
    os.environ.clear()
    os.environ.update(environment)
    rclpy.init()

    print(f"{'points':>8}{'median [ms]':>13}{'99% [ms]':>10}{'most [ms]':>11}", end="")
    print(f"{'stops':>7}{'oldest cloud [ms]':>19}")
    figures = []
    for points in (FEW, args.points):
        trips, ages = measure(points, args)
        median, tail, most = 1e3 * np.percentile([trip for trip in trips if trip], [50, 99, 100])
        print(f"{points:8}{median:13.1f}{tail:10.1f}{most:11.1f}", end="")
        print(f"{trips.count(None):7}{1e3 * max(ages, default=math.nan):19.0f}")
        figures.append((median, tail))
    delay = (figures[1][1] - figures[0][0]) * 1e-3 * args.rate
    print(f"99% of the ticks are at most {delay:.2f} periods later than usual")
    return int(delay > 1.0 or None in trips)


if __name__ == "__main__":
    sys.exit(main())
