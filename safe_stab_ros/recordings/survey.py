"""Measures a robot from its bag, in one pass."""

import math
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from safe_stab_ros.recordings.bag import Bag
from safe_stab_ros.recordings.clock import RobotClock
from safe_stab_ros.recordings.gauges import Histogram, Pace, Peak
from safe_stab_ros.recordings.storage import Topic
from safe_stab_ros.recordings.transforms import FrameTree
from safe_stab_ros.supervision import messages
from safe_stab_ros.supervision.feeds import MOST_FRAMES
from safe_stab_ros.supervision.frames import UNNAMED_BODY

CEILINGS = {"vx": 15.0, "vy": 15.0, "w": 20.0}  # [m/s, rad/s] no wheeled robot is faster
MOVING = 0.02  # [m/s] more than odometry's noise


class Speeds:
    """The highest speed along each axis, each way."""

    def __init__(self) -> None:
        self.ahead = {axis: Peak(ceiling) for axis, ceiling in CEILINGS.items()}
        self.back = {axis: Peak(ceiling) for axis, ceiling in CEILINGS.items()}

    def add(self, twist: Collection[float]) -> None:
        for axis, value in zip(CEILINGS, twist):
            self.ahead[axis].add(value)
            self.back[axis].add(-value)

    def fastest(self, axis: str) -> float:
        return max(self.ahead[axis].value, self.back[axis].value)


class SensorSurvey:
    def __init__(self) -> None:
        self.paces: dict[str, Pace] = {}  # by frame
        self.fovs = Histogram()  # [rad] of a lidar, whose number of rays may vary
        self.rays: Counter[str] = Counter()  # "all", "invalid" and "infinite"

    def add(self, now: float, message: Any) -> None:
        frame = messages.frame(message.header.frame_id)
        if frame in self.paces or len(self.paces) < MOST_FRAMES:
            self.paces.setdefault(frame, Pace()).add(now, messages.seconds(message.header))
        if hasattr(message, "ranges"):
            ranges = message.ranges
            if math.isfinite(fov := abs(message.angle_increment) * len(ranges)):
                self.fovs.add(min(fov, math.tau))
            is_valid = (ranges > 0.0) & (ranges <= message.range_max) | np.isinf(ranges)
            infinite = int((ranges == math.inf).sum())
            self.rays.update(all=len(ranges), invalid=int((~is_valid).sum()), infinite=infinite)


class Survey:
    """What a bag shows of the odometry, the commands and the sensors. Each may be missing."""

    def __init__(
        self,
        bag: Bag,
        odometry: Topic | None,
        commands: Topic | None,
        sensors: Collection[Topic],
        transforms: Collection[Topic],
    ) -> None:
        self.frames = FrameTree(bag, transforms)
        self.state_pace, self.command_pace = Pace(), Pace()
        self.asked, self.reached = Speeds(), Speeds()
        self.sensors = {topic.name: SensorSurvey() for topic in sensors}
        self.body_frame, self.world_frame = UNNAMED_BODY, ""
        self.sidesteps = 0  # states in which it moved sideways as it was told
        self._command = (0.0, 0.0, 0.0)
        streams = [topic for topic in (odometry, commands, *sensors) if topic]
        clock = RobotClock(bag, odometry or next(iter(sensors), streams[0]))
        for message in bag.messages([*streams, *self.frames.moving], "surveying"):
            now, content = clock.take(message), message.content
            with suppress(ValueError):  # the replay names such messages
                if message.topic in self.sensors:
                    self.sensors[message.topic].add(now, content)
                elif odometry and message.topic == odometry.name:
                    self._take_state(now, content)
                elif commands and message.topic == commands.name:
                    self._take_command(now, content)
                else:
                    self.frames.take(content)

    def _take_state(self, now: float, message: Any) -> None:
        stamp, world, body, numbers = messages.fields_of(message)
        self.state_pace.add(now, stamp)
        self.world_frame = messages.frame(world)
        self.body_frame = messages.frame(body) or UNNAMED_BODY
        vx, vy, _, omega = numbers[7:]
        self.reached.add((vx, vy, omega))
        self.sidesteps += abs(vy) > MOVING and vy * self._command[1] > 0.0

    def _take_command(self, now: float, message: Any) -> None:
        (vx, vy, _, omega), _, _ = messages.read_command(message)
        self._command = vx, vy, omega
        self.command_pace.add(now)
        self.asked.add(self._command)
