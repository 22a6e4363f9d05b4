from dataclasses import replace
from unittest.mock import patch

import numpy as np
import optuna
import pytest

import optled
from optled.core.true_ageing import Purpose
from optled.downtime.policy.policy import Policy
from optled.downtime.search import periodic
from optled.downtime.search.periodic import search_periodic
from optled.downtime.simulation.simulator import RoomSimulator
from optled.planning.design import design
from optled.screening.rules import Rules
from optled.search import archive
from tests.screening.races import paper_race
from tests.search.contexts import STAGES, context_for, small_space


def test_the_race_is_the_papers_on_directly_simulated_costs():
    space = small_space()
    candidates, context = list(space.candidates()), context_for(space)
    simulator = RoomSimulator(space.room, purpose=Purpose.SEARCH)
    costs = [simulator.run([space.policy(one)], 0, STAGES[-1])[0, :, 0] for one in candidates]
    history, _ = paper_race(costs, range(len(candidates)), STAGES)
    found = search_periodic(context, space, bounds=False)
    assert found.params == candidates[history[-1][1]]
    assert [stage["survivors"] for stage in found.races[0]["stages"]] == [len(live) for *_, live in history]
    trials = optuna.load_study(study_name="sgs-ps", storage=context.archive.storage).trials
    assert sorted(tuple(trial.params.values()) for trial in trials) == [tuple(c.values()) for c in candidates]
    assert sum(trial.last_step for trial in trials) == context.evaluator.replications


@pytest.mark.parametrize("race_by", [(), ("zones", "threshold")])
def test_bounds_skip_only_losers_and_keep_the_winners(race_by):
    space = small_space()
    context = context_for(space)
    bounded = search_periodic(context, space, race_by=race_by)
    plain = search_periodic(context_for(space, workers=1), space, race_by=race_by, bounds=False)

    def winners(found):
        return {tuple(race["winner"].values()) for race in found.races}

    assert (bounded.params, winners(bounded)) == (plain.params, winners(plain))
    skipped = sum(row["candidates"] for row in bounded.skipped)
    assert 0 < skipped == len(list(space.candidates())) - context.archive.trials
    for row in bounded.skipped:
        policies = list(map(space.policy, space.candidates([(row["first"], row["interval"])])))
        costs = context.evaluator.costs(policies, 256)
        assert row["ceiling"] < row["bound"] < (costs.mean(axis=1) + 4 * costs.std(axis=1) / 16).min()


def test_a_long_series_is_cut_into_studies_with_the_winner_in_the_first(monkeypatch):
    monkeypatch.setattr(archive, "TRIALS_A_STUDY", 20)
    space = small_space()
    context = context_for(space)
    found, storage = search_periodic(context, space, bounds=False), context.archive.storage
    studies = [
        optuna.load_study(study_name=name, storage=storage)
        for name in optuna.get_all_study_names(storage)
        if "importance" not in name
    ]
    sizes = [len(study.trials) for study in studies]
    assert max(sizes) == 20 and sum(sizes) == len(list(space.candidates()))
    assert studies[0].best_params == found.params


def test_a_search_can_use_the_ensemble_filter(case_file, tmp_path):
    one = {"search.first": 60, "search.interval": 12, "search.zones": 6, "search.threshold": 0.2}
    case = optled.load_case(
        case_file, one | {"search.stages": [4], "search.bounds": False, "search.filter": "enkf"}
    )
    result = optled.search_policy(case, out=tmp_path / "out")
    simulator = RoomSimulator(design(case).room, purpose=Purpose.SEARCH, filter="enkf")
    costs = simulator.run([Policy.from_json(result.policy)], 0, 4)[0, :, 0]
    assert result.races[0]["mean"] == pytest.approx(costs.mean())
    with pytest.raises(optled.InputError, match="family periodic"):
        optled.plan(case, out=tmp_path / "out")


FINE = (0.1, 0.15, 0.2, 0.3, 0.4, 0.5)


def skipped_by_zones(thresholds=FINE, **rules):
    """Visits every two years lose clearly to yearly ones. With bounds of 0, only runs can show that."""
    space = small_space(first=(60,), interval=(12, 24), zones=(1, 2, 6), threshold=thresholds)
    context = replace(context_for(space), rules=Rules(**{"stages": (256, 512)} | rules))
    with patch.object(periodic, "schedule_bounds", lambda fleet, months, workers: np.zeros(len(months))):
        return space, context, search_periodic(context, space)


def test_fewer_zones_are_skipped_where_the_most_are_beaten_and_none_of_them_would_have_won():
    space, context, found = skipped_by_zones()
    (row,) = found.skipped
    assert (row["interval"], row["reason"], row["candidates"]) == (24, "zones", 12)
    assert context.archive.trials == 36 - 12
    sparser = [space.policy(one) for one in space.candidates([(60, 24)]) if one["zones"] < 6]
    winner, *losers = RoomSimulator(space.room).run([found.policy, *sparser], 0, 512)[:, :, 0].mean(axis=1)
    assert winner < row["bound"] < min(losers)


@pytest.mark.parametrize("thresholds", [(0.4, 0.45, 0.5), (0.09, 0.095, 0.1), (0.001, 0.2, 0.95)])
def test_no_zones_are_skipped_if_a_better_threshold_may_lie_beyond_or_between_the_grids(thresholds):
    assert not skipped_by_zones(thresholds)[2].skipped


def test_no_zones_are_skipped_under_the_guarantee():
    assert not skipped_by_zones(delta=1.0)[2].skipped
