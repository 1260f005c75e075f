"""The paper's propositions, against values worked out by hand."""

import math

import numpy as np
import pytest

from safe_stab_ros import load_controller
from safe_stab_ros.analysis.paper.compatibility import check_point, lowest_incompatible
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.summary import estimate, survey


def analysed(overrides, level=None):
    found = survey(load_controller("paper_example", overrides), 1e-9)
    return found, estimate(found.problem, found.proof, 0.1, level)


def equilibria(overrides):
    found = survey(load_controller("paper_example", overrides), 0).equilibria
    return [(tuple(np.round(e.state, 5)), e.kind, e.stability, e.permanent) for e in found]


def failing(assumptions):
    return [assumption.name for assumption in assumptions if assumption.fault]


def test_the_example():
    found, estimates = analysed({}, level=8.0)
    goal, saddle = found.equilibria
    np.testing.assert_allclose(goal.eigenvalues, [-99, -99], rtol=1e-5)
    np.testing.assert_allclose(saddle.eigenvalues, [198, -1], rtol=1e-5)
    assert saddle.permanent
    assert estimates.equilibrium_bounds.n == pytest.approx((math.inf, 4, 0.1, 0), rel=1e-3)
    assert "N1 is infinite" in estimates.equilibrium_bounds.interior.reason
    assert "N4 is 0" in estimates.equilibrium_bounds.boundary.reason
    assert not failing(estimates.theorem.assumptions + estimates.corollary.assumptions)
    assert estimates.corollary.first_term.value == pytest.approx(1.0)

    # M2 and M4 on a grid, from the formulas of this example.
    x, y = np.meshgrid(np.linspace(-4, 4, 1201), np.linspace(-4, 4, 1201))
    h, inner, size = x**2 + (y - 4) ** 2 - 4, 2 * (x**2 + y**2 - 4 * y), x**2 + y**2
    counts = (h >= 0) & (size <= 16) & (inner > 0)
    m2 = ((inner + h) * inner)[counts] / (4 * (h[counts] + 4))
    m1, found_m2, m3, m4 = estimates.theorem.m
    assert (m1, found_m2, m3, m4) == pytest.approx((24, m2.max(), 0.01, 0.01), rel=0.02)
    assert estimates.theorem.epsilon_bar.value == pytest.approx(m4 / (m1 + found_m2))


def test_the_bound_shrinks_with_the_square_of_the_radius():
    found, wide = analysed({})
    narrow = estimate(found.problem, found.proof, 0.01, None)
    ratio = wide.theorem.epsilon_bar.value / narrow.theorem.epsilon_bar.value
    assert ratio == pytest.approx(100, rel=0.05)


def test_a_level_with_an_incompatible_point_has_no_bound():
    theorem = analysed({}, level=19.0)[1].theorem
    assert theorem.epsilon_bar.value is None and "(0, 6)" in theorem.epsilon_bar.reason


def test_the_corollary_does_not_make_the_jacobian_hurwitz():
    system = {"model.a": [-1, 1, 0, 1], "model.b": [0, 1], "clf.p": [1, -0.5, -0.5, 1]}
    found, estimates = analysed(system | {"obstacles.circles": [], "epsilon": 0.75})
    assert not failing(estimates.corollary.assumptions)
    assert estimates.corollary.first_term.value == pytest.approx(1.0)
    assert estimates.corollary.hurwitz_below == pytest.approx(0.5)
    assert found.equilibria[0].stability == "saddle"
    assert found.equilibria[0].eigenvalues[0] == pytest.approx(0.215, abs=1e-3)
    assert found.level is None
    assert estimates.decay == 0.5  # with W = V, L_f V + W is exactly 0 where L_g V = 0


def test_with_no_drift_the_corollary_divides_by_zero():
    estimates = analysed({"model.a": [0, 0, 0, 0]})[1]
    assert estimates.corollary.first_term.value == math.inf
    assert estimates.corollary.epsilon_hat == estimates.theorem.epsilon_bar
    assert estimates.equilibrium_bounds.interior.value == math.inf


def test_a_fence_makes_n1_finite():
    bounds = analysed({"obstacles.circles": [], "keep_in.circle": [0, 0, 5]})[1].equilibrium_bounds
    assert bounds.interior.value == pytest.approx(0.1 / 5, rel=0.01)


def test_limits_lower_only_the_joint_level():
    # 3 |x|^2 / 2 <= 3 (|x1| + |x2|) first fails at (2, 0).
    estimates = analysed({"limits.min": [-3, -3], "limits.max": [3, 3]})[1]
    assert estimates.incompatible.value == pytest.approx(18.0)
    assert estimates.jointly_incompatible.value == pytest.approx(2.0, rel=1e-3)
    assert failing(estimates.theorem.assumptions) == ["the inputs are unbounded"]


@pytest.mark.parametrize(("scale", "count"), [(1.0, 60), (1e-3, 1), (1e3, 3)])
@np.errstate(all="ignore")
def test_the_lowest_incompatible_point_is_behind_a_circle(scale, count):
    random = np.random.default_rng(count)
    circles = scale * np.column_stack((random.uniform(2, 30, (count, 2)), np.full(count, 0.2)))
    controller = load_controller("paper_example", {"obstacles.circles": circles.ravel().tolist()})
    behind = np.hypot(circles[:, 0], circles[:, 1]).min() + 0.2 * scale
    assert lowest_incompatible(Problem(controller), 1.0).value == pytest.approx(behind**2 / 2)


@np.errstate(all="ignore")
def test_incompatible_points_may_begin_inside_another_obstacle():
    # The line behind the first circle leaves the second at x2 = 4 + sqrt(0.75).
    controller = load_controller("paper_example", {"obstacles.circles": [0, 3, 0.8, 0.5, 4, 1]})
    found = lowest_incompatible(Problem(controller), 1.0)
    np.testing.assert_allclose(found.state, [0, 4 + math.sqrt(0.75)], atol=1e-6)


@pytest.mark.parametrize(
    ("state", "compatible"),
    [([0, 6], False), ([0, 9], False), ([0.01, 9], True), ([0, 1], True), ([0, -5], True)],
)
def test_the_lemma_at_a_point(state, compatible):
    x = np.array(state, dtype=float)
    point = check_point(Problem(load_controller("paper_example")), x)
    assert point.compatible == point.jointly_compatible == compatible
    if compatible:
        offset = x - [0, 4]
        assert x @ (x + point.input) <= -x @ x / 2 + 1e-6
        assert 2 * offset @ (x + point.input) + offset @ offset - 4 >= -1e-6


def test_two_circles_make_a_stable_trap():
    trap = (0.0, round(4 + math.sqrt(1.25), 5))
    assert (trap, "boundary", "stable", True) in equilibria(
        {"obstacles.circles": [-1, 4, 1.5, 1, 4, 1.5]}
    )


def test_a_wall_square_ahead_is_a_stable_trap():
    wall = {"obstacles.circles": [], "obstacles.polygons": ["[[-1, 3], [1, 3], [1, 5], [-1, 5]]"]}
    assert ((0.0, 5.0), "boundary", "stable", True) in equilibria(wall)


def test_limits_make_interior_equilibria():
    found = equilibria({"obstacles.circles": [], "limits.min": [-3, -3], "limits.max": [3, 3]})
    assert len(found) == 9
    assert ((3.0, 0.0), "interior", "saddle", True) in found
    assert ((-3.0, 3.0), "interior", "unstable", True) in found


def test_a_huge_drift_in_one_state_does_not_hide_motion_in_another():
    spring = {"model.f": ["omega", "-theta - theta^3"], "cbf.expressions": []}
    found = survey(load_controller("pendulum", spring), 0).equilibria
    assert [e.kind for e in found] == ["goal"]


def test_the_clf_cbf_qp_stalls_on_the_unit_circle():
    goal, *others = equilibria({"controller": "clf_cbf_qp"})
    assert goal[1:3] == ("goal", "unstable")
    assert others and all(math.hypot(*e[0]) == pytest.approx(1, abs=1e-4) for e in others[:10])
    assert ((0.0, 6.0), "boundary") in [e[:2] for e in others]
