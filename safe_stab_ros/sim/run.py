"""The record of one run."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.sim import log
from safe_stab_ros.sim.log import TAIL, Note

LOG_VERSION = log.VERSION
MAX_ROWS = 500_000  # a longer run keeps every second row, then every fourth, and so on
ROUNDING = 1e-9  # h down to minus this is contact lost in rounding, not a collision
CHANGE = 1e-3  # a command this far from the nominal one, in any input, counts as changed


@dataclass(frozen=True)
class Run:
    """A table of numbers with one row a tick, for `n` states and `m` inputs.

    | column | meaning |
    |---|---|
    | t | seconds since the start |
    | x1..., u1... | the state at t, and the newest command sent by then |
    | h, min_h | h at t, and its lowest value until t, between ticks too |
    | effort | the integral of the applied input's squared norm until t |
    | reached, stuck, diverged | 1 if that is so at t, else 0 |
    | version | of the log's layout |

    Each row also has a nominal command, a status and a barrier, where those are known.
    """

    table: Matrix
    n: int
    m: int
    _nominal: Matrix | None = None
    _notes: Sequence[Note] = ()

    def _column(self, name: str) -> Vector:
        return self.table[:, TAIL.index(name) - len(TAIL)]

    @property
    def times(self) -> Vector:
        return self.table[:, 0]

    @property
    def states(self) -> Matrix:
        return self.table[:, 1 : 1 + self.n]

    @property
    def commands(self) -> Matrix:
        return self.table[:, 1 + self.n : 1 + self.n + self.m]

    @property
    def nominal(self) -> Matrix:
        """The command that was asked for; NaN where none was."""
        return np.full_like(self.commands, np.nan) if self._nominal is None else self._nominal

    @property
    def statuses(self) -> list[str]:
        return [status for status, _ in self._notes] or [""] * len(self.table)

    @property
    def barriers(self) -> list[str]:
        return [barrier for _, barrier in self._notes] or [""] * len(self.table)

    @property
    def changed(self) -> float | None:
        """The share of the nominal commands that the controller altered; None if it had none."""
        errors = np.abs(self.commands - self.nominal).max(axis=1)
        errors = errors[~np.isnan(errors)]
        return float((errors > CHANGE).mean()) if len(errors) else None

    @property
    def arrival(self) -> float | None:
        """The time since which the robot has been at its goal; None if it ended elsewhere."""
        away = np.flatnonzero(self._column("reached") == 0.0)
        since = away[-1] + 1 if len(away) else 0
        return float(self.times[since]) if since < len(self.table) else None

    @property
    def h(self) -> Vector:
        return self._column("h")

    @property
    def time(self) -> float:
        return float(self.times[-1])

    @property
    def final_state(self) -> Vector:
        state: Vector = self.states[-1]
        return state

    @property
    def min_h(self) -> float:
        return float(self._column("min_h")[-1])

    @property
    def effort(self) -> float:
        return float(self._column("effort")[-1])

    @property
    def diverged(self) -> bool:
        """Whether the run was cut short because the state grew without bound."""
        return bool(self._column("diverged")[-1])

    @property
    def collision_index(self) -> int | None:
        """The first row by which h had been negative: 0 for an unsafe start."""
        unsafe = np.flatnonzero(self._column("min_h") < -ROUNDING)
        return int(unsafe[0]) if len(unsafe) else None

    @property
    def outcome(self) -> str:
        """`collision` if h was ever negative; else how it ended: `reached`, `stuck`, `timeout`."""
        if self.min_h < -ROUNDING:
            return "collision"
        return next((name for name in ("reached", "stuck") if self._column(name)[-1]), "timeout")

    def summary(self) -> dict[str, Any]:
        """Return the figures of the run as plain Python values."""
        index = self.collision_index
        return {
            "outcome": self.outcome,
            "time": self.time,
            "final_state": self.final_state.tolist(),
            "min_h": self.min_h,
            "effort": self.effort,
            "collision_time": None if index is None else float(self.times[index]),
            "diverged": self.diverged,
            "arrival": self.arrival,
            "changed": self.changed,
        }

    @property
    def headline(self) -> str:
        """How the run ended, in a few words."""
        index = self.collision_index
        if self.outcome == "timeout" and self.changed is not None:
            words = f"no collision in {self.time:.4g} s"
        elif index is None:
            words = f"{self.outcome} after {self.time:.4g} s"
        else:
            when = f"at {self.times[index]:.4g} s" if index else "at the start, which is unsafe"
            words = f"collision {when}; the run ended after {self.time:.4g} s"
        return words + (", cut short because the state diverged" if self.diverged else "")

    def describe(self) -> str:
        """Return the figures of the run for a person, one to a line."""
        state = ", ".join(f"{round(value, 4) + 0.0:.6g}" for value in self.final_state)
        min_h = f"{self.min_h:.4g}" if self.min_h < np.inf else "none (no obstacle or barrier)"
        changed = self.changed
        return (
            f"outcome      {self.headline}\n"
            f"final state  ({state})\n"
            f"min h        {min_h}\n"
            f"effort       {self.effort:.4g}"
        ) + ("" if changed is None else f"\nchanged      {changed:.0%} of the nominal commands")

    def write_csv(self, path: str | Path) -> None:
        """Write a header and the rows. `read_csv` gets every number back exactly."""
        notes = list(zip(self.statuses, self.barriers))
        log.write(path, log.Contents(self.table, self.n, self.m, self.nominal, notes))

    @classmethod
    def read_csv(cls, path: str | Path, max_bytes: int = log.MAX_BYTES) -> Run:
        """Read what `write_csv` wrote, in this release or an earlier one."""
        return cls(*log.read(path, max_bytes))


class Recorder:
    """Collect the rows of a run in bounded memory."""

    def __init__(self, n: int, m: int) -> None:
        self._n, self._m = n, m
        self._width = len(log.numeric_columns(n, m))
        self._most_rows = min(MAX_ROWS, log.most_rows(n, m))
        self._values = array("d")
        self._notes: list[Note] = []
        self._offered = 0
        self._stride = 1

    def add(self, row: list[float], nominal: Vector | None = None, note: Note = ("", "")) -> None:
        """Offer the next row: the columns of `Run`, in order."""
        if self._offered % self._stride == 0:
            self._values.extend(self._whole(row, nominal))
            self._notes.append(self._notes[-1] if self._notes[-1:] == [note] else note)
            if len(self._notes) > self._most_rows:
                self._values = array("d", self._table(self._values)[::2].tobytes())
                self._notes = self._notes[::2]
                self._stride *= 2
        self._offered += 1

    def run(
        self, last_row: list[float], nominal: Vector | None = None, note: Note = ("", "")
    ) -> Run:
        """Return the rows kept so far, followed by `last_row`."""
        table = self._table(self._values + array("d", self._whole(last_row, nominal)))
        numbers, wishes = np.hsplit(table, [self._width])
        return Run(numbers, self._n, self._m, wishes, [*self._notes, note])

    def _whole(self, row: list[float], nominal: Vector | None) -> list[float]:
        return row + ([np.nan] * self._m if nominal is None else nominal.tolist())

    def _table(self, values: array[float]) -> Matrix:
        return np.array(values).reshape(-1, self._width + self._m)
