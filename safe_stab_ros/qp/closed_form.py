"""The closed form of Mestres and Cortés (Proposition 4.1).

The program  minimise |u|^2 / 2 + (a + b.u) / epsilon  subject to  c + d.u <= 0  asks for the
input nearest to the target t = -b / epsilon. With e = c + d.t, its solution is

    u = t                   if e <= 0,
    u = t - (e / |d|^2) d   if e > 0: the projection of t onto the plane c + d.u = 0.

| program      | a                | b      | c                | d      |
| safety QP    | L_f V + W        | L_g V  | -L_f h - alpha h | -L_g h |
| stability QP | -L_f h - alpha h | -L_g h | L_f V + W        | L_g V  |

A nominal input only moves the target, to u_nom - b / epsilon (Remark 1). Some input must meet
the row, so d = 0 needs c <= 0. Then u is Lipschitz in the state wherever d is not zero.
"""

import math

from safe_stab_ros.model.arrays import Vector


def closed_form(target: Vector, c: float, d: Vector) -> Vector:
    """Return the input nearest to `target` with c + d.u <= 0. It is NaN if there is none."""
    e = c + float(d @ target)
    return target if e <= 0.0 else target - multiplier(e, float(d @ d)) * d


def multiplier(e: float, d_squared: float) -> float:
    """Return the Lagrange multiplier e / |d|^2 of a row that binds."""
    return e / d_squared if d_squared else math.nan
