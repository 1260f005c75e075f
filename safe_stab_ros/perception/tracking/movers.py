"""What the tracker hands on: the things that have been seen to move."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import NO_POINTS, Points, Vector


class Track(NamedTuple):
    """Something that has been seen to move, as a disc in the state's frame."""

    id: int  # stays with it, and is never used again
    position: tuple[float, float]  # [m]
    velocity: tuple[float, float]  # [m/s], zero while it stands
    radius: float  # [m]
    spread: float  # [m/s] the velocity's standard deviation
    hidden: bool  # it is out of view, so its position is predicted


class Movers(NamedTuple):
    """The tracks at one moment, an entry in each array for each."""

    ids: NDArray[np.int_]
    centres: Points
    velocities: Points
    radii: Vector
    spreads: Vector
    unseen_for: Vector  # [s]

    def only(self, which: Any) -> "Movers":
        """Return those that a mask or a list of indices picks."""
        return Movers._make(column[which] for column in self)

    def after(self, seconds: float) -> "Movers":
        """Return where they will be if they keep their velocities."""
        return self._replace(centres=self.centres + seconds * self.velocities)

    def listed(self) -> tuple[Track, ...]:
        """Return them one by one, as plain numbers."""
        return tuple(
            Track(name, (p.real, p.imag), (v.real, v.imag), radius, spread, unseen > 0.0)
            for name, p, v, radius, spread, unseen in zip(*(c.tolist() for c in self), strict=True)
        )


NO_MOVERS = Movers(np.zeros(0, dtype=int), NO_POINTS, NO_POINTS, *np.zeros((3, 0)))
