"""Optuna's ways to go parallel, on the policy problem."""

import multiprocessing
import os
import time
import uuid

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

import optled
from optled.screening import ScreeningPruner, ScreeningSampler, open_journal, screen
from optled.screening.costs import stored_costs
from tests.screening.races import new_study, outcome, paper_race, toy_costs
from tests.screening.test_sampler import helper_objective


def study_of(problem, storage=None, name="shared"):
    sampler = ScreeningSampler(problem.candidates(), stages=problem.stages)
    return optuna.create_study(
        storage=storage, study_name=name, sampler=sampler, pruner=ScreeningPruner(), load_if_exists=True
    )


def opened(place):
    return place if isinstance(place, str) else open_journal(place)


def work(case_file, place, name, barrier):
    problem = optled.policy_problem(case_file, workers=1)
    study = study_of(problem, opened(place), name)
    problem.simulate(problem.candidates()[:1], 0, 1)
    barrier.wait()
    study.optimize(problem.objective)


def serial(case_file):
    problem = optled.policy_problem(case_file)
    study = study_of(problem)
    study.optimize(problem.objective)
    return problem, study.sampler.races(study)


def test_threads_store_each_replication_under_its_own_index(case_file):
    (truth, races), problem = serial(case_file), optled.policy_problem(case_file)
    study = study_of(problem)
    study.optimize(problem.objective, n_jobs=3)
    assert study.sampler.races(study) == races
    for trial in study.trials:
        if len(costs := stored_costs(study, trial)):
            np.testing.assert_array_equal(costs, truth.simulate([trial.params], 0, len(costs))[0])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["journal", "sqlite", "postgresql"])
def test_processes_share_the_work_and_find_the_serial_winner(case_file, tmp_path, kind):
    places = {"journal": tmp_path / "trials.log", "sqlite": f"sqlite:///{tmp_path}/runs.db"}
    if not (place := places.get(kind, os.environ.get("OPTLED_TEST_POSTGRESQL"))):
        pytest.skip("OPTLED_TEST_POSTGRESQL gives no database's URL")
    (problem, races), name, spawn = serial(case_file), uuid.uuid4().hex, multiprocessing.get_context("spawn")
    study, barrier = study_of(problem, opened(place), name), spawn.Barrier(2)
    workers = [spawn.Process(target=work, args=(case_file, place, name, barrier)) for _ in range(2)]
    for worker in workers:
        worker.start()
    while any(worker.is_alive() for worker in workers):
        study.sampler.races(study)  # an onlooker must do no harm
        time.sleep(0.2)
    assert [worker.exitcode for worker in workers] == [0, 0]
    assert study.sampler.races(study) == races and study.best_params == races[0].stages[-1].incumbent
    owners = [trial.system_attrs["optled:owner"][1] for trial in study.trials]
    assert min(owners.count(worker.pid) for worker in workers) > 5
    assert len(owners) < 1.3 * sum(
        map(len, [problem.candidates(), *(one.survivors for one in races[0].stages)])
    )


def test_reading_a_race_writes_nothing(tmp_path):
    study = new_study(12, storage=open_journal(tmp_path / "log"))
    study.optimize(helper_objective(toy_costs(3)), n_trials=14)
    study.ask()
    before = (tmp_path / "log").read_bytes()
    assert outcome(new_study(12, storage=open_journal(tmp_path / "log")))[0][0]
    assert (tmp_path / "log").read_bytes().count(b"\n") <= before.count(
        b"\n"
    ) + 1  # Optuna's own create_study


@pytest.mark.filterwarnings("ignore")
def test_a_stale_trial_is_retried_under_a_heartbeat(tmp_path):
    storage = optuna.storages.RDBStorage(
        f"sqlite:///{tmp_path}/runs.db",
        heartbeat_interval=1,
        grace_period=1,
        failed_trial_callback=optuna.storages.RetryFailedTrialCallback(),
    )
    stale = new_study(12, storage=storage).ask()
    stale.suggest_int("x", 0, 99)
    storage.record_heartbeat(stale._trial_id)
    time.sleep(2.1)
    study = new_study(12, storage=storage)
    study.optimize(helper_objective(toy_costs(3)))
    assert study.trials[0].state == TrialState.FAIL and study.trials[1].params == study.trials[0].params
    assert outcome(study) == [paper_race(toy_costs(3), range(12))]


def test_ctrl_c_never_withdraws_a_candidate():
    costs, study = toy_costs(3), new_study(12)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    for _ in range(4):
        with pytest.raises(KeyboardInterrupt):
            screen(study, interrupt)
        with pytest.raises(KeyboardInterrupt):
            study.optimize(interrupt)
    screen(study, lambda live, first, stop: costs[[one["x"] for one in live], first:stop])
    assert outcome(study) == [paper_race(costs, range(12))]
