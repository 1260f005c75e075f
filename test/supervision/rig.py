"""A supervisor in closed loop with a kinematic base and a lidar, fed plain objects as messages."""

import cmath
import math
from types import SimpleNamespace as Fields

import numpy as np

from safe_stab_ros.config import build_controller, resolve
from safe_stab_ros.config.supervision import build_settings
from safe_stab_ros.supervision.intake import Intake
from safe_stab_ros.supervision.supervisor import Supervisor

RADIUS, PERIOD, START = 0.18, 0.04, 1000.0  # [m] of the body; [s]
FILTER = {
    "model.type": "unicycle",
    "robot.radius": RADIUS,
    "robot.margin": 0.04,
    "limits.min": [-0.6, -1.4],
    "limits.max": [0.6, 1.4],
    "scan.enabled": True,
    "controller": "safety_filter",
    "nominal.source": "topic",
    "rate": 1.0 / PERIOD,
}
DRIVER = {"controller": "safety_qp", "nominal.source": "none", "epsilon": 0.2}
ANGLES = np.linspace(-math.pi, math.pi, 240, endpoint=False)
ROOM, RANGE_MAX = 6.0, 10.0  # [m] the radius of the wall all round; the lidar's reach


def header(time, frame):
    seconds, nanoseconds = divmod(round(time * 1e9), 10**9)
    return Fields(stamp=Fields(sec=seconds, nanosec=nanoseconds), frame_id=frame)


def twist(vx, omega=0.0, vy=0.0):
    return Fields(linear=Fields(x=vx, y=vy, z=0.0), angular=Fields(x=0.0, y=0.0, z=omega))


def pose(x, y, yaw=0.0):
    turn = Fields(x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return Fields(position=Fields(x=x, y=y, z=0.0), orientation=turn)


def laser_scan(time, frame, ranges, angles=ANGLES, range_min=0.05):
    return Fields(
        header=header(time, frame),
        angle_min=angles[0],
        angle_increment=angles[1] - angles[0],
        time_increment=0.0,
        range_min=range_min,
        range_max=RANGE_MAX,
        ranges=np.asarray(ranges, dtype=np.float32),
    )


def sector(middle, width):
    """Return which rays lie within `width` degrees around `middle`."""
    return np.abs(np.angle(np.exp(1j * (ANGLES - math.radians(middle))))) <= math.radians(width / 2)


class Rig:
    """Its `odometry`, `sensors` and `spoil` can be replaced, to send what a faulty robot would."""

    def __init__(self, changes=None, discs=(), mounts=None, yaw=0.0):
        self.config = resolve(FILTER | (changes or {}))
        self.warnings, self.statuses, self.sent = [], [], []
        settings = build_settings(self.config, rename=lambda topic: f"/{topic}")
        self.supervisor = Supervisor(build_controller(self.config), settings, self.warnings.append)
        self.intake = Intake(self.supervisor, lambda *frames: (mounts or {}).get(frames))
        self.supervisor.activate()
        self.discs = [list(disc) for disc in discs]  # x, y, radius
        self.now, self.position, self.yaw, self.velocity = START, 0j, yaw, np.zeros(2)
        self.gap = math.inf  # [m] the least there has been between the body and a disc
        self.spoil = lambda ranges: ranges
        lag = round(self.config["robot.latency"] / PERIOD)
        self._under_way, self._held, self._steps = [np.zeros(2)] * lag, np.zeros(2), 0

    def odometry(self):
        return Fields(
            header=header(self.now, "odom"),
            child_frame_id="base_link",
            pose=Fields(pose=pose(self.position.real, self.position.imag, self.yaw)),
            twist=Fields(twist=twist(*self.velocity)),
        )

    def ranges(self, angles=ANGLES, facing=0.0, discs=None):
        rays, ranges = np.exp(1j * (self.yaw + facing + angles)), np.full(len(angles), ROOM)
        for x, y, radius in self.discs if discs is None else discs:
            seen = (complex(x, y) - self.position) / rays
            hit = (seen.real > 0.0) & (np.abs(seen.imag) < radius)
            near = seen.real[hit] - np.sqrt(radius**2 - seen.imag[hit] ** 2)
            ranges[hit] = np.minimum(ranges[hit], near)
        return ranges

    def sensors(self):
        """Return (input, message) for each reading that is due."""
        return [("scan", laser_scan(self.now, "base_link", self.spoil(self.ranges())))]

    def goal(self, x, y):
        self.intake.receive("goal", Fields(header=header(self.now, "odom"), pose=pose(x, y)))

    def run(self, seconds, command=None):
        """Let time pass while `command`, (v, w), is asked for. Return the commands sent."""
        first = len(self.sent)
        for _ in range(round(seconds / PERIOD)):
            self._step(command)
        return np.array(self.sent[first:]).reshape(-1, 2)

    def reconfigure(self, changes):
        self.config = self.config.changed(changes)
        settings = build_settings(self.config, rename=lambda topic: f"/{topic}")
        self.supervisor.reconfigure(
            build_controller(self.config),
            settings,
            keep_goal="goal" not in changes,
            keep_fixed="keep_in.polygon" not in changes,
        )

    @property
    def said(self):
        """All that the diagnostics and the log have told the user."""
        report = self.supervisor.report()
        return " | ".join([report.message, report.warning, *self.warnings])

    def _step(self, command):
        supervisor, intake = self.supervisor, self.intake
        supervisor.set_time(self.now, self.now)
        if self._steps % 3 == 0:
            for name, message in self.sensors():
                intake.receive(name, message)
        if command is not None:
            intake.receive("nominal", twist(*command))
        if (state := self.odometry()) is not None:
            intake.receive("state", state)
        u = supervisor.decide()
        supervisor.review()
        assert supervisor.status != "error", supervisor.reason
        if self._steps % 12 == 0:
            supervisor.report()
        self.statuses.append(supervisor.status)
        if u is not None:
            self.sent.append(u)
            self._held = np.array(u)
        self._move()

    def _move(self):
        self._under_way.append(self._held)
        most = np.array(self.config["robot.acceleration"] or [math.inf] * 2) * PERIOD
        before = self.velocity
        self.velocity = before + np.clip(self._under_way.pop(0) - before, -most, most)
        v, omega = 0.5 * (before + self.velocity) if np.isfinite(most).all() else self.velocity
        self.position += cmath.rect(v * PERIOD, self.yaw + 0.5 * omega * PERIOD)
        self.yaw += omega * PERIOD
        self.now, self._steps = self.now + PERIOD, self._steps + 1
        gaps = (abs(complex(x, y) - self.position) - r - RADIUS for x, y, r in self.discs)
        self.gap = min([self.gap, *gaps])
