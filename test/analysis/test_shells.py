"""The proof in many states: its enclosures against samples, and its levels against known ones."""

import numpy as np
import pytest
import sympy

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.evaluation import OnBoxes
from safe_stab_ros.analysis.enclosure.taylor import OnCylinder
from safe_stab_ros.analysis.proof.shells.cell import Cell
from safe_stab_ros.analysis.proof.shells.forms import Lifted
from safe_stab_ros.analysis.summary import survey
from safe_stab_ros.config import build_controller, resolve

a, b, c, d = SYMBOLS = sympy.symbols("a b c d")
FORMULAS = [
    a * b,
    a * b - 2 * c * d + a**2,
    sympy.sin(a) * sympy.cos(b) + c * d,
    (a + b) ** 3 * c,
    sympy.exp(a * d / 2) / (3 + b),
    sympy.sqrt(4 + a * b + c) * d,
]


def random_cylinder(random):
    cylinder = Cell.everything(4).within(random.uniform(0.2, 1.0))
    for _ in range(random.integers(5)):
        axis = random.integers(min(cylinder.bounded + 1, 4))
        halves = cylinder.halves(axis, random.normal(size=4), random.normal(0.0, 0.3, 4))
        cylinder = halves[random.integers(2)].within(cylinder.radius) or cylinder
    return cylinder


def points_of(cylinder, random):
    """Return t and z of points in the cell and the ball, many of them on its sphere."""
    z = random.normal(size=(4000, 4))
    z *= cylinder.radius / np.maximum(np.linalg.norm(z, axis=1, keepdims=True), 1.7)
    y, cell, k = z @ cylinder.cell.basis.T, cylinder.cell, cylinder.bounded
    inside = ((cell.lo <= y[:, :k]) & (y[:, :k] <= cell.hi)).all(axis=1)
    return (y[inside] - cylinder.centre) / cylinder.half, z[inside]


@pytest.mark.parametrize("formula", FORMULAS, ids=str)
@np.errstate(all="ignore")
def test_every_form_and_fact_holds_at_each_point_of_a_cell(formula):
    random, exact, seen = np.random.default_rng(0), sympy.lambdify(SYMBOLS, formula), 0
    for _ in range(12):
        cylinder = random_cylinder(random)
        (t, z), whole = points_of(cylinder, random), cylinder.coordinates()
        ranges = cylinder.ranges(np.eye(4))
        assert ((ranges.lo <= z) & (z <= ranges.hi)).all()
        states = Affine(whole.centre, whole.slopes, whole.error, ranges, ball=whole.ball)
        value = OnCylinder(OnBoxes(dict(zip(SYMBOLS, states.columns()))), {})(formula)
        truth = exact(*z.T)
        model = value.centre + t @ value.slopes + np.einsum("ni,ij,nj->n", t, value.curves, t)
        assert (np.abs(truth - model) <= value.error).all()

        lifted, first = Lifted([value], 5, 6), np.c_[np.ones(len(t)), t]
        noise = (truth - first @ lifted.linear.rows[0, :5]) / lifted.linear.errors[0]
        variables = np.c_[first, noise]
        for fact in lifted.facts:
            assert (np.einsum("ni,ij,nj->n", variables, fact.middle, variables) > -1e-12).all()
        seen += len(t) * len(lifted.facts)
    assert seen > 10_000


def unstable_axes(n):
    """x_i' = x_i + u_i outruns the tightest limit, 1.5, where V = 1.5^2 / 2."""
    limits = np.append([2.0, 1.5], np.full(n - 2, np.inf))
    values = {"model.type": "linear", "model.a": [*np.eye(n).flat], "model.b": [*np.eye(n).flat]}
    values |= {"limits.min": (-limits).tolist(), "limits.max": limits.tolist()}
    return build_controller(resolve(values | {"goal": [0.0] * n, "epsilon": 0.5, "rate": 500.0}))


def test_twelve_states_are_proved_to_nine_tenths():
    assert 0.9 * 1.125 < survey(unstable_axes(12), work=4.0).level < 1.125


def test_two_robots_are_proved_nearly_to_where_they_block_each_other():
    # They swap sides of their middle, 0.5 m each way, and so are each 1.5 m from their goals.
    values = {"model.type": "single_integrator", "model.states": [*"abcdef"], "epsilon": 1.0}
    values |= {"goal": [-1.0, 0.0, 0.0, 1.0, 0.0, 0.0]}
    values |= {"cbf.expressions": ["(a - d)^2 + (b - e)^2 + (c - f)^2 - 1"]}
    found = survey(build_controller(resolve(values)), held=True, work=2.0)
    assert 0.95 * 2.25 < found.held.level <= found.level < 2.25


def test_the_answer_depends_on_the_work_and_not_on_the_cores():
    values = {"model.type": "expression", "model.states": [*"abcde"], "goal": [0.0] * 5}
    values |= {"model.f": ["b*c", "c*d", "d*e", "e*a", "a*b"], "epsilon": 1.0}
    values |= {"model.g": np.eye(5, dtype=int).astype(str).ravel().tolist()}
    controller, shares = build_controller(resolve(values)), []
    alone = survey(controller, work=1.0, progress=lambda share, _: shares.append(share)).proof
    paired = survey(controller, work=1.0, cores=2).proof
    assert alone.limit.cause == "budget"
    assert (paired.level, paired.boxes) == (alone.level, alone.boxes)
    assert len(shares) > 3 and shares == sorted(shares)
