"""Thin a cloud of points without losing a thin obstacle."""

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import Points


def one_per_cell(points: Points, cell: float) -> NDArray[np.intp]:
    """Return the index of the first point in each occupied square of side `cell` [m]."""
    if not len(points):
        return np.zeros(0, dtype=np.intp)
    columns, rows = np.floor(points.real / cell), np.floor(points.imag / cell)
    keys = (columns - columns[0]) * 2.0**26 + (rows - rows[0])
    return np.unique(keys, return_index=True)[1]
