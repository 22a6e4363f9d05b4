"""A building's defaults, light, bills and reach, against the manual and sums in round numbers."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from pytest import approx

import optled
from optled import Calendar, Upkeep
from optled.core.controller import Work
from optled.core.workers import Threads
from optled.lifecycle.building import contributions
from optled.lifecycle.ledger import Ledger, price_table
from optled.lifecycle.pricing import LifeCyclePricing
from optled.lifecycle.search.reach import within_reach
from optled.lifecycle.search.sample import sample_of
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import CALL_OUT, CLEANING, ENTRY, READING, REPLACEMENT, VISIT, office
from tests.site.sites import life_cycle_plan

CHEAP = 50


def building_of(case):
    return life_cycle_plan(Calendar(), case).building


@pytest.fixture(scope="session")
def school(tmp_path_factory):
    """The hall's last luminaire is of a cheaper type."""
    building = building_of(by_hand.school(tmp_path_factory.mktemp("school")))
    offices, hall = building.groups
    usual = hall.room.fleet.luminaires[0]
    cheap = replace(usual, replacement=CHEAP)
    room = replace(hall.room, fleet=replace(hall.room.fleet, luminaires=(usual, usual, cheap)))
    return replace(building, groups=(offices, replace(hall, room=room)))


def bills(building, counts):
    """Monitoring, call-outs, replacement and cleaning, from counts by group and column."""
    return np.einsum("gq,gqp->p", counts, price_table(building))[:4]


def test_the_defaults_are_those_of_the_manual():
    left_out = ("dirt", "doubt", "meter", "costs.room", "costs.discount", "operation.lead_time")
    building = building_of(office(dict.fromkeys((*left_out, "ageing.driver_hours"))))
    assert asdict(building.dirt) == {"rate": 0.04, "power": 0.6, "walls": 0.05}
    doubts = {"life": 0.35, "dirt": 0.5, "level": 0.05, "batch": 0.15, "curve": 0.3, "walls": 0.5}
    assert asdict(building.doubt) == doubts | {"points": 0.05, "meter": 0.03}
    assert building.lead_time == 1
    assert building.luminaires[0].wear_out == approx(75 / by_hand.KILOHOURS_A_MONTH)
    assert (building.prices.room, building.prices.discount) == (0, 0.03)


def test_a_visit_counts_its_points_and_its_rooms_against_the_budget(school):
    assert school.prices.monitoring(readings=5, rooms=2) == VISIT + 5 * READING + 2 * ENTRY


def test_reading_one_room_is_a_visit_and_working_in_another_a_call_out(school):
    ledger = Ledger(school)
    ledger.note_visit(3, np.array([0, 1]))
    ledger.note_work(3, *ledger.touched_by(Work(replace=np.array([6]), clean=np.array([2]))))
    expected = [VISIT + 2 * READING + ENTRY, CALL_OUT + ENTRY, CHEAP, 2 * CLEANING]
    assert bills(school, ledger.tally()[:, 3]) == approx(expected)


def test_replacements_of_every_type_are_counted(school):
    ledger = Ledger(school)
    ledger.note_work(3, *ledger.touched_by(Work(replace=np.array([0, 5, 6]))))
    pricing = LifeCyclePricing(school)
    assert pricing.table(pricing.price(ledger.tally()[None]))["replacements"] == [3]


def test_a_luminaire_that_goes_dark_is_allowed_for_at_its_own_price(school):
    expected = [0, 0.1 * (CALL_OUT + ENTRY), 0.1 * CHEAP, 0]
    assert bills(school, Ledger(school).dark_in_a_month(np.array([0, 0, 0, 0, 0, 0, 0.1]))) == approx(
        expected
    )


def test_a_fitted_models_luminaires_give_no_negative_light_and_add_up_to_the_new_light():
    model = by_hand.model_of(np.array([[300, 100], [-20, 200], [5, 5]]))
    fitted = replace(model, lux_new=np.array([440.0, 180.0, -3.0]))
    assert contributions(fitted) == approx(np.array([[330, 110], [0, 180], [0, 0]]))


@pytest.mark.parametrize(("horizon", "years"), [(48, 4), (49, 5)])
def test_a_month_past_a_whole_year_starts_another(horizon, years):
    runs = optled.simulate(office({"operation.horizon": horizon}), Calendar(20), replications=1, workers=1)
    assert runs.by_year.replacement.tolist() == [0, 2 * REPLACEMENT, 0, 2 * REPLACEMENT, 0][:years]


def test_the_table_of_visits_is_of_a_building_that_is_as_assumed():
    """It reads in the last month that is bright enough, and with so dear a crew it then renews the room."""
    assert 500 * by_hand.output_at(22, 22) > 400 > 500 * by_hand.output_at(23, 23)
    doubt = {"life": 0.3, "dirt": 0.5, "level": 0.1}
    case = office({"doubt": doubt, "meter.noise": 0.01, "costs.call_out": 1e4, "costs.cleaning": 1e4})
    policy = Upkeep(points=2, caution=0, cover=20, worth=None, finish=False)
    plan = replace(life_cycle_plan(policy, case), findings={"by_year": {}})
    assert plan.tables()["visits.csv"]["month"] == [22, 44]


def out_of_reach(case):
    return [notice["room"] for notice in within_reach(Threads(1), building_of(case), 0)[1]]


def test_a_room_is_out_of_reach_by_its_worst_year():
    """Work comes at most every three months. The last year is only the month after a renewal."""
    assert 500 * by_hand.output_at(3, 3) < 485 < 500 * by_hand.output_at(1, 1)
    assert out_of_reach(office({"requirement.illuminance": 485, "operation.horizon": 13})) == ["Office"]


def test_a_room_that_falls_short_by_just_its_risk_is_within_reach():
    life = by_hand.Life(Calendar(12, 3), [(by_hand.OFFICE, 467)])
    assert life.short[0, :12].mean() == 0.25
    settings = {"requirement.illuminance": 467, "requirement.risk": 0.25, "operation.horizon": 12}
    assert out_of_reach(office(settings)) == []


def test_a_room_that_needs_reading_and_mending_is_within_reach_beside_one_that_does_not(tmp_path):
    assert 500 * by_hand.output_at(12, 3) < 462 < 500 * by_hand.output_at(6, 6)
    settings = {"rooms.1.requirement.illuminance": 462, "operation.horizon": 12}
    assert out_of_reach(by_hand.school(tmp_path, settings)) == []


def test_a_sample_starts_with_the_room_that_must_keep_most_of_its_new_light(school):
    """That is the hall with 330 of 400 lx, before 200 offices with 400 of 500."""
    offices, hall = school.groups
    groups = (*[replace(offices, count=1)] * 200, replace(hall, asked=replace(hall.asked, illuminance=330)))
    assert sample_of(Threads(1), replace(school, groups=groups), 0).groups[0].name == "Hall"
