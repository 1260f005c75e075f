"""The commands that have been sent, but that the base has not yet begun to follow."""

from collections import deque

from safe_stab_ros.model.arrays import Vector

Span = tuple[Vector, float]  # a command, and for how many seconds it acts


class DelayLine:
    """A delay line of `latency` seconds."""

    def __init__(self, latency: float) -> None:
        self.latency = latency
        self._spans: deque[Span] = deque()

    def pending(self, resting: Vector) -> deque[Span]:
        """Return the commands on their way, oldest first. At the start that is `resting`."""
        if self.latency and not self._spans:
            self._spans.append((resting, self.latency))
        return self._spans

    def send(self, u: Vector, period: float) -> list[Span]:
        """Add a command that is held for `period`, and return what acts in that time."""
        if not self.latency:
            return [(u, period)]
        self.pending(u).append((u.copy(), period))
        acting = []
        while period > 1e-12 and self._spans:
            command, seconds = self._spans.popleft()
            if seconds > period + 1e-12:
                self._spans.appendleft((command, seconds - period))
            acting.append((command, min(seconds, period)))
            period -= seconds
        return acting

    def replace_last(self, u: Vector | None) -> None:
        """Put u in place of the newest command. With None, start again."""
        if u is None:
            self._spans.clear()
        elif self._spans:
            self._spans[-1] = u, self._spans[-1][1]

    def resume(self, previous: "DelayLine") -> None:
        """Take over another delay line's commands, cut or stretched to this one's length."""
        spans = previous._spans
        if spans and self.latency:
            self._spans = deque([(spans[0][0], self.latency)])
            for command, seconds in spans:
                self.send(command, seconds)
