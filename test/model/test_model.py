"""Dynamics, barriers, polygons and scans against finite differences and known answers."""

import math

import numpy as np
import pytest
from matplotlib.path import Path
from scipy.integrate import solve_ivp

from safe_stab_ros import Circles, Holonomic, Linear, Polygon, Quadratic, Scan, Unicycle
from safe_stab_ros.model.barriers import Barrier, KeepInCircle, PolygonBarrier
from safe_stab_ros.model.dynamics import Dynamics
from safe_stab_ros.model.high_order import lift

U_SHAPE = [[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]]
TRIPLE_INTEGRATOR = Linear(np.eye(6, k=2), np.eye(6)[:, 4:])
BARRIERS = [
    Circles([[1.0, 2.0], [-1.0, 0.0]], [0.5, 2.0]),
    KeepInCircle([1.0, 0.0], 3.0),
    PolygonBarrier(Polygon(U_SHAPE), 0.2),
    PolygonBarrier(Polygon(U_SHAPE), 0.2, keep_in=True),
    Circles([[1.0, 2.0]], [0.5]).lifted(TRIPLE_INTEGRATOR, 2.0),
]


@pytest.mark.parametrize(
    "dynamics",
    [
        Linear([[0, 1], [-4, -1]], [[0], [1]]),
        Linear(2 * np.eye(2), np.eye(2)),
        Unicycle(),
        Holonomic(),
    ],
)
def test_flow_agrees_with_an_ode_solver(dynamics):
    rng = np.random.default_rng(0)
    x, u = rng.normal(size=dynamics.n), rng.normal(size=dynamics.m)
    run = solve_ivp(lambda _, y: dynamics.derivative(y, u), (0, 0.7), x, rtol=1e-11, atol=1e-12)
    assert dynamics.flow(x, u, 0.7) == pytest.approx(run.y[:, -1], abs=1e-8)
    assert Dynamics.flow(dynamics, x, u, 0.7) == pytest.approx(run.y[:, -1], abs=1e-8)


@pytest.mark.parametrize("barrier", BARRIERS)
def test_gradients_agree_with_finite_differences(barrier):
    for x in np.random.default_rng(0).uniform(-1.0, 4.0, size=(40, 6)):
        steps = [barrier.evaluate(x + d)[0] - barrier.evaluate(x - d)[0] for d in 1e-6 * np.eye(6)]
        assert barrier.evaluate(x)[1] == pytest.approx(np.transpose(steps) / 2e-6, abs=1e-6)


def test_a_circle_is_lifted_once_for_each_integrator_and_exactly():
    (chain,) = lift(BARRIERS[0], TRIPLE_INTEGRATOR, 2.0)
    assert len(chain) == 3
    x = np.arange(6.0)
    general = Barrier.lifted(chain[1], TRIPLE_INTEGRATOR, 2.0).evaluate(x)
    for exact, estimate in zip(chain[2].evaluate(x), general, strict=True):
        assert exact == pytest.approx(estimate, abs=1e-6)


def test_rows_of_different_degree_are_each_lifted():
    class PositionAndSpeed(Barrier):
        def evaluate(self, x):
            return 1.0 - x, -np.eye(2)

    chains = lift(PositionAndSpeed(), Linear([[0, 1], [0, 0]], [[0], [1]]), 1.0)
    assert sorted(map(len, chains)) == [1, 2]


@pytest.mark.parametrize("vertices", [U_SHAPE, U_SHAPE[::-1], [*U_SHAPE, U_SHAPE[0]]])
def test_polygon_sides_and_distances(vertices):
    polygon = Polygon(vertices)
    points = np.random.default_rng(0).uniform(-1.0, 4.0, size=(500, 2))
    inside = polygon.contains(points[:, 0] + 1j * points[:, 1])
    assert (inside == Path(U_SHAPE).contains_points(points)).all()
    distance, gradient = polygon.distance(
        np.array([1.4 + 2j, 0.25 + 2j, 6 + 7j, 1.5 + 0j, -1 + 1j])
    )
    assert distance == pytest.approx([0.4, -0.25, 5.0, 0.0, 1.0])
    assert gradient == pytest.approx([1.0, -1.0, 0.6 + 0.8j, -1j, -1.0])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Polygon([[0, 0], [1, 1], [1, 0], [0, 1]]), "crosses itself"),
        (lambda: Polygon([[0, 0], [1, 1], [2, 2]]), "one line"),
        (lambda: Polygon([[0, 0], [1, 1], [1, 1]]), "3 different vertices"),
        (lambda: Quadratic([[1, 2], [2, 1]]), "positive definite"),
        (lambda: Quadratic([[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: Linear(np.eye(2), np.eye(3)), "2 rows"),
        (lambda: Circles([[0, 0]], [-1.0]), "radius must be positive"),
    ],
)
def test_bad_shapes_are_refused(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


def test_a_scan_follows_rep_117():
    ranges = [2.0, math.inf, math.nan, 0.05, 0.0, 10.0, 11.0, -math.inf]
    scan = Scan.from_ranges(ranges, 0.0, math.pi / 7, 0.1, 10.0)
    assert scan.points == pytest.approx(np.array([[2.0, 0.0]]))
    assert scan.too_close == pytest.approx([-0.1])
    assert not scan.blind


@pytest.mark.parametrize(
    ("ranges", "blind"),
    [([math.nan] * 4, True), ([0.0] * 4, True), ([], True), ([math.inf] * 4, False)],
)
def test_a_scan_with_no_usable_ray_is_blind(ranges, blind):
    assert Scan.from_ranges(ranges, 0.0, 0.1, 0.0, 10.0).blind == blind


@pytest.mark.parametrize(
    ("increment", "upside_down", "expected"),
    [(1.0, False, [-1.5, 0.2]), (-1.0, False, [2.5, 0.2]), (1.0, True, [2.5, 0.2])],
)
def test_a_scan_from_an_offset_rotated_lidar(increment, upside_down, expected):
    pose = (0.5, 0.2, math.pi / 2)
    scan = Scan.from_ranges(
        [math.inf, 2.0], 0.0, increment * math.pi / 2, 0.1, 9, pose, upside_down
    )
    assert scan.points == pytest.approx(np.array([expected]))


@pytest.mark.parametrize(
    ("masked", "expected"),
    [(slice(135, 225), 1.5 * math.pi), (slice(178, 182), math.tau), (slice(0, 60), math.tau)],
    ids=["back", "a few rays", "front"],
)
def test_rays_masked_out_at_the_back_are_a_blind_sector(masked, expected):
    ranges = np.full(360, 2.0)
    ranges[masked] = math.nan
    scan = Scan.from_ranges(ranges, 0.0, math.tau / 360, 0.1, 10.0)
    assert (scan.facing, scan.fov) == pytest.approx((0.0, expected), abs=0.02)
