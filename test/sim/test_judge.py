"""The judge against answers worked out by hand, and against brute force."""

import math

import numpy as np
import pytest
from matplotlib.path import Path

from safe_stab_ros.model.barriers import Circles
from safe_stab_ros.model.dynamics import Holonomic, SingleIntegrator, Unicycle
from safe_stab_ros.model.expression import ExpressionBarrier
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.polygon import Polygon
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.sim.judge import Judge
from safe_stab_ros.sim.plant import Plant
from safe_stab_ros.sim.world import World


def box(left, bottom, right, top):
    return Polygon([[left, bottom], [right, bottom], [right, top], [left, top]])


BOX = Robot(box(-0.4, -0.3, 0.4, 0.3), margin=0.2)
DISC = Robot(radius=0.5, margin=0.2)
CUP = Polygon([[-2, -2], [2, -2], [2, 2], [1, 2], [1, -1], [-1, -1], [-1, 2], [-2, 2]])


def judged(dynamics, start, u, seconds, robot=None, barriers=(), **shapes):
    start = np.array(start, dtype=float)
    judge = Judge(dynamics, World(Obstacles(**shapes)), robot, barriers, start)
    judge.watch(Plant(dynamics, start, seconds).advance(np.array(u, dtype=float)))
    return judge


@pytest.mark.parametrize(
    ("robot", "pose", "shapes", "h"),
    [
        (None, [0, 0, 0], {}, math.inf),
        (None, [3, 6, 0], {"circles": [[0, 4, 2]]}, 9.0),
        (None, [0, 0, 0], {"circles": [[0, 11, 10], [3, 0, 0.5]]}, 8.75),
        (None, [1, 0, 0], {"keep_in_circle": (0, 0, 2)}, 3.0),
        (None, [0.25, 1, 0], {"polygons": (CUP,)}, 0.75),
        (None, [1.25, 1, 0], {"polygons": (CUP,)}, -0.25),
        (None, [0.25, 1, 0], {"keep_in_polygon": CUP}, -0.75),
        (None, [0, 0, 0], {"polygons": (box(1, -9, 2, 9), CUP, box(-0.5, 0.5, 0.5, 1))}, 0.5),
        (DISC, [3, 8, 0], {"circles": [[0, 4, 2]]}, 2.5),
        (DISC, [1, 0, 0], {"keep_in_circle": (0, 0, 2)}, 0.5),
        (DISC, [0, 1, 0], {"polygons": (CUP,)}, 0.5),
        (BOX, [0, 0, 0], {"circles": [[0.7, 0.7, 0.1]]}, 0.4),
        (BOX, [0, 0, math.pi / 2], {"circles": [[1, 0, 0.1]]}, 0.6),
        (BOX, [0, 0, 0], {"circles": [[0, 0, 0.01]]}, -0.31),
        (BOX, [0, 0, 1], {"keep_in_circle": (0, 0, 2)}, 1.5),
        (BOX, [0, 1, 0], {"polygons": (CUP,)}, 0.6),
        (BOX, [0, -1.5, 0], {"keep_in_polygon": CUP}, 0.2),
        (BOX, [0, 0, 0], {"polygons": (Polygon([[0.5, 0], [3, -1], [3, 1]]),)}, 0.1),
    ],
)
def test_h_at_a_pose(robot, pose, shapes, h):
    assert judged(Unicycle(), pose, [0, 0], 0.02, robot, **shapes).min_h == pytest.approx(h)


def test_a_thin_wall_across_the_body_is_a_collision():
    wall = box(0.0, -5.0, 0.01, 5.0)
    assert judged(Unicycle(), [0, 0, 0], [0, 0], 0.02, BOX, polygons=(wall,)).min_h < 0.0


@pytest.mark.parametrize(
    "obstacle", [{"circles": [[0.13, 0.03, 0.05]]}, {"barriers": [Circles([[0.13, 0.03]], [0.05])]}]
)
def test_a_point_that_jumps_an_obstacle_within_a_tick_is_caught(obstacle):
    judge = judged(SingleIntegrator(2), [-1, 0], [400, 0], 0.005, **obstacle)
    assert judge.h > 0.0
    assert judge.min_h == pytest.approx(0.03**2 - 0.05**2, abs=2e-6)


def test_a_barrier_that_has_no_value_is_not_safe():
    root = ExpressionBarrier(["x", "y"], "sqrt(x)")
    assert judged(SingleIntegrator(2), [1, 0], [-3, 0], 0.5, barriers=[root]).min_h < 0.0


def test_a_corner_that_sweeps_past_a_post_within_a_tick_is_caught():
    judge = judged(Unicycle(), [0, 0, 0], [0, math.pi], 1.0, BOX, circles=[[0, 0.54, 0.05]])
    assert judge.h == pytest.approx(0.19)
    assert judge.min_h == pytest.approx(-0.01, abs=1e-4)


def test_an_arc_that_hugs_an_obstacle_raises_no_false_alarm():
    judge = judged(Unicycle(), [0, -1, 0], [5, 5], 1.0, DISC, circles=[[0, 0, 0.5 - 1e-7]])
    assert judge.min_h == pytest.approx(1e-7, abs=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_min_h_of_a_non_convex_body_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    vertices = 0.2 * CUP.vertices
    circles = random.uniform([-3, -3, 0.02], [3, 3, 0.3], (25, 3))
    u = random.uniform(-2.0, 2.0, 3)
    judge = judged(Holonomic(), [0, 0, 0], u, 0.2, Robot(Polygon(vertices)), circles=circles)

    rim = np.linspace(vertices, np.roll(vertices, -1, axis=0), 200).reshape(-1, 2)
    gaps = []
    for t in np.linspace(0.0, 0.2, 200):
        x, y, yaw = Holonomic().flow(np.zeros(3), u, t)
        rotation = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
        near = circles[np.hypot(*circles[:, :2].T) < 2.0]
        centres = (near[:, :2] - [x, y]) @ rotation
        distances = np.linalg.norm(centres[:, None] - rim, axis=2).min(axis=1)
        signs = np.where(Path(vertices).contains_points(centres), -1.0, 1.0)
        gaps.append((signs * distances - near[:, 2]).min())
    assert judge.min_h == pytest.approx(min(gaps), abs=0.003)
