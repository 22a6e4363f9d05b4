"""The flux on a work order and in the record, in the office of `by_hand`."""

import csv
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from optled import Calendar, InputError, Upkeep, site
from tests.cases import run_here
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import CALL_OUT, ENTRY, output_at
from tests.site.sites import enter, life_cycle_plan, month, office_site, started

SAMPLES = Path(__file__).with_name("samples")
BRIGHTER = {"operation.brighter": 1.3}


def with_lumens(folder, policy):
    plan = life_cycle_plan(policy, by_hand.office(BRIGHTER))
    started(folder, replace(plan, floors=(replace(plan.floors[0], lumens=(3000.0, 4000.0)),)))


def format_of(folder):
    with closing(sqlite3.connect(folder / "site.sqlite")) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def test_a_work_order_says_which_flux_to_fit_and_doing_it_records_that(tmp_path):
    with_lumens(tmp_path, Calendar(22, flux=1.3))
    status = site.status(tmp_path, date=month(22))
    assert status.next_task.flux == (1.3, 1.3)
    assert status.spending[0] == approx(CALL_OUT + ENTRY + 2 * 180 * 1.09)
    rows = csv.DictReader((tmp_path / "work-order.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["flux"] for row in rows] == ["130% (3900 lm)", "130% (5200 lm)"]
    assert "Replace L01 and L02 with 130% of the first flux" in run_here("site", "status", tmp_path).stdout
    done = site.replace(tmp_path, date=month(22), ordered=True, pages=False)
    assert done.plane.now.mean == approx(650) and "recorded as 130%" in " ".join(done.notes)
    assert [one.flux for one in done.luminaires] == [1.3, 1.3]
    assert site.log(tmp_path)[-1]["flux"] == {"L01": 1.3, "L02": 1.3}


@pytest.mark.parametrize("flux", ["120%", "120 %", 1.2, 3600, "3600 lm", "3 600", "3,600 lm"])
def test_another_flux_is_given_in_lumens_or_as_a_share(tmp_path, flux):
    with_lumens(tmp_path, Calendar(22, flux=1.3))
    done = site.replace(tmp_path, "L01", date=month(10), flux=flux, pages=False)
    assert done.plane.now.mean == approx(250 * (1.2 + output_at(10, 10)), rel=1e-4)


def test_a_dark_one_has_the_plans_flux_until_that_is_corrected(tmp_path):
    office_site(tmp_path, Calendar(flux=1.15), BRIGHTER)
    assert site.replace(tmp_path, "L01", date=month(5), pages=False).luminaires[0].flux == 1.15
    corrected = site.replace(tmp_path, "L01", date=month(5), flux="100%", pages=False)
    assert corrected.plane.now.mean == approx(250 * (1 + output_at(5, 5)), rel=1e-4)
    assert site.withdraw(tmp_path, [3], pages=False).luminaires[0].flux == 1.15


@pytest.mark.parametrize(("second", "kinds"), [(1, []), (0, ["failed"])])
def test_a_brighter_luminaire_is_no_surprise_until_it_fails(tmp_path, second, kinds):
    plan = office_site(tmp_path, Upkeep(points=2), {"operation.brighter": 2})
    site.replace(tmp_path, "L02", date=month(6), flux="200%", pages=False)
    lux = by_hand.OFFICE @ [output_at(12, 12), second * 2 * output_at(6, 6)]
    status = enter(tmp_path, dict(zip(plan.labels, lux[plan.rooms[0].room.points], strict=True)), 12)
    assert [finding.kind for finding in status.findings] == kinds
    assert status.plane.now.mean == approx(lux.mean(), rel=0.01)
    assert status.luminaires[1].loss == approx(by_hand.loss_at(6) if second else 1, abs=0.02)


@pytest.mark.parametrize(
    ("flux", "words"),
    [("bright", "cannot be read"), ("1,200", "cannot be read"), (4200, "does not know"), ("12%", "from 33%")],
)
def test_a_flux_that_cannot_be_right_is_refused(tmp_path, flux, words):
    office_site(tmp_path, Calendar())
    with pytest.raises(InputError, match=words):
        site.replace(tmp_path, "L01", date=month(5), flux=flux)
    assert len(site.log(tmp_path)) == 1


def test_the_papers_objective_takes_only_the_same_flux(tmp_path):
    with pytest.raises(InputError, match="has the same flux"):
        site.replace(started(tmp_path), "L01", date=month(5), flux="120%")


def test_a_record_of_the_second_format_is_raised_by_its_first_other_flux(tmp_path):
    shutil.copy(SAMPLES / "site-2.sqlite", tmp_path / "site.sqlite")
    status = site.status(tmp_path, pages=False)
    first, second = (one.id for one in status.luminaires[:2])
    site.replace(tmp_path, first, date=status.date, pages=False)
    before = site.log(tmp_path)
    assert format_of(tmp_path) == 2
    assert (
        site.replace(tmp_path, second, date=status.date, flux="120%", pages=False).luminaires[1].flux == 1.2
    )
    assert format_of(tmp_path) == 3 and site.log(tmp_path)[:-1] == before


def test_a_record_of_the_third_format_opens_whole(tmp_path):
    shutil.copy(SAMPLES / "site-3.sqlite", tmp_path / "site.sqlite")
    status = site.status(tmp_path, pages=False)
    assert [entry["summary"] for entry in site.log(tmp_path)][1:] == ["L01, with a flux of 120%"]
    assert status.plane.now.mean == approx(250 * (1.2 + output_at(10, 10)), rel=1e-4)


def test_a_replacement_that_is_entered_twice_keeps_its_flux(tmp_path):
    office_site(tmp_path, Calendar(), BRIGHTER)
    site.replace(tmp_path, "L01", date=month(5), flux="120%", pages=False)
    assert site.replace(tmp_path, "L01", date=month(5), pages=False).luminaires[0].flux == 1.2
    assert len(site.log(tmp_path)) == 2


def test_work_that_must_be_ordered_before_the_next_is_done_is_on_the_work_order(tmp_path):
    office_site(tmp_path, Calendar(22, 20, 1.3), BRIGHTER | {"operation.lead_time": 3})
    site.status(tmp_path, date=month(16))
    rows = csv.DictReader((tmp_path / "work-order.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [(row["task"], row["due"]) for row in rows] == [
        ("clean", str(month(20))),
        *[("replace", str(month(22)))] * 2,
    ]
    calendar = (tmp_path / "tasks.ics").read_text()
    assert all(f"DTSTART;VALUE=DATE:{month(at):%Y%m%d}" in calendar for at in (17, 19))
    assert site.replace(tmp_path, date=month(20), ordered=True, pages=False).plane.now.mean == approx(650)


def test_the_forecast_for_the_next_visit_also_shows_the_work_that_comes_before_it(tmp_path):
    office_site(tmp_path, Upkeep(points=2, first=30, caution=0, worth=0), {"costs.cleaning": 1e4})
    status = site.status(tmp_path, date=month(5), pages=False)
    assert not status.replace and status.next_work.date < status.next_visit == month(30)
    assert status.plane.next_visit.mean == approx(500 * output_at(30, 30), rel=1e-3)
    assert status.plane.after_work.mean >= 400 > status.plane.next_visit.mean
    assert "after all work due" in run_here("site", "status", tmp_path).stdout
