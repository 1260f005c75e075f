"""The fast path: a round robot with x' = k x + u among circles and lidar points.

It works on Python floats, which beat NumPy at this size. It answers only where the status is
`ok`, and leaves every other case to the general path. A property test holds the two equal.
"""

import math
from typing import Any

import numpy as np

from safe_stab_ros.control.barrier_rows import NEAR_BOUNDARY
from safe_stab_ros.control.command import Command, Status
from safe_stab_ros.control.general.hold import rows_suffice
from safe_stab_ros.control.goals import Goal
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Chains, FastPath
from safe_stab_ros.model.barriers import Circles
from safe_stab_ros.model.dynamics import Linear
from safe_stab_ros.model.lyapunov import Quadratic
from safe_stab_ros.perception.lidar_barriers import LIDAR, SMALLEST_RETURN
from safe_stab_ros.qp.closed_form import multiplier

Row = tuple[float, float, float]  # a u_x + b u_y <= c

_MOST_CIRCLES = 64  # with more, NumPy is quicker


def _suits(settings: Settings, chains: Chains, goal: Goal | None) -> bool:
    """Tell whether a controller's command is a projection onto circles' rows and nothing more."""
    dynamics, law = settings.dynamics, settings.law.name
    pulled = law == "safety_qp" and goal is not None
    return (
        isinstance(dynamics, Linear)
        and np.array_equal(dynamics.b, np.eye(2))
        and rows_suffice(dynamics, settings.alpha, 1.0 / settings.rate)
        and type(settings.lyapunov) is Quadratic
        and len(chains) <= 1
        and all(type(h) is Circles and len(h.radii) <= _MOST_CIRCLES for h, *_ in chains)
        and (pulled or (law in ("safety_qp", "safety_filter") and not dynamics.growth))
        and settings.nominal_gain is None
        and not settings.robot.latency
        and settings.scan_fov >= math.tau
    )


def planar_path(settings: Settings, chains: Chains, target: Goal | None) -> FastPath | None:
    """Return (state, nominal, points) -> the projection of u_nom - P e / epsilon, if it suits."""
    if not _suits(settings, chains, target):
        return None
    dynamics, lyapunov, limits = settings.dynamics, settings.lyapunov, settings.limits
    assert isinstance(dynamics, Linear) and isinstance(lyapunov, Quadratic)
    growth, goal, rest, p = dynamics.growth or 0.0, np.zeros(2), np.zeros(2), np.zeros((2, 2))
    if target is not None:
        goal, rest, p = target.state, target.rest, lyapunov.p
    gain = 1.0 / settings.law.epsilon if settings.law.name == "safety_qp" else 0.0
    (p11, p12), (_, p22) = p.tolist()
    (goal_x, goal_y), (rest_x, rest_y) = goal.tolist(), rest.tolist()
    (low_x, low_y), (high_x, high_y) = limits.lower.tolist(), limits.upper.tolist()
    limit_rows = [
        (a, b, c) for a, b, c in np.column_stack((limits.normals, limits.bounds)).tolist()
    ]
    discs = []
    for (circles,) in chains:
        assert isinstance(circles, Circles)
        table = np.column_stack((circles.centres, circles.radii**2)).tolist()
        discs = [(cx, cy, square, circles.label(i)) for i, (cx, cy, square) in enumerate(table)]
    point_square = max(settings.robot.clearance, SMALLEST_RETURN) ** 2
    half_alpha, ok, array, inf = 0.5 * settings.alpha, Status.OK, np.array, math.inf

    def tick(state: Any, nominal: Any, points: Any) -> Command | None:
        try:
            x, y = state.tolist() if type(state) is np.ndarray else state
            ex, ey = float(x - goal_x), float(y - goal_y)
            tx, ty = (rest_x, rest_y) if nominal is None else np.asarray(nominal, float).tolist()
            bx, by = p11 * ex + p12 * ey, p12 * ex + p22 * ey
            tx, ty = tx - gain * bx, ty - gain * by
            if points is not None:
                points = np.asarray(points, float)
        except (TypeError, ValueError, OverflowError):
            return None
        value = 0.5 * (ex * bx + ey * by)
        if not value + tx * tx + ty * ty < 1e100:  # NaN too
            return None
        ux = low_x if tx < low_x else high_x if tx > high_x else tx
        uy = low_y if ty < low_y else high_y if ty > high_y else ty
        fx, fy, rows, lowest, name = growth * x, growth * y, limit_rows[:], inf, ""

        # With q the vector to a centre, h = |q|^2 - r^2 and the row is q.(f + u) <= alpha h / 2.
        for cx, cy, square, label in discs:
            qx, qy = cx - x, cy - y
            h = qx * qx + qy * qy - square
            if h < lowest:
                lowest, name = h, label
            bound = half_alpha * h - qx * fx - qy * fy
            if qx * ux + qy * uy > bound:
                ux, uy = _nearest_on_line(tx, ty, qx, qy, bound, rows)
            rows.append((qx, qy, bound))

        if points is not None and points.size:
            if points.ndim != 2 or points.shape[1] != 2 or not np.vdot(points, points) < 1e100:
                return None
            table = np.empty((3, len(points)))  # q_x, q_y and h, each in one piece
            table[:2] = points.T
            squares = table[:2] * table[:2]
            heights = np.add(squares[0], squares[1], out=table[2])
            heights -= point_square
            h = heights.item(heights.argmin())
            if h < lowest:
                lowest, name = h, LIDAR
            weights = array((0.0, 0.0, -half_alpha))
            for _ in range(50):  # take in the most violated row, until none is left
                weights[0], weights[1] = fx + ux, fy + uy
                excess = weights.dot(table)
                row = excess.argmax()
                if not excess.item(row) > 1e-12:
                    break
                qx, qy, h = table[:, row].tolist()
                bound = half_alpha * h - qx * fx - qy * fy
                ux, uy = _nearest_on_line(tx, ty, qx, qy, bound, rows)
                rows.append((qx, qy, bound))
            else:
                return None

        if lowest < NEAR_BOUNDARY or ux != ux:
            return None
        ux = low_x if ux < low_x else high_x if ux > high_x else ux
        uy = low_y if uy < low_y else high_y if uy > high_y else uy
        return Command(array((ux + 0.0, uy + 0.0)), ok, value, lowest, name)

    return tick


def _nearest_on_line(
    tx: float, ty: float, a: float, b: float, c: float, rows: list[Row]
) -> tuple[float, float]:
    """Return the point of a u_x + b u_y = c nearest to t that meets the rows, or NaN.

    A row that the old optimum violates is active at the new one.
    """
    shift = multiplier(a * tx + b * ty - c, a * a + b * b)
    ux, uy, low, high = tx - shift * a, ty - shift * b, -math.inf, math.inf
    for a2, b2, c2 in rows:  # along u + s (-b, a), each row bounds s
        slope, room = a * b2 - b * a2, c2 - a2 * ux - b2 * uy
        if slope > 0.0:
            if room < high * slope:
                high = room / slope
        elif slope < 0.0:
            if room < low * slope:
                low = room / slope
        elif room < 0.0:
            return np.nan, np.nan
    along = np.nan if low > high else low if low > 0.0 else high if high < 0.0 else 0.0
    return ux - along * b, uy + along * a
