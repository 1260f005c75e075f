"""A* on an unbounded grid, in slices short enough for one tick.

It is written out because a library's search cannot pause, and needs the whole grid at once.
"""

import math
from collections.abc import Generator
from heapq import heappop, heappush

import numpy as np

from safe_stab_ros.model.arrays import Points
from safe_stab_ros.navigation.clearance_map import ClearanceMap

Search = Generator[None, None, Points | None]

_SLICE = 110  # nodes between pauses
_TILE = 16  # the side of a block of nodes that is priced at once
_TILE_WORK = 50  # what that costs, in nodes
_MOST_NODES = 200_000
_GREED = 1.3  # weight of the heuristic
_REACH = 1.5  # [cells] from the goal that count as there; and times its want of clearance
_HEAD_START = 30  # slices before the search from the goal begins; most end sooner
_RING = 16  # places round a tight goal, from the roomiest of which that search starts
_STEPS = [(step, abs(step)) for step in (1, -1, 1j, -1j, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j)]
_TILE_NODES = (np.arange(_TILE)[:, None] + 1j * np.arange(_TILE)).ravel()


def find_way(clearance_map: ClearanceMap, start: complex, goal: complex) -> Search:
    """Yield between slices, then return a cheap path from start to goal, or None if none is."""
    # A goal beside an obstacle, or under a small one, is approached as far as possible.
    shortfall = max(
        clearance_map.passable - float(clearance_map.clearance(np.array([goal]))[0]), 0.0
    )
    forward = _a_star(clearance_map, start, goal, _REACH * (clearance_map.cell + shortfall))
    # A search from the goal soon ends if the goal is walled in; the other would go on for ever.
    backward: Search | None = _a_star(
        clearance_map, _roomiest(clearance_map, goal, shortfall), start, clearance_map.comfort
    )
    for turn in range(_MOST_NODES // _SLICE):
        if backward is not None and turn > _HEAD_START and turn % 2:
            try:
                next(backward)
            except StopIteration as end:
                if end.value is None:
                    return None
                backward = None
        else:
            try:
                next(forward)
            except StopIteration as end:
                return None if end.value is None else np.append(end.value, goal)
        yield
    return None


def _roomiest(clearance_map: ClearanceMap, centre: complex, radius: float) -> complex:
    ring = centre + _REACH * radius * np.exp(1j * np.linspace(0.0, math.tau, _RING, endpoint=False))
    return complex(ring[clearance_map.clearance(ring).argmax()])


def _a_star(clearance_map: ClearanceMap, start: complex, goal: complex, reach: float) -> Search:
    """Search until within `reach` [m] of the goal. A node is its offset from start, in cells."""
    target, reach = (goal - start) / clearance_map.cell, reach / clearance_map.cell
    prices: dict[complex, float] = {}
    costs, parents = {0j: 0.0}, {0j: 0j}
    closed: set[complex] = set()
    frontier, count, work = [(0.0, 0, 0j)], 0, 0
    while frontier:
        node = heappop(frontier)[2]
        if node in closed:
            continue
        if abs(node - target) <= reach:
            path = [node]
            while path[-1]:
                path.append(parents[path[-1]])
            return start + clearance_map.cell * np.array(path[::-1])
        closed.add(node)
        cost = costs[node]
        for step, length in _STEPS:
            neighbour = node + step
            if neighbour in closed:
                continue
            if neighbour not in prices:
                prices.update(_price_tile(clearance_map, start, neighbour))
                work += _TILE_WORK
            total = cost + length * prices[neighbour]
            if total < costs.get(neighbour, math.inf):
                costs[neighbour], parents[neighbour] = total, node
                count += 1
                heappush(frontier, (total + _GREED * abs(neighbour - target), count, neighbour))
        work += 1
        if work >= _SLICE:
            work = 0
            yield
    return None


def _price_tile(clearance_map: ClearanceMap, start: complex, node: complex) -> dict[complex, float]:
    half = _TILE // 2  # the start lies in the middle of a tile
    corner = complex((node.real + half) // _TILE, (node.imag + half) // _TILE) * _TILE
    nodes = corner - complex(half, half) + _TILE_NODES
    prices = clearance_map.price(clearance_map.clearance(start + clearance_map.cell * nodes))
    return dict(zip(nodes.tolist(), prices.tolist(), strict=True))
