import numpy as np
import pytest
from scipy.optimize import linprog

from safe_stab_ros.analysis.program.projections import pick_rows, project_all


@pytest.mark.parametrize(("m", "rows"), [(1, 3), (2, 6), (3, 9), (5, 12)])
def test_each_answer_meets_the_optimality_conditions(m, rows):
    random = np.random.default_rng(m)
    targets = 10 * random.normal(size=(300, m))
    normals, bounds = random.normal(size=(300, rows, m)), random.normal(0.7, 1.0, (300, rows))
    normals[::3, 1], normals[::5, 2] = 2 * normals[::3, 0], 0.0  # parallel and vanishing rows
    result = project_all(targets, normals, bounds)
    ok = result.feasible
    slack = bounds - np.einsum("nkm,nm->nk", normals, result.inputs)
    pushed = np.einsum("ns,nsm->nm", result.multipliers, pick_rows(normals, result.active))
    assert 30 < ok.sum() < 300
    assert slack[ok].min() > -1e-9
    assert result.multipliers[ok].min() > -1e-9
    assert np.abs(pick_rows(slack[..., None], result.active)[ok]).max() < 1e-8
    np.testing.assert_allclose((targets - pushed)[ok], result.inputs[ok], atol=1e-6)
    for index in np.flatnonzero(~ok)[:15]:
        free = {"bounds": (None, None), "method": "highs"}
        assert linprog(np.zeros(m), normals[index], bounds[index], **free).status == 2
