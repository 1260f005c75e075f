"""What lies in the lidar's blind sector: the returns that it saw there, and unseen ground."""

import cmath
import math

import numpy as np

from safe_stab_ros.model.arrays import Points, dot, unit, wrap
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.perception.thinning import one_per_cell

CELL = 0.05  # [m] of the record of seen ground
_SIDE = 512  # cells; the record wraps round, and its entries expire before they can alias
_LIFETIME = 15.0  # [m] of travel, after which odometry has drifted too far to trust a memory
_LONGEST_REACH = 4.0  # [m]
_JUMP = 1.0  # [m] between two scans: the pose was reset, and so is the memory
_POINT_CELL = 0.007  # [m]
_MOST_POINTS = 12_000


class BlindZone:
    """Memory of the ground within `reach` [m] of the robot's trail, in the state's frame.

    The record of seen ground is coarse, and counts the robot's turning circle as seen. Where
    that is not so, as at the start, the circle is guarded by a *fringe* of points `assumed_free`
    [m] from the body. Each stays until the lidar covers it.
    Out of view, the world is taken to be still.
    """

    def __init__(self, robot: Robot, reach: float, assumed_free: float) -> None:
        self.fit(robot, reach, assumed_free)
        self._forget()

    def fit(self, robot: Robot, reach: float, assumed_free: float) -> None:
        """Take new settings, and keep the memory."""
        self._robot, self._reach = robot, min(reach, _LONGEST_REACH)
        self._outline = _fringe(robot, assumed_free)
        # The turning circle overlaps a wall that the body only passes.
        self._wall_depth = robot.outer_radius - robot.inner_radius + 3.0 * CELL
        span = math.ceil(self._reach / CELL)
        self._window = np.arange(-span, span + 1)
        self._offsets = CELL * (self._window[:, None] + 1j * self._window)
        self._in_reach = np.abs(self._offsets) <= self._reach

    def _forget(self) -> None:
        self._position: complex | None = None
        self._odometer = 0.0
        self._seen_at = np.full((_SIDE, _SIDE), -np.inf)  # the odometer's reading
        self._points, self._born = np.zeros(0, dtype=complex), np.zeros(0)
        self._surveyed, self._unseen = (complex(math.inf), 0.0), np.zeros(0, dtype=complex)
        self._scans = 0
        self._fringe, self._fringe_born = np.zeros(0, dtype=complex), 0.0

    def update(self, scan: Scan, position: complex, yaw: float) -> tuple[Points, Points, Points]:
        """Take in a scan. Return what it misses: remembered returns, unseen cells, the fringe."""
        step = 0.0 if self._position is None else abs(position - self._position)
        if step > _JUMP:
            self._forget()
            step = 0.0
        if self._position is None or step > CELL:  # so that jitter is no travel
            self._position, self._odometer = position, self._odometer + step
        hidden = self._remember(scan, position)
        # Surveying the ground can wait until the view has changed.
        self._scans += 1
        place, facing = self._surveyed
        moved = abs(position - place) + 0.5 * abs(wrap(scan.facing - facing))
        overrun = (np.abs(self._unseen - position) < self._robot.outer_radius).any()
        if moved > 2.0 * CELL or overrun or self._scans % 10 == 0:
            self._surveyed, self._unseen = (
                (position, scan.facing),
                self._survey(scan, position, yaw),
            )
        if self._scans % 10 == 5:
            self._tidy()
        if len(self._fringe):
            unseen = scan.depth_behind(self._fringe) == math.inf
            self._fringe = self._fringe[unseen & (self._odometer - self._fringe_born <= _LIFETIME)]
        return hidden, self._unseen, self._fringe

    def _remember(self, scan: Scan, position: complex) -> Points:
        radius = 1.1 * self._reach
        fresh = scan.returns[np.abs(scan.returns - position) < radius]
        near = np.flatnonzero(np.abs(self._points - position) < radius)
        depth = scan.depth_behind(np.concatenate((self._points[near], fresh)))
        fresh, depth = fresh[depth[len(near) :] < math.inf], depth[: len(near)]
        hidden = self._points[near[depth == math.inf]]
        kept = np.ones(len(self._points), dtype=bool)
        kept[near] = depth > CELL  # whatever is in view, the fresh returns replace
        self._points = np.concatenate((self._points[kept], fresh))
        self._born = np.concatenate((self._born[kept], np.full(len(fresh), self._odometer)))
        return hidden

    def _tidy(self) -> None:
        """Keep the newest return of each small square, for longer than the ground under it."""
        kept = np.flatnonzero(self._odometer - self._born <= _LIFETIME + 5.0)[::-1]
        kept = np.sort(kept[one_per_cell(self._points[kept], _POINT_CELL)])
        if len(kept) > _MOST_POINTS:
            kept = kept[-_MOST_POINTS:]
            self._seen_at[self._seen_at <= self._born[kept[0]]] = -np.inf
        self._points, self._born = self._points[kept], self._born[kept]

    def _survey(self, scan: Scan, position: complex, yaw: float) -> Points:
        """Mark the ground in view as seen, and return the blind sector's cells that are not."""
        column, row = round(position.real / CELL), round(position.imag / CELL)
        window = np.ix_(*((index % _SIDE + self._window) % _SIDE for index in (column, row)))
        seen_at = self._seen_at[window]
        due = self._in_reach & (self._odometer - seen_at > _LIFETIME / 5.0)
        cells = self._offsets[due] + CELL * complex(column, row)
        depth = scan.depth_behind(cells)
        # Only the rear half counts: the robot may always drive the way that it looks.
        looks_ahead = abs(wrap(scan.facing - yaw)) < 0.5 * scan.fov
        forward = cmath.rect(1.0, yaw if looks_ahead else scan.facing)
        unseen = (self._odometer - seen_at[due] > _LIFETIME) & (depth == math.inf)
        unseen &= dot(cells - position, forward) < 0.0
        underneath = np.abs(cells - position) < self._robot.outer_radius
        if (unseen & underneath).any():
            self._fringe = position + cmath.rect(1.0, yaw) * self._outline
            self._fringe_born = self._odometer
        seen = underneath | (depth < self._wall_depth)
        seen_at[due] = np.where(seen, self._odometer, seen_at[due])
        self._seen_at[window] = seen_at
        return np.append(cells[unseen & ~underneath], position - self._reach * forward)


def _fringe(robot: Robot, gap: float) -> Points:
    """Return body-frame points `gap` [m] outside the footprint, where only a turn can bring it."""
    if robot.footprint is None:
        return np.zeros(0, dtype=complex)
    corners = robot.corners
    edges = np.roll(corners, -1) - corners
    around = gap * np.exp(1j * np.linspace(0.0, math.tau, 24, endpoint=False))
    pieces = [(corners[:, None] + around).ravel()]
    for corner, edge, side in zip(corners, edges, 1j * gap * unit(edges), strict=True):
        along = corner + edge * np.linspace(0.0, 1.0, min(int(abs(edge) / 0.01), 200) + 2)
        pieces += [along + side, along - side]
    points = np.concatenate(pieces)
    points = points[robot.distance(points)[0] > 0.99 * gap]
    points = points[np.abs(points) < robot.outer_radius + 0.01]
    return points[(points.real < 0.0) | (np.abs(points.imag) > robot.half_width + 0.9 * gap)]
