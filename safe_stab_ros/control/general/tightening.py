"""The first remedy for a held command that ends its period just beyond a barrier.

A row fixes h' at the tick only. A state that slides along a curved boundary therefore ends each
period a little below it, by a term of order T^2. Raising h' by that shortfall / T makes up for it,
and needs no new row: only that row's bound changes. `Hold` and the compiled tick both do so.
"""

import math
from collections.abc import Sequence
from typing import Any

_SURPLUS = 1.5  # times the shortfall: enough if h answers a third less than its row says
_SMALL = 0.25  # of the command. A larger change has left the range in which the row is a good guide


def extra_rate(shortfall: Any, seconds: float) -> Any:
    """Return what to add to h' [h's unit / s], if h falls this short after `seconds`."""
    return _SURPLUS * shortfall / seconds


def is_small(before: Sequence[float], after: Sequence[float]) -> bool:
    """Tell whether tighter rows have changed a command so little that the change may stand."""
    return math.dist(before, after) <= _SMALL * math.hypot(*before)
