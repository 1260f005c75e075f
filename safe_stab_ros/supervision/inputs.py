"""The newest state, scan and nominal command, and whether they can be trusted."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from safe_stab_ros.model.scan import Scan
from safe_stab_ros.supervision.frames import UNNAMED_BODY, UNNAMED_WORLD, Pose, PoseHistory
from safe_stab_ros.supervision.layout import Layout
from safe_stab_ros.supervision.timing import Cadence, Stream, Timebase

REPEATS = 5  # a lockstep simulator that repeats a state this often has lost our answer


@dataclass(frozen=True)
class Settings:
    """Which inputs are in use, and how patient to be with them."""

    topics: Mapping[str, str]  # by input: "state", "goal", "plan", and maybe "scan" and "nominal"
    timeouts: Mapping[str, float]  # [s] for each of "state", "scan" and "nominal" that is in use
    on_timer: bool = False  # tick at the controller's rate, not on each state
    simulated: bool = False  # the node's clock is /clock


class State(NamedTuple):
    """One state message."""

    values: Sequence[float]
    stamp: float = 0.0  # [s]; 0 if it has none
    frame: str = ""
    body_frame: str = ""
    heading: float = 0.0  # [rad] the body's yaw
    velocity: Sequence[float] | None = None  # the measured input


class Fault(NamedTuple):
    """A status under which the stop command is sent, and why."""

    status: str
    reason: str


def _check(values: Sequence[float], size: int) -> None:
    if len(values) != size:
        raise ValueError(f"it has {len(values)} numbers where the model needs {size}")
    if not all(map(math.isfinite, values)):
        raise ValueError("it holds NaN or infinity")


class Inputs:
    """Keeps what arrives. Each `take_` method raises a ValueError for a message it cannot use."""

    def __init__(self, settings: Settings, layout: Layout, warn: Callable[[str], None]) -> None:
        self.time = Timebase(settings.simulated)
        self.layout = layout
        self.streams = {
            name: Stream(settings.topics[name], timeout, self.time)
            for name, timeout in settings.timeouts.items()
        }
        self.hints: Mapping[str, str] = {}  # by input: what the graph says about its silence
        self.cadence = Cadence()
        self.state: State | None = None
        self.frame = ""  # the frame of the first state; every later one must be in it
        self.nominal: Sequence[float] | None = None
        self._scan: Scan | None = None
        self._poses = PoseHistory()
        self._repeats = 0
        self._warn = warn

    @property
    def body_frame(self) -> str:
        return (self.state.body_frame if self.state else "") or UNNAMED_BODY

    @property
    def pose(self) -> Pose | None:
        if self.state is None:
            return None
        x, y, _, _ = self.layout.pose(self.state.values)
        return x, y, self.state.heading

    def forget(self) -> None:
        """Trust nothing that came so far. The last state stays, for the stop command."""
        for stream in self.streams.values():
            stream.forget()
        self._poses = PoseHistory()

    def take_state(self, state: State) -> bool:
        """Return whether the state wants an answer, which a simulator's repeat of it does not."""
        _check(state.values, self.layout.n)
        frame = state.frame or self.frame or UNNAMED_WORLD
        if self.frame not in ("", frame):
            raise ValueError(f"it is in the frame '{frame}', but earlier ones in '{self.frame}'")
        time, stream, previous = self.time, self.streams["state"], self.state
        before = stream.taken
        taken = self._admit(stream, state.stamp)
        if previous is None:  # a lockstep simulator holds its clock until the first answer
            time.quiet = 0.0
        same = time.simulated and taken == before and state == previous
        self._repeats = (self._repeats + 1) % REPEATS if same else 0
        if self._repeats:
            return False
        self.state, self.frame = state, frame
        if before is not None and 0.0 < taken - before <= stream.timeout:
            self.cadence.add(taken - before)
        if "scan" in self.streams and (pose := self.pose):
            self._poses.add(taken, pose, keep=self.streams["scan"].timeout)
        return True

    def take_scan(self, scan: Scan, stamp: float) -> None:
        self._admit(self.streams["scan"], stamp)
        self._scan = scan

    def take_nominal(self, values: Sequence[float], stamp: float, size: int) -> None:
        _check(values, size)
        self._admit(self.streams["nominal"], stamp)
        self.nominal = values

    def scan(self) -> Scan | None:
        """Return the newest scan, marked with the pose at which it was taken."""
        if self._scan is not None and self._scan.pose is None:
            self._scan = self._scan.taken_at(self._poses.at(self.streams["scan"].taken or 0.0))
        return self._scan

    def fault(self) -> Fault | None:
        """Return the first reason not to drive, if there is one."""
        time = self.time
        if time.simulated:
            if time.now == 0.0:
                return Fault("waiting", "use_sim_time is set, and the time on /clock is still 0")
            state = self.streams["state"]
            if time.quiet > state.timeout and state.taken is not None:
                silent = f"/clock is paused, so {state.topic} is not current"
                return Fault("stale", silent)
        for name, stream in self.streams.items():
            if not stream.fresh:
                return self._silence(name, stream)
        if self._scan is not None and self._scan.blind:
            return Fault("blind", f"no ray of the scan on {self.streams['scan'].topic} is usable")
        return None

    def _silence(self, name: str, stream: Stream) -> Fault:
        cause = self.hints.get(name) or (stream.complaint and f"the last one: {stream.complaint}")
        cause = cause and f"; {cause}"
        if stream.taken is None:
            return Fault("waiting", f"no usable message yet on {stream.topic}{cause}")
        within = f"within {stream.timeout:g} s"
        return Fault("stale", f"no usable message on {stream.topic} {within}{cause}")

    def _admit(self, stream: Stream, stamp: float) -> float:
        if self.time.now and stream.is_from_the_future(stamp):
            self._warn(
                f"the stamps on {stream.topic} lie in the future, so the time of arrival is used; "
                "check the clocks and use_sim_time"
            )
        return stream.admit(stamp)
