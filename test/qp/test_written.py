"""The written-out projection equals a general solver, however many rows and sides bind."""

from collections import Counter

import numpy as np
import pytest

from safe_stab_ros.model.tracing.source import Source
from safe_stab_ros.qp.written import Polytope

COUNT = 4  # rows


def written(lower, upper):
    source, size = Source(), len(lower)
    target, table = source.variables(size), source.variables(COUNT * (size + 1))
    rows = [(row[:-1], row[-1]) for row in table.reshape(COUNT, -1)]
    source.line("return {0}", list(Polytope(source, lower, upper, rows).project(target)))
    return source.function([*target, *table])


@pytest.mark.parametrize("size", [1, 2, 3, 5])
@pytest.mark.parametrize("limit", [1.0, np.inf])
def test_it_equals_daqp_on_random_polytopes(size, limit):
    daqp = pytest.importorskip("daqp", reason="daqp has no rosdep key; pip install daqp")
    rng, box, binding = np.random.default_rng(size), np.full(size, min(limit, 1e20)), Counter()
    project = written([-limit] * size, [limit] * size)
    for _ in range(1000):
        target, table = rng.normal(size=size) * 2.0, rng.normal(size=(COUNT, size + 1))
        table[:, :-1] *= rng.random((COUNT, size)) < 0.85
        table[:, -1] += 0.7
        if rng.random() < 0.2:  # two rows that are nearly the same
            table[1] = table[0] + rng.normal(size=size + 1) * 10.0 ** -rng.integers(1, 5)
        normals, bounds = table[:, :-1].copy(), table[:, -1].copy()
        sides = np.append(box, bounds), np.append(-box, np.full(COUNT, -1e30))
        expected, _, flag, _ = daqp.solve(np.eye(size), -target, normals, *sides, primal_tol=1e-11)
        try:
            u = project(*target.tolist(), *table.ravel().tolist())
        except ZeroDivisionError:  # the tick takes it as no answer
            u = None
        assert (u is not None) == (flag == 1)
        if u is not None:
            assert u == pytest.approx(expected, rel=1e-6, abs=1e-6)
            assert (normals @ u - bounds).max() < 1e-10 * (1.0 + np.abs(u).max())
            binding[int((normals @ u > bounds - 1e-9).sum())] += 1
    assert all(binding[count] > 5 for count in range(min(size, 3) + 1))
