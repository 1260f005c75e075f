"""What the recorded base was told to do."""

import math
from collections.abc import Sequence
from typing import Any

from safe_stab_ros.supervision.messages import read_command

LONGEST_HOLD = 1.0  # [s] after which a base may have timed a command out, or may not
FASTEST = 20.0  # [m/s, rad/s] what a base makes of a faster command is not known


class BaseCommand:
    """The newest command, for as long as the base can be taken to follow it."""

    def __init__(self) -> None:
        self._twist: Sequence[float] | None = None
        self._time = -math.inf

    def take(self, now: float, message: Any) -> Sequence[float]:
        """Take a twist, and return (vx, vy, vz, omega). One that is unusable is a ValueError."""
        self._twist = None
        twist = read_command(message)[0]
        if max(map(abs, twist)) > FASTEST:
            raise ValueError("no base is that fast")
        self._twist, self._time = twist, now
        return twist

    def at(self, now: float) -> Sequence[float] | None:
        """Return the twist that holds at this time [s], or None if the bag does not tell."""
        is_stop = self._twist is not None and not any(self._twist)
        return self._twist if is_stop or 0.0 <= now - self._time <= LONGEST_HOLD else None
