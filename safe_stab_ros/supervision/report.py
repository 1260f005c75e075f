"""What the supervisor tells people: its status, and warnings that do not flood the log."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Level = Literal["ok", "warn", "error"]
LEVELS: dict[str, Level] = {
    "ok": "ok",
    "reached": "ok",
    "inactive": "warn",
    "waiting": "warn",
    "stuck": "warn",
    "unsafe": "error",
    "infeasible": "error",
    "stale": "error",
    "blind": "error",
    "error": "error",
}
THROTTLE = 5.0  # [s] between two warnings of one kind
MOST_KINDS = 20  # remembered at a time


@dataclass(frozen=True)
class Report:
    """A snapshot for /diagnostics. A figure that is not known is NaN."""

    status: str  # a key of LEVELS
    reason: str  # why the stop command is being sent; empty while the controller drives
    V: float
    h: float
    barrier: str  # the name of the barrier with the smallest h
    rate: float  # [Hz] measured, by the node's clock
    tick_time: float  # [s] the last tick's computation
    ages: dict[str, float]  # [s] of each input in use
    warning: str  # those of the last few seconds

    @property
    def level(self) -> Level:
        return LEVELS[self.status]

    @property
    def message(self) -> str:
        return f"{self.status}: {self.reason}" if self.reason else self.status


class Throttle:
    """Pass each kind of sentence on at most once in `interval` [s]. Numbers make no new kind."""

    def __init__(self, sink: Callable[[str], object], interval: float = THROTTLE) -> None:
        self._sink, self._interval = sink, interval
        self._passed: dict[str, tuple[float, str]] = {}  # by kind: when, and the sentence

    def __call__(self, text: str, wall: float) -> None:
        kind = re.sub(r"[-+.\d]+", "", text)
        if kind in self._passed and wall - self._passed[kind][0] < self._interval:
            return
        kept = [entry for entry in self._passed.items() if wall - entry[1][0] < self._interval]
        self._passed = dict(kept[-MOST_KINDS:]) | {kind: (wall, text)}
        self._sink(text)

    def recent(self, wall: float) -> list[str]:
        """Return the sentences of the last interval."""
        return [text for at, text in self._passed.values() if wall - at < self._interval]
