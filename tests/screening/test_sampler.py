import pickle
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import optuna
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optled import InputError
from optled.screening import ScreeningPruner, ScreeningSampler, open_journal, report_costs, run_stages, screen
from tests.screening.races import STAGES, new_study, outcome, paper_race, toy_costs


def batches(study, costs):
    screen(study, lambda live, first, stop: costs[[one["x"] for one in live], first:stop])


def helper_objective(costs, asked=None):
    def objective(trial):
        x = trial.suggest_int("x", 0, 99)

        def simulate(first, stop):
            if asked is not None:
                asked.extend((x, run) for run in range(first, stop))
            return costs[x, first:stop]

        return run_stages(trial, simulate)

    return objective


def own_loop(study, costs):
    def objective(trial):
        x = trial.suggest_categorical("x", list(range(len(costs))))
        for size in STAGES:
            mean = report_costs(trial, costs[x, :size])
            if trial.should_prune():
                raise optuna.TrialPruned
        return mean

    study.optimize(objective)


DRIVERS = {
    "batches": batches,
    "helper": lambda study, costs: study.optimize(helper_objective(costs)),
    "threads": lambda study, costs: study.optimize(helper_objective(costs), n_jobs=3),
    "own loop": own_loop,
}


def complete(study):
    return {trial.params["x"] for trial in study.trials if trial.state.name == "COMPLETE"}


@pytest.mark.parametrize("drive", DRIVERS)
@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    count=st.integers(1, 14),
    gap=st.sampled_from([0, 1, 6]),
    patience=st.sampled_from([1, 8]),
    by_cell=st.booleans(),
    sign=st.sampled_from([1, -1]),
)
def test_survivors_are_the_papers_at_every_stage(drive, seed, count, gap, patience, by_cell, sign):
    costs = toy_costs(seed, count, gap)
    direction = "minimize" if sign > 0 else "maximize"
    study = new_study(count, patience=patience, race_by=["cell"] * by_cell, direction=direction)
    DRIVERS[drive](study, sign * costs)
    groups = [range(cell, count, 3) for cell in range(min(3, count))] if by_cell else [range(count)]
    expected = [paper_race(costs, group, patience=patience) for group in groups]
    assert outcome(study) == expected
    assert complete(study) == {one for history, _ in expected for one in history[-1][2]}
    assert len({trial.last_step for trial in study.trials if trial.state.name == "COMPLETE"}) == 1
    assert drive != "batches" or len(study.trials) == count


def test_no_replication_is_simulated_twice():
    asked = []
    new_study(12).optimize(helper_objective(toy_costs(3), asked))
    assert len(asked) == len(set(asked)) > 12 * STAGES[0]


@pytest.mark.parametrize("drive", ["batches", "helper", "threads"])
@pytest.mark.parametrize("cut", [1, 12, 15])
def test_a_new_sampler_takes_up_a_study_with_a_trial_left_running(tmp_path, drive, cut):
    costs, path = toy_costs(3), tmp_path / "trials.log"
    first = new_study(12, storage=open_journal(path))
    first.optimize(helper_objective(costs), n_trials=cut)
    left = first.ask()
    report_costs(left, costs[left.suggest_int("x", 0, 99), :2])
    gone = subprocess.Popen([sys.executable, "-c", ""])
    gone.wait()
    left.storage.set_trial_system_attr(left._trial_id, "optled:owner", [socket.gethostname(), gone.pid])
    study = new_study(12, storage=open_journal(path))
    DRIVERS[drive](study, costs)
    assert outcome(study) == [paper_race(costs, range(12))]
    assert all(trial.state.is_finished() for trial in study.trials)


def test_a_study_of_the_first_format_resumes(tmp_path):
    path = tmp_path / "trials.log"
    path.write_bytes((Path(__file__).parent / "samples" / "race-1.journal").read_bytes())
    costs, asked = np.array([[1.0, 2, 3, 5], [2, 3, 4, 6], [1, 3, 2, 6]]), []
    study = new_study(3, storage=open_journal(path), stages=(2, 4))
    study.optimize(helper_objective(costs, asked))
    assert outcome(study) == [paper_race(costs, range(3), (2, 4))]
    assert min(run for _, run in asked) == 2


def test_other_rules_are_refused_on_resume():
    storage = optuna.storages.InMemoryStorage()
    batches(new_study(5, storage=storage), toy_costs(0))
    with pytest.raises(InputError, match="other candidates or rules"):
        batches(new_study(5, storage=storage, alpha=0.1), toy_costs(0))


def test_a_candidate_that_fails_or_is_refused_is_withdrawn():
    costs, storage = toy_costs(4), optuna.storages.InMemoryStorage()

    def objective(trial):
        x = trial.suggest_int("x", 0, 99)
        if x in (0, 2):
            raise optuna.TrialPruned if x else ZeroDivisionError
        return helper_objective(costs)(trial)

    with pytest.warns(UserWarning, match="withdrawn"):
        new_study(12, storage=storage).optimize(objective, catch=ZeroDivisionError)
    assert outcome(new_study(12, storage=storage)) == [paper_race(costs, [1, *range(3, 12)])]


def test_a_pickled_study_goes_on():
    costs, study = toy_costs(5), new_study(12)
    study.optimize(helper_objective(costs), n_trials=5)
    study = pickle.loads(pickle.dumps(study))
    study.optimize(helper_objective(costs))
    assert outcome(study) == [paper_race(costs, range(12))]


def test_a_grid_is_crossed_and_stored_as_plain_numbers():
    sampler = ScreeningSampler({"a": np.arange(2), "b": ["p", "q"]}, stages=np.array([2]))
    study = optuna.create_study(sampler=sampler, pruner=ScreeningPruner())
    screen(study, lambda live, first, stop: [[one["a"] + (one["b"] == "p")] * 2 for one in live])
    assert len(study.trials) == 4
    assert study.best_params == {"a": 0, "b": "q"}


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda trial: 1.0, "ended before the 4 replications"),
        (lambda trial: trial.suggest_int("y", 0, 9), "asks for 'y'"),
        (lambda trial: trial.suggest_int("x", 5, 9), "outside"),
        (lambda trial: report_costs(trial, [1.0, np.nan]), "finite"),
        (lambda trial: run_stages(trial, lambda first, stop: [1.0]), "shape"),
    ],
)
def test_a_mistaken_objective_is_told_so(objective, message):
    with pytest.raises(InputError, match=message):
        new_study(3).optimize(objective)


@pytest.mark.parametrize(
    "rules",
    [
        {"stages": (8, 8)},
        {"stages": (1,)},
        {"alpha": 0},
        {"delta": -1},
        {"race_by": ["y"]},
        {"delta": 1, "race_by": ["x"]},
    ],
)
def test_bad_rules_are_refused(rules):
    with pytest.raises(InputError, match=next(iter(rules))):
        new_study(3, **rules)
