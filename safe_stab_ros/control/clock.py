"""The time of each tick."""

import math


class Clock:
    """`t` is the caller's time [s], or else the sum of the periods so far.

    `steady` follows the caller's time too, but only ever goes forward. It dates the memory.
    """

    def __init__(self) -> None:
        self.t, self.steady, self.period = 0.0, 0.0, 0.0
        self._offset: float | None = None  # from the caller's time to the steady one

    def due(self, time: float | None) -> float:
        """Return the `t` that a tick would have, without beginning it."""
        return self.t + self.period if time is None else float(time)

    def tick(self, time: float | None, period: float) -> None:
        """Begin a tick whose command will be held for `period` [s]."""
        expected = self.steady + self.period
        if time is None:
            self.t, self.steady = self.t + self.period, expected
        elif not math.isfinite(time):
            raise ValueError("the time must be finite")
        else:
            if self._offset is None or not time + self._offset > self.steady:
                self._offset = expected - time
            self.t, self.steady = time, time + self._offset
        self.period = period
