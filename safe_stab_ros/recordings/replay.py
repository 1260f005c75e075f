"""Runs the node's logic on a bag. The loop is open: the robot moves as it was recorded."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.recordings.bag import Bag, Message
from safe_stab_ros.recordings.clock import RobotClock
from safe_stab_ros.recordings.commands import BaseCommand
from safe_stab_ros.recordings.transforms import FrameTree
from safe_stab_ros.recordings.wiring import Wiring
from safe_stab_ros.supervision.frames import Pose
from safe_stab_ros.supervision.intake import Intake
from safe_stab_ros.supervision.messages import OdometryFields
from safe_stab_ros.supervision.supervisor import Supervisor

REPORT_PERIOD = 1.0  # [s] as the node's diagnostics
LONGEST_WATCH = 10.0  # [s] of a gap with no message at all; the rest of it is skipped
STANDING = ""  # the topic of the odometry that is made up
AT_REST = OdometryFields(0.0, "", "", (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0))


class Tick(NamedTuple):
    """One command that the node would have sent."""

    time: float  # [s] since the first message
    pose: Pose
    asked: Sequence[float] | None  # None while there is no fresh nominal command
    sent: Sequence[float]
    status: str
    reason: str  # for a stop
    cause: str  # what made `sent` differ from `asked`; empty if it does not
    h: float  # the smallest barrier value; NaN during a stop
    scans: Sequence[Scan]  # the newest readings, each with the pose at which it was taken
    point: complex | None  # where the cause lay, as x + iy in the state's frame

    @property
    def place(self) -> tuple[float, float]:
        """The same point as x and y; NaN if there is none."""
        return (math.nan, math.nan) if self.point is None else (self.point.real, self.point.imag)


class Replay:
    def __init__(self, bag: Bag, wiring: Wiring, controller: Controller) -> None:
        self._bag, self._wiring = bag, wiring
        self._frames = FrameTree(bag, wiring.transforms)
        self._clock = RobotClock(bag, next(iter(wiring.topics.values())))  # the state's, if any
        self.supervisor = Supervisor(controller, wiring.settings, bag.warn, self._frames.placement)
        self._intake = Intake(self.supervisor, self._frames.mount)
        self._inputs = {topic.name: name for name, topic in wiring.topics.items()}
        self._inputs[STANDING] = "state"
        self._lacks_commands = "nominal" in wiring.settings.topics.keys() - wiring.topics.keys()
        self._obeyed = BaseCommand()
        self._start = self._receipt = self._now = math.nan
        self._steady = self._reported = 0.0

    def ticks(self) -> Iterator[Tick]:
        """Yield every tick, or raise a ValueError if no state in the bag is usable."""
        supervisor = self.supervisor
        supervisor.activate()
        obeyed = self._wiring.obeyed
        for message in self._messages():
            name = self._inputs.get(message.topic)
            is_obeyed = obeyed is not None and message.topic == obeyed.name
            if name is None and not is_obeyed:
                self._frames.take(message.content)
                continue
            yield from self._wait_for(message)
            self._set_time(message.time, self._clock.take(message))
            if is_obeyed:
                with suppress(ValueError):
                    self._obeyed.take(self._now, message.content)
            if name is None:
                continue
            self._intake.receive(name, message.content)
            if name == "state" and self._lacks_commands:
                self._make_up_command(message)
            yield from self._answer(is_state=name == "state")
        supervisor.report()
        if supervisor.inputs.state is None:
            raise ValueError(
                supervisor.inputs.streams["state"].silence().reason.replace(" yet", "")
            )

    def _messages(self) -> Iterable[Message]:
        wiring = self._wiring
        topics = [*wiring.topics.values(), *self._frames.moving, *filter(None, [wiring.obeyed])]
        messages = self._bag.messages(topics, "replaying")
        if "state" in wiring.topics:
            return messages
        return _standing(messages, 1.0 / self.supervisor.controller.rate)

    def _make_up_command(self, state: Message) -> None:
        if self._wiring.held is None:
            self._intake.receive("nominal", state.content.twist.twist)
        else:
            self.supervisor.take_nominal(self._wiring.held, 0.0, is_twist=False)

    def _wait_for(self, message: Message) -> Iterator[Tick]:
        """Wake up as the node does between messages, for its timer and its timeouts."""
        if math.isnan(self._start):
            self._start = message.time
            return
        end = min(message.time, self._receipt + LONGEST_WATCH)
        least = 0.25 / self.supervisor.controller.rate  # so that time always advances
        while (time := self._receipt + max(self.supervisor.patience(self._now), least)) < end:
            self._set_time(time, self._clock.at(time))
            yield from self._answer(is_state=False)

    def _set_time(self, receipt: float, now: float) -> None:
        self._steady += now - self._now if now > self._now else 0.0
        self._receipt, self._now = receipt, now
        self.supervisor.set_time(now, self._steady)

    def _answer(self, is_state: bool) -> Iterator[Tick]:
        supervisor = self.supervisor
        inputs, output = supervisor.inputs, supervisor.output
        was_driving = output.is_driving
        u = supervisor.decide()
        supervisor.review()
        if self._steady - self._reported >= REPORT_PERIOD:
            self._reported = self._steady
            supervisor.report()  # which passes the notices on
        if u is None or inputs.pose is None:
            return
        # The base followed the recorded command, and must not be judged by the one made here.
        twist = self._obeyed.at(self._now)
        supervisor.controller.sent_instead(twist and inputs.layout.input(twist, inputs.pose[2]))
        # A stop is repeated between slow states. Counting those would outweigh the driving.
        is_paced = inputs.streams["state"].fresh and not supervisor.settings.on_timer
        if is_paced and not (is_state or was_driving):
            return
        command = supervisor.command if output.is_driving else None
        yield Tick(
            self._receipt - self._start,
            inputs.pose,
            supervisor.asked,
            u,
            supervisor.status,
            supervisor.reason,
            supervisor.intervention,
            command.h if command else math.nan,
            inputs.scans(),
            command.point if command and supervisor.intervention == command.cause else None,
        )


def _standing(messages: Iterable[Message], period: float) -> Iterator[Message]:
    """Yield the messages, and among them in each period [s] the odometry of a robot at rest."""
    due = -math.inf
    for message in messages:
        if abs(message.time - due) > LONGEST_WATCH:
            due = message.time
        while due <= message.time:
            yield Message(due, STANDING, AT_REST)
            due += period
        yield message
