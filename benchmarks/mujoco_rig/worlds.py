"""Seeded worlds of poles and blocks. A point is a complex number x + iy [m]."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

WALL = 0.1  # [m] thick
DOOR = 1.0  # [m] wide
LEG = 0.02  # [m] radius of a table's leg


class Pole(NamedTuple):
    centre: complex
    radius: float


class Block(NamedTuple):
    centre: complex
    length: float
    width: float
    yaw: float

    @property
    def corners(self) -> np.ndarray:
        half = complex(self.length, self.width) / 2.0
        local = np.array([half, -half.conjugate(), -half, half.conjugate()])
        return self.centre + cmath.rect(1.0, self.yaw) * local


@dataclass(frozen=True)
class World:
    things: list[Pole | Block]
    start: complex
    yaw: float
    goal: complex | None = None


def distance(thing: Pole | Block, points: np.ndarray) -> float:
    """Return the least distance [m] from a thing to any of the points; at most 0 if one is in."""
    offsets = points - thing.centre
    if isinstance(thing, Pole):
        return float(np.abs(offsets).min()) - thing.radius
    local = offsets * cmath.rect(1.0, -thing.yaw)
    along = np.maximum(np.abs(local.real) - thing.length / 2.0, 0.0)
    across = np.maximum(np.abs(local.imag) - thing.width / 2.0, 0.0)
    return float(np.hypot(along, across).min())


def _walls(*corners: complex) -> list[Pole | Block]:
    return [Block((a + b) / 2, abs(b - a), WALL, cmath.phase(b - a)) for a, b in pairwise(corners)]


def _wall_with_door(start: complex, door: complex, end: complex) -> list[Pole | Block]:
    half = 0.5 * DOOR * (end - start) / abs(end - start)
    return _walls(start, door - half) + _walls(door + half, end)


def _lane(*corners: complex) -> np.ndarray:
    return np.concatenate([np.linspace(a, b, 60) for a, b in pairwise(corners)])


def _furniture(random: np.random.Generator, centre: complex) -> list[Pole | Block]:
    """Return a table, of which the lidar sees four legs, or a cupboard, or a bin."""
    kind, yaw = random.integers(3), random.uniform(0.0, math.pi)
    if kind == 0:
        return [Pole(corner, LEG) for corner in Block(centre, 0.7, 0.45, yaw).corners]
    if kind == 1:
        return [Block(centre, random.uniform(0.6, 1.2), 0.45, yaw)]
    return [Pole(centre, random.uniform(0.12, 0.2))]


def flat(seed: int) -> World:
    """Four furnished rooms of 4 x 4 m. The goal is next door, and the way leads through all four.

    The furniture leaves a lane 1.3 m wide, and room to turn on both sides of each door.
    """
    random = np.random.default_rng(seed)
    south, east, north = random.uniform(1.3, 2.7, 3) * [-1j, 1.0, 1j]
    start, goal = complex(-2.5, -2.0), complex(-2.5, 2.0)
    things = _walls(-4 - 4j, 4 - 4j, 4 + 4j, -4 + 4j, -4 - 4j) + _walls(-4 + 0j, 0j)
    for door, end in ((south, -4j), (east, 4 + 0j), (north, 4j)):
        things += _wall_with_door(0j, door, end)
    stops = [start, south - 1, south + 1, east - 1j, east + 1j, north + 1, north - 1, goal]
    lane = _lane(*stops)
    for room in (-2 - 2j, 2 - 2j, 2 + 2j, -2 + 2j):
        placed: list[complex] = []
        while len(placed) < 3:
            centre = room + complex(*random.uniform(-1.6, 1.6, 2))
            piece = _furniture(random, centre)
            in_room = all(distance(part, np.array(stops)) > 0.85 for part in piece)
            if in_room and all(distance(part, lane) > 0.65 for part in piece):
                things += piece
                placed.append(centre)
    return World(things, start, random.uniform(-math.pi, math.pi), goal)


def yard(seed: int) -> World:
    """A fenced yard of 12 x 5 m with 45 poles and crates, which leave a winding lane 0.9 m wide."""
    random = np.random.default_rng(seed)
    start, goal = 0j, 10 + 0j
    bends = [complex(x, random.uniform(-1.6, 1.6)) for x in (2.5, 5.0, 7.5)]
    lane, ends = _lane(start, *bends, goal), np.array([start, goal])
    things = _walls(-1 - 2.5j, 11 - 2.5j, 11 + 2.5j, -1 + 2.5j, -1 - 2.5j)
    while len(things) < 4 + 45:
        centre = complex(random.uniform(1.0, 9.0), random.uniform(-2.3, 2.3))
        crate = Block(centre, *random.uniform(0.2, 0.5, 2), random.uniform(0.0, math.pi))
        thing = crate if random.random() < 0.3 else Pole(centre, random.uniform(0.03, 0.15))
        if distance(thing, lane) > 0.45 and distance(thing, ends) > 1.0:
            things.append(thing)
    return World(things, start, random.uniform(-1.0, 1.0), goal)


def pen(seed: int) -> World:
    """A closed pen about 8 m across, with a sharp corner, a jutting wall and three thin poles."""
    random = np.random.default_rng(seed)
    things = _walls(-3 - 3j, 2 - 3.5j, 6 + 0j, 1.5 + 3.5j, -3 + 3j, -3 - 3j)
    things += _walls(-3 + 0.5j, -1.8 + 0.5j)
    for bearing in random.uniform(-2.0, 2.0, 3):
        things.append(Pole(cmath.rect(random.uniform(1.5, 2.5), bearing), 0.03))
    return World(things, 0j, random.uniform(-math.pi, math.pi))


def nook(seed: int, half_width: float) -> World:
    """A wall 15 mm beside a body of this half width, which is inside any margin."""
    side = 1j * (half_width + 0.015 + WALL / 2.0) * (-1) ** seed
    return World(_walls(side - 2.0, side + 2.0) + _walls(2.0 - 2j, 2.0 + 2j), 0j, 0.0)
