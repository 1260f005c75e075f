"""Tell the robot's own masts and posts from what stands next to it."""

import math

import numpy as np

from safe_stab_ros.model.coverage import Mask
from safe_stab_ros.model.rays import MISS, TOO_CLOSE, UNKNOWN, Rays
from safe_stab_ros.model.robot import Robot

_SECTORS = 120  # of 3 degrees; a part is known in its sector and the two next to it
_DEEP = 0.02  # [m] inside the outline, where nothing gets that only touches the body
_NEAR = 0.2  # [m] outside it, which anything crosses that comes in: 2 m/s at 10 Hz
_SCATTER = 4.0  # standard deviations by which a part's range may vary
_SWAY = 0.01  # [m] by which it may vary without noise
_CARRIED = 0.5  # [m] of the odometer over which a return stays just inside, to be a part too
_STEADY = 5  # scans before anything is named, so that no speck is
_BURIED = 0.6  # of the rays; if more end inside the outline, the sensor is covered


class OwnBody:
    """Learns, for each bearing from one sensor, the range at which it sees the robot itself.

    A part is a return well inside the outline that did not come from outside, or one that stays
    just inside while the robot moves. Nothing whose mean lies outside the outline is ever one.
    """

    def __init__(self) -> None:
        self._parts = np.full(_SECTORS, np.nan)  # the range of each
        self._entered = np.zeros(_SECTORS, dtype=bool)  # something came in from outside
        self._scans = np.zeros(_SECTORS, dtype=int)  # in a row with a return at the outline
        self._gaps = np.zeros(_SECTORS)  # their mean distance from it
        self._since = np.zeros(_SECTORS)  # the odometer when they began
        self._named = False
        self.notices: tuple[str, ...] = ()

    def find(
        self, robot: Robot, origin: complex, rays: Rays, noise: float, odometer: float
    ) -> Mask:
        """Return which of the body-frame rays end on the robot."""
        own, self.notices = np.zeros(len(rays.ends), dtype=bool), ()
        near = np.flatnonzero(
            (rays.results > MISS) & (np.abs(rays.ends) < robot.outer_radius + _NEAR)
        )
        if not (len(near) or self._scans.any() or self._entered.any()):
            return own
        offsets = rays.ends - origin
        every = (np.angle(offsets) * (_SECTORS / math.tau)).round().astype(np.intp) % _SECTORS
        sectors, ranges = every[near], np.abs(offsets[near])
        gaps = robot.distance(rays.ends[near])[0]
        spread = _SCATTER * noise + _SWAY
        self._follow(every[rays.results != UNKNOWN], sectors, gaps, robot.margin + spread, odometer)

        if np.count_nonzero(gaps < 0.0) < _BURIED * len(rays.ends) or rays.kind == "cloud":
            carried = (self._gaps < 0.0) & (odometer - self._since > _CARRIED) & (self._scans > 0)
            found = (gaps < -_DEEP) | (carried[sectors] & (gaps < 0.0))
            found &= ~_widened(self._entered)[sectors] | ~np.isnan(self._parts[sectors])
            # What is too close to measure may be anything. Ahead, only a thin thing is a post.
            in_the_way = (rays.results[near] == TOO_CLOSE) & (offsets[near].real > 0.0)
            found &= ~(in_the_way & _is_wide(sectors[in_the_way])[sectors])
            self._parts[sectors[found]] = ranges[found]
            at_part = (np.abs(_around(self._parts)[:, sectors] - ranges) < spread).any(axis=0)
            own[near] = found | (at_part & (gaps < spread - _SWAY))
        kept = ~own[near]
        inside = kept & (self._entered[sectors] | (gaps > spread - _SWAY)) & (gaps < _NEAR)
        self._entered = np.bincount(sectors[inside], minlength=_SECTORS) > 0
        self._name(robot)
        return own

    def _follow(
        self,
        looked: np.ndarray,
        sectors: np.ndarray,
        gaps: np.ndarray,
        band: float,
        odometer: float,
    ) -> None:
        """Update what each sector has seen within `band` [m] of the outline."""
        least = np.full(_SECTORS, np.inf)
        np.minimum.at(least, sectors, gaps)
        close = least < band
        clear = (np.bincount(looked, minlength=_SECTORS) > 0) & ~close
        self._parts[clear], self._scans[clear] = np.nan, 0
        self._since[close & (self._scans == 0)] = odometer
        self._scans[close] += 1
        within = gaps < band
        total = np.bincount(sectors[within], gaps[within], _SECTORS)[close]
        mean = total / np.bincount(sectors[within], minlength=_SECTORS)[close]
        weight = 1.0 / np.minimum(self._scans[close], 2 * _STEADY)
        self._gaps[close] += weight * (mean - self._gaps[close])

    def _name(self, robot: Robot) -> None:
        steady, is_part = self._scans >= _STEADY, ~np.isnan(self._parts)
        if not self._named and (steady & is_part).any():
            self._named = True
            self.notices = (
                f"the returns at {_bearings(steady & is_part)} lie inside the robot's outline, so "
                "they are taken for its own body, and ignored",
            )
        clinging = steady & ~_widened(is_part) & (self._gaps < robot.margin)
        if clinging.any():
            self.notices += (
                f"the returns at {_bearings(clinging)} stay within the margin; if they travel with "
                "the body as a part of the robot, enlarge robot.footprint or robot.radius round it",
            )


def _around(values: np.ndarray) -> np.ndarray:
    """Return each sector's value with its two neighbours': 3 x sectors."""
    ring = np.concatenate((values[-1:], values, values[:1]))
    return np.stack((ring[:-2], values, ring[2:]))


def _widened(sectors: Mask) -> Mask:
    return np.asarray(_around(sectors).any(axis=0))


def _is_wide(sectors: np.ndarray) -> Mask:
    """Tell for every sector whether it is in a run of five or more of these: 15 degrees."""
    mask: Mask = np.bincount(sectors, minlength=_SECTORS) > 0
    return _widened(_widened(~_widened(_widened(~mask))))


def _bearings(sectors: Mask) -> str:
    """List the middle of each run of sectors, in degrees from straight ahead."""
    starts = np.flatnonzero(sectors & ~np.roll(sectors, 1))
    middles = [start + 0.5 * (np.roll(sectors, -start).argmin() - 1) for start in starts]
    degrees = sorted(math.remainder(middle * 360.0 / _SECTORS, 360.0) for middle in middles)
    return (
        ", ".join(f"{value:.0f}" for value in degrees) + " degrees" if middles else "all bearings"
    )
