"""The commands that a base was given, by time."""

import numpy as np

from safe_stab_ros.base.drive import Span
from safe_stab_ros.model.arrays import Matrix, Vector


class CommandLog:
    """Each command holds until the next. Those of the last `keep` [s] are kept."""

    def __init__(self, inputs: int, keep: float) -> None:
        self.keep = keep
        self._times, self._commands = np.zeros(0), np.zeros((0, inputs))
        self._integrals = np.zeros((0, inputs))  # up to each time

    def __bool__(self) -> bool:
        return bool(len(self._times))

    @property
    def last(self) -> Vector:
        return self._commands[-1] if self else np.zeros(self._commands.shape[1])

    def clear(self) -> None:
        self._times, self._commands, self._integrals = (
            self._times[:0], self._commands[:0], self._integrals[:0]
        )  # fmt: skip

    def add(self, time: float, u: Vector) -> None:
        """Note a command. It replaces any from that time [s] on."""
        end = int(self._times.searchsorted(time))
        kept = slice(max(int(self._times.searchsorted(time - self.keep)) - 1, 0), end)
        integral = self._integral(np.array([time])) if end else np.zeros((1, len(u)))
        self._times = np.append(self._times[kept], time)
        self._commands = np.concatenate((self._commands[kept], u[None]))
        self._integrals = np.concatenate((self._integrals[kept], integral))

    def spans(self, start: float, end: float) -> list[Span]:
        """Return what was commanded between two times. The first command reaches back."""
        first = max(int(self._times.searchsorted(start + 1e-9)) - 1, 0)
        last = max(int(self._times.searchsorted(end - 1e-9)), first + 1)
        edges = [start, *self._times[first + 1 : last].tolist(), end]
        return [(u, b - a) for u, a, b in zip(self._commands[first:last], edges, edges[1:])]

    def means(self, ends: Vector, seconds: float) -> Matrix:
        """Return the mean command over the `seconds` before each of some times."""
        integrals = self._integral(np.concatenate((ends, ends - seconds)))
        return (integrals[: len(ends)] - integrals[len(ends) :]) / seconds

    def _integral(self, times: Vector) -> Matrix:
        index = np.maximum(self._times.searchsorted(times, "right") - 1, 0)
        return (
            self._integrals[index] + self._commands[index] * (times - self._times[index])[:, None]
        )
