"""The enclosures against values worked out to 50 digits."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.evaluation import AtPoints, OnBoxes
from safe_stab_ros.analysis.enclosure.functions import FUNCTIONS
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.model.expression.functions import FUNCTIONS as ALLOWED

x, y = sympy.symbols("x y")
UNARY = [f(x * y / 3 + x / 7) for name, f in ALLOWED.items() if name != "atan2"]
OTHERS = [
    x**2 - 2 * x * y + y**2,
    (x - y) ** 5 * y,
    x / (1 + y**2) - 1 / x**3,
    x ** sympy.Rational(2, 3) + y ** sympy.Rational(-3, 2),
    2**x * sympy.pi + x**y,
    sympy.atan2(y, x),
    sympy.sin(40 * x) * sympy.cos(x * y) + sympy.sqrt(x**2 + y**2),
    (x + 10**12) * (y - 10**12) + 10**24,
]


@pytest.mark.parametrize("expression", UNARY + OTHERS, ids=str)
@np.errstate(all="ignore")
def test_every_value_is_enclosed(expression):
    random = np.random.default_rng(0)
    lo = random.uniform(-3, 3, (200, 2))
    hi = lo + 10 ** random.uniform(-17, 0.5, (200, 1)) * random.uniform(size=(200, 2))
    coordinates = Affine.coordinates(lo, hi)
    value = OnBoxes(dict(zip((x, y), coordinates)))(expression)
    slopes = np.broadcast_to(value.slopes, (2, 200, 1))
    exact = sympy.lambdify((x, y), sympy.sympify(str(expression)), "mpmath")
    known = np.flatnonzero(value.bounds.is_finite)
    assert len(known) > 30
    with mpmath.workdps(50):
        for box in known:
            for share in ([0, 0], [0, 1], [1, 0], [1, 1], random.uniform(size=2)):
                point = np.clip(lo[box] + share * (hi[box] - lo[box]), lo[box], hi[box])
                truth = exact(*map(mpmath.mpf, point))
                assert float(value.lo[box, 0]) <= truth <= float(value.hi[box, 0])
                linear = mpmath.mpf(value.centre[box, 0])
                for i, axis in enumerate(coordinates):
                    if half := axis.slopes[i, box, 0]:
                        offset = mpmath.mpf(point[i]) - axis.centre[box, 0]
                        linear += offset / half * slopes[i, box, 0]
                assert abs(truth - linear) <= float(value.error[box, 0])
            rounded = AtPoints(dict(zip((x, y), point)))(expression)
            assert rounded == pytest.approx(
                float(truth), rel=1e-9, abs=1e9 * (expression == OTHERS[-1])
            )


def test_arithmetic_rounds_outward():
    random = np.random.default_rng(1)
    a, b = random.normal(size=(2, 300)) * 10.0 ** random.integers(-170, 150, (2, 300))
    left = Interval.of(a)
    for result, exact in [
        (left + b, lambda p, q: p + q),
        (left * b, lambda p, q: p * q),
        (left.square(), lambda p, _: p * p),
        (left.reciprocal(), lambda p, _: 1 / p),
    ]:
        for lo, hi, p, q in zip(result.lo, result.hi, a, b):
            assert Fraction(lo) <= exact(Fraction(p), Fraction(q)) <= Fraction(hi)


@pytest.mark.parametrize(
    ("expression", "lo", "hi"),
    [
        (1 / x, -1.0, 1.0),
        (sympy.log(x), 0.0, 1.0),
        (sympy.sqrt(x), -1e-9, 1.0),
        (sympy.asin(x), 0.0, 1.001),
        (sympy.tan(x), math.pi / 2, math.nextafter(math.pi / 2, 2.0)),
        (sympy.atan2(x, -1, evaluate=False), -0.1, 0.1),
        (sympy.tanh(sympy.log(x)), -1.0, 1.0),
    ],
    ids=str,
)
@np.errstate(all="ignore")
def test_a_pole_a_jump_or_a_gap_is_unknown(expression, lo, hi):
    value = OnBoxes({x: Affine.coordinates(np.array([[lo]]), np.array([[hi]]))[0]})(expression)
    assert np.isnan(value.lo) and np.isnan(value.hi)


def test_a_crest_between_neighbouring_floats_is_seen():
    crest = (2e9 + 0.5) * math.pi
    assert FUNCTIONS["sin"].value(Interval(crest - 1e-5, crest + 1e-5)).hi == 1.0
