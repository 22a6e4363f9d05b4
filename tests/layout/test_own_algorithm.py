import numpy as np
import optuna
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize
from pymoo.termination import get_termination

from optled.errors import InputError
from optled.layout import (
    PaperGA,
    SubsetCrossover,
    SubsetDuplicates,
    SubsetSampling,
    SwapMutation,
    own_algorithm,
    recording,
    solve_layout,
)
from optled.layout.comparison import compare_layouts
from tests.layout.cases import minus_variance, room, small


def built(kind=GA, **options):
    ours = {
        "pop_size": 12,
        "sampling": SubsetSampling(),
        "crossover": SubsetCrossover(),
        "mutation": SwapMutation(),
        "eliminate_duplicates": SubsetDuplicates(),
    }
    return kind(**ours | options)


def trials(storage, name):
    return optuna.load_study(storage=storage, study_name=name).trials


@pytest.mark.parametrize("algorithm", [built(GA), built(NSGA2), PaperGA(pop_size=12)])
def test_it_finds_a_small_optimum_by_either_criterion(algorithm):
    case = small(size=10, extra=1, rank=2, excluded=1, required=1)
    by_d, by_a = (solve_layout(case.problem(one), solver=algorithm, evaluations=600) for one in "DA")
    assert by_d.solver == type(algorithm).__name__
    assert case.allows(by_d.points)
    assert by_d.logdet == pytest.approx(case.optimum())
    assert by_a.score == pytest.approx(case.best_by(minus_variance))


def test_it_runs_as_under_pymoo_itself_and_is_not_used_up():
    algorithm = built()
    algorithm.termination = get_termination("n_gen", 8)
    storage = optuna.storages.InMemoryStorage()
    first, again, other = (solve_layout(room(), solver=algorithm, seed=n, storage=storage) for n in (3, 3, 4))
    direct = minimize(room(), algorithm, seed=3)
    assert first.points.tolist() == again.points.tolist() == np.flatnonzero(direct.X).tolist()
    assert other.points.tolist() != first.points.tolist()
    assert algorithm.problem is None and algorithm.evaluator.n_eval == 0
    recorded = trials(storage, "layout-GA-3")
    assert [trial.user_attrs["evaluations"] for trial in recorded] == list(range(12, 97, 12))
    assert recorded[-1].value == first.logdet == -direct.F[0]


def test_a_comparison_gives_each_exactly_the_budget():
    scored = []

    def counted(information):
        scored.append(1)
        return np.linalg.slogdet(information)[1]

    solvers = [built(), built(pop_size=500), built(NSGA2), PaperGA(pop_size=20)]
    runs = compare_layouts(room(criterion=counted), solvers=solvers, seeds=[0], evaluations=205)
    assert {run.name: run.evaluations for run in runs} == dict.fromkeys(
        ["GA", "GA-2", "NSGA2", "PaperGA"], 205
    )
    assert 4 * 190 < len(scored) <= 4 * 205  # the rest did not identify the room


def test_a_long_run_keeps_its_best_among_the_trials(monkeypatch):
    for module in own_algorithm, recording:
        monkeypatch.setattr(module, "MOST_TRIALS", 100)
    storage = optuna.storages.InMemoryStorage()
    layout = solve_layout(room(), solver=built(n_offsprings=1), evaluations=150, storage=storage)
    last = trials(storage, "layout-GA-0")[-1]
    assert (last.value, last.user_attrs["evaluations"]) == (layout.logdet, 150)


def test_it_stops_when_it_has_scored_every_layout():
    (run,) = compare_layouts(small(size=5).problem(), solvers=[built()], seeds=[0], evaluations=10**6)
    assert run.value == pytest.approx(small(size=5).optimum())
    assert run.evaluations < 100


def test_the_study_of_another_algorithm_of_the_same_class_is_refused():
    options = {"storage": optuna.storages.InMemoryStorage(), "evaluations": 100}
    solve_layout(room(), solver=built(), **options)
    with pytest.raises(InputError, match="different algorithm"):
        solve_layout(room(), solver=built(mutation=SwapMutation(swaps=(3, 3))), **options)


@pytest.mark.parametrize(
    "algorithm",
    [
        GA,
        GA(),
        DE(),
        GA(pop_size=12, sampling=SubsetSampling()),
        DE(pop_size=12, sampling=SubsetSampling()),
        built(sampling=SubsetSampling(7)),
        built(sampling=BinaryRandomSampling(), crossover=TwoPointCrossover(), mutation=BitflipMutation()),
        built(mutation=BitflipMutation(prob_var=0.5)),
    ],
)
def test_operators_that_cannot_work_are_refused_with_ours_as_the_remedy(algorithm):
    with pytest.raises(InputError, match="SubsetCrossover"):
        solve_layout(room(), solver=algorithm, evaluations=100)


def test_a_used_algorithm_is_refused():
    with pytest.raises(InputError, match="already been set up"):
        solve_layout(room(), solver=built().setup(room()))


def test_a_criterions_own_error_is_not_blamed_on_the_operators():
    with pytest.raises(ZeroDivisionError):
        solve_layout(room(criterion=lambda information: 1 / 0), solver=built())
