"""How a base responded to its commands in a bag, by the controller's own estimator.

That estimator keeps its first belief until the drive refutes it. A lag can be put down to a low
acceleration or to a long latency, so two of them run, one from each of those extremes. Where they
meet, the drive has measured the base. Where they stay apart, it was too gentle, and they bound it.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from safe_stab_ros.base.drive import INSTANT
from safe_stab_ros.base.odometry import Odometry
from safe_stab_ros.base.response import Response, ResponseEstimator
from safe_stab_ros.recordings.bag import Bag
from safe_stab_ros.recordings.clock import RobotClock
from safe_stab_ros.recordings.commands import BaseCommand
from safe_stab_ros.recordings.gauges import Histogram
from safe_stab_ros.recordings.storage import Topic
from safe_stab_ros.supervision import messages
from safe_stab_ros.supervision.frames import yaw_of
from safe_stab_ros.supervision.inputs import ABSURD

TWIST = ("vx", "vy", "w")
EXTREMES = (0.06, 0.0), (INSTANT, 0.8)  # each an acceleration, and a latency [s]
SHORTEST_STEP = 0.015  # [s] faster odometry is thinned; it would show no more
MOVING = 0.05  # of the top speed, from which a state counts
SAFE_SHARE = 0.75  # of the drive, in which the base was no slower than the result
FEWEST = 5  # states that make a figure


class Finding(NamedTuple):
    """The slowest and the quickest figure that fit the drive."""

    slow: float
    quick: float
    is_measured: bool  # they are its quartiles; if not, they are only bounds


class _Evidence:
    """Collects both estimators' figures for one quantity."""

    def __init__(self, is_more_slower: bool, ratio: float, slack: float = 0.0) -> None:
        self._is_more_slower = is_more_slower
        self._ratio, self._slack = ratio, slack  # by which two figures may differ, and still meet
        self._met, self._count, self._last = Histogram(), 0, (math.nan, math.nan)

    def add(self, first: float, second: float) -> None:
        if math.isnan(first + second):
            return
        low, high = sorted((float(first), float(second)))
        self._count += 1
        self._last = (high, low) if self._is_more_slower else (low, high)
        if high <= self._ratio * low + self._slack:
            self._met.add(self._last[0])

    def finding(self) -> Finding | None:
        if len(self._met) >= FEWEST:
            high, low = self._met.quantile(SAFE_SHARE), self._met.quantile(1.0 - SAFE_SHARE)
            return Finding(high, low, True) if self._is_more_slower else Finding(low, high, True)
        return Finding(*self._last, False) if self._count >= FEWEST else None


class ResponseSurvey:
    """`axes` name the inputs, and `top` holds the largest command for each."""

    def __init__(
        self, bag: Bag, odometry: Topic, commands: Topic, axes: Sequence[str], top: Sequence[float]
    ) -> None:
        self._top = np.array(top)
        self._to_input = np.eye(3)[[TWIST.index(axis) for axis in axes]]
        self._estimators = [
            ResponseEstimator(Response(np.full(len(axes), rate), latency), self._top)
            for rate, latency in EXTREMES
        ]
        self._odometry, self._command, self._time = Odometry(self._top), BaseCommand(), -math.inf
        self._rates = [_Evidence(is_more_slower=False, ratio=2.0) for _ in axes]
        self._delay = _Evidence(is_more_slower=True, ratio=1.5, slack=0.05)
        clock = RobotClock(bag, odometry)
        for message in bag.messages([odometry, commands], "measuring the response"):
            now = clock.take(message)
            with suppress(ValueError):  # the replay names such messages
                take = self._take_state if message.topic == odometry.name else self._take_command
                take(now, message.content)
        self.accelerations = {axis: each.finding() for axis, each in zip(axes, self._rates)}
        self.latency = self._delay.finding()

    def _take_command(self, now: float, message: Any) -> None:
        vx, vy, _, omega = self._command.take(now, message)
        for estimator in self._estimators:
            estimator.command(now, self._to_input @ (vx, vy, omega))

    def _take_state(self, now: float, message: Any) -> None:
        x, y, _, *turn, vx, vy, _, omega = numbers = messages.fields_of(message).numbers
        if 0.0 <= now - self._time < SHORTEST_STEP or not sum(map(abs, numbers)) < ABSURD:
            return
        is_known = self._command.at(now) is not None and now > self._time
        self._time, twist = now, self._to_input @ (vx, vy, omega)
        speed = self._odometry.read(now, complex(x, y), yaw_of(*turn), twist, self._to_input).clean
        if speed is None:
            return
        for estimator in self._estimators:
            if not is_known:
                estimator.interrupt()
            estimator.measure(now, speed)
        first, second = (estimator.measured for estimator in self._estimators)
        is_moving = np.abs(speed) > MOVING * self._top
        if is_known and first and second and is_moving.any():
            self._delay.add(first.latency, second.latency)
            for index in np.flatnonzero(is_moving):
                self._rates[index].add(first.acceleration[index], second.acceleration[index])
