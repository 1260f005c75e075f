"""The seven laws against the paper's example and against their definitions."""

import numpy as np
import pytest

from safe_stab_ros import Circles, Controller, Law, Limits, Linear, Quadratic, load_controller
from safe_stab_ros.control.laws import LAW_NAMES

NOMINAL = {"nominal.source": "gain", "nominal.gain": [2.0, 0.0, 0.0, 2.0]}
STATES = [(1, -1), (3, 6), (0, 9), (0.5, 6.5)]
# Each program solved from its definition, with W = V and u_nom = -2 x.
# fmt: off
EXAMPLE = [
    ("safety_qp", {}, [(-77.57692308, -12.11538462), (178.73076923, -280.84615385),
                       (0, -11.1), (75.55769231, -22.21153846)]),
    ("safety_qp", NOMINAL, [(-79.11538462, -12.42307692), (182.42307692, -286.38461538),
                            (0, -11.1), (77.09615385, -22.51923077)]),
    ("stability_qp", {}, [(-401.5, -398.5), (315.5, -169), (0, -13.5),
                          (60.42647059, -14.45588235)]),
    ("clf_cbf_qp", NOMINAL, [(-1.2, 1.2), (-1.68936877, -10.21594684), (0, -11.1),
                             (11.52586207, -9.40517241)]),
    ("m_clf_cbf_qp", NOMINAL, [(-2, 2), (-1.52990033, -10.4551495), (0, -11.1),
                               (12.21551724, -9.54310345)]),
    ("safety_filter", NOMINAL, [(-2, 2), (-2.19230769, -9.46153846), (0, -11.1),
                                (0.17307692, -7.13461538)]),
    ("clf_min_norm", {}, [(-1.5, 1.5), (-4.5, -9), (0, -13.5), (-0.75, -9.75)]),
    ("cbf_min_norm", {}, [(0, 0), (0, 0), (0, 0), (0, 0)]),
]
# fmt: on


@pytest.mark.parametrize(("name", "overrides", "commands"), EXAMPLE)
def test_the_papers_example(name, overrides, commands):
    controller = load_controller("paper_example", {"controller": name, **overrides})
    for state, expected in zip(STATES, commands, strict=True):
        command = controller(state)
        assert command.u == pytest.approx(expected, abs=1e-7)
        assert command.status == "ok"


@pytest.mark.parametrize(
    ("name", "state", "expected"),
    [("cbf_min_norm", (0.5, 1.5), (0.17307692, -0.86538462)), ("stability_qp", (0, 0), (0, -800))],
)
def test_special_points_of_the_example(name, state, expected):
    command = load_controller("paper_example", {"controller": name})(state)
    assert command.u == pytest.approx(expected, abs=1e-7)


def program(name, law, a, b, rest, nominal, barrier_normals, barrier_bounds, limit):
    """Write a law as min z'Hz/2 + f'z subject to Az <= c, with z = (u, delta)."""
    m = len(b)
    about = (
        nominal if name in ("safety_qp", "stability_qp", "m_clf_cbf_qp", "safety_filter") else rest
    )
    linear = -about
    normals, bounds = [np.eye(m + 1)[:m], -np.eye(m + 1)[:m]], [np.tile(limit * np.ones(m), 2)]
    if name == "safety_qp":
        linear = linear + b / law.epsilon
    if name == "stability_qp":
        linear = linear + barrier_normals.sum(axis=0) / law.epsilon
    if name not in ("stability_qp", "clf_min_norm"):
        normals.append(np.pad(barrier_normals, ((0, 0), (0, 1))))
        bounds.append(barrier_bounds)
    if name not in ("safety_qp", "safety_filter", "cbf_min_norm"):
        normals.append([np.append(b, -1.0 if "clf_cbf" in name else 0.0)])
        bounds.append([-a])
    hessian = np.diag(np.append(np.ones(m), 2.0 * law.slack_penalty))
    return hessian, np.append(linear, 0.0), np.vstack(normals), np.concatenate(bounds)


@pytest.mark.parametrize("name", LAW_NAMES)
def test_random_systems_with_many_barriers_and_limits_agree_with_daqp(name):
    daqp = pytest.importorskip("daqp", reason="daqp has no rosdep key; pip install daqp")
    rng = np.random.default_rng(LAW_NAMES.index(name))
    solved = 0
    for _ in range(60):
        n = int(rng.integers(2, 5))
        a, b = rng.normal(size=(n, n)), rng.normal(size=(n, n + int(rng.integers(0, 2))))
        root = rng.normal(size=(n, n))
        p, goal, alpha = root @ root.T + np.eye(n), 0.2 * rng.normal(size=n), rng.uniform(0.5, 3)
        angles = rng.uniform(0.0, 7.0, size=4)
        centres, radii = (
            3.0 * np.column_stack((np.cos(angles), np.sin(angles))),
            rng.uniform(0.5, 1.5, 4),
        )
        rest = -np.linalg.pinv(b) @ a @ goal
        limit = np.abs(rest).max() + rng.choice([10.0, 1e4])
        law = Law(name, 10.0 ** rng.uniform(-2, 0), rng.uniform(0.5, 5.0))
        limits = Limits(np.full(b.shape[1], -limit), np.full(b.shape[1], limit))
        controller = Controller(
            Linear(a, b), Quadratic(p), [Circles(centres, radii)], law,
            goal=goal, alpha=alpha, limits=limits, rate=1e7,
        )  # fmt: skip
        for x in rng.normal(size=(8, n)) * 3.0:
            h = ((x[:2] - centres) ** 2).sum(axis=1) - radii**2
            if h.min() < 0.0:
                continue
            slopes = np.pad(2.0 * (x[:2] - centres), ((0, 0), (0, n - 2)))
            gradient, nominal = p @ (x - goal), rng.normal(size=b.shape[1])
            terms = gradient @ a @ x + 0.5 * gradient @ (x - goal), gradient @ b, rest, nominal
            qp = program(name, law, *terms, -slopes @ b, slopes @ a @ x + alpha * h, limit)
            expected, _, flag, _ = daqp.solve(*qp, primal_tol=1e-11)
            command = controller(x, nominal=nominal)
            assert command.status == ("ok" if flag == 1 else "infeasible")
            assert np.abs(command.u).max() <= limit
            if flag == 1:
                solved += 1
                assert np.abs(command.u - expected[:-1]).max() <= 1e-8 * max(
                    1, np.abs(expected).max()
                )
    assert solved > 150
