"""A budget and constraints, under ScreeningSampler."""

import math

import numpy as np
import optuna
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from optled import InputError
from optled.screening import ScreeningSampler, feasibility, open_journal, run_stages
from optled.screening.costs import ConstrainedCosts, as_tables
from optled.screening.races import Races
from optled.screening.rules import Rules
from tests.screening.races import STAGES, new_study, outcome, paper_race, toy_costs
from tests.screening.test_sampler import DRIVERS, batches, complete, helper_objective


def stock_tables(seed, runs=600):
    """More stock costs more and runs out less often. At most a tenth of days may run out."""
    demand = np.random.default_rng(seed).random(runs)
    chance_out = np.array([0.6, 0.4, 0.25, 0.14, 0.03, 0.01, 0.0, 0.0])
    costs = np.arange(8)[:, None] + demand
    return np.stack([costs, (demand < chance_out[:, None]) - 0.1], axis=2)


def decided(tables, rules):
    ledger = Races([range(len(tables))], rules)
    for candidate, table in enumerate(tables):
        ledger.add(candidate, table)
    return ledger


@pytest.mark.parametrize("drive", ["batches", "helper", "threads"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_pick_is_the_cheapest_that_is_feasible_and_only_it_is_complete(drive, sign):
    tables = stock_tables(0)
    study = new_study(8, stages=(20, 100, 600), direction="minimize" if sign > 0 else "maximize")
    DRIVERS[drive](study, tables * [sign, 1])
    pick = study.sampler.result(study)
    assert complete(study) == {4} and study.best_params["x"] == pick.params["x"] == 4
    costs = tables[4, : pick.replications, 0]
    assert (pick.mean, pick.se) == approx((sign * costs.mean(), stats.sem(costs)))
    assert pick.feasible and pick.is_final
    assert tables[4, : pick.replications, 1].mean() < pick.bounds[0] <= 0
    assert 0 not in outcome(study)[0][0][0][2]  # the plainly infeasible goes at the first stage


def test_a_dearer_candidate_stays_until_a_cheaper_one_is_clearly_feasible():
    ledger = decided(stock_tables(0), Rules((20, 100, 600)))
    first, *_, last = ledger.races[0].closed
    assert {4, 5, 6, 7} <= set(first.survivors)
    assert last.survivors == (4,)


def test_if_none_is_feasible_the_result_says_so_and_no_trial_is_best():
    study = new_study(4, stages=(20, 100, 600))
    batches(study, stock_tables(0)[:4])
    pick = study.sampler.result(study)
    assert not pick.feasible and pick.params is None and math.isnan(pick.mean)
    assert pick.rivals[0].params["x"] == 3
    assert outcome(study)[0][1] == "none feasible"
    assert complete(study) == set()


@pytest.mark.parametrize("budget", [None, 2500])
def test_candidates_just_over_the_limit_pass_no_more_often_than_is_stated(budget):
    """The hardest case: many of them, with luck of their own, and an event that is rare."""
    rng, picked = np.random.default_rng(0), 0
    for _ in range(150):
        events = rng.random((30, 400)) < 0.051
        tables = np.stack([rng.random((30, 400)), events - 0.05], axis=2)
        picked += (
            decided(tables, Rules((16, 64, 400), budget=budget, confidence=0.9)).lead().leader is not None
        )
    assert picked <= 15


def test_an_event_that_nobody_has_seen_yet_drops_nobody():
    tables = np.tile([0, -0.05], (2, 400, 1))
    tables[1, :, 0] = 1
    tables[0, 20::8, 1] += 1
    assert decided(tables, Rules((16, 400))).lead().leader == 1


@pytest.mark.parametrize(("runs", "is_proven"), [(128, False), (8000, True)])
def test_a_chance_of_one_in_a_thousand_takes_thousands_of_runs_to_prove(runs, is_proven):
    tables = np.tile([0, -0.001], (2, runs, 1))
    assert (decided(tables, Rules((32, runs))).lead().leader is not None) is is_proven


def test_the_guarantee_goes_on_among_those_that_are_proven_feasible():
    tables = stock_tables(0, runs=9600)[3:6]
    tables[1:, :, 0] = np.random.default_rng(0).normal(size=(2, 9600)) + np.array([[0.06], [0]])
    ledger = decided(tables, Rules((300, 600), delta=0.02))
    assert ledger.races[0].closed[-1].replications > 600
    assert ledger.lead().leader == 2


def test_a_constraint_without_noise_is_judged_exactly():
    tables = np.zeros((3, 8, 2)) + np.array([[1, 1e-9], [2, 0], [3, -1]])[:, None]
    (only,) = decided(tables, Rules((4, 8))).races[0].closed
    assert only.survivors == (1,)


def test_the_bound_on_a_chance_is_close_to_wilsons():
    events = np.arange(2000) < 40
    wilson = stats.binomtest(40, 2000).proportion_ci(0.9, method="wilson").high
    tables = np.stack([np.zeros(2000), events], axis=1)[None]
    assert feasibility.upper_bounds(tables, 0.05)[0, 0] == approx(wilson, rel=0.005)


@pytest.mark.parametrize("drive", ["helper", "threads"])
@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), count=st.integers(1, 14), spare=st.integers(0, 300))
def test_a_budget_is_never_exceeded(drive, seed, count, spare):
    budget, asked = count * STAGES[0] + spare, []
    study = new_study(count, budget=budget)
    study.optimize(helper_objective(toy_costs(seed, count), asked), n_jobs=3 if drive == "threads" else 1)
    pick = study.sampler.result(study)
    assert len(asked) == len(set(asked)) == pick.spent <= budget
    assert study.best_value == approx(pick.mean)


def test_a_budget_that_is_ample_changes_nothing():
    study = new_study(12, budget=12 * STAGES[-1] * 3)
    batches(study, toy_costs(3))
    assert outcome(study) == [paper_race(toy_costs(3), range(12))]


def test_a_tight_budget_goes_to_the_close_contenders():
    rng = np.random.default_rng(0)
    costs = np.r_[0, 0.02, 0.04, np.linspace(0.6, 1, 37)][:, None] + rng.normal(size=(40, 2048))
    ledger = decided(costs, Rules((8, 32, 128, 2048), budget=2400))
    race = ledger.races[0]
    assert set(race.closed[-2].survivors) <= {0, 1, 2}
    assert race.stop_reason in ("budget spent", "single survivor")
    assert 2398 <= race.spent <= 2400


def test_a_budgeted_race_under_constraints_resumes(tmp_path):
    tables, rules = stock_tables(1), {"stages": (20, 100, 600), "budget": 2200}
    whole = new_study(8, **rules)
    batches(whole, tables)
    asked = []
    for trials in (10, None):
        study = new_study(8, storage=open_journal(tmp_path / "log"), **rules)
        study.optimize(helper_objective(tables, asked), n_trials=trials)
    assert study.sampler.result(study) == whole.sampler.result(whole)
    assert len(asked) == len(set(asked))
    with pytest.raises(InputError, match="budget and seed included"):
        batches(new_study(8, storage=open_journal(tmp_path / "log"), **rules | {"budget": 9000}), tables)


def test_under_tpe_an_infeasible_trial_is_pruned():
    tables = stock_tables(0)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0), pruner=optuna.pruners.NopPruner())

    def objective(trial):
        x = trial.suggest_int("x", 0, 7)
        return run_stages(trial, lambda first, stop: tables[x, first:stop], stages=(50, 600))

    study.optimize(objective, n_trials=25)
    assert min(complete(study)) == study.best_params["x"] == 4


def test_costs_that_carry_constraints_are_a_plain_array_to_all_else():
    tables = np.arange(24.0).reshape(2, 4, 3)
    costs = ConstrainedCosts.of(tables)
    assert costs.shape == (2, 4) and costs.tolist() == tables[:, :, 0].tolist()
    assert type(costs.mean(axis=1)) is np.ndarray and type(costs.mean()) is np.float64
    assert (as_tables(costs[1, 2:], 2) == tables[1, 2:]).all()
    assert (as_tables(costs[..., :1], 2, 1) == tables[:, :1]).all()
    assert as_tables(2 * costs, 2, 4).shape == (2, 4, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 11}, "too small for the first stage, which needs 12"),
        ({"budget": 99.5}, "whole number"),
        ({"budget": 99, "delta": 1}, "Remove delta or the budget"),
        ({"budget": 99, "race_by": "x"}, "Remove it or race_by"),
        ({"confidence": 95}, "such as 0.95"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        ScreeningSampler({"x": range(3)}, stages=STAGES, **options)
