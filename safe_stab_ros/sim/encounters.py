"""The judge of a robot's distance to what moves. It looks between the ticks too."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.sim.judge import MAX_LOOKS, RESOLUTION, SHARE_OF_GAP
from safe_stab_ros.sim.run import ROUNDING
from safe_stab_ros.sim.traffic import Body, Traffic

INSTANT = 1e-4  # [s] over which a closing speed is taken


class Contact(NamedTuple):
    """The first touch of something that moves."""

    time: float  # [s]
    other: str  # "track 7", or a robot's name
    speed: float  # [m/s] of the robot's own motion toward it: 0 at rest, negative in retreat


class Encounters:
    """Keep `h` at the last tick, `min_h` on the whole path, and the first `contact`."""

    def __init__(self, traffic: Traffic, body: Body) -> None:
        self._traffic, self._body = traffic, body
        self.h = self.min_h = math.inf
        self.contact: Contact | None = None
        self.watch()

    def watch(self) -> None:
        """Take in the latest period. Every robot must have made its move."""
        body, traffic = self._body, self._traffic
        self._others = [other for other in traffic.bodies if other is not body]
        if not (self._others or len(traffic.tracks)):
            return
        start, end = float(body.times[0]), float(body.times[-1])
        self._tracks = traffic.present(start, end)
        ends = self._gaps(body.poses[[0, -1]], np.array([start, end]))
        self.h = float(ends[1].min(initial=math.inf))
        if not ends.size:
            return
        walked = traffic.tracks.top_speeds[self._tracks] * (end - start)
        travel = body.travel + np.append(walked, [other.travel for other in self._others])
        resolution = RESOLUTION
        if body.shape.has_body:
            # A gap changes no faster than the two move. A track may exist at one end only.
            least_possible = float((ends.min(axis=0) - travel).min())
            if least_possible >= self.min_h:
                return
            resolution = max(RESOLUTION, SHARE_OF_GAP * least_possible)
        times = np.linspace(start, end, 2 + int(min(travel.max() / resolution, MAX_LOOKS)))
        poses = body.poses_at(times)
        gaps = self._gaps(poses, times)
        self.min_h = min(self.min_h, float(gaps.min()))
        if self.contact is None and self.min_h < -ROUNDING:
            look, other = np.argwhere(gaps < -ROUNDING)[0]
            speed = self._closing_speed(poses, times, look, other)
            self.contact = Contact(float(times[look]), self._name(other), speed)

    def _gaps(self, poses: Matrix, times: Vector) -> Matrix:
        """Return h for each of the robot's poses, to each other as it is at that row's time."""
        shape, tracks, which = self._body.shape, self._traffic.tracks, self._tracks
        gaps = shape.to_discs(poses, tracks.centres(times, which), tracks.radii[which])
        columns = [shape.to_robot(poses, body.shape, body.poses_at(times)) for body in self._others]
        return np.column_stack([np.where(tracks.exist(times, which), gaps, math.inf), *columns])

    def _closing_speed(self, poses: Matrix, times: Vector, look: int, other: int) -> float:
        """Return how fast the gap was shrinking just before a look, had the other stood still."""
        if not look or not self._body.shape.has_body:
            return 0.0
        rates = (poses[look] - poses[look - 1]) / (times[look] - times[look - 1])
        pair = np.array([poses[look - 1] - INSTANT * rates, poses[look - 1]])
        earlier, later = self._gaps(pair, times[[look - 1, look - 1]])[:, other]
        return float(earlier - later) / INSTANT if later < math.inf else 0.0

    def _name(self, other: int) -> str:
        if other < len(self._tracks):
            return f"track {self._traffic.tracks.names[self._tracks[other]]}"
        return self._others[other - len(self._tracks)].name
