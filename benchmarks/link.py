"""Cut the network between the controller and the robot, then restore it.

    sudo .venv/bin/python benchmarks/link.py [--outage SECONDS]

The two nodes run `jackal` in real time, in two network namespaces that this script makes and
removes. One veth pair joins them, and they have no other interface. It needs root and iproute2.
The exit status is 1 unless the robot stops during the outage and arrives after it.
"""

import argparse
import contextlib
import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from safe_stab_ros.cli import isolation
from safe_stab_ros.config import dump_parameters, load_config
from safe_stab_ros.sim.run import Run

CUT_AT = 2.0  # [s] into the run, at speed
SLACK = 0.5  # [s] beyond the base's command timeout, for braking and for our own timing


def ip(*words):
    subprocess.run(["ip", *words], check=True)


@contextlib.contextmanager
def two_hosts():
    """Yield the names of two network namespaces, joined by the interface `link0` of each."""
    hosts = [f"safe_stab_{role}_{secrets.token_hex(3)}" for role in ("desk", "robot")]
    with contextlib.ExitStack() as stack:
        for host in hosts:
            ip("netns", "add", host)
            stack.callback(ip, "netns", "delete", host)
        peer = ("peer", "name", "link0", "netns", hosts[1])
        ip("-n", hosts[0], "link", "add", "link0", "type", "veth", *peer)
        for number, host in enumerate(hosts, start=1):
            ip("-n", host, "address", "add", f"192.0.2.{number}/24", "dev", "link0")
            for interface in ("lo", "link0"):
                ip("-n", host, "link", "set", interface, "up")
        yield hosts


def drive(config, outage, folder):
    """Return the run, the times [s] of the cut and of the repair, and the controller's log."""
    file, table, log = folder / "parameters.yaml", folder / "run.csv", folder / "controller.log"
    ending = {"sim.duration": outage + 90.0, "sim.log": str(table)}
    file.write_text(dump_parameters(config.given | ending), encoding="utf-8")
    environment = isolation.private_environment() | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",  # which is the veth pair
        "ROS_LOCALHOST_ONLY": "0",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # shared memory would pass the cut
        "ROS_LOG_DIR": str(folder),
    }

    def start(host, name, *own, **options):
        command = [*isolation.node_command(name, "/link", *own), "--params-file", str(file)]
        return isolation.running(
            ["ip", "netns", "exec", host, *command], env=environment, **options
        )

    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    switches = []
    with (
        two_hosts() as (desk, robot),
        log.open("w") as sink,
        start(desk, "controller", stderr=sink),
        start(robot, "simulator", "--progress", **quiet) as simulator,
    ):
        for count, line in enumerate(simulator.stdout):
            now = json.loads(line)["time"]
            if now == 0.0 and count > 600:
                sys.exit("the nodes did not find each other")
            if len(switches) < 2 and now >= (switches[0] + outage if switches else CUT_AT):
                ip("-n", desk, "link", "set", "link0", "up" if switches else "down")
                switches.append(now)
            if "reached" in log.read_text():  # sim.stop_at_goal would take a long outage for stuck
                simulator.terminate()
    if len(switches) < 2:
        sys.exit("the run ended before the link was restored")
    return Run.read_csv(table), *switches, log.read_text()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--outage", type=float, default=5.0, help="seconds; at least 2")
    args = parser.parse_args()
    if args.outage < 2.0 or os.geteuid() != 0 or shutil.which("ip") is None:
        parser.error("this needs root, the program ip, and an outage of 2 s or more")
    config = load_config("jackal")
    with tempfile.TemporaryDirectory() as folder:
        run, cut, restored, log = drive(config, args.outage, Path(folder))

    steps = np.hypot(*np.diff(run.states[:, :2], axis=0).T)
    times, moving = run.times[1:], np.abs(np.diff(run.states, axis=0)).max(axis=1) > 0.0
    during = (times > cut) & (times <= restored)
    stopped = times[during & moving].max(initial=cut) - cut
    resumed = times[(times > restored) & moving].min(initial=np.inf) - restored
    print(f"cut at {cut:.2f} s, at {steps[during][0] * config['rate']:.2f} m/s")
    print(f"the base stood still {stopped:.2f} s and {steps[during].sum():.2f} m later")
    print(f"the controller reported stale: {'stale' in log}")
    print(f"restored at {restored:.2f} s; moving again {resumed:.2f} s later")
    print(run.describe())
    in_time = 0.0 < stopped <= config["sim.command_timeout"] + SLACK
    return int(not (in_time and "stale" in log and run.outcome == "reached"))


if __name__ == "__main__":
    sys.exit(main())
