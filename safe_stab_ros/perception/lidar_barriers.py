"""What a lidar sees, as barriers of the position."""

from functools import cached_property

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, as_pairs
from safe_stab_ros.model.barriers import Barrier, Circles
from safe_stab_ros.model.dynamics import Dynamics
from safe_stab_ros.model.high_order import lift, lift_once
from safe_stab_ros.perception.ground import CELL
from safe_stab_ros.perception.surroundings import View

LIDAR = "lidar"
SMALLEST_RETURN = 0.01  # [m] radius of a return, so that a point robot cannot slip between two


class LidarBarriers:
    """Makes each point a circle of radius `clearance` [m], lifted as far as the model needs."""

    def __init__(self, dynamics: Dynamics, alpha: float, clearance: float) -> None:
        self._dynamics, self._alpha, self._clearance = dynamics, alpha, clearance

    def returns(self, view: View) -> list[list[Barrier]]:
        """Return the chain of the returns, if there are any."""
        radius = max(self._clearance, SMALLEST_RETURN)
        return self._chains(view.obstacles, np.full(len(view.obstacles), radius))

    def unseen(self, view: View, position: complex) -> list[list[Barrier]]:
        """Return the chain of unseen ground. It is no collision, so its h is never negative."""
        radii = np.minimum(self._clearance + CELL, (1.0 - 1e-9) * np.abs(view.unseen - position))
        return self._chains(view.unseen[radii > 0.0], radii[radii > 0.0])

    def _chains(self, centres: Points, radii: Vector) -> list[list[Barrier]]:
        if not len(centres):
            return []
        chains: list[list[Barrier]] = [[Circles(as_pairs(centres), radii, LIDAR)]]
        while len(chains[0]) < self._relative_degree:
            chains = lift_once(chains, self._dynamics, self._alpha)
        return chains

    @cached_property
    def _relative_degree(self) -> int:
        return len(lift(Circles([0.0, 0.0], [1.0]), self._dynamics, self._alpha)[0])
