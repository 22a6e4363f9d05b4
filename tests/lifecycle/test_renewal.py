"""Keep or renew: the choice, its chance, the budget's range and the worth of a survey."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import optled
from optled import Calendar, site
from optled.core.workers import Threads
from optled.lifecycle.report import site_words
from optled.lifecycle.report.steps import describe
from optled.lifecycle.search.families import families
from optled.lifecycle.search.sample import sample_of
from optled.lifecycle.simulation.present import Present
from optled.lifecycle.simulation.simulator import BuildingSimulator
from optled.lifecycle.site import renewal
from optled.lifecycle.site.tracker import UpkeepTracker
from tests.cases import write_building
from tests.lifecycle import by_hand
from tests.lifecycle.test_draws import AGE, LIT, from_a_site
from tests.site.sites import START, life_cycle_plan, month
from tests.site.takeovers import no_pictures, taken_over  # noqa: F401


def course(costs, *, is_unsafe=False, is_mostly_replaced=False):
    costs = np.array(costs, float)[:, None]
    return SimpleNamespace(
        costs=costs, upkeep=costs, is_unsafe=[is_unsafe], is_mostly_replaced=lambda _: is_mostly_replaced
    )


@pytest.mark.parametrize(
    ("keep", "renew", "at_once"),
    [
        (course([103] * 4), course([100] * 4), True),
        (course([101] * 4), course([100] * 4), False),
        (course([60, 160] * 2), course([100] * 4), False),
        (course([99] * 4, is_mostly_replaced=True), course([100] * 4), True),
        (course([97] * 4, is_mostly_replaced=True), course([100] * 4), False),
        (course([50] * 4, is_unsafe=True), course([100] * 4), True),
        (course([150] * 4), course([100] * 4, is_unsafe=True), False),
    ],
)
def test_the_safe_course_wins_and_then_the_clearly_cheaper(keep, renew, at_once):
    assert renewal.choose(keep, renew) == [at_once]


def test_the_chance_and_the_budget_s_range_where_old_drivers_fail(tmp_path):
    """The light is ample. Renewal is one call-out, and keeping is dearer if both go dark, in different
    months.
    """
    settings = {"ageing.driver_hours": 7305, "requirement.illuminance": 100, "requirement.uniformity": 0}
    taken_over(tmp_path, 30, settings | {"search.replications": 4096})
    said = site.plan(tmp_path, years=1, pages=False).to_json()
    lit = 0.9 ** ((np.arange(30, 43) / 20) ** 3)
    by_month = -np.diff(lit) / lit[0]
    both_apart = by_month.sum() ** 2 - np.square(by_month).sum()
    (room,) = said["rooms"]
    assert not room["renew"] and room["chance_other_better"] == approx(both_apart, abs=0.025)
    (year,) = said["site"]["budget"]
    assert (year["low"], year["high"]) == (0, 2 * (180 + 60 + 3))


def test_a_room_of_which_most_must_go_is_renewed_in_stages(tmp_path):
    tables = by_hand.certain_tables() | {"observation": {"model": by_hand.model_of(by_hand.HALL)}}
    case = optled.load_case(tables, {"requirement.illuminance": 320, "operation.lead_time": 2})
    site.init(tmp_path, case=case, installed=START, dates={"L03": month(49)}, date=month(50), pages=False)
    plan = site.plan(tmp_path, years=1, pages=False)
    (room,) = plan.to_json()["rooms"]
    assert (room["renew"], room["at_once"], room["replaced_if_kept"]) == (True, False, 2)
    assert room["renew_cost"] == approx((63 + 3 * 180) * by_hand.worth_today(2))
    text = " ".join(plan.in_words())
    assert text.startswith("Renew the luminaires in stages.") and "takes about 2 of the 3" in text
    assert f"The first work is expected on {month(52)}: replace 2 luminaires" in text
    assert "probably falls short today, and work that is ordered now is done after 2 months" in text
    assert (
        "16.7% of months are expected to fall short. You allowed 5.0%. The first year includes the wait"
        in text
    )
    assert site.status(tmp_path, pages=False).replace == ("L01", "L02")


def test_a_room_that_must_all_go_though_not_at_once_is_renewed_within_a_year():
    group = SimpleNamespace(room=SimpleNamespace(fleet=SimpleNamespace(luminaires=(0, 0, 0))))
    row = {"group": group, "at_once": False, "renew": True, "replaced_if_kept": 3, "other_is_unsafe": False}
    assert site_words.choice(row) == "renew within a year"
    assert site_words.reason(row) == "Replacing as needed takes all of them in the first year."


@pytest.mark.parametrize(
    ("lux", "warns"), [(by_hand.OFFICE * [1.2, 0.9], False), (by_hand.OFFICE[::-1], True)]
)
def test_another_beam_is_warned_of(tmp_path, lux, warns):
    taken_over(tmp_path, 6)
    plan = site.plan(tmp_path, years=1, settings={"observation.model": by_hand.model_of(lux)}, pages=False)
    assert any("spread their light otherwise" in line for line in plan.in_words()) == warns


def test_a_survey_is_worth_what_it_can_see_of_the_saving():
    """Only the room's level is in doubt, and the saving is a line in it, with a mean of 0."""
    certain = {f"doubt.{name}": 0 for name in ("life", "dirt", "curve", "walls")}
    building = from_a_site(LIT | certain | {"meter.noise": 0.1, "doubt.level": 0.1, "meter.bias": 0.08})
    simulator = BuildingSimulator(building, detail=True)
    outcomes = simulator.run([Calendar()], 0, 4000)[0]
    light = np.log(simulator.pricing.block(outcomes, "light")[:, 0, 0])
    keep = course(1e4 * (light.mean() - light))
    keep.building, keep.pricing = building, simulator.pricing
    found = renewal.worth_of_a_survey(keep, course(0 * light), outcomes, 0)
    seen = light.var() / np.sqrt(light.var() + 0.08**2 + 0.02**2 + 0.05**2 / 6)
    assert found == {
        "worth": approx(1e4 * seen * stats.norm.pdf(0), rel=0.04),
        "price": 46,
        "rooms": ["Small room"],
    }
    assert renewal.worth_of_a_survey(keep, course(0 * light, is_unsafe=True), outcomes, 0)["worth"] == 0


def test_a_calendar_counts_from_the_real_age_and_may_only_clean():
    building = from_a_site(LIT)
    assert "counting from when" in describe(Calendar(AGE + 59), {}, building)[0]
    assert describe(Calendar(AGE + 60), {}, building)[0].startswith("Plan no work")
    simulator = BuildingSimulator(building, detail=True)
    runs = simulator.run([Calendar(AGE + 59), Calendar(AGE + 60)], 0, 2)
    assert [simulator.pricing.summarise(one).replacements for one in runs] == [6, 0]
    assert max(families(building, 48)["calendar"].for_sampling().grids["renew"]) == AGE + 60


def test_a_large_site_s_sample_has_its_darkest_room(tmp_path):
    building = life_cycle_plan(Calendar(), optled.load_case(write_building(tmp_path, classrooms=80))).building
    controller = UpkeepTracker(building, Calendar()).controller
    controller.belief.flux[controller.luminaires_in(np.array([41]))] = 0.5
    groups = tuple(replace(building.groups[0], count=1, at_site=room) for room in range(80))
    site = replace(building, groups=groups, present=Present(controller, np.zeros(0, int)))
    sample = sample_of(Threads(1), site, 0)
    assert len(sample.rooms) < 40 and 41 in [group.at_site for group in sample.groups]


@pytest.mark.parametrize(
    ("excesses", "best"), [([-0.02, 0, -0.01], 1), ([0, 0.01, 0], 2), ([0.01, 0.03, 0.02], 0)]
)
def test_the_site_takes_the_cheapest_safe_course_even_if_that_is_not_the_mix(excesses, best):
    courses = [SimpleNamespace(outcomes=np.full((4, 1), cost)) for cost in (300, 100, 200)]
    assert renewal.best_of(courses, excesses) == best
