"""The check of the risk, on outcomes that are written down and not simulated."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from optled import Calendar
from optled.lifecycle.pricing import LifeCyclePricing
from optled.lifecycle.search.risk import RiskLimit
from tests.lifecycle import by_hand
from tests.site.sites import life_cycle_plan

OFFICES, HALL = range(2)


@pytest.fixture(scope="session")
def building(tmp_path_factory):
    """The offices may fall short in 5% of months, and the hall in 20%."""
    case = by_hand.school(tmp_path_factory.mktemp("risk"), {"rooms.2.requirement.risk": 0.2})
    return life_cycle_plan(Calendar(), case).building


def outcomes_of(building, runs, missed):
    """`missed` gives the share of months, run by run, of some (group, year). Run n costs n."""
    pricing = LifeCyclePricing(building)
    outcomes = np.zeros((runs, pricing.size))
    outcomes[:, 0] = np.arange(runs)
    for (group, year), shares in missed.items():
        pricing.block(outcomes, "missed")[:, group, year] = shares
    return outcomes


def verdict_on(building, missed, stages):
    evaluator = SimpleNamespace(outcomes=lambda policies, runs, label: [outcomes_of(building, runs, missed)])
    return RiskLimit(building).judge(evaluator, Calendar(), stages)


def risk_in(building, runs, missed):
    return RiskLimit(building).risk_of(outcomes_of(building, runs, missed))


def test_the_risk_is_the_mean_over_runs_in_the_worst_year(building):
    risk = risk_in(building, 4, {(OFFICES, 1): [0, 0, 0, 1], (OFFICES, 3): [0.5, 0.5, 0.5, 0]})
    assert risk.worst_year == 0.375
    assert risk.excess(0) == approx(0.375 - 0.05)


def test_each_room_is_measured_against_its_own_limit(building):
    risk = risk_in(building, 4, {(OFFICES, 0): 0.04, (HALL, 2): 0.15})
    assert risk.worst_year == approx(0.15)
    assert risk.excess(0) == approx(0.04 - 0.05)
    assert risk_in(building, 4, {(HALL, 2): 0.23}).excess(0) == approx(0.03)


def test_standard_errors_are_added_to_each_year(building):
    risk = risk_in(building, 4, {(OFFICES, 4): [0, 0, 1, 1]})
    se = math.sqrt((1 / 4 + 1 / 16) / 4)
    assert risk.excess(2) == approx(0.5 + 2 * se - 0.05)
    assert risk.excess(-1) == approx(0.5 - se - 0.05)


def test_a_year_without_a_miss_is_as_doubtful_as_half_a_miss(building):
    assert risk_in(building, 10, {}).excess(1) == approx(0.5 / 10 - 0.05)


@pytest.mark.parametrize(("share", "feasible"), [(0, True), (0.1, False)])
def test_runs_are_added_until_two_and_a_half_standard_errors_settle_it(building, share, feasible):
    """These shares are 0.05 from the limit, and the standard error is 0.5 / runs. So it takes 25 runs."""
    verdict = verdict_on(building, {(OFFICES, 0): share}, (8, 24, 26, 500))
    assert verdict.replications == 26
    assert verdict.feasible is feasible
    assert verdict.mean == 12.5
    assert verdict.worst_year == approx(share)


@pytest.mark.parametrize(("share", "feasible"), [(0.0474, True), (0.0476, False)])
def test_half_a_standard_error_is_kept_in_hand_at_the_last_stage(building, share, feasible):
    verdict = verdict_on(building, {(OFFICES, 2): share}, (10, 100))
    assert verdict.replications == 100
    assert verdict.excess == approx(share + 0.0025 - 0.05)
    assert verdict.feasible is feasible


def test_a_search_is_shown_the_strictest_limit_and_the_plain_excess(building):
    limit = RiskLimit(building)
    assert limit.value == 0.05
    assert limit.measure(outcomes_of(building, 4, {(HALL, 2): 0.23})) == approx((0.23, 0.03))
