"""The projection against an independent QP solver and linear programs."""

import numpy as np
import pytest
from scipy.optimize import linprog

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
