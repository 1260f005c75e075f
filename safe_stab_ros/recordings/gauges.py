"""Figures of a stream, in memory that does not grow with its length."""

import heapq
import math
from collections import Counter

STEP = 0.004  # the share by which two neighbouring bins differ
SMALLEST = 1e-4  # anything less counts as this
AGREEING = 5  # samples that must come near the peak


class Histogram:
    """Counts positive numbers, in bins of equal ratio."""

    def __init__(self) -> None:
        self._bins: Counter[int] = Counter()

    def __len__(self) -> int:
        return self._bins.total()

    def add(self, value: float) -> None:
        self._bins[round(math.log(max(value, SMALLEST)) / STEP)] += 1

    def quantile(self, share: float) -> float:
        """Return the value that this share of the samples does not exceed; 0 if there are none."""
        rest = share * len(self)
        for index in sorted(self._bins):
            rest -= self._bins[index]
            if rest <= 0.0:
                return math.exp(index * STEP)
        return 0.0


class Pace:
    """How often a topic's messages come, and how old they are by then."""

    def __init__(self) -> None:
        self.periods, self.gaps, self.ages = Histogram(), Histogram(), Histogram()
        self._last: tuple[float, float] | None = None

    def add(self, arrival: float, stamp: float = 0.0) -> None:
        stamp = stamp or arrival
        if self._last is not None:
            self.gaps.add(arrival - self._last[0])
            self.periods.add(
                stamp - self._last[1] if stamp > self._last[1] else arrival - self._last[0]
            )
        self.ages.add(arrival - stamp)
        self._last = arrival, stamp

    @property
    def period(self) -> float:
        """The usual time [s] between two stamps, which a network's bursts do not upset."""
        return self.periods.quantile(0.5)


class Peak:
    """The largest value of a stream, but for lone spikes. It is 0 if none was positive."""

    def __init__(self, ceiling: float) -> None:
        self._ceiling = ceiling  # anything more is garbage
        self._largest: list[float] = []

    def add(self, value: float) -> None:
        if 0.0 < value <= self._ceiling:
            keep = heapq.heappush if len(self._largest) < AGREEING else heapq.heappushpop
            keep(self._largest, value)

    @property
    def value(self) -> float:
        return max((v for v in self._largest if v <= 1.5 * self._largest[0]), default=0.0)
