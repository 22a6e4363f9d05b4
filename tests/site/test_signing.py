"""Verdicts that can be signed: their chance and their basis, and the ways in which they could mislead."""

from datetime import date
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

import optled
from optled import Calendar, InputError, Upkeep, site
from optled.site.pages.summary import summary
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import output_at
from tests.site.sites import (
    enter,
    kinds,
    life_cycle_plan,
    losses,
    month,
    office_site,
    read_at,
    readings,
    school_site,
    started,
    status_at,
)

WATCHING = Upkeep(points=2, first=1)


def test_a_room_that_was_never_read_has_a_forecast_with_its_chance_of_falling_short(tmp_path):
    office_site(tmp_path, Calendar(), {"doubt.level": 0.05})
    status = status_at(tmp_path, 18)
    mean = 500 * output_at(18, 18)
    chance = NormalDist(mean, 0.05 * mean).cdf(400)
    assert 0.1 < status.plane.now.chance_short == approx(chance, abs=1e-3)
    assert status.to_json()["plane"]["last_read"] is None
    assert (
        f"Never read, so this is a forecast. The chance that it falls short now is {chance:.0%}."
        in summary(status)
    )


def test_the_chance_counts_the_uniformity_too(tmp_path):
    """The darkest point has 300 and 100 lx from two luminaires whose losses differ by their spread."""
    settings = {"ageing.spread": 0.1, "requirement.illuminance": 1, "requirement.uniformity": 0.79}
    office_site(tmp_path, Calendar(), settings)
    kept = 1 - by_hand.loss_at(30)
    sd_of_a_loss = 0.1 * by_hand.LOSS_SCALE * 1.2 * np.exp(1.2)
    sd = np.hypot(300 - 0.8 * 250, 100 - 0.8 * 250) * sd_of_a_loss / (500 * kept)
    assert status_at(tmp_path, 30).plane.now.chance_short == approx(NormalDist(0.8, sd).cdf(0.79), abs=1e-3)


def test_each_room_has_the_day_when_it_was_last_read(tmp_path):
    plan = school_site(tmp_path, WATCHING, {"doubt.level": 0.05})
    lux = readings(plan, 1 - output_at(3, 3))
    enter(tmp_path, {f"Office 2/{label}": value for label, value in lux.items()}, 3)
    rooms = status_at(tmp_path, 9).to_json()["rooms"]
    assert [room["last_read"] for room in rooms] == [None, str(month(3)), None]


def named_school(folder, *names):
    by_hand.school(folder)
    rooms = [{"name": name, "case": str(folder / "office.toml")} for name in names]
    case = optled.load_case(by_hand.certain_tables() | {"rooms": rooms}, {"doubt.level": 0.1})
    started(folder, life_cycle_plan(WATCHING, case))


def enter_table(folder, rows):
    (folder / "lux.csv").write_text("\n".join(["room,point,lux", *rows]))
    site.visit(folder, folder / "lux.csv", date=month(1), pages=False)
    return site.log(folder)[-1]["readings"]


@pytest.mark.parametrize(
    ("names", "typed"),
    [
        (("1.01", "1.10"), ("1.01", "1.1")),
        (("2.0", "2.20"), ("2", '"2,2"')),
        (("007", "070"), ("7", "70")),
        (("Total", "Max"), ("Total", "max")),
        (("1.1", "1.10"), ("1.1", "1.10")),
    ],
)
def test_rooms_are_found_by_their_names_as_a_spreadsheet_saves_them(tmp_path, names, typed):
    named_school(tmp_path, *names)
    entered = enter_table(tmp_path, [f"{typed[0]},P01,560", f"{typed[1]},P01,540", "Total,,1100"])
    assert entered == {f"{names[0]}/P01": [560], f"{names[1]}/P01": [540]}


def test_a_name_that_could_be_two_rooms_is_refused(tmp_path):
    named_school(tmp_path, "1.1", "1.10")
    with pytest.raises(InputError, match=r"1\.1 could be 1\.1 or 1\.10"):
        enter_table(tmp_path, ["1.1,P01,560", "1.1,P01,540"])


def test_another_rooms_readings_are_set_aside_once_and_that_room_is_named(tmp_path):
    settings = {"meter.noise": 3, "layout": {"points": [0, 1, 2, 3]}}
    plan = school_site(tmp_path, WATCHING, settings)
    site.replace(tmp_path, "Hall/L03", date=month(0), flux="200%", pages=False)
    halls = by_hand.HALL @ [1, 1, 2] * output_at(3, 3)
    lux = {f"Office 1/P0{point + 1}": value for point, value in enumerate(halls)}
    status = enter(tmp_path, lux, 3)
    assert kinds(status) == ["unclear"] and "They would fit Hall" in status.findings[0].message
    assert not status.replace and set(status.next_task.read) == set(lux)
    assert status.rooms[0].last_read is None and status.rooms[0].plane.now.meets_uniformity is None
    assert losses(status)[:2] == approx(by_hand.loss_at(3), abs=1e-3)
    assert enter(tmp_path, lux, 4).rooms[0].last_read == month(4) and plan.rooms[2].name == "Hall"


def test_a_room_that_reads_dim_as_a_whole_is_shown_as_read_and_the_room_that_would_fit_is_named(tmp_path):
    school_site(tmp_path, WATCHING, {"meter.noise": 3, "layout": {"points": [0, 1, 2, 3]}})
    halls = by_hand.HALL.sum(axis=1) * output_at(3, 3)
    status = enter(tmp_path, {f"Office 1/P0{point + 1}": value for point, value in enumerate(halls)}, 3)
    assert kinds(status) == ["level"] and "They would fit Hall" in status.findings[0].message
    assert status.rooms[0].plane.now.mean == approx(halls.mean(), rel=0.01) and status.next_task.read


def test_a_dark_room_is_cleaned_and_read_again_before_it_is_passed_or_ordered_for(tmp_path):
    old = {
        "dirt.rate": 0.15,
        "doubt.dirt": 0.5,
        "doubt.life": 0.3,
        "doubt.level": 0.05,
        "requirement.illuminance": 340,
        "costs.replacement": 1000,
    }
    plan = office_site(tmp_path, Upkeep(points=2, caution=1, cover=3), old)
    found = read_at(tmp_path, plan, 30, 0.6)
    assert (found.next_task.clean, found.next_task.replace) == (True, ())
    cleaned = site.clean(tmp_path, date=month(30), pages=False)
    assert cleaned.plane.now.mean > 360 and cleaned.plane.now.meets_illuminance is None
    assert cleaned.plane.now.mean_low == approx(300, rel=0.01)
    assert cleaned.next_task.read and cleaned.next_task.date == month(31) and not cleaned.replace
    assert read_at(tmp_path, plan, 31, 0.62).plane.now.meets_illuminance is False


def test_luminaires_that_outlast_their_model_get_no_work_order(tmp_path):
    case = optled.load_case("meeting-room", {"search.stages": [4], "search.replications": 4})
    with by_hand.without_pictures():
        plan = optled.plan(case, out=tmp_path / "plan", family="periodic")
    site.init(tmp_path, plan=plan, installed="2014-12-01", pages=False)
    layout = plan.labels[: plan.rooms[0].room.layout_size]
    enter(tmp_path, readings(plan, 0.105, labels=layout), date(2020, 1, 1))
    status = enter(tmp_path, readings(plan, 0.158, labels=layout), date(2022, 1, 1))
    assert not status.replace and losses(status) == approx(0.158, abs=0.015)


def test_past_the_horizon_a_short_room_is_said_to_be_short_first(tmp_path):
    office_site(tmp_path, Calendar())
    assert summary(status_at(tmp_path, 60)).splitlines()[2].startswith("The room is below the requirement")


def test_a_year_that_is_far_too_late_is_refused_with_that_cause(tmp_path):
    plan = office_site(tmp_path, WATCHING)
    with pytest.raises(InputError, match="Check the year of the visit"):
        enter(tmp_path, readings(plan, 0.1), date(2091, 3, 1))
    assert len(site.log(tmp_path)) == 1
