"""The robot's body, and how quickly its base responds."""

import math

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.model.arrays import Points, Vector, as_finite, unit
from safe_stab_ros.model.polygon import Polygon


class Robot:
    """A body about the state's position, x forward and y left [m].

    As in Nav2, a `footprint` replaces the `radius`. The body keeps `margin` from everything.
    The base begins to follow a command after `latency` [s], and changes each input by at most
    its `acceleration` a second.
    """

    def __init__(
        self,
        footprint: Polygon | None = None,
        radius: float = 0.0,
        margin: float = 0.0,
        acceleration: ArrayLike | None = None,
        latency: float = 0.0,
    ) -> None:
        for name, value in (("radius", radius), ("margin", margin), ("latency", latency)):
            if not 0.0 <= value < math.inf:
                raise ValueError(f"the robot's {name} must be finite and not negative, got {value}")
        self.footprint, self.margin, self.latency = footprint, margin, latency
        self.radius = radius if footprint is None else 0.0
        self.acceleration = (
            None if acceleration is None else as_finite(acceleration, "the robot's acceleration")
        )
        if self.acceleration is not None and not (self.acceleration > 0.0).all():
            raise ValueError("the robot's acceleration must be positive for every input")
        # The body is the hull of `corners`, or less, grown by `radius`.
        self.corners = np.zeros(1, dtype=complex) if footprint is None else footprint.corners
        self.outer_radius = float(np.abs(self.corners).max()) + self.radius
        self.clearance = self.outer_radius + margin  # what the centre needs, at any yaw
        self.inner_radius = max(0.0, -float(self.distance(np.zeros(1, dtype=complex))[0][0]))
        self.half_width = float(np.abs(self.corners.imag).max()) + self.radius

    def distance(self, points: Points) -> tuple[Vector, Points]:
        """Return the signed distance [m] from the body to body-frame points, and its gradient."""
        if self.footprint is not None:
            return self.footprint.distance(points)
        return np.abs(points) - self.radius, unit(points)
