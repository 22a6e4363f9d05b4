"""What stays on order, in which order a day's entries count, and which tasks come next.

The office and school are those of `tests.lifecycle.by_hand`, where nothing is random unless a test says so.
"""

import math
from dataclasses import replace

import numpy as np
import pytest

from optled import Calendar, Policy, Survey, Upkeep, site
from optled.core.room import LuminaireType
from optled.site.state import NextTask
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import output_at
from tests.rooms import STEADY, small_room
from tests.site.sites import (
    enter,
    expected_loss,
    kinds,
    life_cycle_plan,
    month,
    office_site,
    periodic,
    plan_of,
    read_at,
    readings,
    school_site,
    started,
    status_at,
)

# The office is bright enough until the age of 22 months. At these prices it is then renewed whole.
DEAR_CREW = {"costs.call_out": 1e4, "costs.cleaning": 1e4}
FORECASTING = Upkeep(points=0, caution=0, cover=20, ahead=0, finish=False)
READING_FIRST = replace(FORECASTING, points=2, worth=None, rest=1)
BOTH = ("L01", "L02")


def replace_at(folder, at, *ids):
    return site.replace(folder, ids, date=month(at), pages=False)


def test_a_monitored_order_stands_for_two_months_and_is_then_decided_afresh(tmp_path):
    plan = office_site(tmp_path, READING_FIRST, DEAR_CREW)
    assert read_at(tmp_path, plan, 22, output_at(22, 22)).replace == BOTH
    assert status_at(tmp_path, 24).next_task == NextTask(month(24), replace=BOTH)
    assert status_at(tmp_path, 25).next_task == NextTask(month(25), read=("P01", "P02"))


def test_a_survey_decides_its_work_once(tmp_path):
    plan = office_site(tmp_path, Survey(24, 1.0, 2))
    read_at(tmp_path, plan, 24, output_at(24, 24))
    assert replace_at(tmp_path, 24, *BOTH).coming == (NextTask(month(48), read=("P01", "P02")),)


@pytest.mark.parametrize("interval", [12, 24])
def test_a_survey_orders_nothing_on_a_doubtful_level_and_reads_again(tmp_path, interval):
    plan = office_site(tmp_path, Survey(interval, 1.0, 2))
    status = read_at(tmp_path, plan, 12, 0.8 * output_at(12, 12))
    assert status.next_task == NextTask(month(13), read=("P01", "P02"))
    assert status.next_visit == month(13)


def test_a_surveys_order_stands_until_it_is_done(tmp_path):
    plan = office_site(tmp_path, Survey(24, 1.0, 2))
    read_at(tmp_path, plan, 24, output_at(24, 24))
    assert status_at(tmp_path, 30).replace == BOTH


@pytest.mark.parametrize(("at", "left"), [(21, ()), (22, ("L02",))])
def test_part_of_the_work_that_is_due_puts_the_rest_on_order(tmp_path, at, left):
    office_site(tmp_path, FORECASTING, DEAR_CREW)
    assert replace_at(tmp_path, at, "L01").replace == left


def test_a_room_is_left_alone_for_three_months_after_its_work(tmp_path):
    """Ageing five times as fast, the hall has 372 lx for only two months."""
    assert 400 * output_at(5 * 2, 0) > 372 > 400 * output_at(5 * 3, 0)
    fast = {"ageing.growth_per_kh": 5 * by_hand.GROWTH / by_hand.KILOHOURS_A_MONTH, "dirt.rate": 0}
    needs = {"rooms.1.requirement.illuminance": 10, "rooms.2.requirement.illuminance": 372}
    plan = school_site(tmp_path, replace(FORECASTING, cover=4), fast | needs)
    hall = plan.ids[4:]
    assert status_at(tmp_path, 0).next_task == NextTask(month(2), replace=hall)
    assert replace_at(tmp_path, 2, *hall).next_task == NextTask(month(5), replace=hall)


def test_work_that_was_to_be_decided_by_readings_is_not_ordered_without_them(tmp_path):
    office_site(tmp_path, READING_FIRST, DEAR_CREW)
    assert replace_at(tmp_path, 22, "L01").replace == ()


def test_other_work_than_is_due_orders_nothing(tmp_path):
    """A cleaning wins the office three months."""
    office_site(tmp_path, FORECASTING, DEAR_CREW)
    assert 500 * output_at(25, 3) > 400 > 500 * output_at(26, 4)
    assert site.clean(tmp_path, date=month(22), pages=False).next_task == NextTask(month(25), replace=BOTH)


@pytest.mark.parametrize(
    ("renew", "fitted", "due"), [(30, 27, BOTH), (30, 28, ("L02",)), (3, 1, ("L02",)), (2, None, BOTH)]
)
def test_a_calendar_spares_a_luminaire_that_was_replaced_under_three_months_ago(tmp_path, renew, fitted, due):
    office_site(tmp_path, Calendar(renew))
    if fitted:
        replace_at(tmp_path, fitted, "L01")
    assert status_at(tmp_path, renew).replace == due


def test_a_calendar_asks_for_nothing_in_the_month_of_the_refit(tmp_path):
    office_site(tmp_path, Calendar(by_hand.HORIZON // 2))
    assert [task.date for task in status_at(tmp_path, 0).coming] == [month(27)]


def test_each_room_of_a_calendar_counts_from_its_own_renewal(tmp_path):
    ids = school_site(tmp_path, Calendar(20)).ids
    coming = replace_at(tmp_path, 5, *ids[4:]).coming
    assert coming[:2] == (NextTask(month(20), replace=ids[:4]), NextTask(month(25), replace=ids[4:]))


def test_each_room_of_a_calendar_counts_from_its_own_cleaning(tmp_path):
    school_site(tmp_path, Calendar(None, 20))
    coming = site.clean(tmp_path, ["Hall"], date=month(5), pages=False).coming
    assert coming[:2] == (
        NextTask(month(20), clean=True, clean_rooms=("Office 1", "Office 2")),
        NextTask(month(25), clean=True, clean_rooms=("Hall",)),
    )


@pytest.mark.parametrize("work", ["replacement", "cleaning"])
@pytest.mark.parametrize(("chi_square", "read_first"), [(9.5, False), (10.5, True)])
def test_work_entered_first_moves_behind_readings_that_fit_much_better_without_it(
    tmp_path, work, chi_square, read_first
):
    """The four points give 400, 600, 600 and 400 lx when new."""
    gained = (1 if work == "replacement" else output_at(12, 0)) - output_at(12, 12)
    noise = gained * math.hypot(400, 600, 600, 400) / math.sqrt(chi_square)
    plan = office_site(tmp_path, Calendar(), {"meter.noise": noise, "layout": {"points": 4}})
    if work == "replacement":
        replace_at(tmp_path, 12, *BOTH)
    else:
        site.clean(tmp_path, date=month(12), pages=False)
    events = [seen.event for seen in read_at(tmp_path, plan, 12, output_at(12, 12)).history]
    assert events[1:] == (["visit", work] if read_first else [work, "visit"])


def test_readings_entered_in_two_parts_are_one_visit(tmp_path):
    plan = office_site(tmp_path, Calendar())
    for label, lux in readings(plan, 1 - output_at(12, 12), labels=("P01", "P02")).items():
        status = enter(tmp_path, {label: lux}, 12)
    assert [seen.event for seen in status.history] == ["installation", "visit"]


def test_a_day_counts_as_the_nearest_whole_month(tmp_path):
    """Month 11 ends on 31 December."""
    office_site(tmp_path, Calendar())
    for day, age in (("2011-01-15", 11), ("2011-01-16", 12)):
        now = site.status(tmp_path, date=day, pages=False).plane.now
        assert now.mean == pytest.approx(500 * output_at(age, age))


def test_without_a_date_an_installation_is_as_old_as_ageing_and_dirt_make_it_look(tmp_path):
    plan = life_cycle_plan(Calendar(), by_hand.office())
    survey = readings(plan, 1 - output_at(24, 24))
    status = site.init(tmp_path, plan=plan, survey=survey, date=month(36), pages=False)
    assert status.luminaires[0].installed == month(12)


def test_reading_again_takes_the_place_of_a_survey_in_the_same_month(tmp_path):
    plan = office_site(tmp_path, Survey(1, 0.1, points=1))
    assert status_at(tmp_path, 0).next_visit == month(1)
    status = read_at(tmp_path, plan, 6, 0.8 * output_at(6, 6))
    assert kinds(status) == ["level"]
    tasks = [(task.date, len(task.read)) for task in status.coming[:3]]
    assert tasks == [(month(7), 2), (month(8), 1), (month(9), 1)]


# The paper's objective


def test_the_coming_visits_are_those_of_the_next_twelve_months(tmp_path):
    started(tmp_path, plan_of(policy=periodic(first=10, interval=1)))
    assert [task.date for task in status_at(tmp_path, 0).coming] == [month(10), month(11)]


@pytest.mark.parametrize(("interval", "points"), [(1, 3), (6, 8)])
def test_a_doubtful_level_is_read_again_at_eight_points_unless_a_visit_is_as_soon(tmp_path, interval, points):
    plan = plan_of(small_room(4, 3), periodic(first=48, interval=interval, zones=3))
    status = enter(started(tmp_path, plan), readings(plan, expected_loss(plan, 48), gain=0.8), 48)
    assert kinds(status) == ["level"]
    assert (status.next_task.date, len(status.next_task.read)) == (month(49), points)
    assert status.next_visit == month(48 + interval)
    assert status.coming[1].date == month(max(48 + interval, 50))


def test_a_finding_is_closed_once_its_luminaire_is_replaced_after_that_visit(tmp_path):
    plan = plan_of()
    loss = np.where(np.arange(6) == 2, 0.6, expected_loss(plan, 48))
    enter(started(tmp_path, plan), readings(plan, expected_loss(plan, 12)), 12)
    replace_at(tmp_path, 13, "L03")
    assert kinds(enter(tmp_path, readings(plan, loss), 48)) == ["failed"]
    assert kinds(replace_at(tmp_path, 48, "L01")) == ["failed"]
    assert kinds(replace_at(tmp_path, 48, "L03")) == []


def test_the_end_of_a_plan_is_noted_though_its_last_visit_reads_nothing(tmp_path):
    plan = plan_of(small_room(horizon=30), Policy((12, 21, 30), 3, 0.1, reads_last=False))
    notes = enter(started(tmp_path, plan), readings(plan, expected_loss(plan, 30)), 30).notes
    assert any(note.startswith("The plan's last visit") for note in notes)


def test_one_type_whose_rates_differ_is_enough_for_the_note_on_known_rates(tmp_path):
    types = [LuminaireType(STEADY), LuminaireType(replace(STEADY, spread=0.0))]
    notes = status_at(started(tmp_path, plan_of(small_room(learned=False, kinds=types))), 1).notes
    assert any("rate of ageing as known" in note for note in notes)
