"""The record of one run, and its CSV log."""

from __future__ import annotations

import re
from array import array
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from safe_stab_ros.model.arrays import Matrix, Vector

LOG_VERSION = 1
MAX_ROWS = 500_000  # a longer run keeps every second row, then every fourth, and so on
ROUNDING = 1e-9  # h down to minus this is contact lost in rounding, not a collision
TAIL = ("h", "min_h", "effort", "reached", "stuck", "diverged", "version")


def _columns(n: int, m: int) -> list[str]:
    return ["t", *(f"x{i + 1}" for i in range(n)), *(f"u{i + 1}" for i in range(m)), *TAIL]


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
    | version | of this layout |
    """

    table: Matrix
    n: int
    m: int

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
        }

    @property
    def headline(self) -> str:
        """How the run ended, in a few words."""
        index = self.collision_index
        if index is None:
            words = f"{self.outcome} after {self.time:.4g} s"
        else:
            when = f"at {self.times[index]:.4g} s" if index else "at the start, which is unsafe"
            words = f"collision {when}; the run ended after {self.time:.4g} s"
        return words + (", cut short because the state diverged" if self.diverged else "")

    def describe(self) -> str:
        """Return the figures of the run for a person, one to a line."""
        state = ", ".join(f"{round(value, 4) + 0.0:.6g}" for value in self.final_state)
        min_h = f"{self.min_h:.4g}" if self.min_h < np.inf else "none (no obstacle or barrier)"
        return (
            f"outcome      {self.headline}\n"
            f"final state  ({state})\n"
            f"min h        {min_h}\n"
            f"effort       {self.effort:.4g}"
        )

    def write_csv(self, path: str | Path) -> None:
        """Write a header and the table. `read_csv` gets every number back exactly."""
        with open(path, "w", encoding="ascii", newline="") as file:
            file.write(",".join(_columns(self.n, self.m)) + "\n")
            for row in self.table:
                file.write(",".join(repr(v).removesuffix(".0") for v in row.tolist()) + "\n")

    @classmethod
    def read_csv(cls, path: str | Path) -> Run:
        """Read what `write_csv` wrote."""
        lines = Path(path).read_text(encoding="utf-8-sig", errors="replace").splitlines()
        header = lines[0].split(",") if lines else []
        n, m = (sum(bool(re.fullmatch(rf"{kind}\d+", name)) for name in header) for kind in "xu")
        if header != _columns(n, m) or not any(lines[1:]):
            raise ValueError(f"{path} is not a run log of version {LOG_VERSION} with a first row")
        try:
            table = np.loadtxt(lines[1:], delimiter=",", ndmin=2)
        except ValueError as error:
            raise ValueError(f"the run log {path} is damaged: {error}") from None
        if table.shape[1] != len(header):
            raise ValueError(f"the run log {path} is damaged: its rows do not match its header")
        if (table[:, -1] != LOG_VERSION).any():
            raise ValueError(
                f"{path} is a run log of version {table[:, -1].max():g}, "
                f"but this program reads version {LOG_VERSION}"
            )
        return cls(table, n, m)


class Recorder:
    """Collect the rows of a run in bounded memory."""

    def __init__(self, n: int, m: int) -> None:
        self._n, self._m = n, m
        self._width = len(_columns(n, m))
        self._values = array("d")
        self._offered = 0
        self._stride = 1

    def add(self, row: list[float]) -> None:
        """Offer the next row: the columns of `Run`, in order."""
        if self._offered % self._stride == 0:
            self._values.extend(row)
            if len(self._values) > MAX_ROWS * self._width:
                self._values = array("d", self._table(self._values)[::2].tobytes())
                self._stride *= 2
        self._offered += 1

    def run(self, last_row: list[float]) -> Run:
        """Return the rows kept so far, followed by `last_row`."""
        return Run(self._table(self._values + array("d", last_row)), self._n, self._m)

    def _table(self, values: array[float]) -> Matrix:
        return np.array(values).reshape(-1, self._width)
