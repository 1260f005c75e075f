"""Discs that follow given paths, and give way to nothing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.model.arrays import Matrix, Points, Vector
from safe_stab_ros.sim.geometry import Indices


class Tracks:
    """`rows` hold time [s], id, x, y and radius [m], in any order of rows.

    The rows of one id are a track. Its disc exists from the first time to the last, goes straight
    from row to row, and has the largest of their radii. `names` stand for the ids, lowest first.
    The time `start` becomes the time 0.
    """

    def __init__(
        self, rows: ArrayLike = (), names: Sequence[str] | None = None, start: float = 0.0
    ) -> None:
        table: Matrix = np.asarray(rows, dtype=float).reshape(-1, 5)
        if not np.isfinite(table).all() or (table[:, 4] <= 0.0).any():
            raise ValueError("each row of a track needs finite numbers and a positive radius")
        times, ids, x, y, radii = table[np.lexsort((table[:, 0], table[:, 1]))].T
        numbers, firsts, owners = np.unique(ids, return_index=True, return_inverse=True)
        self.names = [f"{number:.15g}" for number in numbers] if names is None else list(names)
        self._points = x + 1j * y
        seconds, steps = np.diff(times), np.abs(np.diff(self._points))
        same = owners[1:] == owners[:-1]
        for row in np.flatnonzero(same & (seconds == 0.0) & (steps > 0.0))[:1]:
            raise ValueError(
                f"track {self.names[owners[row]]} is in two places at the time {times[row]:.15g}"
            )
        times = times - start
        moves = same & (seconds > 0.0)
        self.begins, self.ends = times[firsts], times[firsts]
        self.radii, self.top_speeds = np.zeros(len(numbers)), np.zeros(len(numbers))
        np.maximum.at(self.ends, owners, times)
        np.maximum.at(self.radii, owners, radii)
        np.maximum.at(self.top_speeds, owners[1:][moves], steps[moves] / seconds[moves])
        # All tracks lie end to end on one axis, a second apart, so one interpolation serves them.
        lengths = self.ends - self.begins + 1.0
        self._offsets = np.cumsum(lengths) - lengths
        self._axis = times - self.begins[owners] + self._offsets[owners]

    def __len__(self) -> int:
        return len(self.radii)

    def during(self, start: float, end: float) -> Indices:
        """Return the tracks that exist at some time between these two."""
        return np.flatnonzero((self.begins <= end) & (self.ends >= start))

    def centres(self, times: Vector, which: Indices) -> Points:
        """Return where some tracks are, times x tracks. Outside its time, one is at its end."""
        if not len(which):
            return np.empty((len(times), 0), dtype=complex)
        begins = self.begins[which]
        ages = np.clip(times[:, None], begins, self.ends[which]) - begins
        return np.asarray(np.interp(ages + self._offsets[which], self._axis, self._points))

    def exist(self, times: Vector, which: Indices) -> np.ndarray:
        """Tell whether some tracks exist, times x tracks."""
        return (self.begins[which] <= times[:, None]) & (times[:, None] <= self.ends[which])
