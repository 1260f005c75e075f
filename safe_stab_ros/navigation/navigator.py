"""Choose the point that V pulls toward: along a plan, or round whatever blocks the way."""

import math

import numpy as np

from safe_stab_ros.model.arrays import Points
from safe_stab_ros.navigation.clearance_map import ClearanceMap
from safe_stab_ros.navigation.path_ahead import LENGTH, PathAhead
from safe_stab_ros.navigation.route import Route
from safe_stab_ros.navigation.search import Search, find_way
from safe_stab_ros.perception.surroundings import View

_REVIEW = 0.1  # [s] between looks at the map
_JOB = 0.025  # [s] of period for each job beyond the first that a tick may do
_REST = 0.3  # [s] between searches
_RETRY = 2.0  # [s] between searches while there is no way
_PLUG_LIFE = 20.0  # [s] without a way, after which plugged gaps are tried again
_HORIZON = 400  # [cells] of route that are priced, and searched for a place to rejoin a plan
_FARTHEST = 2_000  # [cells] that one search may span
_BLOCKED_PRICE = 100.0  # of a metre that the robot does not fit through
_MOST_JOBS = 10  # slices of a search in one tick, however long its period
_NEAR_END = 3.0  # [cells] of plan beyond the aim that count as done
_CARRIED = 0.7 * LENGTH  # [cells] off the route, at which the robot has been moved
_ONWARD_BIAS = -1e-3  # of two equally near places on the route, the later wins
_EARLIER_BIAS, _EARLIER_CELLS = 0.05, 5.0  # on joining a plan the earlier wins, by at most this
_JOIN_AHEAD = 2.0  # [cells] past the plan's nearest point, so that the join is no corner
_TRIP = 1.0, 8.0  # [m] of a plan's length that set the map's scale, at least and at most
_AIM_TICKS = 4.0  # of travel from the aim, within which it is renewed on every tick
_TIGHT = 0.2  # [cells] of spare clearance, below which a better way is looked for
_SHORT_DETOUR = 5.0  # [cells] that are not worth a search
_SLOW = 1.1  # mean price of a detour, above which a quicker one is looked for
_BETTER = 0.93  # of the present cost, below which a new way is taken; nearer, it would dither
_PLUG_CANDIDATES = 6  # points ahead of a wedged robot, of which the tightest is closed
_ONWARD = 0.3  # [m] between the points of the way beyond the aim


class Navigator:
    """Leads to the end of `waypoints`: a plan, or a single goal.

    With `escape` it searches for a detour when the way ahead is blocked or slow. A robot that
    has not moved for `patience` [s] is taken to be wedged.
    """

    def __init__(
        self, clearance_map: ClearanceMap, waypoints: Points, escape: bool, patience: float
    ) -> None:
        self.map, self._escape, self._patience = clearance_map, escape, patience
        self.no_way = False
        self._clock = self._mapped = self._searched = self._way_lost = self._moved = 0.0
        self._resting_place = complex(math.inf)
        self._stalls = 0
        self._start(waypoints)

    def _start(self, waypoints: Points) -> None:
        self.waypoints = waypoints
        self._route: Route | None = None  # laid on the next tick, from where the robot is then
        self._ahead: PathAhead | None = None
        self._search: Search | None = None
        self._arc = self._aim_arc = self._target_arc = 0.0  # of the robot, its aim, the search
        self._rejoin = 0.0  # from this arc on, the route is the user's plan
        self._blocked_at: int | None = None
        self._in_sight, self._stale = True, False
        self._reviewed = self._aimed = -math.inf
        self._aim = self._last = 0j  # the point aimed at, and the robot's position a tick ago

    def follow(self, waypoints: Points) -> None:
        """Take waypoints that end near the old ones. A repeat must not cut a detour short."""
        if self._route is not None and len(waypoints) == len(self.waypoints) == 1:
            self.waypoints = waypoints
            self._route = Route(np.append(self._route.points[:-1], waypoints))
            self._rejoin = self._route.length
        elif self.on_last_leg or not np.array_equal(waypoints, self.waypoints):
            self._start(waypoints)

    @property
    def on_last_leg(self) -> bool:
        """Whether no more of the plan is left to do than the way to its end."""
        if self._route is None or len(self.waypoints) == 1:
            return True
        return self._route.length - self._aim_arc < _NEAR_END * self.map.cell

    @property
    def narrow(self) -> bool:
        """Whether the path ahead has a place that is too tight to turn in."""
        return self._ahead is not None and bool(self._ahead.clearances.min() < self.map.turning)

    def remaining(self) -> Points:
        """Return the part of the user's waypoints that is still ahead."""
        if self._route is None or len(self.waypoints) == 1:
            return self.waypoints
        return self._route.after(max(self._arc, self._rejoin))

    def onward(self, length: float) -> tuple[Points, bool]:
        """Return the way for `length` [m] from the last aim on, and whether it ends there."""
        route, start = self._route, self._aim_arc
        if route is None or self._aim == self.waypoints[-1]:
            return np.array([self._aim]), True
        points = route.at(route.steps(start, start + length, _ONWARD))
        return np.append(self._aim, points[1:]), start + length >= route.length

    def excuse(self) -> None:
        """Note that something that moves holds the robot up, so it is not wedged."""
        self._moved = self._clock

    def reconsider(self) -> None:
        """Search again soon: what a detour goes round may have left."""
        self._stale = True

    def aim(self, position: complex, view: View | None, seconds: float) -> complex | None:
        """Return the point to pull toward for the next `seconds`, or None if there is no way."""
        self._clock += seconds
        if self._route is not None:
            self._arc = self._route.locate(position, self._arc, self._aim_arc, _ONWARD_BIAS)
            if abs(self._route.point(self._arc) - position) > _CARRIED * self.map.cell:
                self._start(self.remaining())  # the robot was moved
        if self._route is None:
            self._route = self._join(position)
        # Mapping, reviewing, searching and aiming take turns, so that no tick is long.
        jobs = 1 + int(seconds / _JOB)
        if view is not None and (not self._mapped or self._clock >= self._mapped + _REVIEW):
            self.map.observe(view.readings)
            self._mapped, jobs = self._clock, jobs - 1
        if self._ahead is None or (jobs and self._clock >= self._reviewed + _REVIEW):
            self._review(position)
            jobs -= 1
        stride = _AIM_TICKS * abs(position - self._last)
        near_aim = abs(self._aim - position) < self.map.comfort + stride
        aiming = near_aim or self._clock >= self._aimed + _REVIEW / 2.0
        for _ in range(min(jobs, _MOST_JOBS)):
            aiming |= self._search is None
            self._continue_search(position)
        if aiming:
            self._aim, self._aimed = self._point_in_sight(position), self._clock
        self._last = position
        return None if self.no_way else self._aim

    def _join(self, position: complex) -> Route:
        """Lay the route from the robot to the plan, a little past its nearest point."""
        plan = Route(self.waypoints)
        self.map.set_scale(
            max(abs(plan.points[-1] - position), min(plan.length, _TRIP[1]), _TRIP[0])
        )
        # Of two passes by the robot the earlier wins, so that a round trip is made.
        bias = min(_EARLIER_BIAS, _EARLIER_CELLS * self.map.cell / max(plan.length, 1e-9))
        nearest = plan.locate(position, 0.0, plan.length, bias)
        ahead = plan.after(min(nearest + _JOIN_AHEAD * self.map.cell, plan.length))
        self._rejoin = abs(ahead[0] - position)
        return Route(np.append(position, ahead))

    def _point_in_sight(self, position: complex) -> complex:
        assert self._route is not None
        path = self._ahead
        if path is None or self._arc > path.arcs[0] + 0.5 * LENGTH * self.map.cell:
            path = self._lay_path()
        on_plan = self._rejoin < self._route.length and self._arc >= self._rejoin - self.map.comfort
        index, self._in_sight = path.aim(position, self._arc, self._blocked_at, on_plan)
        self._aim_arc = max(float(path.arcs[index]), self._arc)
        straight_home = len(self._route.points) <= 2 and path.clearances.min() >= self.map.comfort
        if index == len(path.points) - 1 and straight_home:
            return complex(self.waypoints[-1])  # in the open, the law is the paper's own
        return complex(path.points[index])

    def _lay_path(self) -> PathAhead:
        assert self._route is not None
        path = self._ahead = PathAhead(self.map, self._route, self._arc)
        self._blocked_at = path.first_below(self.map.need) if self._escape else None
        return path

    def _review(self, position: complex) -> None:
        """Lay the path ahead anew, and start a search if the route ahead calls for one."""
        path, clearance_map, route = self._lay_path(), self.map, self._route
        assert route is not None
        self._reviewed = self._clock
        if not self._escape or self._search is not None:
            self._moved = self._clock if self._blocked_at is not None else self._moved
            return
        if self.no_way and self._clock > self._way_lost + _PLUG_LIFE:
            clearance_map.plugs.clear()
            self._way_lost = self._clock
        wedged = self._is_wedged(position, path)
        if self._searched and self._clock < self._searched + (_RETRY if self.no_way else _REST):
            return
        tight = path.first_below(clearance_map.need + _TIGHT * clearance_map.cell) is not None
        detour = min(self._rejoin, route.length) - self._arc
        slow = (
            detour > _SHORT_DETOUR * clearance_map.cell
            and self._cost(route, self._arc, self._rejoin) > _SLOW * detour
        )
        stale, self._stale = self._stale and detour > _SHORT_DETOUR * clearance_map.cell, False
        if self.no_way or wedged or tight or slow or stale or not self._in_sight:
            self._target_arc = self._place_to_rejoin(route)
            self._search = find_way(clearance_map, position, route.point(self._target_arc))

    def _is_wedged(self, position: complex, path: PathAhead) -> bool:
        """Notice a robot that does not move. The second time, close the gap ahead of it."""
        clearance_map = self.map
        if abs(position - self._resting_place) > clearance_map.cell:
            self._resting_place, self._moved, self._stalls = position, self._clock, 0
        if self.no_way or abs(position - self.waypoints[-1]) < clearance_map.comfort:
            self._moved = self._clock
        if self._clock < self._moved + self._patience:
            return False
        self._moved, self._stalls = self._clock, self._stalls + 1
        ahead = np.flatnonzero(
            np.abs(path.points - position) > clearance_map.need + 0.5 * clearance_map.cell
        )[:_PLUG_CANDIDATES]
        if self._stalls > 1 and len(ahead):
            clearance_map.plugs.append(complex(path.points[ahead[path.clearances[ahead].argmin()]]))
        return True

    def _place_to_rejoin(self, route: Route) -> float:
        """Return the first roomy arc of the plan beyond the path ahead, or else the route's end."""
        cell = self.map.cell
        start = max(min(self._rejoin, self._arc + _FARTHEST * cell), self._arc + LENGTH * cell)
        arcs = route.steps(start, start + _HORIZON * cell, 2.0 * cell)
        roomy = self.map.clearance(route.at(arcs)) >= self.map.turning + cell
        return float(arcs[roomy.argmax() if roomy.any() else -1])

    def _continue_search(self, position: complex) -> None:
        if self._search is None:
            return
        try:
            next(self._search)
        except StopIteration as end:
            self._search, self._searched = None, self._clock
            self._take(end.value, position)

    def _take(self, found: Points | None, position: complex) -> None:
        """Splice a found path into the route, if it is clearly better than the present one."""
        route, clearance_map = self._route, self.map
        assert route is not None
        if found is None:
            if self._target_arc < route.length:  # only that part of the plan is walled in
                self._target_arc = min(
                    self._target_arc + _HORIZON / 4 * clearance_map.cell, route.length
                )
                self._search = find_way(clearance_map, position, route.point(self._target_arc))
            elif not self.no_way:
                self.no_way, self._way_lost = True, self._clock
            return
        detour = Route(found)
        arc = detour.locate(position, 0.0, LENGTH * clearance_map.cell, bias=0.0)
        usable = self._in_sight and self._blocked_at is None and not (self.no_way or self._stalls)
        present = self._cost(route, self._arc, self._target_arc)
        if usable and self._cost(detour, arc, detour.length) > _BETTER * present:
            return
        self._route = Route(np.append(found, route.after(self._target_arc)))
        self._rejoin = detour.length + max(self._rejoin - self._target_arc, 0.0)
        self._arc = self._aim_arc = arc
        self.no_way = False
        # The grid is lenient. A gap that is too narrow even in its middle is closed for good.
        path = self._lay_path()
        if (
            self._blocked_at is not None
            and path.clearances[self._blocked_at :].min() > clearance_map.passable
        ):
            gap = self._blocked_at + int(path.clearances[self._blocked_at :].argmin())
            if abs(path.points[gap] - position) < 2.0 * clearance_map.comfort:
                clearance_map.plugs.append(complex(path.points[gap]))

    def _cost(self, route: Route, start: float, end: float) -> float:
        """Return the price of a stretch. Beyond the horizon, ground is taken to be open."""
        arcs = route.steps(start, min(end, start + _HORIZON * self.map.cell), self.map.cell)
        prices = self.map.price(self.map.clearance(route.at(arcs)), _BLOCKED_PRICE)
        return float(prices.mean() * (arcs[-1] - arcs[0]) + min(end, route.length) - arcs[-1])
