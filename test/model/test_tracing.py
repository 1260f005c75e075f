"""Generated code computes what the same arithmetic computes on floats."""

import math
import random

import pytest

from safe_stab_ros.model.tracing.calculus import Along, degrees
from safe_stab_ros.model.tracing.source import Source
from safe_stab_ros.model.tracing.terms import TooLarge, call, greater, lesser


def sine(x):
    return call(math.sin, lambda x: [call(math.cos, None, x)], x)


SMOOTH = [
    lambda a, b: a + b,
    lambda a, b: 2.0 * a - 2.0 * b,
    lambda a, b: -a - 0.5 * b,
    lambda a, b: 3.0 - a,
    lambda a, b: a * (-1.5 * b),
    lambda a, b: a / (1.0 + b**2),
    lambda a, b: (2.0 + sine(a)) ** -1.5 + 0.0 * b,
    lambda a, b: (1.0 + b * b) ** 0.5 - a**3 / 9.0,
]
CORNERS = [lambda a, b: abs(-2.0 * a), lesser, greater, lambda a, b: lesser(0.3, b)]


def random_formula(seed, operations):
    def formula(x, y):
        generator, values = random.Random(seed), [x, y]
        for _ in range(9):
            values.append(generator.choice(operations)(*generator.choices(values, k=2)))
        return values[-1] + values[-2]

    return formula


def generated(formula):
    source = Source()
    x, y = source.variables(2)
    source.line("return {0}", formula(x, y))
    return source.function([x, y])


def test_random_formulas_have_their_values():
    for seed in range(200):
        formula = random_formula(seed, SMOOTH + CORNERS)
        assert generated(formula)(0.4, -0.9) == pytest.approx(formula(0.4, -0.9), abs=1e-12)


def test_random_formulas_have_their_slopes():
    for seed in range(200):
        formula = random_formula(seed, SMOOTH)
        slope = generated(lambda x, y, f=formula: Along([(x, 1.0), (y, x)])(f(x, y)))(0.4, -0.9)
        rise = formula(0.4 + 1e-6, -0.9 + 4e-7) - formula(0.4 - 1e-6, -0.9 - 4e-7)
        assert slope == pytest.approx(rise / 2e-6, rel=1e-5, abs=1e-6)


def test_a_shared_term_is_computed_once():
    calls = []

    def counted(x):
        calls.append(x)
        return x

    assert generated(lambda x, y: call(counted, None, x) * (y + call(counted, None, x)))(2, 3) == 10
    assert calls == [2]


def test_a_term_follows_its_variables_through_loops_and_branches():
    source = Source()
    x, y = source.variables(2)
    product = x * y
    (total,) = source.stored([product + product * product])
    with source.block("for _ in range(3):"):
        source.assign([total], [total + product])
        with source.block("if {0} > 1.0:", y):
            source.assign([x, y], [y, x + y])
    source.line("return {0}", total + product)
    assert source.function([x, y])(1.0, 2.0) == (2 + 4) + (2 + 6 + 15) + 40


def test_a_long_sum_passes_no_limit_of_the_interpreter():
    total = generated(lambda x, y: sum(sine(k * x) for k in range(1, 3000)))
    assert total(0.1, 0.0) == pytest.approx(sum(math.sin(0.1 * k) for k in range(1, 3000)))


def test_text_and_infinities_are_passed_by_reference():
    source = Source()
    source.line("return {0}", ["'); {0}\n", -math.inf])
    assert source.function([])() == ("'); {0}\n", -math.inf)


def test_the_size_is_bounded():
    x = Source(limit=50).variable()
    with pytest.raises(TooLarge):
        sum(sine(k * x) for k in range(50))


def test_degrees_of_polynomials():
    x, y, u = Source().variables(3)
    values = [x * y + x, x / u, u / x, sine(u) * y**2, sine(x), 3.0]
    assert degrees(values, {x: 1, y: 2}) == [3, 1, math.inf, 4, math.inf, 0]
