"""Parts of a model that change with time."""

import copy
from collections.abc import Callable
from typing import Any, TypeVar

_Self = TypeVar("_Self", bound="Clocked")

_INSTANT = 1e-4  # [s] of a central difference, whose error is then 1e-9 at a frequency of 1 rad/s


class Clocked:
    """Its methods speak of the moment `time` [s]. If that matters to them, it is `timed`."""

    timed = False
    time = 0.0

    def at(self: _Self, time: float) -> _Self:
        """Return the same thing at another moment."""
        if not self.timed or time == self.time:
            return self
        other = copy.copy(self)
        other.time = time
        return other

    def _change(self, value: Callable[[Any], Any]) -> Any:
        """Return the rate at which `value`, a function of this object, changes with time."""
        later, earlier = self.at(self.time + _INSTANT), self.at(self.time - _INSTANT)
        return (value(later) - value(earlier)) / (later.time - earlier.time)
