"""What lies in the lidar's blind sector: the returns that it saw there, and unseen ground."""

import cmath
import math

import numpy as np

from safe_stab_ros.control.perception.thinning import one_per_cell
from safe_stab_ros.model.arrays import Points, dot, wrap
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.model.scan import Scan

CELL = 0.05  # [m] of the record of seen ground
_SIDE = 512  # cells; the record wraps round, and its entries expire before they can alias
_LIFETIME = 15.0  # [m] of travel, after which odometry has drifted too far to trust a memory
_LONGEST_REACH = 4.0  # [m]
_JUMP = 1.0  # [m] between two scans: the pose was reset, and so is the memory
_POINT_CELL = 0.007  # [m]
_MOST_POINTS = 12_000


class BlindZone:
    """Memory of the ground within `reach` [m] of the robot's trail, in the state's frame.

    The robot's own turning circle counts as seen. The world is taken to stand still while it
    is out of view.
    """

    def __init__(self, robot: Robot, reach: float) -> None:
        self.fit(robot, reach)
        self._forget()

    def fit(self, robot: Robot, reach: float) -> None:
        """Set the body and the reach."""
        self._radius, self._reach = robot.outer_radius, min(reach, _LONGEST_REACH)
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

    def update(self, scan: Scan, position: complex) -> tuple[Points, Points]:
        """Take in a scan. Return the remembered returns and the unseen cells that it misses."""
        step = 0.0 if self._position is None else abs(position - self._position)
        if step > _JUMP:
            self._forget()
        if self._position is None or step > CELL:  # so that jitter is no travel
            self._position, self._odometer = position, self._odometer + step
        hidden = self._remember(scan, position)
        # Surveying the ground can wait until the view has changed.
        self._scans += 1
        place, facing = self._surveyed
        moved = abs(position - place) + 0.5 * abs(wrap(scan.facing - facing))
        if moved > 2.0 * CELL or self._scans % 10 == 0:
            self._surveyed, self._unseen = (position, scan.facing), self._survey(scan, position)
        if self._scans % 10 == 5:
            self._tidy()
        return hidden, self._unseen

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

    def _survey(self, scan: Scan, position: complex) -> Points:
        """Mark the ground in view as seen, and return the blind sector's cells that are not."""
        column, row = round(position.real / CELL), round(position.imag / CELL)
        window = np.ix_((column + self._window) % _SIDE, (row + self._window) % _SIDE)
        seen_at = self._seen_at[window]
        due = self._in_reach & (self._odometer - seen_at > _LIFETIME / 5.0)
        cells = self._offsets[due] + CELL * complex(column, row)
        depth = scan.depth_behind(cells)
        seen = (depth < self._wall_depth) | (np.abs(cells - position) < self._radius)
        stamps = np.where(seen, self._odometer, seen_at[due])
        seen_at[due] = stamps
        self._seen_at[window] = seen_at
        facing = cmath.rect(1.0, scan.facing)
        # Only the rear half counts: the robot may always drive the way that it looks.
        unseen = (self._odometer - stamps > _LIFETIME) & (depth == math.inf)
        unseen &= dot(cells - position, facing) < 0.0
        return np.append(cells[unseen], position - self._reach * facing)
