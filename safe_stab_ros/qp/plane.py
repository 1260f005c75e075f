"""The nearest point for two inputs, where a row that binds leaves only a line to search."""

import math
from collections.abc import Sequence

from safe_stab_ros.qp.active_set import Row
from safe_stab_ros.qp.closed_form import multiplier


def nearest_on_line(
    tx: float, ty: float, a: float, b: float, c: float, rows: Sequence[Row]
) -> tuple[float, float]:
    """Return the point of a u_x + b u_y = c nearest to t that meets the rows, or NaN.

    A row that the old optimum violates is active at the new one.
    """
    shift = multiplier(a * tx + b * ty - c, a * a + b * b)
    ux, uy, low, high = tx - shift * a, ty - shift * b, -math.inf, math.inf
    for (a2, b2), c2 in rows:  # along u + s (-b, a), each row bounds s
        slope, room = a * b2 - b * a2, c2 - a2 * ux - b2 * uy
        if slope > 0.0:
            if room < high * slope:
                high = room / slope
        elif slope < 0.0:
            if room < low * slope:
                low = room / slope
        elif room < 0.0:
            return math.nan, math.nan
    along = math.nan if low > high else low if low > 0.0 else high if high < 0.0 else 0.0
    return ux - along * b, uy + along * a
