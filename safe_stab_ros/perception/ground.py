"""The ground that no sensor has seen."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from safe_stab_ros.model.arrays import NO_POINTS, Points, dot, unit, wrap
from safe_stab_ros.model.coverage import Ground
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.model.scan import Scan

CELL = 0.05  # [m] of the record of seen ground
CELL_REACH = 0.75 * CELL  # [m] from a cell's centre to its corner, rounded up
LONGEST_REACH = 4.0  # [m]; a robot that needs more to stop is slowed where it cannot see
_SIDE = 512  # cells; the record wraps round, and its entries expire before they can alias
_LIFETIME = 15.0  # [m] of travel: less than that of the returns which stand on the ground
_RENEWAL = 3.0  # [m] of travel after which a cell is looked at again
_NEW_VIEW = 0.1  # [m] of motion after which the ground is surveyed again
_LEVER = 0.5  # [m] that a radian of turn counts for in that
_SURVEY_EVERY = 10  # scans at a standstill
_SURVEY_IN_THE_DARK = 2  # scans while rays are missing: the next may bring them back
# A gap in the rays this wide [rad] stops the robot, and a narrower one only slows it. Something
# dark and as large as the robot makes a wider gap before it is touched.
_STOPPING_GAP = 0.8
_FRINGE_STEP = 0.01  # [m]
_CORNER_POINTS, _MOST_EDGE_POINTS = 24, 200


class SeenGround:
    """A record of the ground within `reach` [m] of the robot's trail, in the state's frame.

    It is coarse, and counts the robot's turning circle as seen. Where that is not so, as at the
    start, the circle is guarded by a *fringe* of points `assumed_free` [m] from the body. Each
    stays until a sensor covers it. Out of view, the world is taken to be still.
    """

    def __init__(self, robot: Robot, reach: float, assumed_free: float) -> None:
        self.fit(robot, reach, assumed_free)
        self._seen_at = np.full((_SIDE, _SIDE), -np.inf)  # the travel at the time
        self._surveyed, self._scans, self._fringe_born = (complex(math.inf), 0.0), 0, 0.0
        self.unseen = self.fringe = NO_POINTS
        self.dark = False  # some of the unseen ground lies in a sensor's view

    def fit(self, robot: Robot, reach: float, assumed_free: float) -> None:
        """Take new settings, and keep the record."""
        self._robot, self._reach = robot, min(reach, LONGEST_REACH)
        self._outline = _fringe(robot, assumed_free)
        # The turning circle overlaps a wall that the body only passes.
        self._wall_depth = robot.outer_radius - robot.inner_radius + 3.0 * CELL
        self._gap_width = _STOPPING_GAP * (robot.outer_radius + CELL)
        span = math.ceil(self._reach / CELL)
        self._window = np.arange(-span, span + 1)
        self._offsets = CELL * (self._window[:, None] + 1j * self._window)
        self._in_reach = np.abs(self._offsets) <= self._reach

    def forget_until(self, travelled: float) -> None:
        """Count as unseen what was last seen at this travel [m] or before."""
        self._seen_at[self._seen_at <= travelled] = -np.inf

    def update(
        self, scans: Sequence[Scan], position: complex, yaw: float, forward: float, travelled: float
    ) -> None:
        """Take in each sensor's newest scan. The robot looks along `forward` [rad]."""
        self._scans += 1
        place, facing = self._surveyed
        moved = abs(position - place) + _LEVER * abs(wrap(scans[0].facing - facing))
        overrun = (np.abs(self.unseen - position) < self._robot.outer_radius).any()
        due = self._scans >= (_SURVEY_IN_THE_DARK if self.dark else _SURVEY_EVERY)
        if moved > _NEW_VIEW or overrun or due:
            self._surveyed, self._scans = (position, scans[0].facing), 0
            self._survey(scans, position, yaw, cmath.rect(1.0, forward), travelled)
        if len(self.fringe):
            ground = self._classify(scans, self.fringe)
            current = travelled - self._fringe_born <= _LIFETIME
            self.fringe = self.fringe[~(ground.seen | ground.shielded) & current]

    def _survey(
        self,
        scans: Sequence[Scan],
        position: complex,
        yaw: float,
        forward: complex,
        travelled: float,
    ) -> None:
        """Mark the ground in view as seen, and list the cells that the robot must keep off."""
        column, row = round(position.real / CELL), round(position.imag / CELL)
        window = np.ix_(*((index % _SIDE + self._window) % _SIDE for index in (column, row)))
        seen_at = self._seen_at[window]
        due = self._in_reach & (travelled - seen_at > _RENEWAL)
        cells = self._offsets[due] + CELL * complex(column, row)
        seen, shielded, dark = self._classify(scans, cells)
        # Outside the view only the rear half counts: the robot may drive the way that it looks.
        unseen = (travelled - seen_at[due] > _LIFETIME) & ~(seen | shielded)
        unseen &= dark | (dot(cells - position, forward) < 0.0)
        underneath = np.abs(cells - position) < self._robot.outer_radius
        if (unseen & underneath).any():
            self.fringe = position + cmath.rect(1.0, yaw) * self._outline
            self._fringe_born = travelled
        seen_at[due] = np.where(seen | underneath, travelled, seen_at[due])
        self._seen_at[window] = seen_at
        unseen &= ~underneath
        self.unseen, self.dark = cells[unseen], bool((unseen & dark).any())
        beyond = np.array([position - self._reach * forward])  # the record ends here
        ground = self._classify(scans, beyond)
        if not (ground.seen | ground.shielded)[0]:
            self.unseen = np.append(self.unseen, beyond)

    def _classify(self, scans: Sequence[Scan], points: Points) -> Ground:
        views = [scan.coverage.ground(points, self._wall_depth, self._gap_width) for scan in scans]
        return views[0] if len(views) == 1 else Ground(*np.any(views, axis=0))


def _fringe(robot: Robot, gap: float) -> Points:
    """Return body-frame points `gap` [m] outside the footprint, where only a turn can bring it."""
    if robot.footprint is None:
        return np.zeros(0, dtype=complex)
    corners = robot.corners
    edges = np.roll(corners, -1) - corners
    around = gap * np.exp(1j * np.linspace(0.0, math.tau, _CORNER_POINTS, endpoint=False))
    pieces = [(corners[:, None] + around).ravel()]
    for corner, edge, side in zip(corners, edges, 1j * gap * unit(edges), strict=True):
        along = corner + edge * np.linspace(
            0.0, 1.0, min(int(abs(edge) / _FRINGE_STEP), _MOST_EDGE_POINTS) + 2
        )
        pieces += [along + side, along - side]
    points = np.concatenate(pieces)
    points = points[robot.distance(points)[0] > 0.99 * gap]  # not those that fell inward
    points = points[np.abs(points) < robot.outer_radius + _FRINGE_STEP]
    # Straight ahead the robot may always drive.
    return points[(points.real < 0.0) | (np.abs(points.imag) > robot.half_width + 0.9 * gap)]
