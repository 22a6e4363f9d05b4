"""Searches under the risk, and the runs that they choose on."""

import json
from dataclasses import replace

import numpy as np
import optuna
import pytest
from optuna_dashboard import get_note
from pytest import approx
from scipy import stats

import optled
from optled import Calendar
from optled.core.scoring import score_in_stages
from optled.core.system import Experiment, standard_error
from optled.core.true_ageing import LEVEL, Purpose, balanced_normals
from optled.core.workers import Threads
from optled.lifecycle.pricing import SCRAMBLES
from optled.lifecycle.simulation.simulator import BuildingSimulator
from optled.planning.design import design_problem
from optled.screening import RacingSampler, ScreeningPruner, ScreeningSampler, open_journal, screen
from tests.cases import life_cycle_case, run_here, write_building
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import HORIZON, Life, office
from tests.site.sites import life_cycle_plan


def study_under(sampler):
    return optuna.create_study(sampler=sampler, pruner=ScreeningPruner())


def renewals():
    """Nothing here is random. The office falls short from the age of 23 months."""
    space = {"renew": range(4, HORIZON + 1)}
    lives = {renew: Life(Calendar(renew)) for renew in space["renew"]}
    best = min((life.cost, renew) for renew, life in lives.items() if life.worst_year <= 0.05)[1]
    assert lives[HORIZON].cost < lives[best].cost
    return optled.policy_problem(office(), family=Calendar, space=space, workers=1), best


def test_screening_a_life_cycle_problem_keeps_to_the_risk():
    problem, best = renewals()
    assert problem.simulate(problem.candidates()[:3], 1, 5).shape == (3, 4)
    study = study_under(ScreeningSampler(problem.candidates(), stages=(2, 400)))
    screen(study, problem.simulate)
    assert study.best_params == {"renew": best}


def test_a_users_own_racing_study_keeps_to_the_risk():
    problem, best = renewals()
    study = study_under(RacingSampler(1500, first_stage=2))
    study.optimize(problem.objective)
    assert study.best_params == {"renew": best}
    assert study.best_trial.user_attrs["shortfall"] == 0


def test_a_plan_leaves_a_study_for_each_family_with_its_reported_cost(tmp_path):
    with by_hand.without_pictures():
        plan = optled.plan(office(), out=tmp_path, workers=1).to_json()
    storage = open_journal(tmp_path / "trials.log")
    studies = {
        name.split("-")[-1]: optuna.load_study(study_name=name, storage=storage)
        for name in optuna.get_all_study_names(storage)
    }
    assert len(storage.get_all_studies()) == 7
    assert studies.pop("layout").metric_names == ["logdet"]
    # A family that found nothing within the risk has no best trial.
    safe = {
        family: study for family, study in studies.items() if plan["alternatives"][family]["keeps_to_risk"]
    }
    # Four runs are too few to confirm a policy that reads with noise and runs close to the limit.
    assert safe.keys() >= studies.keys() - {"monitored"}
    assert studies["monitored"].trials[0].params.keys() >= {"first", "forgo", "thrift", "same_points"}
    unmonitored = optled.Upkeep(points=0, **studies["unmonitored"].best_params)
    assert unmonitored.to_json() == plan["alternatives"]["unmonitored"]["policy"]
    for family, study in safe.items():
        reported = plan["alternatives"][family]
        assert study.metric_names == ["cost"]
        assert study.best_trial.user_attrs["reported_cost"] == approx(reported["mean"])
        assert f"**{reported['mean']:,.0f}**" in get_note(study)
    assert studies["calendar"].best_params["renew"] == plan["alternatives"]["calendar"]["renew"]


@pytest.mark.parametrize("sampler", ["racing", "random"])
def test_a_search_that_cannot_keep_to_the_risk_says_so(tmp_path, sampler):
    case = office({"requirement.illuminance": 600})
    if sampler == "random":
        with pytest.raises(optled.InputError, match="keeps to the limit"):
            optled.search_policy(case, sampler=sampler, family="calendar", trials=3, out=tmp_path)
    else:
        found = optled.search_policy(case, sampler=sampler, family="calendar", out=tmp_path)
        assert found.to_json()["within_limit"] is False


def test_the_runs_that_choose_count_the_chance_over_all_levels():
    """With no other doubt, the light is the model's times a log-normal level."""
    building = life_cycle_plan(Calendar(), office()).building
    building = replace(building, doubt=replace(building.doubt, level=0.1))
    lux = 500 * np.array([by_hand.output_at(month, month) for month in range(1, 13)])
    required = building.groups[0].asked.illuminance
    for purpose, expected in (
        (Purpose.SEARCH, stats.norm.cdf(np.log(required / lux) / 0.1).mean()),
        (Purpose.FRESH, 0),
    ):
        simulator = BuildingSimulator(building, purpose=purpose)
        first_year = simulator.pricing.block(simulator.run([Calendar()], 0, 9)[0], "missed")[:, 0, 0]
        assert np.median(first_year) == approx(expected, rel=0.01)


def test_the_first_runs_that_choose_have_one_level_in_each_equally_likely_slice():
    levels = balanced_normals(np.random.default_rng(0))[:64, 0, LEVEL]
    assert sorted((64 * stats.norm.cdf(levels)).astype(int)) == list(range(64))


def test_the_interval_from_scrambles_covers_a_known_mean_and_is_narrower_than_that_of_plain_runs():
    """The mean of exp(z / 2) is exp(1 / 8), and its variance exp(1 / 2) - exp(1 / 4)."""
    rng = np.random.default_rng(0)
    costs = np.exp(np.hstack([balanced_normals(rng, SCRAMBLES)[:512, :, LEVEL] for _ in range(100)]).T / 2)
    errors = np.array([standard_error(one, SCRAMBLES) for one in costs])
    assert 0.9 < np.mean(abs(costs.mean(axis=1) - np.exp(1 / 8)) < 1.96 * errors) < 0.98
    assert errors.mean() < 0.5 * np.sqrt((np.exp(1 / 2) - np.exp(1 / 4)) / 512)


@pytest.mark.parametrize("policy", [Calendar(90, 24), optled.Survey(24, 1.0, 4)])
def test_the_runs_that_choose_have_the_same_means_as_plain_ones(policy):
    building = life_cycle_plan(Calendar(), life_cycle_case()).building
    means = []
    for purpose in (Purpose.CONFIRM, Purpose.FRESH):
        simulator = BuildingSimulator(building, purpose=purpose)
        outcomes = simulator.run([policy], 0, 4096)[0]
        means.append(
            np.column_stack([outcomes[:, 0], simulator.pricing.block(outcomes, "missed").mean(axis=(1, 2))])
        )
    balanced, plain = means
    assert plain[:, 1].mean() > 0.01
    assert (np.abs(balanced.mean(axis=0) - plain.mean(axis=0)) < 4 * stats.sem(plain)).all()


def test_the_terminal_shows_each_solvers_shortfall_beside_its_cost(tmp_path):
    asked = ["compare", "policy", write_building(tmp_path, 1), "--solver", "random", "--seeds", 1]
    header, row, *_ = run_here(*asked, "--out", tmp_path / "out").stdout.splitlines()
    (stored,) = json.loads((tmp_path / "out" / "comparison.json").read_text())["solvers"]
    assert header.endswith("shortfall") and f"{stored['shortfall']:.1%}" in row


@pytest.mark.parametrize(("doubt", "runs"), [(0.0, 32), (0.1, 128)])
def test_scoring_stops_early_only_where_its_figures_are_exact_and_keeps_the_same_runs(doubt, runs):
    """Whether a survey renews hangs on the room's level, and 128 runs leave several points of doubt."""
    problem = design_problem(by_hand.office({"doubt.level": doubt, "meter.noise": 0.001}), Threads(1))
    experiment = Experiment(problem.system, 0, Purpose.FRESH, detail=True)
    policy = optled.Survey(12, 1.0, 2)
    (outcomes,) = score_in_stages(Threads(1), experiment, [policy], (32, 64, 128))
    np.testing.assert_array_equal(outcomes, experiment.simulator.run([policy], 0, runs)[0])
