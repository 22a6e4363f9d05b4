"""RacingSampler, on problems whose optimum has a closed form."""

import multiprocessing
import os
import pickle
import signal
import time
from pathlib import Path

import numpy as np
import optuna
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from optuna.distributions import FloatDistribution
from optuna.testing import pytest_samplers
from optuna.trial import TrialState
from pytest import approx
from scipy import stats

from optled import InputError
from optled.screening import RacingSampler, ScreeningPruner, base, open_journal, run_stages, screen
from optled.screening.estimates import shadow_prices
from optled.screening.surrogate import Surrogate

optuna.logging.set_verbosity(optuna.logging.ERROR)
LUCK = np.random.default_rng(0).standard_normal((20_000, 3))
SQUARE = {"x": FloatDistribution(0, 1), "y": FloatDistribution(0, 1)}


def new_study(budget, *, storage=None, direction="minimize", **options):
    return optuna.create_study(
        study_name="race",
        storage=storage,
        direction=direction,
        sampler=RacingSampler(budget, **options),
        pruner=ScreeningPruner(),
        load_if_exists=True,
    )


def bowl(params, first, stop):
    """Its mean is least at (0.3, 0.7)."""
    x, y, shared = LUCK[first:stop].T
    return (params["x"] - 0.3 - 0.2 * x) ** 2 + (params["y"] - 0.7 - 0.2 * y) ** 2 + shared


def in_square(trial):
    return {name: trial.suggest_float(name, 0, 1) for name in SQUARE}


def objective_of(simulate, asked=None, suggest=in_square):
    def objective(trial):
        params = suggest(trial)

        def counted(first, stop):
            if asked is not None:
                asked.extend((repr(params), run) for run in range(first, stop))
            return simulate(params, first, stop)

        return run_stages(trial, counted)

    return objective


def pick_of(study):
    return study.sampler.result(study)


def raced(simulate, budget, suggest=in_square, **options):
    study = new_study(budget, **options)
    study.optimize(objective_of(simulate, suggest=suggest))
    return study


@pytest.mark.filterwarnings("ignore:The objective returned without")
class TestOptunasOwn(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.SingleOnlySamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: RacingSampler(budget=2000, seed=0)


@pytest.mark.parametrize("sign", [1, -1])
def test_it_finds_the_optimum_and_describes_its_pick(sign):
    study = raced(lambda *given: sign * bowl(*given), 3000, direction="minimize" if sign > 0 else "maximize")
    pick = pick_of(study)
    assert pick.params == study.best_params == approx({"x": 0.3, "y": 0.7}, abs=0.05)
    costs = bowl(pick.params, 0, pick.replications)
    assert (pick.mean, pick.se) == approx((sign * costs.mean(), stats.sem(costs)))
    assert study.best_value == approx(pick.mean)
    assert len(study.get_trials(states=[TrialState.COMPLETE])) == 1
    assert pick.rivals and pick.is_final
    for rival in pick.rivals:
        differences = bowl(rival.params, 0, pick.replications) - costs
        assert (rival.lead, rival.lead_se) == approx((differences.mean(), stats.sem(differences)))


@settings(max_examples=15)
@given(budget=st.integers(144, 1200), seed=st.integers(0, 99), constraints=st.sampled_from([0, 1, 5]))
def test_the_budget_is_never_exceeded_and_nothing_is_asked_for_twice(budget, seed, constraints):
    def simulate(params, first, stop):
        limits = np.outer(0.4 - params["x"] + 0.1 * LUCK[first:stop, 0], np.arange(1, constraints + 1))
        return np.column_stack([bowl(params, first, stop), limits])

    study, asked = new_study(budget, seed=seed), []
    study.optimize(objective_of(simulate, asked))
    assert len(set(asked)) == len(asked) == pick_of(study).spent <= budget
    assert pick_of(study).is_final


def test_it_finds_the_best_branch_of_a_conditional_space():
    def suggest(trial):
        kind = trial.suggest_categorical("kind", ["flat", "steps", "curve"])
        if kind == "steps":
            return {"mean": 0.5 + abs(trial.suggest_int("steps", 1, 9) - 4)}
        if kind == "curve":
            return {"mean": np.log10(trial.suggest_float("rate", 1e-5, 1, log=True) / 1e-3) ** 2}
        return {"mean": 1.0}

    study = raced(lambda params, first, stop: params["mean"] + LUCK[first:stop, 0], 1500, suggest)
    assert study.best_params == {"kind": "curve", "rate": approx(1e-3, rel=0.3)}


@pytest.mark.parametrize("choices", [["only"], ["a", "b", "c"]])
def test_a_small_space_is_exhausted_and_the_search_still_ends(choices):
    def simulate(params, first, stop):
        return LUCK[first:stop, choices.index(params["choice"])] - choices.index(params["choice"])

    study = raced(simulate, 15_000, lambda trial: {"choice": trial.suggest_categorical("choice", choices)})
    assert study.best_params == {"choice": choices[-1]}
    assert len(study.trials) < 250


def stock(seed, own_luck=False):
    """The least stock that runs out on at most a tenth of days is the normal quantile, 1.28."""

    def simulate(params, first, stop):
        stream = [seed, int(params["x"] * 1e9) + 10**9] if own_luck else seed
        demand = np.random.default_rng(stream).standard_normal(stop)[first:]
        return np.column_stack([params["x"] + 0 * demand, (demand > params["x"]) - 0.1])

    return simulate


def on_line(trial):
    return {"x": trial.suggest_float("x", -1, 4)}


@pytest.mark.parametrize("own_luck", [False, True])
def test_a_pick_is_feasible_as_often_as_is_stated_and_not_much_too_safe(own_luck):
    picks = [pick_of(raced(stock(seed, own_luck), 8000, on_line, seed=seed)) for seed in range(10)]
    stocks = np.array([pick.params["x"] for pick in picks if pick.feasible])
    assert len(stocks) >= 8
    assert (stocks < stats.norm.isf(0.1)).sum() <= 1
    assert np.median(stocks) < stats.norm.isf(0.05)


def test_if_none_is_feasible_the_result_says_so_and_no_trial_is_best():
    study = raced(stock(0), 1000, lambda trial: {"x": trial.suggest_float("x", -1, 0.8)})
    pick = pick_of(study)
    assert not pick.feasible and pick.params is None
    assert pick.rivals[0].params["x"] > 0.7 and pick.rivals[0].bounds[0] > 0
    assert not study.get_trials(states=[TrialState.COMPLETE])


def test_two_constraints_without_noise_meet_at_their_corner():
    def simulate(params, first, stop):
        row = [-params["x"] - params["y"], params["x"] - 0.4, 1000 * (params["y"] - 0.6)]
        return np.tile(row, (stop - first, 1))

    best = raced(simulate, 2000).best_params
    assert 0.38 < best["x"] <= 0.4 and 0.58 < best["y"] <= 0.6


def test_it_keeps_away_from_where_the_objective_refuses():
    def suggest(trial):
        params = in_square(trial)
        if params["x"] < 0.5:
            raise optuna.TrialPruned
        return params

    assert raced(bowl, 2000, suggest).best_params == approx({"x": 0.55, "y": 0.7}, abs=0.1)


def needle(params, first, stop):
    return bowl(params, first, stop) - 5 * (params["x"] == 0.987)


@pytest.mark.parametrize("after", [0, 20, 45])
def test_an_enqueued_candidate_is_raced_whenever_it_comes(tmp_path, after):
    study = new_study(1500, storage=open_journal(tmp_path / "log"))
    study.optimize(objective_of(needle), n_trials=after)
    study.enqueue_trial({"x": 0.987})
    study.optimize(objective_of(needle), n_trials=1)
    study = new_study(1500, storage=open_journal(tmp_path / "log"))
    study.optimize(objective_of(needle))
    assert study.best_params["x"] == 0.987


def test_more_enqueued_candidates_than_a_round_has_places_are_all_raced():
    study, tried = new_study(1500), set()
    for x in np.linspace(0, 1, 30):
        study.enqueue_trial({"x": x, "y": 0.5})
    study.optimize(objective_of(lambda params, *runs: tried.add(params["x"]) or bowl(params, *runs)))
    assert tried >= set(np.linspace(0, 1, 30))


def test_a_candidate_that_comes_too_late_is_told_so():
    study = raced(bowl, 300)
    best = study.best_params
    study.enqueue_trial({"x": 0.987, "y": 0.7})
    with pytest.warns(UserWarning, match="no place for 1 of the enqueued"):
        study.optimize(objective_of(needle))
    assert study.best_params == best


@pytest.fixture(scope="module")
def serial():
    return pick_of(raced(bowl, 800, seed=3))


def test_threads_batches_and_a_pickled_study_find_the_same_pick(serial):
    threaded, asked = new_study(800, seed=3), []
    threaded.optimize(objective_of(bowl, asked), n_jobs=3)
    assert len(asked) == serial.spent
    batched = new_study(800, seed=3)
    screen(batched, lambda live, first, stop: [bowl(one, first, stop) for one in live], space=SQUARE)
    assert len(batched.trials) < 0.7 * len(threaded.trials)
    stopped = new_study(800, seed=3)
    stopped.optimize(objective_of(bowl), n_trials=40)
    assert not pick_of(stopped).is_final and pick_of(stopped).params
    stopped = pickle.loads(pickle.dumps(stopped))
    stopped.optimize(objective_of(bowl))
    assert pick_of(threaded) == pick_of(batched) == pick_of(stopped) == serial
    assert pick_of(raced(bowl, 800, seed=4)) != serial


def test_asking_for_more_trials_than_a_stage_has_spends_nothing_more():
    study, asked = new_study(800), []
    for trial in [study.ask() for _ in range(20)]:
        with pytest.raises(optuna.TrialPruned):
            objective_of(bowl, asked)(trial)
    assert len(asked) == len(set(asked)) == pick_of(study).spent


def test_an_event_too_rare_to_have_been_seen_is_not_ruled_out():
    def simulate(params, first, stop):
        return np.column_stack([bowl(params, first, stop), np.full(stop - first, -0.001)])

    assert not pick_of(raced(simulate, 1000)).feasible


def test_a_slow_thread_is_waited_for_and_its_work_is_not_done_twice(monkeypatch):
    monkeypatch.setattr(base, "_LEAST_PATIENCE", 0.0)
    study, asked = new_study(144), []

    def slow(params, first, stop):
        time.sleep(0.2 if first else 0)
        return bowl(params, first, stop)

    study.optimize(objective_of(slow, asked), n_jobs=3)
    assert len(asked) == len(set(asked)) <= 144


def test_a_worker_that_stalls_before_its_claim_does_not_repeat_the_next_stage(tmp_path, monkeypatch):
    slow, quick = (new_study(800, storage=open_journal(tmp_path / "log"), seed=3) for _ in range(2))
    asked, held, best = [], [], {}

    def first_is_best(params, first, stop):
        return np.full(stop - first, float(params != best.setdefault("params", params)))

    def run(study, trial):
        with pytest.raises(optuna.TrialPruned):
            objective_of(first_is_best, asked)(trial)
        study.tell(trial, state=TrialState.PRUNED)

    def finish_held(*_):
        while held:
            run(quick, held.pop())

    def stall(study, trial, candidate):
        """Meanwhile the other does the first stage, and begins this candidate's second."""
        monkeypatch.undo()
        while not held:
            theirs = quick.ask()
            if asked and quick.trials[theirs.number].system_attrs[base.CANDIDATE] == candidate:
                held.append(theirs)
            else:
                run(quick, theirs)
        monkeypatch.setattr(base.time, "sleep", finish_held)
        base.claim(study, trial, candidate)

    monkeypatch.setattr(base, "claim", stall)
    run(slow, slow.ask())
    finish_held()
    assert len(asked) == len(set(asked))


def work(place, notes, dies_at, in_batches, both_ready):
    def slowly(trial):
        """Or one process could claim each whole round between two polls of the other."""
        time.sleep(0.02)
        return in_square(trial)

    def simulate(params, first, stop):
        if first >= dies_at:
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.02)
        with notes.open("a") as file:
            print(os.getpid(), stop - first, file=file)
        return bowl(params, first, stop)

    storage = place if isinstance(place, str) else open_journal(place)
    study = new_study(800, storage=storage, seed=3)
    if dies_at:
        both_ready.wait(60)
    if in_batches:
        screen(study, lambda live, *runs: [simulate(one, *runs) for one in live], space=slowly)
    else:
        study.optimize(objective_of(simulate))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["journal", "sqlite", "batches"])
def test_processes_share_the_budget_and_outlive_one_that_is_killed(serial, tmp_path, kind):
    place = f"sqlite:///{tmp_path}/runs.db" if kind == "sqlite" else tmp_path / "log"
    study = new_study(800, storage=place if kind == "sqlite" else open_journal(place), seed=3)
    spawn = multiprocessing.get_context("spawn")
    options = {"in_batches": kind == "batches", "both_ready": spawn.Barrier(2)}
    workers = [
        spawn.Process(target=work, args=(place, tmp_path / "notes", dies_at), kwargs=options, daemon=True)
        for dies_at in (0, 999, 999)
    ]
    for worker in workers:
        worker.start()
        while not study.trials:  # the one that dies must have claimed something
            time.sleep(0.05)
    for worker in reversed(workers):
        worker.join(120)
    assert [worker.exitcode for worker in workers] == [-signal.SIGKILL, 0, 0]
    assert pick_of(study) == serial and study.best_params == serial.params
    processes, counts = np.loadtxt(tmp_path / "notes").T
    assert counts.sum() == serial.spent
    assert len(set(processes)) >= 2


def test_a_study_of_the_first_format_resumes(tmp_path):
    path = tmp_path / "log"
    path.write_bytes((Path(__file__).parent / "samples" / "racing-1.journal").read_bytes())
    study, asked = new_study(300, storage=open_journal(path), first_stage=2), []
    before = pick_of(study)
    assert not before.is_final and before.spent == 48
    study.optimize(objective_of(limited_bowl, asked))
    assert before.spent + len(asked) == pick_of(study).spent <= 300
    assert pick_of(study).is_final


def limited_bowl(params, first, stop):
    return np.column_stack([bowl(params, first, stop), 0.4 - params["x"] + 0.05 * LUCK[first:stop, 0]])


@pytest.mark.parametrize(
    ("simulate", "message"),
    [
        (lambda params, first, stop: [1, np.nan, 1, 1], "nan as the cost of replication 1"),
        (lambda params, first, stop: [[1, np.inf]] * 4, "inf as constraint 1 of replication 0"),
        (lambda params, first, stop: np.ones((2, 4)), r"shape \(2, 4\), where \(4,\)"),
        (lambda params, first, stop: 1.0, r"shape \(\)"),
        (lambda params, first, stop: ["many"] * 4, "array of numbers"),
        (lambda params, first, stop: np.ones((4, 2 + (params["x"] > 0.5))), "the same constraints"),
    ],
)
def test_a_mistaken_objective_is_told_so(simulate, message):
    with pytest.raises(InputError, match=message):
        raced(simulate, 500)


def test_a_space_that_changes_under_a_candidate_is_refused():
    study = new_study(500)
    study.optimize(objective_of(bowl), n_trials=14)
    with pytest.raises(InputError, match="use a new study"):
        study.optimize(
            objective_of(bowl, suggest=lambda one: in_square(one) | {"z": one.suggest_int("z", 0, 9)})
        )


def test_a_value_that_is_not_the_raced_mean_is_warned_of():
    with pytest.warns(UserWarning, match="put all of the cost in them"):
        new_study(200).optimize(lambda trial: objective_of(bowl)(trial) + 1)


def test_a_cost_that_turns_on_a_rare_event_is_not_judged_on_runs_without_one():
    """The mean, x + (1 - x) ** 2, is least at 0.5."""

    def simulate(params, first, stop):
        luck = np.random.default_rng(1).permutation(np.arange(8000) % 100 / 100)[first:stop]
        return params["x"] + 25 * (luck < 0.04 * (1 - params["x"]) ** 2)

    study = raced(simulate, 8000, lambda trial: {"x": trial.suggest_float("x", 0, 1)})
    assert 0.2 < study.best_params["x"] < 0.8


def test_an_objective_that_does_not_race_is_warned():
    with pytest.warns(UserWarning, match="without calling run_stages"):
        new_study(500).optimize(lambda trial: trial.suggest_float("x", 0, 1), n_trials=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 143}, "too small for one round.*at least 144"),
        ({"budget": -1}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"first_stage": 1}, "first_stage"),
        ({"entrants": 1}, "entrants"),
        ({"confidence": 1}, "confidence"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        RacingSampler(**{"budget": 1000} | options)


def test_the_surrogate_is_scikit_learns_gaussian_process_and_its_slope_is_true():
    from scipy.optimize import check_grad
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    rng = np.random.default_rng(0)
    points, new = rng.random((20, 2)), rng.random((5, 2))
    means, variances = np.sin(4 * points[:, 0]) + points[:, 1], rng.uniform(0.01, 0.05, 20)

    def gaps(rows):
        return (rows.T[:, :, None] - points.T[:, None]) ** 2

    ours = Surrogate(gaps(points), means, np.diag(variances))
    kernel = ours._signal * kernels.Matern(ours._weights**-0.5, nu=2.5) + kernels.WhiteKernel(ours._rough)
    theirs = GaussianProcessRegressor(kernel, alpha=variances, optimizer=None).fit(
        points, means - means.mean()
    )
    mean, sd = theirs.predict(new, return_std=True)
    posterior = ours.posterior(gaps(new))
    assert posterior.mean == approx(mean + means.mean(), abs=1e-5)
    assert posterior.sd == approx(sd, abs=1e-5)
    assert check_grad(lambda at: ours._misfit(at)[0], lambda at: ours._misfit(at)[1], np.full(4, 0.3)) < 1e-3


def test_a_constraints_price_is_the_slope_between_the_best_on_each_side():
    """The chord from (-1, 12) to (2, 6) is the lowest at the limit."""
    means = np.array([[12, -1], [20, -2], [6, 2], [11, 1], [5, 9]], float)
    assert shadow_prices(means) == approx([2])
    assert shadow_prices(means[:2]) == []
