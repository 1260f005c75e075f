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
    warning: str  # the latest, while it is recent

    @property
    def level(self) -> Level:
        return LEVELS[self.status]

    @property
    def message(self) -> str:
        return f"{self.status}: {self.reason}" if self.reason else self.status


class Throttle:
    """Pass each kind of sentence on at most once in THROTTLE seconds. Numbers make no new kind."""

    def __init__(self, sink: Callable[[str], object]) -> None:
        self._sink = sink
        self._passed: dict[str, float] = {}
        self._latest, self._latest_time = "", 0.0

    def __call__(self, text: str, wall: float) -> None:
        self._latest, self._latest_time = text, wall
        kind = re.sub(r"[-+.\d]+", "", text)
        if kind in self._passed and wall - self._passed[kind] < THROTTLE:
            return
        self._passed = {old: at for old, at in self._passed.items() if wall - at < THROTTLE}
        self._passed[kind] = wall
        self._sink(text)

    def recent(self, wall: float) -> str:
        """Return the latest sentence, unless it is older than THROTTLE."""
        return self._latest if wall - self._latest_time < THROTTLE else ""
