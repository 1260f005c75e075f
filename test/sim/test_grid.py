"""A grid's lidar and judge, against the same cells as one square polygon each."""

import cmath
import math

import numpy as np
import pytest

from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.polygon import Polygon
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.sim.clearance import Clearance
from safe_stab_ros.sim.grid import FREE, OCCUPIED, UNKNOWN, Grid
from safe_stab_ros.sim.lidar import Lidar
from safe_stab_ros.sim.world import World

CELL, ORIGIN = 0.05, (1.0, -2.0, 0.7)
BOX = Robot(Polygon([[0.4, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.4, -0.2]]))


def placed(places):
    return complex(*ORIGIN[:2]) + cmath.rect(CELL, ORIGIN[2]) * np.asarray(places)


def rectangle(i, j, width, height):
    corners = placed(complex(i, j) + np.array([0, width, complex(width, height), 1j * height]))
    return Polygon(np.column_stack([corners.real, corners.imag]))


@pytest.fixture(scope="module")
def worlds():
    """A floor of 15 x 10 m with specks and thin walls, as a grid and as polygons."""
    random, cells = np.random.default_rng(1), np.zeros((200, 300), dtype=np.uint8)
    shapes = [rectangle(-1, -1, 302, 1), rectangle(-1, 200, 302, 1)]
    shapes += [rectangle(-1, 0, 1, 200), rectangle(300, 0, 1, 200)]
    for k in range(60):
        width, height = [(1, 1), (40, 1), (1, 40), (5, 7)][k % 4]
        i, j = random.integers(300 - width), random.integers(200 - height)
        cells[j : j + height, i : i + width] = random.choice([OCCUPIED, UNKNOWN])
        shapes.append(rectangle(i, j, width, height))
    return World(grid=Grid(cells, CELL, ORIGIN)), World(Obstacles(polygons=tuple(shapes)))


def poses(count):
    random = np.random.default_rng(2)
    places = placed(random.uniform(0, 300, count) + 1j * random.uniform(0, 200, count))
    return np.column_stack([places.real, places.imag, random.uniform(-3, 3, count)])


@pytest.mark.parametrize(
    "lidar", [Lidar(range_min=0.0), Lidar(fov=4.0, rays=90, range_max=3.0, upside_down=True)]
)
def test_the_lidar_reads_the_same_ranges(worlds, lidar):
    for pose in poses(40):
        ranges = lidar.measure(worlds[0], pose)
        if worlds[0].grid.kinds(np.array([complex(*pose[:2])])) == FREE:
            assert ranges == pytest.approx(lidar.measure(worlds[1], pose), abs=1e-6)
        else:
            assert (ranges == -math.inf).all()


@pytest.mark.parametrize("robot", [None, Robot(radius=0.3), BOX], ids=["point", "disc", "box"])
def test_the_judge_finds_the_same_gaps_and_the_same_overlaps(worlds, robot):
    judges = [Clearance(world, robot) for world in worlds]
    gaps, expected = np.array([[judge(pose[None])[0] for pose in poses(200)] for judge in judges])
    assert ((gaps < 0.0) == (expected < 0.0)).all() and (gaps < 0.0).any()
    assert gaps[gaps > 0.0] == pytest.approx(expected[gaps > 0.0])


def test_a_free_place_is_in_the_main_hall_and_not_in_a_nearer_closet():
    cells = np.full((60, 200), UNKNOWN, dtype=np.uint8)
    cells[10:40, 5:35] = cells[5:55, 100:195] = FREE
    grid = Grid(cells, CELL)
    place = grid.free_place(0j, 0.5)
    assert (place.real, place.imag) == pytest.approx((5.5, 0.75), abs=0.08)
    assert Clearance(World(grid=grid), None)(np.array([[place.real, place.imag, 0.0]])) >= 0.5
    assert grid.free_place(0j, 1.3) is None
