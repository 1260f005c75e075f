"""The level sets of a quadratic V, between two balls around the goal in the coordinates z."""

import math
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.analysis.enclosure.matrices import row_sums
from safe_stab_ros.analysis.program.patch import Patch
from safe_stab_ros.analysis.program.problem import Problem

_OUTWARD = 1.0 + 1e-9  # far more than the rounding of the few steps below


@dataclass(frozen=True)
class Ellipsoids:
    """V differs from |z|^2 / 2 by at most skew |z|^2 / 2 + tilt |z| + lift."""

    skew: float
    tilt: float
    lift: float

    @classmethod
    def of(cls, problem: Problem) -> "Ellipsoids | None":
        """Return None unless V is quadratic and near |z|^2 / 2."""
        if not problem.is_quadratic:
            return None
        goal, slopes = Patch.boxes(problem, *np.zeros((2, 1, problem.n))), problem.symbolic.v_slopes
        hessian = (goal.jacobian(slopes) @ problem.frame).transposed() @ problem.frame
        found = cls(
            float(row_sums(hessian - np.eye(problem.n)).max()),
            float(row_sums(goal.vector(slopes).bounds @ problem.frame).max()),
            goal.height().bounds.magnitude.item(),
        )
        return found if found.skew < 0.5 and math.isfinite(found.tilt + found.lift) else None

    def outer_radius(self, level: float) -> float:
        """Return a radius that |z| does not exceed where V <= level."""
        curvature = 1.0 - self.skew
        root = math.sqrt(2.0 * (level + self.lift) / curvature)
        return (root + 2.0 * self.tilt / curvature) * _OUTWARD

    def inner_radius(self, level: float) -> float:
        """Return a radius within which V < level; it is negative if there is none."""
        root = math.sqrt(2.0 * max(level - self.lift, 0.0) / (1.0 + self.skew))
        return root / _OUTWARD - self.tilt * _OUTWARD

    def level_within(self, radius: float) -> float:
        """Return a level whose set lies within `radius`; it is negative if there is none."""
        curvature = 1.0 - self.skew
        root = max(radius / _OUTWARD - 2.0 * self.tilt / curvature * _OUTWARD, 0.0)
        return 0.5 * curvature * root**2 / _OUTWARD - self.lift * _OUTWARD
