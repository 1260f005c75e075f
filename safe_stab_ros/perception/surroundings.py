"""All sensors' readings as one picture."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import NO_POINTS, Points, Vector, unit, wrap
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.perception.ground import LONGEST_REACH, SeenGround
from safe_stab_ros.perception.sensor import Reading, Sensor
from safe_stab_ros.perception.tracking.movers import NO_MOVERS, Movers
from safe_stab_ros.perception.tracking.tracker import Tracker
from safe_stab_ros.perception.trail import Trail

_JUMP = 1.0  # [m] between two ticks: the pose was reset, and so is the memory
_BEYOND = 1.1  # times the reach, within which returns are remembered
_MOST_SENSORS = 256  # that are remembered; a driver may make up frame names
_DARK = (
    "a wide sector of rays says nothing, so the ground there counts as unseen; if the driver "
    "reports open space as 0, NaN or more than range_max, set scan.invalid to free"
)


class View(NamedTuple):
    """The surroundings at one tick, in the state's frame."""

    readings: tuple[Reading, ...]  # each sensor's newest
    fresh: tuple[Reading, ...]  # those that came with this tick
    obstacles: Points  # every return, and then those that are only remembered
    drift: Vector  # [m] by which each of them may be off
    unseen: Points  # ground that no sensor has covered
    fringe: Points  # the same, close round the body, where its turning circle was not seen
    facing: float  # [rad] in the body frame: the way that the robot looks
    movers: Movers = NO_MOVERS

    @property
    def all_round(self) -> bool:
        """Whether the robot need not face the way that it goes to see there."""
        return any(reading.scan.all_round for reading in self.readings)

    @property
    def noise(self) -> float:
        """The standard deviation [m] of the noisiest sensor."""
        return max(reading.noise for reading in self.readings)

    def still(self) -> Points:
        """Return the obstacles that belong to no mover."""
        mobile = np.concatenate([reading.mobile for reading in self.readings])
        return np.delete(self.obstacles, np.flatnonzero(mobile))


class Surroundings:
    """Turns scans into views. It remembers what lies within `reach` [m] of the robot's trail.

    With `tracking` it follows what moves. `assumed_free` is `SeenGround`'s.
    """

    def __init__(
        self,
        robot: Robot,
        reach: float,
        assumed_free: float,
        tracking: bool = False,
    ) -> None:
        self._robot, self._reach, self._assumed_free = robot, reach, assumed_free
        self._tracker = Tracker() if tracking else None
        self.forget()

    def forget(self) -> None:
        """Start again, as after a jump of the pose."""
        self._trail, self._position = Trail(), complex(math.nan)
        self._sensors: dict[str, Sensor] = {}
        self._latest: dict[str, tuple[Scan, Reading]] = {}
        self._ground: SeenGround | None = None
        self._view: View | None = None
        if self._tracker is not None:
            self._tracker.forget()

    def resume(self, previous: "Surroundings") -> None:
        """Take over another's memory."""
        self._trail, self._position = previous._trail, previous._position
        self._sensors, self._latest = previous._sensors, previous._latest
        self._tracker = self._tracker and (previous._tracker or self._tracker)
        if previous._ground is not None:
            self._ground = copy.copy(previous._ground)
            self._ground.fit(self._robot, self._reach, self._assumed_free)

    @property
    def movers(self) -> Movers:
        """What moves, as of the last view."""
        return NO_MOVERS if self._view is None else self._view.movers

    @property
    def notices(self) -> tuple[str, ...]:
        """What a user should know of the newest readings."""
        own = [
            f"{scan.source}: {text}" if scan.source else text
            for name, (scan, _) in self._latest.items()
            for text in self._sensors[name].body.notices
        ]
        return (*own, _DARK) if self._ground is not None and self._ground.dark else tuple(own)

    def view(self, scans: Sequence[Scan], position: complex, yaw: float, time: float) -> View:
        """Return the view from the robot's pose. A scan that comes again stays where it was."""
        if abs(position - self._position) > _JUMP:
            self.forget()
        self._position = position
        self._trail.add(time, position, yaw)
        before, self._latest, fresh = self._latest, {}, []
        for index, scan in enumerate(scans):
            name = scan.source if scan.source and scan.source not in self._latest else str(index)
            if name in before and before[name][0] is scan:
                self._latest[name] = before[name]
            else:
                reading = self._sensor(name).read(scan, self._robot, self._trail)
                fresh.append(reading if self._tracker is None else self._tracker.mark(reading))
                self._latest[name] = scan, fresh[-1]
        if fresh or self._view is None or len(before) != len(self._latest):
            self._view = self._join(tuple(fresh), position, yaw)
        elif self._view.fresh:
            self._view = self._view._replace(fresh=())
        if self._tracker is not None:
            self._view = self._view._replace(movers=self._tracker.movers(time))
        return self._with_touching(self._view, position)

    def _sensor(self, name: str) -> Sensor:
        if name not in self._sensors:
            if len(self._sensors) >= _MOST_SENSORS:
                self._sensors = {key: self._sensors[key] for key in self._latest}
            self._sensors[name] = Sensor(name)
        return self._sensors[name]

    def _join(self, fresh: tuple[Reading, ...], position: complex, yaw: float) -> View:
        readings, trail = tuple(reading for _, reading in self._latest.values()), self._trail
        scans, facing = [reading.scan for reading in readings], _facing(readings)
        # Bare points from all round leave nothing out, so there is nothing to remember.
        if self._ground is None and not all(scan.rays is None and scan.all_round for scan in scans):
            self._ground = SeenGround(self._robot, self._reach, self._assumed_free)
        unseen = fringe = NO_POINTS
        if self._ground is not None:
            for reading in fresh:
                self._remember(reading, scans, self._ground)
            self._ground.update(scans, position, yaw, yaw + facing, trail.travelled)
            unseen, fringe = self._ground.unseen, self._ground.fringe
        memories = [self._sensor(name).memory for name in self._latest]
        returns = [scan.returns for scan in scans]
        obstacles = np.concatenate(returns + [memory.hidden for memory in memories])
        drift = [np.zeros(sum(map(len, returns))), *(memory.drift(trail) for memory in memories)]
        return View(readings, fresh, obstacles, np.concatenate(drift), unseen, fringe, facing)

    def _remember(self, reading: Reading, scans: Sequence[Scan], ground: SeenGround) -> None:
        scan, memory = reading.scan, self._sensor(reading.sensor).memory
        if scan.rays is not None and scan.rays.kind == "range":
            return  # its arc is far wider than the thing on it, and would stay as a wall
        reach = _BEYOND * min(self._reach, LONGEST_REACH) + abs(reading.mount)
        lost, others = memory.lost_until, [other for other in scans if other is not scan]
        memory.update(scan, ~reading.moving, others, reach, self._trail)
        if memory.lost_until > lost:
            ground.forget_until(memory.lost_until)

    def _with_touching(self, view: View, position: complex) -> View:
        """What is too close to measure may be touching, so it is put just inside the body."""
        too_close = [r.scan.too_close for r in view.readings if len(r.scan.too_close)]
        if not too_close:
            return view
        inside = max(0.99 * self._robot.inner_radius, 1e-3)
        touching = position + inside * unit(np.concatenate(too_close) - position)
        return view._replace(
            obstacles=np.concatenate((view.obstacles, touching)),
            drift=np.concatenate((view.drift, np.zeros(len(touching)))),
        )


def _facing(readings: Sequence[Reading]) -> float:
    """Return straight ahead, unless every sensor is known to look elsewhere."""
    if any(abs(wrap(r.facing)) < 0.5 * r.scan.fov or not r.scan.fov for r in readings):
        return 0.0
    return min((reading.facing for reading in readings), key=lambda angle: abs(wrap(angle)))
