"""The projection against an independent QP solver and linear programs."""

import numpy as np
import pytest
from scipy.optimize import linprog

from safe_stab_ros.qp.active_set import nearest
from safe_stab_ros.qp.projection import project
from safe_stab_ros.qp.rows import LIMIT, SAFE, VIOLATED, Rows


def rows_of(normals, bounds, ranks=SAFE):
    bounds = np.array(bounds, dtype=float)
    return Rows(np.array(normals, dtype=float), bounds, np.broadcast_to(ranks, bounds.shape))


def test_random_problems_agree_with_daqp():
    daqp = pytest.importorskip("daqp", reason="daqp has no rosdep key; pip install daqp")
    rng = np.random.default_rng(0)
    for _ in range(3000):
        size, count = rng.integers(1, 7), rng.integers(1, 30)
        normals = rng.normal(size=(count, size))
        bounds = normals @ rng.normal(size=size) + rng.exponential(size=count)
        target = rng.normal(size=size) * 10.0 ** rng.integers(0, 4)
        expected, _, flag, _ = daqp.solve(np.eye(size), -target, normals, bounds, primal_tol=1e-12)
        scales = 10.0 ** rng.integers(-6, 7, size=count)  # the answer does not depend on them
        u, feasible = project(target, rows_of(normals * scales[:, None], bounds * scales))
        assert flag == 1 and feasible
        assert np.abs(u - expected).max() <= 1e-8 * max(1.0, np.abs(expected).max())


def test_degenerate_rows_give_a_true_status_and_the_least_violation():
    """Small integers make vanishing, repeated, parallel and opposite rows common."""
    rng = np.random.default_rng(1)
    conflicts = 0
    for _ in range(600):
        size, count = rng.integers(1, 4), rng.integers(1, 9)
        normals = rng.integers(-2, 3, size=(count, size)) * 0.1
        bounds = rng.integers(-2, 4, size=count) * 0.3
        u, feasible = project(rng.normal(size=size) * 100.0, rows_of(normals, bounds))
        least = linprog(
            np.append(np.zeros(size), 1.0),
            A_ub=np.column_stack((normals, -np.ones(count))),
            b_ub=bounds,
            bounds=[(None, None)] * size + [(0.0, None)],
            method="highs",
        ).fun
        conflicts += not feasible
        assert feasible == (least < 1e-9)
        assert max((normals @ u - bounds).max(), 0.0) == pytest.approx(least, abs=1e-7)
    assert conflicts > 100


def test_a_hopeless_row_does_not_loosen_the_others():
    u, feasible = project(np.array([5.0, 0.0]), rows_of([[0, 0], [1, 0]], [-100.0, 1.0]))
    assert not feasible
    assert u == pytest.approx([1.0, 0.0])


@pytest.mark.parametrize(
    ("ranks", "expected"),
    [((SAFE, SAFE), 0.0), ((SAFE, VIOLATED), -1.0), ((SAFE, LIMIT), 1.0)],
)
def test_the_lower_rank_holds_in_a_conflict(ranks, expected):
    u, feasible = project(np.array([7.0]), rows_of([[1.0], [-1.0]], [-1.0, -1.0], ranks))
    assert not feasible
    assert u == pytest.approx([expected], abs=1e-9)


@pytest.mark.parametrize("pull", [1.0, 1e9])
@pytest.mark.parametrize("tilt", 10.0 ** np.arange(-12, -5))
def test_a_row_that_the_limits_just_miss_is_infeasible(tilt, pull):
    """The row is nearly parallel to a limit, and short of the box by 2e-5."""
    box = rows_of(np.vstack((np.eye(3), -np.eye(3))), [5.0] * 6, LIMIT)
    target = pull * np.array([-6.3, -0.5, -0.3])
    for gap, expected in ((-2e-5, False), (2e-5, True)):
        row = rows_of([[10.0, 0.0, tilt]], [-50.0 - 5.0 * tilt + gap])
        u, feasible = project(target, row + box)
        assert feasible == expected
        assert np.abs(u).max() <= 5.0 + 1e-9
        assert (row.normals @ u - row.bounds)[0] <= max(-gap, 0.0) + 1e-8


def test_nearly_parallel_rows_are_met_whenever_the_answer_says_so():
    rng = np.random.default_rng(2)
    verdicts = []
    for _ in range(1500):
        size = rng.integers(2, 5)
        axes = np.vstack((np.eye(size), -np.eye(size)))
        tilts = rng.normal(size=(3, size)) * 10.0 ** rng.integers(-13, -3, size=(3, 1))
        normals = axes[rng.integers(0, 2 * size, 3)] + tilts
        bounds = rng.choice([-1.0, 1.0], 3) + rng.normal(size=3) * 10.0 ** rng.integers(-14, -3)
        rows = rows_of(normals, bounds) + rows_of(axes, np.ones(2 * size), LIMIT)
        u, feasible = project(rng.normal(size=size) * 10.0 ** rng.integers(0, 9), rows)
        assert not feasible or (rows.normals @ u - rows.bounds).max() < 1e-8
        verdicts.append(feasible)
    assert 200 < sum(verdicts) < 1300


def test_the_solver_for_a_few_rows_agrees_with_the_projection():
    rng = np.random.default_rng(3)
    for _ in range(400):
        size, count = rng.integers(1, 7), rng.integers(1, 12)
        normals, bounds = rng.normal(size=(count, size)), rng.normal(size=count) + 0.5
        target = 3.0 * rng.normal(size=size)
        expected, feasible = project(target, rows_of(normals, bounds))
        u = nearest(target.tolist(), list(zip(normals.tolist(), bounds.tolist())))
        assert u == (pytest.approx(expected, abs=1e-8) if feasible else None)
