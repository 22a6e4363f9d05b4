import json
from dataclasses import replace

import numpy as np
import optuna
import pytest
from hypothesis import given, settings
from scipy.optimize import minimize

from optled.errors import InputError
from optled.layout import LayoutProblem, solve_layout
from optled.layout.bound import upper_bound
from optled.layout.comparison import compare_layouts
from optled.layout.descent import best_variance_swap
from tests.layout.cases import least_eigenvalue, minus_variance, quick, room, small, smalls

CRITERIA = [("A", minus_variance), (least_eigenvalue, least_eigenvalue)]
ANY_CRITERION = ["nadir", "ga", "ga-nadir", "tpe", "nsga2", "exchange"]


@pytest.mark.parametrize(("criterion", "truth"), CRITERIA)
@settings(quick, max_examples=15)
@given(smalls)
def test_the_default_finds_the_optimum_and_names_its_figures_truly(criterion, truth, case):
    layout = solve_layout(case.problem(criterion), evaluations=3000)
    optimum = case.best_by(truth)
    assert case.allows(layout.points)
    assert layout.score == pytest.approx(optimum, rel=1e-7)
    assert layout.score == pytest.approx(truth(case.information(layout.points)), rel=1e-7)
    assert layout.logdet == pytest.approx(case.score(layout.points))
    content = json.loads(json.dumps(layout.to_json(), allow_nan=False))
    assert content["score"] == layout.score
    if criterion == "A":
        assert optimum <= layout.upper_bound < 0
        assert layout.efficiency == pytest.approx(layout.upper_bound / optimum)
    else:
        assert content["criterion"] == "least_eigenvalue"
        assert content["upper_bound"] is content["efficiency"] is None


@quick
@given(smalls)
def test_the_formula_picks_the_best_of_all_swaps(case):
    points = np.array([*case.required, *case.free()])[: case.count]
    inside = [point for point in points if point not in case.required]
    swaps = [np.where(points == old, new, points) for old in inside for new in set(case.free()) - set(points)]
    best = max(minus_variance(case.information(one)) for one in swaps or [points])
    picked = best_variance_swap(case.problem("A"), points)
    assert minus_variance(case.information(picked)) == pytest.approx(best, rel=1e-6)


def test_the_bound_for_a_is_the_optimum_with_fractions_of_points():
    case = small(size=12, extra=2)
    rows = case.C / case.noise
    relaxed = minimize(
        lambda weights: np.log(-minus_variance((rows.T * weights) @ rows)),
        np.full(12, 5 / 12),
        bounds=[(1e-9, 1)] * 12,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 5},
        tol=1e-12,
    )
    assert upper_bound(case.problem("A")) == pytest.approx(-np.exp(relaxed.fun), rel=2e-4)


def test_a_is_in_the_losses_own_units_where_d_is_blind_to_them():
    plain = small(3, size=14)
    dim = replace(plain, C=plain.C * [1, 1, 1e-4])
    by_d, by_a = (solve_layout(dim.problem(one)) for one in "DA")
    assert by_d.points.tolist() == solve_layout(plain.problem()).points.tolist()
    assert by_a.score == pytest.approx(dim.best_by(minus_variance))
    assert by_a.score > minus_variance(dim.information(by_d.points))
    assert by_a.logdet < by_d.logdet == by_d.score


@pytest.mark.parametrize(("criterion", "truth"), CRITERIA)
def test_every_solver_that_suits_is_compared_and_recorded_by_the_score(criterion, truth):
    case = small(size=20, extra=1, rank=2, excluded=1, required=1)
    storage = optuna.storages.InMemoryStorage()
    runs = compare_layouts(case.problem(criterion), seeds=[0], evaluations=120, storage=storage)
    assert [run.name for run in runs] == ANY_CRITERION
    for run in runs:
        assert run.evaluations <= 120
        study = optuna.load_study(storage=storage, study_name=f"compare-layout-{run.name}-0")
        assert study.metric_names[0] == truth.__name__
        for trial in study.trials:
            assert trial.values[0] == pytest.approx(truth(case.information(trial.user_attrs["points"])))


def test_the_front_is_by_the_criterion():
    case = small(size=8, luminaires=2, extra=1)
    front = solve_layout(case.problem("A"), solver="nsga2", evaluations=600).to_json()["front"]
    assert {one["count"]: one["score"] for one in front} == pytest.approx(
        {count: case.best_by(minus_variance, count) for count in range(2, 6)}
    )
    assert [one["logdet"] for one in front] == pytest.approx([case.score(one["points"]) for one in front])


@pytest.mark.parametrize("solver", ["qr", "qr-svd", "hybrid-greedy"])
def test_a_solver_that_needs_the_determinant_names_those_that_do_not(solver):
    with pytest.raises(InputError, match=f"{solver} needs the determinant.*{', '.join(ANY_CRITERION)}"):
        solve_layout(room(criterion="A"), solver=solver)


def test_a_function_is_spared_a_matrix_that_rounding_has_made_singular():
    rows = [[1, 1], [1, 1 + 1e-9], [1, -1]]
    problem = LayoutProblem(rows, noise=1, criterion=minus_variance)
    assert np.isfinite(problem.logdet([0, 1]))
    assert problem.score([0, 1]) == -np.inf
    assert solve_layout(problem).score == pytest.approx(-1)


def test_a_function_sees_only_identifying_layouts_and_may_rule_some_out():
    def capped(information):
        assert np.linalg.matrix_rank(information) == 2
        return np.trace(information) if np.trace(information) < 20 else -np.inf

    problem = LayoutProblem([[1, 0], [2, 0], [5, 0], [0, 3], [0, 1]], noise=1, criterion=capped)
    assert problem.score([0, 1]) == problem.score([0]) == -np.inf
    assert solve_layout(problem).points.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("criterion", "message"),
    [
        ("E", "no layout criterion 'E'"),
        (lambda: 0, "cannot be called"),
        (lambda information: np.nan, "returned nan"),
        (np.diag, "returned array"),
        (lambda information: -np.inf, "finite penalty"),
    ],
)
def test_a_bad_criterion_is_refused(criterion, message):
    with pytest.raises(InputError, match=message):
        solve_layout(room(criterion=criterion), evaluations=100)


@pytest.mark.parametrize(
    ("first", "second"), [("D", "A"), ("A", "D"), (lambda M: M[0, 0], lambda M: M[1, 1] + 1)]
)
def test_a_study_is_taken_up_only_under_its_own_criterion(first, second):
    options = {"storage": optuna.storages.InMemoryStorage(), "evaluations": 400}
    once, again = (solve_layout(room(criterion=first), **options) for _ in range(2))
    assert once.to_json() == again.to_json()
    with pytest.raises(InputError, match=r"different .*criterion"):
        solve_layout(room(criterion=second), **options)
