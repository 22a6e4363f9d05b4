import shutil
from pathlib import Path

import optuna
import pytest
from optuna.storages import InMemoryStorage, JournalStorage
from optuna.storages.journal import JournalFileBackend

from optled.errors import InputError
from optled.layout import LayoutProblem, solve_layout
from optled.layout.effort import Effort
from optled.layout.solve import run_solver
from tests.layout.cases import room


def trials(storage, name="run"):
    study = optuna.load_study(storage=storage, study_name=name)
    return [(trial.values, trial.params, trial.user_attrs) for trial in study.trials]


def test_a_url_gets_a_study_whose_best_trial_is_the_layout(tmp_path, caplog):
    url = f"sqlite:///{tmp_path}/runs.db"
    with caplog.at_level("INFO", "optuna"):
        optuna.logging.get_logger("optuna").addHandler(caplog.handler)
        layout = solve_layout(room(), solver="qr", seed=4, storage=url)
        run_solver(room(), "tpe", Effort(evaluations=3), url, "run")
        optuna.logging.get_logger("optuna").removeHandler(caplog.handler)
    best = optuna.load_study(storage=url, study_name="layout-qr-4").best_trial
    assert (best.value, best.user_attrs["points"]) == (layout.logdet, layout.points.tolist())
    assert [len(params) for _, params, _ in trials(url)] == [6, 6, 6]
    assert not caplog.records


class FillingDisk(InMemoryStorage):
    room_for = 2

    def create_new_trial(self, study_id, template_trial=None):
        if self.get_n_trials(study_id) >= self.room_for:
            raise OSError("No space left")
        return super().create_new_trial(study_id, template_trial)


@pytest.mark.parametrize(
    ("solver", "budget"),
    [("tpe", 14), ("ga", 100), ("nsga2", 100), ("exchange", 9000), ("hybrid-greedy", 9000)],
)
def test_a_broken_run_is_completed_to_the_same_trials(solver, budget):
    whole, broken, effort = InMemoryStorage(), FillingDisk(), Effort(evaluations=budget)
    candidates, _ = run_solver(room(), solver, effort, whole, "run")
    with pytest.raises(OSError, match="No space"):
        run_solver(room(), solver, effort, broken, "run")
    broken.room_for = 10_000
    for _ in range(2):
        run_solver(room(), solver, effort, broken, "run")
        assert trials(broken) == trials(whole)
    assert len(trials(whole)) == len(candidates)


def test_another_run_or_a_foreign_study_is_refused():
    storage = InMemoryStorage()
    options = {"solver": "nadir", "storage": storage, "study_name": "run"}
    solve_layout(room(), **options)
    for problem in room(noise=5), room(count=7), room(required=[0]), room(excluded=[0]):
        with pytest.raises(InputError, match="different problem"):
            solve_layout(problem, **options)
    with pytest.raises(InputError, match="different seed"):
        solve_layout(room(), seed=1, **options)
    optuna.create_study(storage=storage, study_name="mine").optimize(lambda trial: 0, n_trials=1)
    with pytest.raises(InputError, match="not this layout run"):
        solve_layout(room(), storage=storage, study_name="mine")
    with pytest.raises(InputError, match="Cannot open the storage"):
        solve_layout(room(), storage="runs.db")


def test_a_study_of_format_1_is_taken_up(tmp_path):
    path = shutil.copy(Path(__file__).parent / "samples" / "study-1.journal", tmp_path)
    storage = JournalStorage(JournalFileBackend(path))
    layout = solve_layout(LayoutProblem([[2, 0], [1, 1], [0, 3]], noise=1), solver="qr", storage=storage)
    [(values, _, attributes)] = trials(storage, "layout-qr-0")
    assert (values, attributes["points"]) == (pytest.approx([layout.logdet]), [0, 2])
