"""A Kalman filter for each disc: constant velocity, with the same covariance on both axes."""

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, cross
from safe_stab_ros.perception.tracking.segments import Indices
from safe_stab_ros.perception.tracking.sightings import LEG, Sightings, mutual_best

_AGILITY = 0.4  # [m^2/s^3] a walker's velocity wanders by about 0.6 m/s in a second
_FIRST_SPEED = 1.2  # [m/s] the standard deviation of a new disc's velocity
_FASTEST = 4.0  # [m/s] a runner
# [m] the standard deviation of a centre: of a whole disc, of a partly hidden one, of a pair of
# legs, and of a walker of whom one leg is seen.
_WHOLE, _CUT, _LEGS, _ONE_LEG = 0.025, 0.05, 0.06, 0.14
_GATE = 0.25, 0.9  # [m] from a prediction, within which a sighting always and never matches
_WALKER = 0.2  # [m] the least radius of something on two legs
_BRISK = 0.5  # [m/s] at which a disc cannot be something that has stood for a second

RECORD = np.dtype(
    [
        ("id", int),
        ("centre", complex),
        ("velocity", complex),
        ("radius", float),
        ("pp", float),  # the covariance: of the position, of both, of the velocity
        ("pv", float),
        ("vv", float),
        ("legs", float),  # near 1 if it has lately been seen as two legs
        ("sightings", int),
        ("proofs", int),  # sightings in a row that showed it to move
        ("seen", float),  # [s] when it was last seen
        ("possible", float),  # [s] when it was last seen, or could not have been
        ("born", float),  # [s]
        ("mobile", float),  # [s] until when it counts as something that moves
        ("start", complex),  # where it was first seen, or last stood
        ("misfit", float),  # [m] by which its sightings have lately missed their predictions
    ]
)


def begin(seen: Sightings, first_id: int, time: float) -> np.ndarray:
    """Return a record for each sighting."""
    records = np.zeros(len(seen.radii), RECORD)
    records["id"] = first_id + np.arange(len(records))
    records["centre"], records["radius"], records["legs"] = seen.centres, seen.radii, seen.paired
    records["pp"], records["vv"] = _noise(records, seen) ** 2, _FIRST_SPEED**2
    records["sightings"], records["proofs"] = 1, seen.arrived
    records["born"] = records["seen"] = records["possible"] = time
    records["start"], records["mobile"] = seen.centres, -np.inf
    return records


def predict(records: np.ndarray, seconds: float) -> None:
    """Let time pass."""
    t, pv, vv = seconds, records["pv"], records["vv"]
    records["centre"] += t * records["velocity"]
    records["pp"] += 2.0 * t * pv + t**2 * vv + _AGILITY * t**3 / 3.0
    records["pv"] += t * vv + _AGILITY * t**2 / 2.0
    records["vv"] += _AGILITY * t


def match(records: np.ndarray, seen: Sightings, lag: float) -> tuple[Indices, Indices]:
    """Pair records with sightings that are `lag` [s] older, the likeliest first."""
    if not len(records) or not len(seen.radii):
        return np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp)
    expected = records["centre"] - lag * records["velocity"]
    misses = np.abs(seen.centres_of(records["radius"][:, None]) - expected[:, None])
    variance = (records["pp"] + (_CUT + _ONE_LEG * records["legs"]) ** 2)[:, None]
    costs = misses**2 / variance + 2.0 * np.log(variance)
    costs[misses > np.minimum(_GATE[0] + 2.0 * np.sqrt(variance), _GATE[1])] = np.inf
    brisk = (np.abs(records["velocity"]) > _BRISK) & np.isfinite(records["mobile"])
    costs[brisk[:, None] & seen.settled] = np.inf
    pairs = []
    for _ in range(3):
        rows, columns = mutual_best(costs, np.inf)
        costs[rows], costs[:, columns] = np.inf, np.inf
        pairs.append(np.stack((rows, columns)))
    rows, columns = np.hstack(pairs)
    return rows, columns


def correct(records: np.ndarray, seen: Sightings, lag: float) -> None:
    """Take in one sighting for each record."""
    radius = records["radius"]
    misses: Points = seen.centres_of(radius) - (records["centre"] - lag * records["velocity"])
    # Seen through a slit, a disc may lie anywhere to the side that still fills the slit.
    play = np.where(seen.cut & (seen.side == 0.0), np.maximum(radius - seen.radii, 0.0), 0.0)
    misses -= 1j * seen.rays * np.clip(cross(seen.rays, misses), -play, play)
    records["legs"] = np.where(seen.paired, 1.0, 0.9 * records["legs"])
    walker = records["legs"] > 0.3
    growth = np.where(seen.cut, np.maximum(seen.radii - radius, 0.0), seen.radii - radius)
    # When two things merge or part, the centre jumps by the change of radius. That is no speed.
    pp = records["pp"] + np.where(walker, 0.0, 2.0 * growth) ** 2
    pv, total = records["pv"].copy(), pp + _noise(records, seen) ** 2
    records["centre"] += pp / total * misses
    velocity = records["velocity"] + pv / total * misses
    records["velocity"] = velocity / np.maximum(np.abs(velocity) / _FASTEST, 1.0)
    records["pp"], records["pv"] = pp * (1.0 - pp / total), pv * (1.0 - pp / total)
    records["vv"] -= pv**2 / total
    records["radius"] = np.where(
        walker, np.maximum(radius + 0.2 * growth, _WALKER), radius + 0.6 * growth
    )
    misfit = np.abs(misses) * (1.0 - pp / total) + 0.5 * np.abs(growth) * ~walker
    records["misfit"] += (misfit - records["misfit"]) / np.minimum(records["sightings"], 6)
    records["sightings"] += 1


def _noise(records: np.ndarray, seen: Sightings) -> Vector:
    """Return the standard deviation [m] of each sighting's centre."""
    legs = np.where(seen.radii < LEG, _ONE_LEG, _LEGS) * records["legs"]
    return np.maximum(np.where(seen.cut, _CUT, _WHOLE), legs)
