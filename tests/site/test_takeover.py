"""Taking over luminaires that are in place, and planning again, against lives worked out by hand."""

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from pytest import approx

import optled
from optled import InputError, Upkeep, site
from optled.site.pages.summary import summary
from tests.cases import life_cycle_case, run_here, write_building, write_case
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import OFFICE, output_at, plain_text, table_under, worth_today
from tests.site.sites import START, enter, life_cycle_plan, month, readings, started, state
from tests.site.takeovers import BETTER, BRIEF, PRICED, Office, no_pictures, taken_over  # noqa: F401

SAMPLES = Path(__file__).parent / "samples"


@pytest.mark.parametrize(
    ("age", "old", "new", "hidden", "choice"),
    [
        (6, {}, {}, {}, "Keep the luminaires."),
        (45, {}, {}, {}, "Renew the luminaires now."),
        (45, {"operation.lead_time": 2}, {}, {}, "Renew the luminaires now."),
        (6, {}, {"operation.hours_per_day": 6}, {"hours": 0.5}, "Keep the luminaires."),
        (6, {}, {"operation.hours_per_day": 18, "costs.replacement": 90}, {"hours": 1.5, "price": 90}, None),
        (6, PRICED, {}, {"old_watts": 100, "watts": 100}, "Keep the luminaires."),
        (
            6,
            PRICED,
            BETTER,
            {"old_watts": 100, "watts": 22, "flux": 1.1, "pace": 0.5},
            "Renew the luminaires now.",
        ),
        (
            6,
            {"observation.watts": 24},
            BETTER | {"costs.electricity": 0.3},
            {"old_watts": 24, "watts": 22, "flux": 1.1, "pace": 0.5},
            "Keep the luminaires.",
        ),
    ],
    ids=[
        "young",
        "worn",
        "lead time",
        "fewer hours",
        "more hours",
        "priced",
        "better product",
        "little better",
    ],
)
def test_a_site_costs_and_falls_short_as_its_plan_said(tmp_path, age, old, new, hidden, choice):
    taken_over(tmp_path, age, old)
    plan = site.plan(tmp_path, years=4, settings=new, pages=False)
    said = plan.to_json()
    office = Office(age, **hidden)
    cost = office.follow(tmp_path, 48, old.get("operation.lead_time", 0))
    assert said["cost"].get("total", said["cost"]["mean"]) == approx(cost, rel=1e-5)
    # A belief lets the life drift, so a run from it can be 2 lx off, and a close month can go either way.
    fewest, most = ((office.light[1:49] < lux).reshape(4, 12).mean(axis=1) for lux in (398, 402))
    shares = said["by_year"]["shortfall"]
    assert shares == approx(np.clip(shares, fewest, most), abs=1e-4)
    assert office.short[old.get("operation.lead_time", 0) + 1 :].sum() == 0
    years = np.add.reduceat(office.upkeep[:49], [0, 12, 24, 36])
    assert [year["upkeep"] for year in said["site"]["budget"]] == approx(years)
    assert [year.get("electricity", 0) for year in said["site"]["budget"]] == approx(
        office.power[1:49].reshape(4, 12).sum(axis=1), rel=1e-4
    )
    (room,) = said["rooms"]
    assert room["renew_cost" if room["at_once"] else "keep_cost"] == approx(cost, rel=1e-5)
    assert room["light"] == approx(500 * output_at(age, age), rel=1e-4)
    if choice:
        assert plan.in_words()[0] == choice and said["renew"] == choice.startswith("Renew")


def test_the_cost_of_the_course_not_taken(tmp_path):
    """With a year to go, the young office needs nothing, and renewal is one bill after the lead time."""
    taken_over(tmp_path, 6, {"operation.lead_time": 2})
    plan = site.plan(tmp_path, years=1)
    bill = (by_hand.CALL_OUT + by_hand.ENTRY + 2 * by_hand.REPLACEMENT) * worth_today(2)
    said = json.loads((plan.folder / "plan.json").read_text())
    assert said["alternatives"]["renew_now"]["mean"] == approx(bill)
    assert said["alternatives"]["keep"]["mean"] == said["cost"]["mean"] == 0
    assert said["site"]["survey"] == {"worth": 0, "price": 7 + 3 + 2 * 0.5, "rooms": ["Office"]}
    page = (plan.folder / "report.html").read_text()
    headings = ["Keep or renew", "The budget", "One more survey", "Light over the years"]
    assert sorted(headings, key=lambda heading: page.index(f"<h2>{heading}")) == headings
    assert table_under("Keep or renew", page) == [
        ["Keep", "470 of 400 read 2010-07-31", "0", "416", "under 1%"]
    ]
    assert "from 2010-07-31 to the refit on 2011-07-31" in plain_text(page)


def test_each_room_has_its_own_choice_and_they_share_the_call_out(tmp_path):
    dates = {f"Office 2/{name}": START for name in ("L01", "L02")}
    folder = tmp_path / "site"
    site.init(
        folder, case=by_hand.school(tmp_path), installed=month(42), dates=dates, date=month(45), pages=False
    )
    plan = site.plan(folder, years=1, pages=False)
    said = plan.to_json()
    assert [(room["name"], room["renew"]) for room in said["rooms"]] == [
        ("Office 1", False),
        ("Office 2", True),
        ("Hall", False),
    ]
    assert said["renew"] and said["cost"]["mean"] == approx(60 + 3 + 2 * 180)
    assert said["alternatives"]["renew_now"]["mean"] == approx(60 + 3 * 3 + 7 * 180)
    assert plan.in_words()[0] == "The luminaires: renew now in 1 room; keep in 2 rooms."
    assert any("No room has been read" in line for line in plan.in_words())
    assert site.status(folder, pages=False).replace == ("Office 2/L01", "Office 2/L02")
    assert optled.Plan.load(plan.folder).ids == plan.ids


def test_work_that_is_booked_is_in_the_plan_and_keeps_its_date(tmp_path):
    settings = {"operation.lead_time": 3}
    started(tmp_path, life_cycle_plan(Upkeep(points=0, caution=0, cover=12), by_hand.office(settings)))
    work = site.status(tmp_path, pages=False).next_work
    ordered = next(at for at in range(60) if month(at) == work.date) - 3
    said = site.plan(tmp_path, years=1, case=by_hand.office(settings), date=month(ordered + 1), pages=False)
    assert site.status(tmp_path, pages=False).next_work == work
    assert said.to_json()["cost"]["mean"] == approx(Office(ordered + 1).follow(tmp_path, 12), rel=1e-5)


def test_planning_again_at_a_new_site_gives_the_first_plan(tmp_path):
    first = optled.plan(
        life_cycle_case({"search.replications": 32, "search.stages": [8]}), out=tmp_path / "plan"
    )
    started(tmp_path, first)
    again = site.plan(tmp_path, pages=False).to_json()
    assert not again["renew"] and again["policy"] == first.to_json()["policy"]
    for name, one in first.to_json()["alternatives"].items():
        assert again["alternatives"][name]["mean"] == approx(one["mean"], rel=1e-4), name


def test_the_number_of_workers_changes_nothing(tmp_path):
    case = life_cycle_case(BRIEF)
    plans = []
    for workers in (1, 3):
        folder = tmp_path / str(workers)
        site.init(folder, case=case, installed=START, date=month(100), pages=False)
        enter(folder, readings(life_cycle_plan(Upkeep(), case), 0.22, seed=1), 100)
        plans.append(site.plan(folder, years=6, workers=workers, pages=False).to_json())
    assert plans[0] == plans[1]


def test_a_plan_is_one_entry_that_can_be_withdrawn(tmp_path):
    assert not taken_over(tmp_path, 45).has_plan
    before = state(tmp_path)
    interrupted = mock.patch("optled.site.replanning.save_plan", side_effect=KeyboardInterrupt)
    with interrupted, pytest.raises(KeyboardInterrupt):
        site.plan(tmp_path, years=2, pages=False)
    assert state(tmp_path) == before
    for _ in range(2):
        site.plan(tmp_path, years=2, pages=False)
    assert [entry["kind"] for entry in site.log(tmp_path)] == ["installation", "visit", "plan"]
    assert "for 24 months, renewing the room" in site.log(tmp_path)[-1]["summary"]
    assert len(list((tmp_path / "plans").iterdir())) == 1
    shutil.rmtree(tmp_path / "plans")
    assert state(tmp_path)["replace"] == ["L01", "L02"] and state(tmp_path)["visits"] == 1
    status = site.withdraw(tmp_path, [3], pages=False)
    assert state(tmp_path) == before and "has no plan yet" in summary(status)


def test_a_plan_made_again_on_its_day_takes_back_the_renewal(tmp_path):
    taken_over(tmp_path, 6, PRICED | {"operation.lead_time": 1})
    assert site.plan(tmp_path, years=4, settings=BETTER, pages=False).to_json()["renew"]
    assert not site.plan(tmp_path, case=by_hand.office(PRICED), years=4, pages=False).to_json()["renew"]
    assert site.status(tmp_path, pages=False).replace == ()


def test_a_renewal_stays_on_order_and_its_product_outlasts_the_plan(tmp_path):
    taken_over(tmp_path, 6, PRICED)
    site.plan(tmp_path, years=4, settings=BETTER, pages=False)
    late = enter(tmp_path, Office(12).read(tmp_path, ["P01", "P02"]), 12)
    assert late.replace == ("L01", "L02") and not late.findings
    assert late.luminaires[0].flux == approx(1 / 1.1, abs=1e-3)
    site.replace(tmp_path, ordered=True, date=month(12), pages=False)
    site.withdraw(tmp_path, [3], pages=False)
    status = site.status(tmp_path, date=month(32), pages=False)
    assert status.plane.now.mean == approx(550 * output_at(10, 20), rel=1e-4)


@pytest.mark.parametrize(
    ("at", "options", "months"),
    [
        (10, {}, 44),
        (10, {"settings": {"costs.call_out": 70}}, 44),
        (10, {"case": by_hand.office()}, 44),
        (10, {"case": by_hand.office({"operation.horizon": 30})}, 30),
        (10, {"settings": {"operation.horizon": 54}}, 54),
        (60, {}, 54),
    ],
)
def test_the_refit_stays_where_it_is_unless_it_is_moved_or_past(tmp_path, at, options, months):
    site.init(tmp_path, case=by_hand.office(), installed=START, date=START, pages=False)
    site.plan(tmp_path, pages=False)
    said = site.plan(tmp_path, date=month(at), pages=False, **options).to_json()
    assert said["site"]["refit"] == str(month(at + months))
    assert site.status(tmp_path, pages=False).next_task


def test_a_new_requirement_holds_from_the_plan_s_day(tmp_path):
    taken_over(tmp_path, 6)
    site.plan(tmp_path, date=month(8), settings={"requirement.illuminance": 300}, pages=False)
    required = [
        site.status(tmp_path, date=month(at), pages=False).plane.required_illuminance for at in (7, 8)
    ]
    assert required == [400, 300]


def test_a_plan_believes_the_last_readings(tmp_path):
    case = life_cycle_case(BRIEF)
    plan = life_cycle_plan(Upkeep(points=6), case)
    started(tmp_path, plan)
    assert [one.kind for one in enter(tmp_path, readings(plan, 0.4), 12).findings] == ["level"]
    made = site.plan(tmp_path, case=case, years=3, pages=False)
    assert made.to_json()["light"]["median"][0][0] < 0.7 * plan.rooms[0].room.model.lux_new.mean()
    assert any("below the forecast" in line for line in made.in_words())


def test_an_unknown_age_comes_from_the_first_survey_that_stands(tmp_path):
    status = taken_over(tmp_path, 40, installed=None)
    assert status.luminaires[0].installed == START and not any("lasting" in line for line in status.learned)
    site.withdraw(tmp_path, [2], pages=False)
    assert enter(tmp_path, Office(20).read(tmp_path, ["P01", "P02"]), 40).luminaires[0].installed == month(20)
    assert site.redate(tmp_path, installed=2011, pages=False).luminaires[0].installed == date(2011, 1, 1)


def test_the_first_survey_has_a_room_of_each_kind_and_the_oldest_of_them(tmp_path):
    dates = {f"Class 07/L{number:02}": "2012" for number in range(1, 13)}
    case = write_building(tmp_path, classrooms=12)
    status = site.init(tmp_path / "site", case=case, installed=2014, dates=dates, date="2023-03-01")
    rooms = {label.split("/")[0] for label in status.next_task.read}
    assert {"Class 07", "Office"} < rooms and len(rooms) == 3
    assert status.next_task.date == date(2023, 3, 1) and not status.spending
    assert "Class 07" in (tmp_path / "site" / "sheets" / "visit-2023-03-01.csv").read_text()


def test_what_cannot_be_planned_is_refused_and_changes_nothing(tmp_path):
    folder = tmp_path / "site"
    taken_over(folder, 6)
    before = site.log(folder)
    for options, complaint in (
        ({"date": month(5)}, "The record goes on to 2010-07-31"),
        ({"years": 0}, "number of years"),
        ({"years": 200}, "over 200 years"),
        ({"years": 3, "settings": {"operation.horizon": 36}}, "not both"),
        ({"case": life_cycle_case()}, "other rooms"),
        ({"settings": {"costs.vist": 3}}, "vist"),
    ):
        with pytest.raises(InputError, match=complaint):
            site.plan(folder, pages=False, **options)
    assert site.log(folder) == before
    for options, complaint in (
        ({}, "either --plan"),
        ({"case": write_case(tmp_path)}, "only for new luminaires"),
        ({"plan": site.plan(folder, years=1, pages=False).folder}, "another site"),
    ):
        with pytest.raises(InputError, match=complaint):
            site.init(tmp_path / "other", installed=START, **options)


def test_a_case_whose_files_have_gone_is_asked_for(tmp_path):
    site.init(tmp_path / "site", case=by_hand.school(tmp_path), installed=START, pages=False)
    (tmp_path / "hall.npz").unlink()
    with pytest.raises(InputError, match=r"hall\.npz.*--case"):
        site.plan(tmp_path / "site")


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_record_takes_a_plan_and_keeps_its_history(tmp_path, version):
    shutil.copy(SAMPLES / f"site-{version}.sqlite", tmp_path / "site.sqlite")
    log, before = site.log(tmp_path), site.status(tmp_path, pages=False)
    with pytest.raises(InputError, match="--case"):
        site.plan(tmp_path)
    case = life_cycle_case() if version == 1 else write_building(tmp_path, classrooms=2)
    site.plan(tmp_path, case=case, settings=BRIEF, years=5, pages=False)
    with closing(sqlite3.connect(tmp_path / "site.sqlite")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (3,)
    after = site.status(tmp_path, pages=False)
    assert site.log(tmp_path)[:-1] == log and after.visits == before.visits
    assert after.plane.now.mean == approx(before.plane.now.mean, rel=0.03)
    assert sum("lasting" in line for line in after.learned) == 1
    site.withdraw(tmp_path, [len(log) + 1], pages=False)
    assert state(tmp_path) == before.to_json()


def test_the_commands(tmp_path):
    by_hand.model_of(OFFICE).save(tmp_path / "office.npz")
    case = tmp_path / "office.toml"
    case.write_text(
        'objective = "life-cycle"\nobservation.model = "office.npz"\nageing.rated = "L80B10 50000 h"\n'
    )
    prices = [f"--set=costs.{key}=9" for key in ("visit", "reading", "replacement", "call_out", "cleaning")]
    folder = tmp_path / "site"
    run = run_here("site", "init", folder, "--case", case, "--installed", "2015", *prices)
    assert f"Next task, {date.today()}: Read 2 points" in run.stdout
    case.unlink()
    settings = [f"--set={key}={value}" for key, value in BRIEF.items()]
    run = run_here("site", "plan", folder, "--years", 2, *settings, "--json")
    said = json.loads(run.stdout)
    assert isinstance(said["renew"], bool) and said["alternatives"]["renew_now"]["mean"] >= 2 * 9
    assert (Path(said["folder"]) / "report.html").exists()
