"""The simulated lidar against known answers and a ray-by-ray cast."""

import math

import numpy as np
import pytest

from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.polygon import Polygon
from safe_stab_ros.sim.lidar import Lidar
from safe_stab_ros.sim.world import World

ORIGIN = np.zeros(3)
SQUARE = [[-2.0, -2.0], [2.0, -2.0], [2.0, 2.0], [-2.0, 2.0]]


def cast(origin, angle, circles, vertices):
    direction = np.array([math.cos(angle), math.sin(angle)])
    hits = [math.inf]
    for x, y, radius in circles:
        offset = np.array([x, y]) - origin
        along = offset @ direction
        discriminant = along**2 - offset @ offset + radius**2
        if discriminant >= 0.0 and along > 0.0:
            hits.append(along - math.sqrt(discriminant))
    for start, end in zip(vertices, np.roll(vertices, -1, axis=0), strict=True):
        along, share = np.linalg.solve(np.column_stack([direction, start - end]), start - origin)
        if along > 0.0 and 0.0 <= share <= 1.0:
            hits.append(along)
    return min(hits)


@pytest.mark.parametrize("seed", range(12))
def test_ranges_equal_a_ray_by_ray_cast(seed):
    random = np.random.default_rng(seed)
    centres = random.uniform(2.5, 7.0, 12) * np.exp(1j * random.uniform(0.0, math.tau, 12))
    circles = np.column_stack([centres.real, centres.imag, random.uniform(0.02, 1.0, 12)])
    vertices = np.array([[2, -3], [5, -3], [5, 3], [2, 3], [4, 0]]) * random.choice([-1.0, 1.0])
    mount, body = random.uniform([-0.4, -0.4, -7.0], [0.4, 0.4, 7.0], (2, 3))
    upside_down = bool(seed % 2)
    lidar = Lidar(mount, [math.tau, 4.7, 1.0][seed % 3], 90, upside_down=upside_down)
    world = World(Obstacles(circles[:4], (Polygon(vertices),)), circles[4:])

    cos, sin = math.cos(body[2]), math.sin(body[2])
    origin = body[:2] + np.array([[cos, -sin], [sin, cos]]) @ mount[:2]
    angles = (lidar.angle_min + lidar.angle_increment * np.arange(90)) * (-1 if upside_down else 1)
    expected = [cast(origin, body[2] + mount[2] + angle, circles, vertices) for angle in angles]
    assert lidar.measure(world, body) == pytest.approx(expected)


def test_no_ray_slips_through_a_corner():
    ranges = Lidar(rays=8).measure(World(Obstacles(polygons=(Polygon(SQUARE),))), ORIGIN)
    assert ranges == pytest.approx([2.0, math.sqrt(8.0)] * 4)


@pytest.mark.parametrize("upside_down", [False, True])
def test_a_scan_read_back_lies_on_the_obstacle(upside_down):
    lidar = Lidar((0.3, -0.2, 2.0), 4.0, upside_down=upside_down)
    points = lidar.scan(lidar.measure(World(hidden=[[1.0, 2.0, 0.5]]), ORIGIN)).points
    assert len(points) > 50
    assert np.hypot(*(points - [1.0, 2.0]).T) == pytest.approx(0.5)


def test_ranges_follow_rep_117():
    world = World(hidden=[[-40.0, 0.0, 1.0], [0.0, -0.06, 0.01], [3.0, 0.0, 1.0]])
    assert Lidar(rays=4).measure(world, ORIGIN).tolist() == [math.inf, -math.inf, 2.0, math.inf]


def test_a_buried_lidar_finds_everything_too_close():
    assert (Lidar().measure(World(hidden=[[0.1, 0.0, 1.0]]), ORIGIN) == -math.inf).all()


def test_keep_in_regions_are_invisible():
    world = World(Obstacles(keep_in_polygon=Polygon(SQUARE), keep_in_circle=(0.0, 0.0, 1.0)))
    assert (Lidar().measure(world, ORIGIN) == math.inf).all()


def test_noise_has_its_deviation_and_follows_its_seed():
    world = World(Obstacles(polygons=(Polygon(SQUARE),)))
    exact = Lidar().measure(world, ORIGIN)
    first, again, other = (Lidar(noise=0.01, seed=s).measure(world, ORIGIN) for s in (1, 1, 2))
    assert np.std(first - exact) == pytest.approx(0.01, rel=0.1)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("options", [{"rays": 1}, {"fov": 0.0}, {"range_min": 40.0}])
def test_an_impossible_lidar_is_refused(options):
    with pytest.raises(ValueError, match="lidar"):
        Lidar(**options)
