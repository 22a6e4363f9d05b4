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


def checked(building, missed, stages):
    """The worst year, its excess, and the runs that were asked for last."""
    asked = []

    def outcomes(policies, runs, label):
        asked.append(runs)
        return [outcomes_of(building, runs, missed)]

    return *RiskLimit(building).check(SimpleNamespace(outcomes=outcomes), Calendar(), stages), asked[-1]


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
    se = math.sqrt(1 / 4 / 4)
    assert risk.excess(2) == approx(0.5 + 2 * se - 0.05)
    assert risk.excess(-1) == approx(0.5 - se - 0.05)


@pytest.mark.parametrize(("share", "feasible"), [(0, True), (0.1, False)])
def test_runs_are_added_until_two_and_a_half_standard_errors_settle_it(building, share, feasible):
    """These shares are 0.05 from the limit, and without scatter the error is 0.5 / runs. So it takes 25."""
    worst_year, excess, runs = checked(building, {(OFFICES, 0): share}, (8, 24, 26, 500))
    assert runs == 26
    assert (excess <= 0) is feasible
    assert worst_year == approx(share)


@pytest.mark.parametrize(("misses", "feasible"), [(44, True), (47, False)])
def test_half_a_standard_error_is_kept_in_hand_at_the_last_stage(building, misses, feasible):
    share = misses / 1000
    _, excess, _ = checked(building, {(OFFICES, 2): np.arange(1000) < misses}, (1000,))
    assert excess == approx(share + math.sqrt(share * (1 - share) / 1000) / 2 - 0.05)
    assert (excess <= 0) is feasible


@pytest.mark.parametrize(("misses", "over"), [(70, False), (71, True)])
def test_fresh_runs_gainsay_a_policy_only_by_more_than_their_luck(building, misses, over):
    """2.5 standard errors are 0.0202 at 70 misses in 1000, and 0.0203 at 71."""
    outcomes = outcomes_of(building, 1000, {(OFFICES, 2): np.arange(1000) < misses})
    assert RiskLimit(building).is_clearly_over(outcomes) is over


def test_a_race_gets_each_rooms_year_over_its_own_limit(building):
    outcomes = outcomes_of(building, 2, {(OFFICES, 1): [0.5, 0], (HALL, 0): [0, 1]})
    excesses = RiskLimit(building).excesses(Calendar(), outcomes).reshape(2, 2, building.years)
    assert excesses[:, OFFICES, :2] == approx(np.array([[-0.05, 0.45], [-0.05, -0.05]]))
    assert excesses[:, HALL, :2] == approx(np.array([[-0.2, -0.2], [0.8, -0.2]]))


def test_a_search_aims_a_standard_error_inside_the_risk_and_at_most_a_fifth_of_it(building):
    assert RiskLimit(building).margin(4750) == approx(0.01 / math.sqrt(10))
    assert RiskLimit(building).margin(10) == approx(0.01)


def test_a_search_is_shown_the_strictest_limit_and_the_plain_excess(building):
    limit = RiskLimit(building)
    assert limit.value == 0.05
    assert limit.measure(outcomes_of(building, 4, {(HALL, 2): 0.23})) == approx((0.23, 0.03))
