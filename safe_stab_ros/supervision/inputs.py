"""The newest state, readings and nominal command, and whether they can be trusted."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.mobile import MobileController
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.supervision.feeds import Feed
from safe_stab_ros.supervision.frames import UNNAMED_BODY, UNNAMED_WORLD, Pose, PoseHistory
from safe_stab_ros.supervision.jumps import Jump, Jumps
from safe_stab_ros.supervision.layout import Layout
from safe_stab_ros.supervision.report import Fault
from safe_stab_ros.supervision.settings import Settings
from safe_stab_ros.supervision.timing import Cadence, Stream, Timebase

REPEATS = 5  # a lockstep simulator that repeats a state this often has lost our answer
ABSURD = 1e12  # no state or command is this large, and its square is still finite
TWIST_SIZE = 4
UNSURE = 0.5  # [s] for which a command stands if the stop that follows it could be lost
LOSSY = "it is published best-effort, which can lose a stop, so nominal.timeout 0 does not hold"
BRIDGED = (0.5, 2.5)  # [periods] after a good state, in which a bad one is replaced by reckoning


class State(NamedTuple):
    """One state message."""

    values: Sequence[float]
    stamp: float = 0.0  # [s]; 0 if it has none
    frame: str = ""
    body_frame: str = ""
    heading: float = 0.0  # [rad] the body's yaw
    velocity: Sequence[float] | None = None  # the measured input


def _check(values: Sequence[float], size: int) -> None:
    if len(values) != size:
        raise ValueError(f"it has {len(values)} numbers where the model needs {size}")
    if not sum(map(abs, values)) < ABSURD:
        if all(map(math.isfinite, values)):
            raise ValueError(f"it holds the absurd value {max(values, key=abs):.3g}")
        raise ValueError("it holds NaN or infinity")


class Inputs:
    """Keeps what arrives. Each `take_` method raises a ValueError for a message it cannot use."""

    def __init__(
        self, settings: Settings, controller: Controller, warn: Callable[[str], None]
    ) -> None:
        self.time = Timebase(settings.simulated)
        self.streams: dict[str, Stream] = {}  # "state", and maybe "nominal"
        self.feeds: dict[str, Feed] = {}  # by sensor
        for name, timeout in settings.timeouts.items():
            if name in ("state", "nominal"):
                self.streams[name] = Stream(settings.topics[name], timeout, self.time)
            else:
                self.feeds[name] = Feed(settings.topics[name], timeout, self.time)
        self.hints: Mapping[str, str] = {}  # by input: what the graph says about its silence
        self.cadence = Cadence()
        self.state: State | None = None
        self.frame = ""  # the frame of the first state; every later one must be in it
        self.jump: Jump | None = None  # the one that the last state confirmed
        self.poses = PoseHistory()
        self.layout = Layout(controller.dynamics)
        self._is_nominal_sure = True
        self._nominal: Sequence[float] = ()
        self._nominal_is_twist = self._has_lapsed = False
        self._jumps: Jumps | None = None
        self._repeats, self._state_arrival = 0, 0.0
        self._warn = warn
        self.adapt(settings, controller)

    def adapt(self, settings: Settings, controller: Controller) -> None:
        """Go on with other timeouts, and another controller."""
        old, self.layout = self.layout, Layout(controller.dynamics)
        if (self.layout.n, self.layout.m) != (old.n, old.m):
            self.forget()
            self.state = None
        self._timeouts = settings.timeouts
        self._kept = max((settings.timeouts[name] for name in self.feeds), default=0.0)
        for name, feed in self.feeds.items():
            feed.set_timeout(settings.timeouts[name])
        for name, stream in self.streams.items():
            stream.timeout = self._timeout(name)
        if not isinstance(controller, MobileController):
            self._jumps = None
        elif self._jumps is None:
            self._jumps = Jumps(controller)
        else:
            self._jumps.set_limits(controller)

    @property
    def body_frame(self) -> str:
        return (self.state.body_frame if self.state else "") or UNNAMED_BODY

    @property
    def pose(self) -> Pose | None:
        return None if self.state is None else self._pose_of(self.state)

    @property
    def heading(self) -> float:
        """The body's last known yaw [rad], by which a command is turned into a twist."""
        return self.state.heading if self.state else 0.0

    @property
    def nominal(self) -> Sequence[float] | None:
        """The input that is asked for, while its message is fresh."""
        if "nominal" not in self.streams or not self.streams["nominal"].fresh:
            return None
        if self._nominal_is_twist:
            return self.layout.input(self._nominal, self.heading)
        return self._nominal

    @property
    def ages(self) -> dict[str, float]:
        """The age [s] of each input in use."""
        ages = {name: stream.age for name, stream in self.streams.items()}
        return ages | {name: feed.age for name, feed in self.feeds.items()}

    def forget(self) -> None:
        """Trust nothing that came so far. The last state stays, for the stop command."""
        for stream in self.streams.values():
            stream.forget()
        self._forget_readings()
        if self._jumps is not None:
            self._jumps.forget()

    def take_state(self, state: State) -> bool:
        """Return whether the state wants an answer, which a simulator's repeat of it does not."""
        self.jump = None
        _check(state.values, self.layout.n)
        frame = state.frame or self.frame or UNNAMED_WORLD
        if self.frame not in ("", frame):
            raise ValueError(f"it is in the frame '{frame}', but earlier ones in '{self.frame}'")
        time, stream, previous = self.time, self.streams["state"], self.state
        if self._jumps is not None:
            at = stream.time_of(state.stamp)
            self.jump = self._jumps.take(at, self._pose_of(state), stream.timeout)
            if self.jump:
                self._forget_readings()
        before = stream.taken
        self._check_stamp(stream, state.stamp)
        taken = stream.admit(state.stamp)
        self._state_arrival, self._has_lapsed = time.now, False
        if previous is None:  # a lockstep simulator holds its clock until the first answer
            time.quiet = 0.0
        same = time.simulated and taken == before and state == previous
        self._repeats = (self._repeats + 1) % REPEATS if same else 0
        if self._repeats:
            return False
        self.state, self.frame = state, frame
        if before is not None and 0.0 < taken - before <= stream.timeout:
            self.cadence.add(taken - before)
        if self.feeds:
            self.poses.add(taken, self._pose_of(state), keep=self._kept)
        return True

    def bridge(self, rate: float) -> bool:
        """Stand in for a base's state that was refused. Return whether that wants an answer.

        The last command was only proved safe for one period. So the pose is reckoned for a period
        or two, and after that the robot stops.
        """
        if self._jumps is None or self.state is None or not self.streams["state"].fresh:
            return False
        since = self.time.now - self._state_arrival
        periods = since / (self.cadence.hold(rate) or 1.0 / rate)
        self._has_lapsed |= periods > BRIDGED[1]
        if periods < BRIDGED[0] or self._has_lapsed:
            return self._has_lapsed
        pose = self._jumps.reckon(since)
        self.state = self.state._replace(values=pose[: self.layout.n], heading=pose[2])
        return True

    def take_scan(self, name: str, scan: Scan, stamp: float, frame: str, facing: int) -> None:
        self._check_stamp(self.feeds[name].whole, stamp)
        self.feeds[name].take(scan, stamp, frame, facing)

    def take_nominal(
        self, values: Sequence[float], stamp: float, is_twist: bool, is_sure: bool
    ) -> None:
        """Take a command. It `is_sure` if the messages after it cannot be lost."""
        _check(values, TWIST_SIZE if is_twist else self.layout.m)
        stream = self.streams["nominal"]
        is_copy = self._is_nominal_sure and stream.fresh and values == self._nominal
        self._check_stamp(stream, stamp)
        stream.admit(stamp)
        self._nominal, self._nominal_is_twist = values, is_twist
        self._is_nominal_sure = is_sure or is_copy or not any(values)
        stream.timeout = self._timeout("nominal")

    def complain(self, name: str, cause: str, frame: str) -> None:
        """Note why a message was not used."""
        if name in self.feeds:
            self.feeds[name].complain(cause, frame)
        elif name in self.streams:
            stream = self.streams[name]
            if stream.timeout == math.inf:  # it may have been the only stop message
                stream.forget()
            stream.complaint = cause

    def scans(self) -> list[Scan]:
        """Return every sensor's newest readings, marked with the poses at which they were taken."""
        return [scan for feed in self.feeds.values() for scan in feed.scans(self.poses)]

    def fault(self) -> Fault | None:
        """Return the first reason not to drive, if there is one."""
        time, state = self.time, self.streams["state"]
        if time.simulated:
            if time.now == 0.0:
                return Fault("waiting", "use_sim_time is set, and the time on /clock is still 0")
            if time.quiet > state.timeout and state.taken is not None:
                return Fault("stale", f"/clock is paused, so {state.topic} is not current")
        if not state.fresh:
            return state.silence(self.hints.get("state", ""))
        if self._has_lapsed:
            return Fault("stale", f"the messages on {state.topic} are unusable: {state.complaint}")
        for name, feed in self.feeds.items():
            if fault := feed.fault(self.hints.get(name, "")):
                return fault
        nominal = self.streams.get("nominal")
        if nominal is None or nominal.fresh:
            return None
        is_cut_short = nominal.timeout < self._timeouts["nominal"]
        hint = self.hints.get("nominal") or (LOSSY if is_cut_short else "")
        if nominal.taken is not None and not (hint or nominal.complaint or any(self._nominal)):
            # Nav2 and a joystick end each drive so, and it is no error.
            return Fault("waiting", f"{nominal.topic} has been silent since it asked for a stop")
        return nominal.silence(hint)

    def _timeout(self, name: str) -> float:
        timeout = self._timeouts[name]
        return UNSURE if timeout == math.inf and not self._is_nominal_sure else timeout

    def _pose_of(self, state: State) -> Pose:
        x, y, _, yaw = self.layout.pose(state.values)
        return x, y, yaw if self.layout.is_base else state.heading

    def _forget_readings(self) -> None:
        for feed in self.feeds.values():
            feed.forget()
        self.poses = PoseHistory()

    def _check_stamp(self, stream: Stream, stamp: float) -> None:
        if self.time.now and stream.is_from_the_future(stamp):
            self._warn(
                f"the stamps on {stream.topic} lie in the future, so the time of arrival is used; "
                "check the clocks and use_sim_time"
            )
