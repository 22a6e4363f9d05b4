import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import minimize

from optled.layout import LayoutProblem, bound
from optled.layout.bound import upper_bound
from tests.layout.cases import quick, signs, small, smalls


@settings(quick, max_examples=80)
@given(smalls)
def test_no_layout_beats_the_bound(case):
    assert case.optimum() <= upper_bound(case.problem()) + 1e-9


@pytest.mark.parametrize(("limit", "value"), [("_ROUNDS", 1), ("_ROUNDS", 2), ("_RESIDUAL_RANK", 1)])
def test_it_holds_when_cut_short(monkeypatch, limit, value):
    case = small(extra=2, rank=4, required=1)
    full = upper_bound(case.problem())
    monkeypatch.setattr(bound, limit, value)
    assert case.optimum() < full < upper_bound(case.problem())


@pytest.mark.parametrize("rank", [0, 3])
def test_it_equals_the_relaxation_as_a_general_solver_finds_it(rank):
    case = small(3, extra=3, rank=rank, excluded=1, required=2)
    B = np.hstack([case.F, case.C]) / case.noise

    def loss(weights):
        M = B.T * weights @ B + np.diag([1] * rank + [0] * 3)
        return np.linalg.slogdet(M[:rank, :rank])[1] - np.linalg.slogdet(M)[1]

    limits = [(float(j in case.required), float(j not in case.excluded)) for j in range(12)]
    total = {"type": "eq", "fun": lambda weights: weights.sum() - case.count}
    relaxed = minimize(loss, np.full(12, 0.5), bounds=limits, constraints=total, tol=1e-10)
    assert upper_bound(case.problem()) == pytest.approx(-relaxed.fun, abs=2e-4)


def test_sign_vectors_give_hadamards_bound():
    assert upper_bound(signs(7)) == pytest.approx(7 * np.log(7))


def test_points_in_the_dark_can_fill_a_layout():
    problem = LayoutProblem([[2, 0], [0, 3], [0, 0], [0, 0], [0, 0]], noise=1, count=4)
    assert upper_bound(problem) == pytest.approx(np.log(36), abs=1e-4)
