"""Which policy becomes the plan, and what is found to be within reach. Nothing in these worlds is random."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import optled
from optled import Calendar, Upkeep
from optled.core.workers import Threads
from optled.lifecycle.search.reach import within_reach
from optled.lifecycle.search.sample import sample_of
from optled.planning.design import design_problem
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import HORIZON, Life, office
from tests.lifecycle.offers import FAMILIES, few_runs, plan_among
from tests.site.sites import life_cycle_plan

# The office falls short from the age of 23 months, so the longest safe calendar renews it every 22.
SAFE = Calendar(22)
SAFE_AND_DEARER = Calendar(15)


def building_of(case):
    return life_cycle_plan(Calendar(), case).building


def reach_of(case):
    with few_runs():
        return within_reach(Threads(1), building_of(case), 0)


def test_the_offers_are_what_these_tests_take_them_for():
    assert Life(SAFE).worst_year == 0 < Life(Calendar(23)).worst_year
    assert Life(Calendar(30)).cost < Life(SAFE).cost < Life(SAFE_AND_DEARER).cost


def test_the_search_finds_the_calendar_that_brute_force_does(tmp_path):
    lives = {renew: Life(Calendar(renew), dirt_rate=0) for renew in range(1, HORIZON + 1)}
    cheapest = min(life.cost for life in lives.values() if life.worst_year <= 0.05)
    with by_hand.without_pictures():
        plan = optled.plan(office({"dirt.rate": 0}), out=tmp_path, workers=1).to_json()
    assert plan["alternatives"]["calendar"]["mean"] == approx(cheapest)
    assert plan["cost"]["mean"] <= cheapest + 1e-6
    assert plan["cost"]["shortfall"]["worst_year"] == 0


def test_the_cheapest_that_keeps_to_the_risk_wins_and_a_cheaper_one_that_does_not_is_marked(tmp_path):
    plan = plan_among(office(), tmp_path, calendar=SAFE_AND_DEARER, unmonitored=Calendar(30), monitored=SAFE)
    found = plan.to_json()
    assert plan.policy == SAFE
    assert found["search"]["family"] == "monitored"
    assert found["saving"] == approx(Life(SAFE_AND_DEARER).cost - Life(SAFE).cost)
    assert found["alternatives"]["unmonitored"]["mean"] == approx(Life(Calendar(30)).cost)
    assert found["alternatives"]["unmonitored"]["keeps_to_risk"] is False


def test_the_best_rival_is_the_cheapest_other_family_that_keeps_to_the_risk(tmp_path):
    offers = {
        "calendar": SAFE_AND_DEARER,
        "staggered": Calendar(30),
        "survey": Calendar(19),
        "monitored": SAFE,
    }
    assert Life(SAFE).cost < Life(Calendar(19)).cost < Life(SAFE_AND_DEARER).cost
    found = plan_among(office(), tmp_path, **offers).to_json()
    saving = Life(Calendar(19)).cost - Life(SAFE).cost
    assert found["best_rival"] == {"family": "survey", "saving": approx(saving)}
    assert list(found["stress"][0]["rivals"]) == ["survey", "calendar"]


@pytest.mark.parametrize("simplest", range(5))
def test_a_tie_goes_to_the_simpler_family(tmp_path, simplest):
    plan = plan_among(office(), tmp_path, **dict.fromkeys(FAMILIES[simplest:], SAFE))
    assert plan.to_json()["search"]["family"] == FAMILIES[simplest]


def test_doing_nothing_wins_if_the_light_lasts(tmp_path):
    assert 500 * by_hand.output_at(HORIZON, HORIZON) > 100
    found = plan_among(
        office({"requirement.illuminance": 100}), tmp_path, calendar=Calendar(HORIZON)
    ).to_json()
    assert found["search"]["family"] == "do_nothing"
    assert found["cost"]["mean"] == 0


def test_a_shortfall_of_just_the_risk_keeps_to_it(tmp_path):
    assert Life(Calendar(24), [(by_hand.OFFICE, 404)]).worst_year == 0.25
    case = office({"requirement.illuminance": 404, "requirement.risk": 0.25})
    plan = plan_among(case, tmp_path, calendar=Calendar(25), survey=Calendar(24))
    assert plan.policy == Calendar(24)


def test_each_room_is_held_to_its_own_risk(tmp_path):
    lenient = Calendar(24)
    assert by_hand.in_years(Life(lenient, by_hand.SCHOOL_ROOMS).short).max(axis=1).tolist() == [2, 2, 0]
    case = by_hand.school(tmp_path, {"rooms.1.requirement.risk": 0.3})
    assert plan_among(case, tmp_path, calendar=SAFE, survey=lenient).policy == lenient


def test_if_nothing_keeps_to_the_risk_the_safest_is_the_plan_and_says_so(tmp_path):
    offers = dict(zip(FAMILIES, map(Calendar, (26, 24, 23, 25, 27, 28)), strict=True))
    plan = plan_among(office(), tmp_path, **offers)
    assert min(offers.values(), key=lambda policy: Life(policy).worst_year) == Calendar(23)
    assert plan.policy == Calendar(23)
    assert plan.to_json()["keeps_to_risk"] is False
    assert "This is the safest: 8.3% of months fall short" in (plan.folder / "report.html").read_text()


def test_the_yardstick_is_the_monitored_policy_told_the_truth_for_nothing(tmp_path):
    plan = plan_among(office(), tmp_path, monitored=Upkeep(cover=11, points=2, caution=3))
    yardstick = plan.to_json()["alternatives"]["perfect_knowledge"]
    assert yardstick["policy"]["family"] == "perfect_knowledge"
    assert (yardstick["cover"], yardstick["points"], yardstick["caution"]) == (11, 0, 0)
    assert yardstick["breakdown"]["monitoring"] == 0
    assert yardstick["keeps_to_risk"] is True


def test_a_room_out_of_reach_is_planned_for_its_aim_and_reported_against_its_requirement(tmp_path):
    plan = plan_among(office({"requirement.illuminance": 600}), tmp_path, calendar=Calendar(23), survey=SAFE)
    found = plan.to_json()
    aim = {"illuminance": 400, "uniformity": 0.5, "risk": 0.05}
    assert found["out_of_reach"] == [{"room": "Office", "least_risk": 1, "held_to": aim, "extra_flux": 0.5}]
    assert plan.policy == SAFE
    assert found["keeps_to_risk"] is True
    depth = 600 - Life(SAFE).light.mean()
    assert found["cost"]["shortfall"] == approx(
        {"overall": 1, "worst_year": 1, "months_95": HORIZON, "depth": depth}, rel=1e-4
    )
    assert optled.Plan.load(plan.folder).to_json()["building"]["groups"][0]["aim"] == aim


@pytest.mark.parametrize(
    ("through", "share"), [(0.88, 0.8), (0.78, 0.7), (0.65, 0.55), (0.5, 0.4), (0.3, 0.2), (0.1, 0.2)]
)
def test_the_aim_is_the_highest_fallback_that_can_be_held(through, share):
    """This dirt is back within a month of any cleaning, and a year's ageing takes only 6% more."""
    dirt = {"dirt.rate": min(-math.log(through), 2), "dirt.power": 1e-3}
    case = office(dirt | {"requirement.illuminance": 480, "requirement.uniformity": 0.79})
    building, (notice,) = reach_of(case)
    aim = {"illuminance": share * 500, "uniformity": 0.8 * (1 + share) / 2, "risk": 0.05}
    assert notice["held_to"] == approx(aim)
    assert notice["extra_flux"] == approx(480 / (share * 500) - 1)
    assert vars(building.groups[0].aim) == approx(aim)


def test_only_the_rooms_out_of_reach_get_an_aim(tmp_path):
    case = by_hand.school(tmp_path, {"rooms.2.requirement.illuminance": 410})
    building, notices = reach_of(case)
    assert [notice["room"] for notice in notices] == ["Hall"]
    assert building.groups[0].aim is None
    assert building.groups[1].aim.illuminance == approx(0.8 * 400)
    assert [group.count for group in building.groups] == [2, 1]


def test_what_only_reading_and_mending_can_hold_is_within_reach():
    assert 500 * by_hand.output_at(12, 3) < 462 < 500 * by_hand.output_at(6, 6)
    assert reach_of(office({"requirement.illuminance": 462}))[1] == []


def test_a_building_of_400_luminaires_is_searched_whole(tmp_path):
    building = building_of(by_hand.school(tmp_path, {"rooms.1.count": 197, "rooms.2.count": 2}))
    assert sample_of(Threads(1), building, 0) is building


def test_a_larger_building_is_searched_on_a_sample_that_bears_its_share_of_the_crew(tmp_path):
    settings = {"rooms.1.count": 300, "rooms.2.count": 100, "costs.budget": 9000}
    sample = sample_of(Threads(1), building_of(by_hand.school(tmp_path, settings)), 0)
    # 400 of 900 luminaires are 133 offices and 44 halls, which have 398.
    assert [(group.name, group.count) for group in sample.groups] == [("Office", 133), ("Hall", 44)]
    assert sample.prices.visit == approx(by_hand.VISIT * 398 / 900)
    assert sample.prices.call_out == approx(by_hand.CALL_OUT * 398 / 900)
    assert sample.prices.budget == approx(3980)
    assert sample.prices.reading == by_hand.READING


def test_of_many_unlike_rooms_the_sample_starts_with_the_hardest_and_spans_the_rest():
    building = building_of(office())
    alike = building.groups[0]
    groups = [replace(alike, asked=replace(alike.asked, illuminance=lux)) for lux in range(101, 351)]
    sample = sample_of(Threads(1), replace(building, groups=tuple(groups)), 0)
    kept = np.array([group.asked.illuminance for group in sample.groups])
    # The 50 dearest have 100 luminaires, and of the other 200 rooms every second one has a place.
    assert len(kept) == 50 + 100 and kept[0] == 350 and kept[-1] == 102
    assert set(np.diff(kept)) == {-1, -2}
    assert {group.count for group in sample.groups} == {1}
    assert sample.prices.budget is None


@pytest.mark.parametrize(
    ("offices", "runs", "stages"),
    [
        (1, 4096, (48, 160, 480)),
        (67, 4096, (48, 160, 480)),
        (68, 2048, (48, 160, 480)),
        (72, 2048, (48, 160, 480)),
        (73, 2048, (32, 128)),
        (197, 1024, (32, 128)),
        (2497, 256, (32, 128)),
        (2498, 128, (32, 128)),
    ],
)
def test_more_luminaires_need_fewer_runs(tmp_path, offices, runs, stages):
    """Fresh runs are the power of two nearest to 409,600 over the luminaires, and races shorten past 150."""
    case = by_hand.school(tmp_path, {"rooms.1.count": offices, "rooms.2.count": 2, "search": None})
    problem = design_problem(case, Threads(1))
    assert problem.replications == runs
    assert problem.default_stages() == stages


@pytest.mark.parametrize(("required", "first_work"), [(600, 22), (300, 0)])
def test_a_plans_aim_holds_in_another_case_only_where_it_asks_for_less(required, first_work):
    plan = life_cycle_plan(Upkeep(points=0, caution=0), office({"requirement.illuminance": 600}))
    (group,) = plan.building.groups
    aimed = replace(group, aim=replace(group.asked, illuminance=400))
    plan = replace(plan, building=replace(plan.building, groups=(aimed,)))
    case = office({"requirement.illuminance": required, "operation.horizon": 30})
    months = optled.simulate(case, plan, replications=1).trace().query("replaced or cleaned").month
    assert min(months, default=0) == first_work
