"""The clock, and the age and order of each input. All times are in seconds."""

import math
from collections import deque

from safe_stab_ros.supervision.report import Fault

LONGEST_NAP = 0.1  # a longer gap between two looks at the clock is this process's own stall
JITTER = 0.25  # [periods] a state this much late is on time
TOO_OLD = "its stamp is too old, so check the clocks and use_sim_time"


class Timebase:
    """The node's clock `now`, beside a steady `wall` clock that never pauses or jumps."""

    def __init__(self, simulated: bool) -> None:
        self.simulated = simulated
        self.now = self.wall = 0.0
        self.elapsed: float | None = None  # since `start`; it never runs back
        self.has_run = not simulated  # whether the clock was ever seen to advance
        self.quiet = 0.0  # wall time since the last sign of life from a simulated clock

    def set(self, now: float, wall: float) -> bool:
        """Take new readings. Return whether the node's clock jumped back."""
        jumped_back = now < self.now
        if self.simulated:
            if now == self.now:
                self.quiet += min(wall - self.wall, LONGEST_NAP)
            else:
                self.quiet = 0.0
                self.has_run |= self.now > 0.0
        if self.elapsed is not None and not jumped_back:
            self.elapsed += now - self.now
        self.now, self.wall = now, wall
        return jumped_back

    def start(self) -> float:
        """Return the time since the first call."""
        self.elapsed = self.elapsed or 0.0
        return self.elapsed


class Stream:
    """The freshness of one topic. A `timeout` of infinity never expires."""

    def __init__(self, topic: str, timeout: float, time: Timebase) -> None:
        self.topic, self.timeout, self._time = topic, timeout, time
        self.complaint = ""  # what was wrong with the last message, if it was not used
        self.forget()

    def forget(self) -> None:
        """Go back to having heard nothing."""
        self.taken: float | None = None  # when the newest message was measured, by the node's clock
        self._stamp = -math.inf  # the newest stamp that can be believed
        self._arrival = 0.0

    @property
    def age(self) -> float:
        """The age of the newest message; infinite if there is none."""
        if self.taken is None:
            return math.inf
        age = self._time.now - self.taken
        return age if self._time.simulated else max(age, self._time.wall - self._arrival)

    @property
    def fresh(self) -> bool:
        return self.taken is not None and self.age <= self.timeout

    def is_from_the_future(self, stamp: float) -> bool:
        """Whether `stamp` is further ahead than a late /clock message can explain."""
        return stamp > self._time.now + min(self.timeout, 1.0)

    def time_of(self, stamp: float) -> float:
        """Return when a message was measured. Raise a ValueError if it is out of order.

        A stamp of zero, or from the future, says nothing, so the time of arrival stands in.
        """
        now = self._time.now
        if stamp == 0.0 or self.is_from_the_future(stamp):
            return now
        if stamp < self._stamp and now - stamp > self.timeout:
            raise ValueError(TOO_OLD)
        if stamp < self._stamp:
            raise ValueError("its stamp is older than that of the message before it")
        return min(stamp, now)

    def admit(self, stamp: float) -> float:
        """Count a message in, and return its `time_of`."""
        self.taken, self._arrival = self.time_of(stamp), self._time.wall
        if stamp and not self.is_from_the_future(stamp):
            self._stamp = stamp
        self.complaint = TOO_OLD if self._time.now - self.taken > self.timeout else ""
        return self.taken

    def silence(self, hint: str = "") -> Fault:
        """Return the fault of a stream that is not fresh. `hint` is its cause, if that is known."""
        cause = hint or (self.complaint and f"the last one: {self.complaint}")
        cause = cause and f"; {cause}"
        if self.taken is None:
            return Fault("waiting", f"no usable message yet on {self.topic}{cause}")
        within = f"within {self.timeout:g} s"
        return Fault("stale", f"no usable message on {self.topic} {within}{cause}")


class Cadence:
    """How long a command will be held, judged by the last few intervals between states."""

    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=8)

    def add(self, interval: float) -> None:
        self._intervals.append(interval)

    def hold(self, rate: float) -> float | None:
        """Return the hold in whole periods, or None if states keep up with `rate`.

        It is the second longest interval, so one late message changes nothing.
        """
        if not self._intervals:
            return None
        periods = math.ceil(sorted(self._intervals)[-2:][0] * rate - JITTER)
        return periods / rate if periods > 1 else None

    def slow_rate(self, rate: float) -> float | None:
        """Return the rate of the states if even the quicker half of them is late, else None."""
        intervals = sorted(self._intervals)
        if len(intervals) < 8 or intervals[2] * rate <= 1.0 + JITTER:
            return None
        return len(intervals) / sum(intervals)


class Timer:
    """Fires once a period. Missed periods are skipped."""

    def __init__(self) -> None:
        self.next = -math.inf

    def fires(self, now: float, period: float) -> bool:
        late = now - self.next
        if late < -1e-3 * period:  # the allowance is for rounding
            return False
        self.next = period + (now if late >= period else self.next)
        return True
