"""Take each compact segment for a disc, and two thin ones a stride apart for one walker."""

from typing import Any, NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector
from safe_stab_ros.perception.tracking.evidence import Evidence
from safe_stab_ros.perception.tracking.segments import RANGE, Indices, Mask, Outline, Segments

MOST = 80  # of one scan, which bounds a tick's time. The nearest that may move are kept
LEG = 0.11  # [m] the largest radius of a leg in trousers
_STRIDE = 0.75  # [m] between a walker's legs, at most


class Sightings(NamedTuple):
    """The discs of one scan, an entry in each array for each."""

    centres: Points  # if the whole object is in view
    radii: Vector  # [m] half of the width that is in view
    rays: Points  # the direction from the sensor
    side: Vector  # +1 if it may go on only to the left, -1 only to the right, or else 0
    cut: Mask  # it may go on to either side
    paired: Mask  # it is two legs
    surfaces: Points  # a return in its middle
    arrived: Mask
    settled: Mask
    segments: Indices
    partners: Indices  # the other leg's segment, or its own

    def only(self, which: Any) -> "Sightings":
        return Sightings._make(column[which] for column in self)

    def centres_of(self, radii: Vector) -> Points:
        """Return the centres, if the objects that are partly hidden have these radii [m]."""
        whole = np.where(self.cut, np.maximum(radii, self.radii), self.radii)
        aside = np.abs(self.side) * np.maximum(whole - 2.0 * self.radii, 0.0)  # of the visible part
        deeper = np.sqrt(whole**2 - aside**2) - self.radii
        return np.asarray(
            self.centres + self.rays * (deeper + 1j * self.side * (whole - self.radii))
        )


def sightings_of(
    origin: complex, outline: Outline, segments: Segments, evidence: Evidence
) -> Sightings:
    """Return the discs that a sensor at `origin` sees. A part of a wall is none, unless it moves.

    A disc fills its segment's bearings and begins at its least range. That centre holds still
    on a box that turns, where the mean of the returns or a fitted circle would wander.
    """
    compact = evidence.arrived | ~(segments.part | segments.wall)
    which = np.flatnonzero(compact & (segments.counts > 1) & (segments.nearest < RANGE))
    if len(which) > MOST:
        rank = (segments.nearest + RANGE * evidence.settled)[which]
        which = which[rank.argpartition(MOST)[:MOST]]
    own = Segments._make(column[which] for column in segments)
    sine = np.sin(np.minimum(0.5 * (own.left - own.right), 1.2))
    # sine = r / (nearest + r) for a disc. Close by, a flat face would come out far too large.
    radii = np.minimum(own.nearest * sine / (1.0 - sine), 0.5 * own.length + outline.pitch * RANGE)
    rays = np.exp(0.5j * (own.left + own.right))
    return _pair_legs(
        Sightings(
            centres=origin + rays * (own.nearest + radii),
            radii=radii,
            rays=rays,
            side=own.left_cut.astype(float) - own.right_cut,
            cut=own.left_cut | own.right_cut,
            paired=np.zeros(len(which), dtype=bool),
            surfaces=outline.points[own.starts + own.counts // 2],
            arrived=evidence.arrived[which],
            settled=evidence.settled[which],
            segments=which,
            partners=which.copy(),
        )
    )


def _pair_legs(seen: Sightings) -> Sightings:
    """Join thin discs that are each other's nearest, unless one has always stood there."""
    thin = np.flatnonzero((seen.radii < LEG) & ~seen.settled)
    if len(thin) < 2:
        return seen
    apart = np.abs(seen.centres[thin, None] - seen.centres[thin])
    # Two slivers of things that are mostly hidden are no legs.
    apart[np.eye(len(thin), dtype=bool) | (seen.cut[thin, None] & seen.cut[thin])] = np.inf
    one, other = mutual_best(apart, _STRIDE)
    one, other = thin[one[one < other]], thin[other[one < other]]
    seen.radii[one] = 0.5 * np.abs(seen.centres[one] - seen.centres[other]) + seen.radii[one]
    seen.centres[one] = 0.5 * (seen.centres[one] + seen.centres[other])
    seen.arrived[one] |= seen.arrived[other]
    seen.paired[one], seen.cut[one], seen.side[one] = True, False, 0.0
    seen.partners[one] = seen.segments[other]
    return seen.only(np.delete(np.arange(len(seen.radii)), other))


def mutual_best(costs: np.ndarray, limit: float) -> tuple[Indices, Indices]:
    """Return the rows and columns that are each other's cheapest, at a cost below `limit`."""
    rows, columns = np.arange(len(costs)), costs.argmin(axis=1)
    kept = (costs.argmin(axis=0)[columns] == rows) & (costs[rows, columns] < limit)
    return rows[kept], columns[kept]
