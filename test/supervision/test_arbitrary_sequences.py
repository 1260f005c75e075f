"""Whatever arrives, in whatever order, each command is finite and inside the limits."""

import contextlib
import math
import random

import numpy as np
import pytest

from safe_stab_ros.config import build_controller, load_config
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.supervision.frames import Target
from safe_stab_ros.supervision.inputs import State
from safe_stab_ros.supervision.settings import Settings
from safe_stab_ros.supervision.supervisor import Supervisor

WILD = (math.nan, math.inf, -math.inf, 0.0, 1e308, -1e154, 1e9, 5e-324)
ROBOTS = {
    "paper_example": {"limits.min": [-20, -20], "limits.max": [20, 20]},
    "pendulum": {},
    "double_integrator": {},
    "jackal": {"goal": [3, 1]},
    "teleop_filter": {},
}


class Fuzzer:
    def __init__(self, name, seed):
        self.random, self.config = random.Random(seed), load_config(name, ROBOTS[name])
        self.now = self.wall = 100.0
        timeouts = {"state": 0.5}
        if self.config["scan.enabled"]:
            timeouts["scan"] = 0.5
        if self.config["nominal.source"] == "topic":
            timeouts["nominal"] = 0.5
        topics = {name: f"/{name}" for name in (*timeouts, "goal", "plan")}
        self.settings = Settings(topics, timeouts, on_timer=seed % 3 == 1, simulated=seed % 3 == 2)
        self.supervisor = Supervisor(build_controller(self.config), self.settings, lambda _: None)
        self.supervisor.activate()
        self.n, self.m = self.supervisor.inputs.layout.n, self.supervisor.inputs.layout.m

    def numbers(self, size, scale=3.0):
        values = [self.random.uniform(-scale, scale) for _ in range(size)]
        if self.random.random() < 0.15:
            values[self.random.randrange(size)] = self.random.choice(WILD)
        return values[:-1] if self.random.random() < 0.02 else values

    def stamp(self):
        return self.random.choice([self.now] * 12 + [0.0, self.now - 0.1, 1.0, self.now + 50.0])

    def state(self):
        velocity = self.random.choice([None, [self.random.uniform(-9, 9) for _ in range(self.m)]])
        frame = self.random.choice(["odom"] * 30 + ["", "map"])
        heading = self.random.uniform(-4, 4)
        state = State(self.numbers(self.n), self.stamp(), frame, "", heading, velocity)
        self.supervisor.take_state(state)

    def scan(self):
        if "scan" in self.settings.timeouts:
            ranges = np.abs(self.numbers(40)) * self.random.choice([1.0] * 9 + [0.0, -1.0, 1e3])
            scan = Scan.from_ranges(ranges, -2.0, self.random.choice([0.1, -0.1, 0.0]), 0.1, 9.0)
            self.supervisor.take_scan(scan, self.stamp())

    def nominal(self):
        if "nominal" in self.settings.timeouts:
            self.supervisor.take_nominal(self.numbers(4), self.stamp(), is_twist=True)

    def target(self):
        count = self.random.choice([0, 1, 1, 1, 4])
        points, frame = [self.numbers(2) for _ in range(count)], self.random.choice(["", "", "map"])
        yaw = self.random.choice([None, 1.0])
        self.supervisor.take_target(Target(points, yaw, frame, is_plan=count != 1))

    def change(self):
        name = self.random.choice(
            [
                "epsilon",
                "cbf.alpha",
                "rate",
                "goal",
                "obstacles.circles",
                "limits.min",
                "limits.max",
            ]
        )
        size = {"goal": 2, "obstacles.circles": 3, "limits.min": self.m, "limits.max": self.m}
        value = self.numbers(size[name]) if name in size else 10 ** self.random.uniform(-1, 2)
        config = self.config.changed({name: value})
        self.supervisor.reconfigure(build_controller(config), self.settings, name != "goal")
        self.config = config

    def step(self):
        """Let time pass, deliver some messages, and return the commands that went out."""
        passed = self.random.choice([0.02] * 30 + [0.0, 0.2, 1.0])
        self.wall += passed
        self.now = 100.0 if self.random.random() < 0.01 else self.now + passed
        self.supervisor.set_time(self.now, self.wall)
        chances = {self.state: 0.9, self.scan: 0.5, self.nominal: 0.5, self.target: 0.05}
        for event, chance in (chances | {self.change: 0.04}).items():
            if self.random.random() < chance:
                with contextlib.suppress(ValueError):
                    event()
        sent = [self.supervisor.decide()]
        self.supervisor.review()
        if self.random.random() < 0.01:
            sent.append(self.supervisor.deactivate())
            self.supervisor.activate()
        return [u for u in sent if u is not None]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ROBOTS)
def test_every_command_is_finite_and_inside_the_limits(name, seed):
    fuzzer, statuses = Fuzzer(name, seed), set()
    for _ in range(250):
        for u in fuzzer.step():
            lower = fuzzer.config["limits.min"] or -math.inf
            upper = fuzzer.config["limits.max"] or math.inf
            assert len(u) == fuzzer.m
            assert (np.isfinite(u) & (np.array(u) >= lower) & (np.array(u) <= upper)).all()
        statuses.add(fuzzer.supervisor.report().status)
    assert {"ok", "unsafe", "infeasible"} & statuses  # it did drive
