"""A plan for the paper's objective is never worse than not monitoring, and claims no more than it has."""

import numpy as np
import pytest

import optled
from optled.core.true_ageing import Purpose
from optled.downtime.search.ceilings import Ceilings
from optled.downtime.search.space import make_space
from optled.downtime.simulation.simulator import RoomSimulator
from optled.planning.design import design
from tests.rooms import small_room
from tests.search.contexts import context_for


def planned(case_file, settings, **options):
    case = optled.load_case(case_file, settings)
    return case, optled.plan(case, out=case_file.parent / "plan", **options)


@pytest.mark.parametrize(
    "settings",
    [{"costs.budget": 112, "search.interval": 200}, {"costs.budget": 0}, {"ageing.growth_per_kh": 1e-3}],
)
def test_where_monitoring_cannot_help_none_is_bought(case_file, settings):
    found = planned(case_file, settings)[1].to_json()
    assert found["cost"]["monitoring_cost"] == 0
    assert found["cost"]["mean"] <= found["block"]["cost"] + 4 * found["cost"]["se"] + 1e-9


def test_block_replacement_tries_every_month_but_in_the_papers_cases(case_file):
    case = optled.load_case(case_file, {"ageing.growth_per_kh": 0.95, "costs.downtime": 10})
    costs = [optled.block_replacement(case, interval=months).cost for months in range(1, 30)]
    assert optled.block_replacement(case).cost == min(costs) < min(costs[2::3])
    assert optled.block_replacement("office-published").interval % 3 == 0


def test_the_winner_is_scored_on_runs_that_did_not_choose_it(case_file):
    case, plan = planned(case_file, {}, family="periodic")
    means = {
        one: RoomSimulator(design(case).room, purpose=one).run([plan.policy], 0, 64)[0, :, 0].mean()
        for one in Purpose
    }
    assert [one for one, mean in means.items() if abs(mean - plan.to_json()["cost"]["mean"]) < 1e-9] == [
        Purpose.FRESH
    ]


def test_a_given_longest_gap_holds_and_every_layout_point_can_be_read(case_file):
    plan = planned(case_file, {"search.longest_gap": 2, "costs.budget": 9000, "layout.points": 10})[1]
    assert np.diff([0, *plan.policy.months[:-1]]).max() <= 2
    assert set(range(10)) <= set(plan.room.choices.ravel())


def test_the_bound_is_the_stronger_of_the_two_and_below_the_cost(case_file):
    found = planned(case_file, {})[1].to_json()
    assert 0.85 * found["cost"]["mean"] < found["lower_bound"] < found["cost"]["mean"]


def test_a_ceiling_holds_where_rare_failures_are_dear():
    space = make_space(small_room(downtime=100.0), first=(60,), interval=(6,), zones=(6,), threshold=(0.001,))
    (params,) = space.candidates()
    true_mean = RoomSimulator(space.room).run([space.policy(params)], 0, 40_000)[0, :, 0].mean()
    for seed in range(40):
        ceilings = Ceilings(context_for(space, seed=seed, workers=1), space, ())
        ceilings.lower([params])
        assert ceilings.over(params) > true_mean
