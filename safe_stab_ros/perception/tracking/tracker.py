"""Follow every compact thing in view, and report those that are shown to move."""

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.scan import Scan
from safe_stab_ros.perception.sensor import Reading
from safe_stab_ros.perception.tracking import estimates
from safe_stab_ros.perception.tracking.evidence import Hindsight
from safe_stab_ros.perception.tracking.movers import NO_MOVERS, Movers
from safe_stab_ros.perception.tracking.segments import (
    Indices,
    Mask,
    Outline,
    outline_of,
    segments_of,
)
from safe_stab_ros.perception.tracking.sightings import Sightings, sightings_of

_MOST_RECORDS = 96
_MOST_SENSORS = 16
_OFTEN = 0.045  # [s] between the scans that are taken in. More would only cost time
_SKIN = 0.08  # [m] round a predicted disc, within which a return belongs to it
_SLOWEST = 0.15  # [m/s] below which a thing counts as standing
_PROOFS = 2  # sightings in a row that must show a motion, so that one bad scan shows none
_TRAVEL = 0.08  # [m] that a thing must have gone
_BLUR_RAYS = 2.0  # and so many rays' spacing more
_MISFITS = 4.0  # and so many times the distance by which its sightings miss their predictions
_MOBILE = 10.0, 8.0  # [s/m, s] that it may then stand and not be furniture: by its travel, at most
_RENEWAL = 7.5  # [s] of that left, above which no further proof is looked for
_HIDDEN = 2.5  # [s] for which a mover is predicted while it is out of view
_MISSING = 0.25  # [s] after which a thing is dropped that should be in view, or has never moved
_BLINK = 0.13  # [s] out of view that do not count, as between the scans of two sensors
_DEPTH = 0.3  # [m] behind a mover's outline within which a cloud's points belong to it


class Sorting(NamedTuple):
    """For each return of a scan."""

    moving: Mask
    mobile: Mask  # it moves, or has lately moved


class Tracker:
    """Takes the scans of any number of sensors, placed in the state's frame."""

    def __init__(self) -> None:
        self._next_id = 1
        self.forget()

    def forget(self) -> None:
        """Start afresh, as when the pose has jumped."""
        self._records = np.zeros(0, estimates.RECORD)
        self._hindsight: dict[Hashable, Hindsight] = defaultdict(Hindsight)
        self._time = -math.inf
        self._taken: dict[Hashable, float] = {}  # [s] each sensor's last scan that was taken in

    def mark(self, reading: Reading) -> Reading:
        """Take in a reading, and return it with the returns of movers marked."""
        rays = reading.scan.rays
        if rays is not None and rays.kind == "range":
            return reading  # one range has no outline to follow
        if 0.0 <= reading.time - self._taken.get(reading.sensor, -math.inf) < _OFTEN:
            moving, mobile = self._glance(reading.scan, reading.time)
        else:
            moving, mobile = self.update(reading.scan, reading.time, reading.sensor)
            # A mover that touches a wall makes one segment with it.
            mobile |= self._glance(reading.scan, reading.time).mobile
        return reading._replace(moving=moving, mobile=mobile)

    def update(self, scan: Scan, time: float, sensor: Hashable = 0) -> Sorting:
        """Take in a scan that `sensor` took at `time` [s], and sort its returns."""
        if abs(time - self._time) > _HIDDEN or len(self._hindsight) > _MOST_SENSORS:
            self.forget()
            self._time = time
        estimates.predict(self._records, max(time - self._time, 0.0))
        self._time = max(time, self._time)
        hindsight, self._taken[sensor] = self._hindsight[sensor], time
        scan = hindsight.straighten(scan)
        sorting = Sorting(*np.zeros((2, len(scan.returns)), dtype=bool))
        outline = outline_of(scan) if len(scan.returns) else None
        hindsight.look(scan, time, outline)
        if outline is not None:
            sorting = self._take(scan, time, outline, hindsight)
        self._drop(scan, time, hindsight)
        return sorting

    def movers(self, time: float) -> Movers:
        """Return what has been seen to move, as it is predicted to be at `time` [s]."""
        refuted = self._time - self._records["possible"] > _BLINK
        records = self._records[self._mobile(self._records) & ~refuted]
        if not len(records) or abs(time - self._time) > _HIDDEN:
            return NO_MOVERS
        unseen = self._time - records["seen"]
        return Movers(
            records["id"],
            records["centre"],
            records["velocity"] * (np.abs(records["velocity"]) > _SLOWEST),
            records["radius"],
            np.sqrt(records["vv"]),
            unseen * (unseen > _BLINK),
        ).after(time - self._time)

    def _glance(self, scan: Scan, time: float) -> Sorting:
        """Sort a scan's returns by the discs that they lie in, and learn nothing from it."""
        movers = self.movers(time)
        inside = np.abs(scan.returns - movers.centres[:, None]) < movers.radii[:, None] + _SKIN
        moving = inside[(movers.velocities != 0.0) & (movers.unseen_for == 0.0)]
        return Sorting(*(np.asarray(mask.any(axis=0)) for mask in (moving, inside)))

    def _take(self, scan: Scan, time: float, outline: Outline, hindsight: Hindsight) -> Sorting:
        segments = segments_of(outline, scan)
        evidence = hindsight.weigh(outline, segments)
        everything = sightings_of(scan.origin, outline, segments, evidence)
        rows, columns = estimates.match(self._records, everything, self._time - time)
        records, seen = self._records[rows], everything.only(columns)
        estimates.correct(records, seen, self._time - time)
        records["seen"] = records["possible"] = np.maximum(records["seen"], time)

        quick = np.abs(records["velocity"]) > _SLOWEST
        shown, doubtful = quick & seen.arrived, quick & ~seen.arrived & ~seen.settled
        doubtful &= records["mobile"] < time + _RENEWAL
        if doubtful.any():
            surfaces, velocities = seen.surfaces[doubtful], records["velocity"][doubtful]
            shown[doubtful] = hindsight.departed(surfaces, velocities)
        records["proofs"] = (records["proofs"] + 1) * shown
        travel = np.abs(records["centre"] - records["start"])
        blur = _BLUR_RAYS * outline.pitch * np.abs(records["centre"] - scan.origin)
        proved = (records["proofs"] >= _PROOFS) & (records["sightings"] > _PROOFS)
        proved &= (travel > _TRAVEL + blur + _MISFITS * records["misfit"]) | self._mobile(records)
        lasts = np.minimum(travel * _MOBILE[0], _MOBILE[1])
        records["mobile"] = np.where(
            proved, np.maximum(time + lasts, records["mobile"]), records["mobile"]
        )
        resting = seen.settled & ~self._mobile(records)
        records["start"][resting] = records["centre"][resting]
        self._records[rows] = records
        self._begin(everything, columns, time)

        mobile = self._mobile(records)
        grades = np.zeros(len(segments.starts), dtype=int)  # 1 for mobile, 2 for moving
        grades[seen.segments] = grades[seen.partners] = mobile * (1 + quick)
        grades = np.repeat(grades, segments.counts)[outline.places]
        grades[np.abs(scan.returns - outline.points[outline.places]) > _DEPTH] = 0
        return Sorting(grades > 1, grades > 0)

    def _begin(self, seen: Sightings, matched: Indices, time: float) -> None:
        new = np.ones(len(seen.radii), dtype=bool)
        new[matched] = False
        if new.any():
            records = estimates.begin(seen.only(new), self._next_id, time)
            self._records = np.concatenate((self._records, records))
            self._next_id += len(records)

    def _drop(self, scan: Scan, time: float, hindsight: Hindsight) -> None:
        """Forget what has been out of view for too long, or is not where it should be."""
        records, mobile = self._records, self._mobile(self._records)
        missed = np.flatnonzero(mobile & (records["seen"] < time))
        if len(missed):
            vacant = hindsight.vacant(records["centre"][missed], records["radius"][missed])
            records["possible"][missed[~vacant]] = time
        life = np.clip(2.0 * (records["seen"] - records["born"]), _MISSING, _HIDDEN)
        kept = (time - records["possible"] < _MISSING) & (time - records["seen"] < life)
        if np.count_nonzero(kept) > _MOST_RECORDS:
            rank = np.where(kept, np.abs(records["centre"] - scan.origin) / (1 + mobile), np.inf)
            kept[rank.argsort()[_MOST_RECORDS:]] = False
        self._records = records[kept]

    def _mobile(self, records: np.ndarray) -> Mask:
        return np.asarray(self._time < records["mobile"])
