import numpy as np
import optuna
import pytest

from optled.errors import InputError
from optled.layout.comparison import compare_layouts
from optled.layout.solve import SOLVERS
from tests.layout.cases import room, small


@pytest.mark.parametrize("problem", [room(2, 2), small(size=30, extra=2, rank=3, required=1).problem()])
def test_every_solver_keeps_to_the_budget_and_its_curve_ends_at_its_value(problem):
    storage = optuna.storages.InMemoryStorage()
    runs = compare_layouts(problem, seeds=[5], storage=storage)
    assert [run.name for run in runs] == list(SOLVERS)
    budget = next(run.evaluations for run in runs if run.name == "tpe")
    for run in runs:
        assert run.evaluations <= budget
        assert run.name in ("nadir", "qr", "qr-svd", "hybrid-greedy") or run.evaluations > 0.7 * budget
        assert (np.diff(run.curve, axis=0) >= 0).all()
        assert run.curve[-1].tolist() == [run.evaluations, run.seconds, run.value]
        study = optuna.load_study(storage=storage, study_name=f"compare-layout-{run.name}-5")
        sized = [trial for trial in study.trials if len(trial.user_attrs["points"]) == problem.count]
        assert max(trial.values[0] for trial in sized) == run.value


def test_a_run_for_each_solver_and_seed():
    runs = compare_layouts(room(), solvers=["ga", "qr"], seeds=[3, 1], evaluations=50)
    assert [(run.name, run.seed) for run in runs] == [("ga", 3), ("ga", 1), ("qr", 3), ("qr", 1)]


@pytest.mark.parametrize("options", [{"solvers": ["best"]}, {"seeds": []}, {"evaluations": 0}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        compare_layouts(room(), **options)
