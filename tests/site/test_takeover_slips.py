"""A takeover whose entries come late, out of order or wrong."""

import csv
from datetime import timedelta
from unittest import mock

import numpy as np
import pytest
from pytest import approx

from optled import Calendar, InputError, Upkeep, site
from optled.site import publishing, replanning
from optled.site.pages.summary import summary
from optled.site.record.diary import Entry
from optled.site.record.store import Record
from tests.cases import life_cycle_case, write_building
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import output_at
from tests.site.sites import START, enter, kinds, life_cycle_plan, month, readings, started
from tests.site.takeovers import BRIEF, PRICED, Office, no_pictures, taken_over  # noqa: F401

BOTH = ["L01", "L02"]


def test_work_of_earlier_years_does_not_turn_the_clock_back(tmp_path):
    site.init(tmp_path, case=by_hand.office(), installed=START, date=month(45), pages=False)
    status = site.clean(tmp_path, date=month(10), pages=False)
    assert status.date == status.next_task.date == month(45)
    assert status.plane.now.mean == approx(500 * output_at(45, 35), rel=1e-4)


def test_a_renewal_is_not_ordered_again_when_its_day_s_survey_is_entered_after_it(tmp_path):
    site.init(tmp_path, case=by_hand.office(), installed=START, date=month(45), pages=False)
    site.plan(tmp_path, years=1, pages=False)
    site.replace(tmp_path, ordered=True, date=month(45), pages=False)
    status = enter(tmp_path, Office(45).read(tmp_path, ["P01", "P02"]), 45)
    assert status.replace == () and status.plane.now.mean == approx(500, rel=1e-3)


@pytest.mark.parametrize(("days", "on_order"), [(5, ("L02",)), (1200, ("L01", "L02"))])
def test_a_late_entry_spares_a_new_luminaire_and_says_to_plan_again(tmp_path, days, on_order):
    site.init(tmp_path, case=by_hand.office(), installed=START, date=month(45), pages=False)
    site.plan(tmp_path, years=1, pages=False)
    status = site.replace(tmp_path, "L01", date=month(45) - timedelta(days), pages=False)
    assert status.replace == on_order and "Run `optled site plan` again" in status.notes[0]
    assert not any("again" in note for note in site.withdraw(tmp_path, [3], pages=False).notes)
    assert not any("again" in note for note in site.clean(tmp_path, date=month(46), pages=False).notes)


def test_a_plan_is_not_adopted_if_the_record_changed_meanwhile(tmp_path):
    taken_over(tmp_path, 45)

    def meanwhile(plan, folder):
        site.replace(tmp_path, BOTH, date=month(45), pages=False)

    with (
        mock.patch.object(replanning, "save_plan", meanwhile),
        pytest.raises(InputError, match="not adopted"),
    ):
        site.plan(tmp_path, years=1, pages=False)
    assert [entry["kind"] for entry in site.log(tmp_path)] == ["installation", "visit", "replacement"]


def test_a_guessed_age_allows_for_the_certificate_and_for_recorded_work(tmp_path):
    site.init(tmp_path, case=by_hand.office(), date=month(40), pages=False)
    site.replace(tmp_path, "L01", date=month(36), pages=False)
    site.clean(tmp_path, date=month(20), pages=False)
    site.meter(tmp_path, "A", date=month(40), factor=1.25, pages=False)
    office = Office(40)
    office.worn[0] = 4
    office.soiled[:] = 4, 20
    status = enter(
        tmp_path, {label: lux / 1.25 for label, lux in office.read(tmp_path, ["P01", "P02"]).items()}, 40
    )
    assert status.luminaires[1].installed == START and kinds(status) == []
    with pytest.raises(InputError, match="only a guess"):
        site.redate(tmp_path, dates={"L01": "2011"})


def test_a_slip_does_not_move_a_guessed_age(tmp_path):
    site.init(tmp_path, case=life_cycle_case(), date=month(200), pages=False)
    right = readings(Record(tmp_path).plan, 0.3, labels=[f"P0{number}" for number in range(1, 7)])
    guess = enter(tmp_path, right, 200).luminaires[0].installed
    status = enter(tmp_path, right | {"P01": 10 * right["P01"]}, 200)
    assert status.luminaires[0].installed == guess and kinds(status) == ["reading"]


def test_a_dark_room_s_survey_is_believed_and_the_plan_says_so_however_old_it_is(tmp_path):
    folder = tmp_path / "site"
    site.init(folder, case=write_building(tmp_path), installed=START, dates=old_office(), pages=False)
    new = Record(folder).plan.lux_new
    office = site.status(folder, date=month(12), pages=False).rooms[3].plane.now.mean / 430
    dark = {f"Class 1/P0{number}": office * new[f"Office/P0{number}"] for number in range(1, 7)}
    status = enter(folder, dark, 12)
    assert status.rooms[0].last_read == month(12) and status.rooms[0].plane.now.chance_short > 0.9
    enter(folder, {"Class 2/P01": 0.9 * new["Class 2/P01"]}, 13)
    plan = site.plan(folder, years=2, settings=BRIEF, pages=False)
    assert any(f"readings of {month(12)}. Class 1:" in line for line in plan.in_words())


def old_office():
    return {f"Office/L0{number}": month(-200) for number in range(1, 7)}


def test_a_correction_of_the_flux_keeps_the_rating(tmp_path):
    started(tmp_path, life_cycle_plan(Upkeep(), by_hand.office()))
    site.replace(tmp_path, "L01", date=month(4), flux="120%", rated="L90B50 7305 h", pages=False)
    site.replace(tmp_path, "L01", date=month(4), flux="110%", pages=False)
    assert site.status(tmp_path, date=month(24), pages=False).luminaires[0].loss == approx(0.1, abs=0.002)
    with pytest.raises(InputError, match="different products"):
        site.replace(tmp_path, BOTH, date=month(4), pages=False)


def test_a_plan_starts_with_the_meter_that_was_last_recorded(tmp_path):
    taken_over(tmp_path, 6)
    site.meter(tmp_path, "A", date=month(8), bias=0.01, pages=False)
    assert site.plan(tmp_path, years=1, pages=False).to_json()["site"]["date"] == str(month(8))


def test_after_the_refit_a_plan_is_not_as_short_as_the_last_one_s_leftover(tmp_path):
    site.init(tmp_path, case=by_hand.office(), installed=START, date=START, pages=False)
    site.plan(tmp_path, years=2, pages=False)
    site.plan(tmp_path, date=month(21), pages=False)
    assert site.plan(tmp_path, date=month(30), pages=False).to_json()["site"]["refit"] == str(month(54))


def order_rows(folder):
    return list(csv.DictReader((folder / "work-order.csv").read_text(encoding="utf-8-sig").splitlines()))


def adopt(folder, at, plan, *at_once):
    entry = Entry("plan", month(at), {"family": "any", "months": 1, "at_once": list(at_once)}, plan=plan)
    return publishing.enter(Record(folder), lambda _: entry, pages=True)


def test_an_order_for_another_product_names_it_and_has_another_number(tmp_path):
    site.init(tmp_path, plan=life_cycle_plan(Calendar(30), by_hand.office(PRICED)), installed=START)
    before = order_rows(tmp_path)[0]
    adopt(tmp_path, 6, life_cycle_plan(Calendar(30), by_hand.office(PRICED | {"costs.call_out": 70})))
    assert order_rows(tmp_path)[0]["order"] == before["order"]
    other = PRICED | {"observation.watts": 20, "ageing": {"rated": "L90B10 50000 h"}}
    adopt(tmp_path, 6, life_cycle_plan(Calendar(30), by_hand.office(other)), "")
    after = order_rows(tmp_path)[0]
    assert (before["product"], after["product"]) == ("100 W", "20 W, L90B10 50000 h")
    assert after["order"] != before["order"] and after["reason"].startswith("The plan renews this room")


@pytest.mark.parametrize("lead_time", [0, 2])
def test_a_renewal_and_a_calendar_s_work_of_one_day_are_one_order(tmp_path, lead_time):
    plan = life_cycle_plan(Calendar(None, 12), by_hand.school(tmp_path, {"operation.lead_time": lead_time}))
    folder = started(tmp_path / "site", plan)
    site.clean(folder, date=month(12), pages=False)
    work = adopt(folder, 24 - lead_time, plan, "Hall").next_work
    assert (work.date, work.clean_rooms, len(work.replace)) == (month(24), ("Office 1", "Office 2"), 3)
    assert work.cost == 60 + 3 * 3 + 4 * 8 + 3 * 180
    assert len({row["order"] for row in order_rows(folder)}) == 1


@pytest.mark.parametrize(("renew", "warns"), [(50, True), (26, False)])
def test_a_calendar_that_leaves_a_room_short_says_first_to_plan_again(tmp_path, renew, warns):
    started(tmp_path, life_cycle_plan(Calendar(renew), by_hand.office()))
    status = enter(tmp_path, Office(24).read(tmp_path, ["P01", "P02"]), 24)
    assert status.plane.now.meets_illuminance is False
    assert ("Run `optled site plan`" in summary(status).splitlines()[2]) == warns


@pytest.mark.parametrize(("factor", "is_named"), [(1, False), (0.92, True)])
def test_a_meter_is_named_when_an_estimate_jumps_towards_the_rating(tmp_path, factor, is_named):
    plan = life_cycle_plan(Calendar(), life_cycle_case())
    started(tmp_path, plan)
    enter(tmp_path, readings(plan, 0.26), 144)
    learned = " ".join(enter(tmp_path, readings(plan, 1 - 0.735 * factor), 148).learned)
    assert ("a meter that reads about 8% lower" in learned) == is_named


def test_a_luminaire_that_was_replaced_unrecorded_does_not_brighten_with_age(tmp_path):
    plan = life_cycle_plan(Calendar(), life_cycle_case({"dirt.rate": 0}))
    started(tmp_path, plan)
    enter(tmp_path, readings(plan, 0.1), 96)
    status = enter(tmp_path, readings(plan, np.array([0.04, *[0.25] * 5])), 200)
    assert kinds(status) == ["brighter"]
    later = site.status(tmp_path, date=month(320), pages=False)
    assert later.luminaires[0].loss >= status.luminaires[0].loss - 1e-9 > 0
