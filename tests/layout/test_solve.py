import json
import tracemalloc
from itertools import islice

import numpy as np
import optuna
import pytest
from hypothesis import given, settings

from optled.errors import InputError
from optled.layout import LayoutObjective, LayoutProblem, solve_layout
from optled.layout.effort import Effort
from optled.layout.solve import SOLVERS
from tests.layout.cases import quick, room, signs, small, smalls
from tests.shared_data import shared


@settings(quick, max_examples=15)
@given(smalls)
def test_the_default_finds_the_optimum_and_certifies_it(case):
    layout = solve_layout(case.problem(), workers=1)
    assert case.allows(layout.points)
    assert layout.logdet == pytest.approx(case.optimum(), abs=1e-8)
    assert 0 < layout.efficiency <= 1
    assert layout.upper_bound == pytest.approx(layout.logdet - case.C.shape[1] * np.log(layout.efficiency))


@pytest.mark.parametrize("solver", SOLVERS)
@settings(quick, max_examples=10)
@given(smalls)
def test_every_reported_layout_is_feasible_and_truly_scored(solver, case):
    run = SOLVERS[solver](case.problem(), Effort(evaluations={"tpe": 15, "nsga2": 50}.get(solver, 150)))
    # A GA that has seen every layout spends nothing more, and repeats its best for 200 generations.
    for found in islice(run, 20 if solver.startswith("ga") else None):
        assert case.allows(found.points, len(found.points) if solver == "nsga2" else None)
        assert found.score == pytest.approx(case.score(found.points), abs=1e-8)


@pytest.mark.parametrize("solver", ["hybrid-greedy", "ga", "ga-nadir", "tpe"])
def test_the_other_searches_find_a_small_optimum(solver):
    case = small(size=11, extra=1, rank=2, excluded=1, required=1)
    run = SOLVERS[solver](case.problem(), Effort(evaluations=150 if solver == "tpe" else 1000))
    assert max(found.score for found in run) == pytest.approx(case.optimum())


def test_nsga2_finds_the_true_front():
    case = small(size=10, extra=1, rank=2, excluded=1, required=1)
    layout = solve_layout(case.problem(), solver="nsga2")
    content = json.loads(json.dumps(layout.to_json(), allow_nan=False))
    assert {one["count"]: one["logdet"] for one in content["front"]} == pytest.approx(
        {count: case.optimum(count) for count in range(3, 8)}
    )
    assert content["points"] == content["front"][1]["points"]


@pytest.mark.parametrize("solver", ["exchange", "hybrid-greedy", "ga", "ga-nadir", "tpe", "nsga2"])
def test_the_seed_alone_fixes_a_run(solver):
    problem, budget = signs(7), {"tpe": 15, "exchange": 20_000}.get(solver, 300)

    def run(seed, workers):
        effort = Effort(seed=seed, workers=workers, evaluations=budget)
        return [(found.points.tolist(), found.evaluations) for found in SOLVERS[solver](problem, effort)]

    assert run(1, 1) == run(1, 3) != run(2**40, 1)


def test_the_objective_reaches_both_ends_under_a_users_study():
    problem = room()
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.RandomSampler(0))
    for reach in 0, 1:
        study.enqueue_trial({f"reach_{place}": reach for place in range(6)})
    study.optimize(LayoutObjective(problem), n_trials=4)
    nearest, farthest = (trial.user_attrs["points"] for trial in study.trials[:2])
    assert nearest == solve_layout(problem, solver="nadir").points.tolist()
    assert {0, 8, 108, 116} <= set(farthest)
    assert study.best_value == problem.logdet(study.best_trial.user_attrs["points"])


def test_the_residual_is_never_expanded():
    problem, size = small(size=5000, rank=3).problem(), 5000**2 * 8
    solve_layout(small(rank=3).problem())  # loads the kernels
    tracemalloc.start()
    solve_layout(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 20


@pytest.mark.parametrize(("n", "seed"), [(4, 0), (8, 1), (12, 2)])
def test_hadamard_matrices_are_found(n, seed):
    assert solve_layout(signs(n), seed=seed).logdet == pytest.approx(n * np.log(n))


@pytest.mark.parametrize("n", [1, 2, 3, 5, 6, 7, 9, 10, 11, 13])
def test_proven_largest_determinants_are_found(n):
    largest = np.loadtxt(shared("hadamard_maxdet.tsv"), skiprows=1)[n - 1, 2]
    assert solve_layout(signs(n), seed=n).logdet == pytest.approx(2 * np.log(largest))


@pytest.mark.slow
def test_the_reference_office():
    office = np.load(shared("office_reference.npz"))
    problem = LayoutProblem(office["C"], points=office["points"], luminaires=office["luminaires"])
    layout = solve_layout(problem)
    assert 563.130 <= layout.logdet <= layout.upper_bound < 563.160
    assert solve_layout(problem, solver="nadir").logdet == pytest.approx(562.241, abs=1e-3)


@pytest.mark.parametrize("options", [{"solver": "annealing"}, {"seed": -1}, {"workers": 0}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        solve_layout(room(), **options)
