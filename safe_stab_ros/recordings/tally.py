"""What a replay comes to, in memory that does not grow with its length."""

import cmath
import heapq
from collections import Counter
from dataclasses import dataclass

from safe_stab_ros.recordings.replay import Tick
from safe_stab_ros.recordings.sentences import Sentences

MOST_KEPT = 100  # interventions, the longest ones
PAUSE = 0.3  # [s] two interventions with one cause that are closer than this are one


@dataclass
class Intervention:
    """A stretch [s] in which the command was changed for one cause."""

    start: float
    end: float
    cause: str
    distance: float | None  # [m] from the body's origin to the cause, at the start
    bearing: float | None  # [rad] of the cause, to the left of straight ahead


class Tally:
    def __init__(self) -> None:
        self.statuses: Counter[str] = Counter()
        self.causes, self.stops = Sentences(), Sentences()  # a tick each
        self.ticks = self.asked = self.altered = self.intervention_count = 0
        self.duration = 0.0  # [s]
        self._current: Intervention | None = None
        self._longest: list[tuple[float, int, Intervention]] = []

    @property
    def changed(self) -> float | None:
        """The share of the ticks with a command in which it was altered. None if there are none."""
        return self.altered / self.asked if self.asked else None

    @property
    def interventions(self) -> list[Intervention]:
        """The longest interventions, in order of time."""
        kept = [each for *_, each in self._longest] + ([self._current] if self._current else [])
        return sorted(kept, key=lambda each: each.start)

    def add(self, tick: Tick) -> None:
        self.ticks, self.duration = self.ticks + 1, tick.time
        self.statuses[tick.status] += 1
        self.asked += tick.asked is not None
        if tick.reason:
            self.stops.add(f"{tick.status}: {tick.reason}")
        if tick.cause:
            self.altered += 1
            self.causes.add(tick.cause)
            self._extend(tick)

    def _extend(self, tick: Tick) -> None:
        last = self._current
        if last and last.cause == tick.cause and 0.0 <= tick.time - last.end <= PAUSE:
            last.end = tick.time
            return
        if last:
            keep = heapq.heappush if len(self._longest) < MOST_KEPT - 1 else heapq.heappushpop
            keep(self._longest, (last.end - last.start, self.intervention_count, last))
        x, y, yaw = tick.pose
        seen: tuple[float | None, float | None] = None, None
        if tick.point is not None:
            seen = cmath.polar((tick.point - complex(x, y)) * cmath.rect(1.0, -yaw))
        self._current = Intervention(tick.time, tick.time, tick.cause, *seen)
        self.intervention_count += 1
