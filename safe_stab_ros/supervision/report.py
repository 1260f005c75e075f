"""What the supervisor tells people: its status, and warnings that do not flood the log."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

Level = Literal["ok", "warn", "error"]
LEVELS: dict[str, Level] = {
    "ok": "ok",
    "reached": "ok",
    "inactive": "warn",
    "waiting": "warn",
    "stuck": "warn",
    "bypassed": "warn",
    "unsafe": "error",
    "infeasible": "error",
    "stale": "error",
    "blind": "error",
    "lost": "error",
    "error": "error",
}
THROTTLE = 5.0  # [s] between two warnings of one kind
MOST_KINDS = 100  # remembered at a time
_NUMBERS = re.compile(r"((?<![\w/])[-+]?[.\d]+(e[-+]?\d+)?(, )?)+")  # but not the 2 of sonar2


class Fault(NamedTuple):
    """A status under which the stop command is sent, and why."""

    status: str
    reason: str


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
    warning: str  # those of the last few seconds, and those that still hold
    asked: Sequence[float] = ()  # the nominal command, while there is a fresh one
    sent: Sequence[float] = ()  # the last command; empty while the node is silent
    intervention: str = ""  # what made the one differ from the other
    acceleration: Sequence[float] = ()  # [input/s] in force, for a mobile base
    latency: float = math.nan  # [s] in force

    @property
    def level(self) -> Level:
        return LEVELS[self.status]

    @property
    def message(self) -> str:
        return f"{self.status}: {self.reason}" if self.reason else self.status


def kind_of(sentence: str) -> str:
    """Return what sentences have in common that differ only in their numbers."""
    return _NUMBERS.sub("", sentence)


class Throttle:
    """Pass each kind of sentence on at most once in `interval` [s]. Numbers make no new kind."""

    def __init__(self, sink: Callable[[str], object], interval: float = THROTTLE) -> None:
        self._sink, self._interval = sink, interval
        self._passed: dict[str, tuple[float, str]] = {}  # by kind: when, and the sentence

    def __call__(self, text: str, wall: float) -> None:
        kind = kind_of(text)
        if kind in self._passed and wall - self._passed[kind][0] < self._interval:
            return
        kept = [entry for entry in self._passed.items() if wall - entry[1][0] < self._interval]
        self._passed = dict(kept[-MOST_KINDS:]) | {kind: (wall, text)}
        self._sink(text)

    def recent(self, wall: float) -> list[str]:
        """Return the sentences of the last interval."""
        return [text for at, text in self._passed.values() if wall - at < self._interval]


class Meter:
    """Counts the ticks."""

    def __init__(self) -> None:
        self.ticks = 0
        self.tick_time = self.rate = math.nan  # [s] of the last one; [Hz]
        self._since, self._ticks_then = math.nan, 0

    def renew(self, now: float) -> None:
        """Make `rate` the mean over the last second or so."""
        elapsed = now - self._since
        if not 0.0 <= elapsed < 0.9:
            self.rate = (self.ticks - self._ticks_then) / elapsed if elapsed > 0.0 else math.nan
            self._since, self._ticks_then = now, self.ticks
