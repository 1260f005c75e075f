"""What the controller is told: odometry from wheel encoders, and a lidar's faulty scans."""

from __future__ import annotations

import math

import numpy as np

from mujoco_rig.machine import STEP, Machine
from mujoco_rig.robots import Base, Lidar
from safe_stab_ros import Scan

DROPOUT_RUN = 3  # rays that go dark together


class Odometry:
    """Dead reckoning from whole encoder counts. It drifts, and knows nothing of slip."""

    def __init__(self, base: Base, machine: Machine, random: np.random.Generator) -> None:
        self._base, self._machine, self._random = base, machine, random
        self._count_length = math.tau * base.wheel / base.counts * np.array([1 + base.mismatch, 1])
        self._counts = self._read()
        self._travel, self._seconds = np.zeros(2), 0.0  # since the last message
        self.pose = machine.pose

    def _read(self) -> np.ndarray:
        return np.round(self._machine.wheel_angles * self._base.counts / math.tau)

    def step(self) -> None:
        before, self._counts = self._counts, self._read()
        left, right = (self._counts - before) * self._count_length
        forward, turn = (left + right) / 2.0, (right - left) / self._base.track
        x, y, yaw = self.pose
        x, y = x + forward * math.cos(yaw + turn / 2.0), y + forward * math.sin(yaw + turn / 2.0)
        self.pose = np.array([x, y, math.remainder(yaw + turn, math.tau)])
        self._travel += forward, turn
        self._seconds += STEP

    def twist(self) -> np.ndarray:
        """Return the mean (v, omega) since the last call, as a driver's next message has it."""
        twist = self._travel / max(self._seconds, STEP)
        if self._random.random() < self._base.glitches * self._seconds:
            twist[self._random.integers(2)] = self._random.choice([-60.0, -8.0, 8.0, 60.0])
        self._travel, self._seconds = np.zeros(2), 0.0
        return twist


class Scanner:
    """`scan` is the newest whole scan. It arrives one period after its first ray."""

    def __init__(self, lidar: Lidar, machine: Machine, random: np.random.Generator) -> None:
        self._lidar, self._machine, self._random = lidar, machine, random
        pitch = min(lidar.fov / (lidar.rays - 1), math.tau / lidar.rays)
        self._increment = -pitch if lidar.spins else pitch
        self._angles = self._increment * (np.arange(lidar.rays) - (lidar.rays - 1) / 2.0)
        steps = round(lidar.period / STEP)
        # The rays to cast at each step of a period.
        self._shares = [self._angles] + [self._angles[:0]] * (steps - 1)
        if lidar.spins:
            self._shares = np.array_split(self._angles, steps)
        self._cast: list[np.ndarray] = []
        self._first_pose = machine.pose
        self.scan: Scan | None = None

    def step(self, pose: np.ndarray) -> None:
        """Cast this step's rays. `pose` is the odometry's."""
        if len(self._cast) == len(self._shares):
            self.scan = self._message(np.concatenate(self._cast)).taken_at(self._first_pose)
            self._cast = []
        if not self._cast:
            self._first_pose = pose
        share = self._shares[len(self._cast)]
        self._cast.append(self._machine.cast(share, self._lidar.range_max) if len(share) else share)

    def _message(self, true: np.ndarray) -> Scan:
        lidar, random = self._lidar, self._random
        spread = lidar.noise * np.sqrt(np.clip(true, 0.5, lidar.range_max))
        ranges = true + spread * random.standard_normal(lidar.rays)
        ranges[ranges > lidar.range_max] = np.inf
        ranges[ranges < lidar.range_min] = np.nan
        dark = np.repeat(random.random(lidar.rays // DROPOUT_RUN + 2) < lidar.dropouts, DROPOUT_RUN)
        ranges[dark[random.integers(DROPOUT_RUN) :][: lidar.rays]] = np.nan
        specks = random.integers(lidar.rays, size=random.poisson(lidar.specks * lidar.period))
        ranges[specks] = random.uniform(lidar.range_min, 1.0, len(specks))
        timing = {"time_increment": lidar.period / lidar.rays} if lidar.spins else {}
        span = (lidar.range_min, lidar.range_max)
        mount = (lidar.ahead, 0.0, 0.0)
        return Scan.from_ranges(ranges, self._angles[0], self._increment, *span, mount, **timing)
