"""Lidar points round a robot with x' = k x + u. Too many to write out, they go to NumPy."""

from typing import Any

import numpy as np

from safe_stab_ros.control.barrier_rows import NEAR_BOUNDARY
from safe_stab_ros.qp.active_set import ROUNDING, Row
from safe_stab_ros.qp.plane import nearest_on_line

MODERATE = 1e100  # a product of three such numbers is still finite
_MOST_ROWS = 50  # that are taken in; each halves the stretch of wall in question
_ONES = np.ones(2)


def among_points(
    points: Any, radius_squared: float, half_alpha: float,
    fx: float, fy: float, tx: float, ty: float, ux: float, uy: float, rows: list[Row],
) -> tuple[float, float, float] | None:  # fmt: skip
    """Go on from u, the projection of t onto `rows`. Return the new u and the points' least h.

    With q the vector to a point, h = |q|^2 - r^2 and the row is (q / h) . (f + u) <= alpha / 2.
    Divided by h so, the most violated row is the one that the motion would meet first. That takes
    half as many rounds to the answer.
    """
    points = np.asarray(points, float)
    if not points.size:
        return ux, uy, np.inf
    if points.ndim != 2 or points.shape[1] != 2 or not np.vdot(points, points) < MODERATE:
        return None
    heights = (points * points).dot(_ONES)
    heights -= radius_squared
    lowest = heights.item(heights.argmin())
    if lowest < NEAR_BOUNDARY:
        return None
    normals = np.divide(points.T, heights, order="C")
    velocity, rates, allowed, taken = np.empty(2), heights, half_alpha * (1.0 + ROUNDING), -1
    for _ in range(_MOST_ROWS):  # take in the most violated row, until none is left
        velocity[0], velocity[1] = fx + ux, fy + uy
        row = velocity.dot(normals, rates).argmax()
        if not rates.item(row) > allowed or row == taken:
            return ux, uy, lowest
        a, b, taken = normals.item(0, row), normals.item(1, row), row
        bound = half_alpha - a * fx - b * fy
        ux, uy = nearest_on_line(tx, ty, a, b, bound, rows)
        rows.append(((a, b), bound))
    return None
