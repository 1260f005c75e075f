"""The commands that have been sent, but that the system has not yet begun to follow."""

from collections import deque
from collections.abc import Iterator

from safe_stab_ros.model.arrays import Vector

_ROUNDING = 1e-12  # [s]: a shorter rest of a command is what sums of periods leave over


class DelayLine:
    """The last `latency` seconds of commands, oldest first, each with the seconds that it acts."""

    def __init__(self, latency: float) -> None:
        self.latency = latency
        self._spans: deque[tuple[Vector, float]] = deque()

    def __iter__(self) -> Iterator[tuple[Vector, float]]:
        return iter(self._spans)

    @property
    def is_empty(self) -> bool:
        return not self._spans

    def fill(self, u: Vector) -> None:
        """Take it that u has been sent all along."""
        self._spans = deque([(u.copy(), self.latency)])

    def send(self, u: Vector, period: float) -> None:
        """Add a command that is held for `period`, and drop what acts in that time."""
        if not self.latency:
            return
        if self.is_empty:
            self.fill(u)
        self._spans.append((u.copy(), period))
        while period > _ROUNDING and self._spans:
            command, seconds = self._spans.popleft()
            if seconds > period + _ROUNDING:
                self._spans.appendleft((command, seconds - period))
            period -= seconds

    def replace_last(self, u: Vector | None) -> None:
        """Put u in place of the newest command. With None, start again."""
        if u is None:
            self._spans.clear()
        elif self._spans:
            self._spans[-1] = u, self._spans[-1][1]

    def resume(self, previous: "DelayLine") -> None:
        """Take over another delay line's commands, cut or stretched to this one's length."""
        for command, seconds in previous:
            self.send(command, seconds)
