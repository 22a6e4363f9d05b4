"""Every figure of a life-cycle plan's folder, against the same lives worked out by hand.

Only each room's real light is in doubt. Given that, a survey's whole life follows from the manual.
"""

import csv
import json

import numpy as np
import pytest
from pytest import approx

import optled
from optled import Calendar, Survey
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import HORIZON, PARTS, SCHOOL_ROOMS, Life, even_yearly, in_years
from tests.lifecycle.offers import plan_among

RUNS = 24
SURVEY = Survey(interval=7, trigger=1.05, points=2)
CALENDAR = Calendar(renew=10, clean=4)
IN_DOUBT = {"doubt.level": 0.1, "requirement.risk": 0.4, "meter.noise": 0.001, "search.replications": RUNS}
FIRST_OF_EACH_GROUP = [0, 2]


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    return by_hand.school(tmp_path_factory.mktemp("school"), IN_DOUBT)


@pytest.fixture(scope="session")
def folder(case, tmp_path_factory):
    return plan_among(case, tmp_path_factory.mktemp("figures"), survey=SURVEY, calendar=CALENDAR).folder


@pytest.fixture(scope="session")
def plan(folder):
    return json.loads((folder / "plan.json").read_text())


@pytest.fixture(scope="session")
def levels(case):
    """The only thing taken from optled: each run's draw of each room's real light over its model's."""
    runs = optled.simulate(optled.load_case(case, {"operation.horizon": 2}), Calendar(), replications=RUNS)
    modelled = np.array([500, 500, 400]) * by_hand.output_at(1, 1)
    first_luminaires = [0, 2, 4]
    return [runs.trace(run).light.to_numpy()[first_luminaires] / modelled for run in range(RUNS)]


@pytest.fixture(scope="session")
def lives(levels):
    return [Life(SURVEY, SCHOOL_ROOMS, level) for level in levels]


@pytest.fixture(scope="session")
def calendar_lives(levels):
    return [Life(CALENDAR, SCHOOL_ROOMS, level) for level in levels]


def mean_of(lives, figure):
    return np.mean([figure(life) for life in lives], axis=0)


def by_group(by_room):
    """The two offices are alike, and share their figures."""
    return np.array([by_room[:2].mean(axis=0), by_room[2]])


def short_by_group(lives):
    return by_group(mean_of(lives, lambda life: life.short))


def shortfall_of(lives, group):
    """The months and the depth are those of the group's first room."""
    short = short_by_group(lives)[group]
    room = FIRST_OF_EACH_GROUP[group]
    lacking = np.concatenate([SCHOOL_ROOMS[room][1] - life.light[room, life.short[room]] for life in lives])
    return {
        "overall": short.mean(),
        "worst_year": in_years(short, np.mean).max(),
        "months_95": np.quantile([life.short[room].sum() for life in lives], 0.95),
        "depth": lacking.mean() if len(lacking) else 0,
    }


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_the_mean_cost_and_its_standard_error(plan, lives):
    costs = np.array([life.cost for life in lives])
    assert plan["cost"]["mean"] == approx(costs.mean())
    assert plan["cost"]["se"] == approx(np.sqrt(np.square(costs - costs.mean()).sum() / (RUNS - 1) / RUNS))
    assert plan["cost"]["replications"] == RUNS


def test_the_yearly_cost_is_the_annuity_of_the_mean(plan, lives):
    assert plan["cost"]["yearly"] == approx(even_yearly(mean_of(lives, lambda life: life.cost)))


def test_the_percentile_is_passed_in_one_case_of_twenty(plan, lives):
    costs = sorted(life.cost for life in lives)
    # 95% of the way from the first of 24 to the last is 21.85 places on.
    assert costs[21] < costs[22]
    assert plan["cost"]["percentile_95"] == approx(0.15 * costs[21] + 0.85 * costs[22])


def test_the_breakdown(plan, lives):
    expected = {part: np.mean([life.present([part]).sum() for life in lives]) for part in PARTS}
    assert plan["cost"]["breakdown"] == approx(expected)


def test_the_counts_of_visits_and_work(plan, lives):
    cost = plan["cost"]
    assert cost["visits"] == 7
    assert cost["readings"] == 7 * 3 * 2
    assert cost["replacements"] == approx(mean_of(lives, lambda life: (life.sizes * life.renewed).sum()))
    assert cost["cleanings"] == approx(mean_of(lives, lambda life: life.cleaned.sum()))


def test_the_shortfall_is_that_of_the_worst_room(plan, lives):
    short = short_by_group(lives)
    assert short[0].mean() != short[1].mean()
    office, hall = (shortfall_of(lives, group) for group in range(2))
    assert plan["cost"]["shortfall"] == approx({key: max(office[key], hall[key]) for key in office}, rel=1e-3)


def test_each_room_has_its_own_bills_and_an_even_share_of_the_crew(plan, lives):
    office, hall = by_group(mean_of(lives, Life.present))
    assert [room["name"] for room in plan["rooms"]] == ["Office 1", "Office 2", "Hall"]
    assert [room["cost"] for room in plan["rooms"]] == approx([office, office, hall])


def test_each_room_has_its_own_shortfall(plan, lives):
    for room, group in zip(plan["rooms"], (0, 0, 1), strict=True):
        assert room["shortfall"] == approx(shortfall_of(lives, group), rel=1e-3)


def test_the_blind_spots_are_those_of_the_room_whose_readings_show_least(plan):
    drops = []
    for lux, group in zip((by_hand.OFFICE, by_hand.HALL), plan["building"]["groups"], strict=True):
        rows = lux[group["room"]["points"][: lux.shape[1]]]
        new = rows.sum(axis=1)
        errors = 0.03**2 * rows @ rows.T + 0.05**2 * np.outer(new, new)
        drops.append(max(4 / np.sqrt(own @ np.linalg.inv(errors) @ own) for own in rows.T))
    assert abs(drops[0] - drops[1]) > 0.005
    assert plan["blind_spots"]["worst"] == approx(max(drops), abs=1e-3)


def test_the_saving_is_against_the_calendar(plan, lives, calendar_lives):
    calendar = mean_of(calendar_lives, lambda life: life.cost)
    assert plan["alternatives"]["calendar"]["mean"] == approx(calendar)
    assert plan["alternatives"]["calendar"]["yearly"] == approx(even_yearly(calendar))
    assert plan["saving"] == approx(calendar - mean_of(lives, lambda life: life.cost))


def test_each_alternative_has_its_policy_and_its_verdict(plan):
    calendar = plan["alternatives"]["calendar"]
    assert calendar["policy"] == {"family": "calendar", "renew": 10, "clean": 4, "flux": 1}
    assert (calendar["renew"], calendar["clean"]) == (10, 4)
    assert calendar["keeps_to_risk"] is True
    assert plan["alternatives"]["do_nothing"]["mean"] == 0
    assert plan["alternatives"]["do_nothing"]["keeps_to_risk"] is False
    assert plan["policy"] == {"family": "survey", "interval": 7, "trigger": 1.05, "points": 2, "flux": 1}
    assert plan["keeps_to_risk"] is True
    assert plan["out_of_reach"] == []
    assert plan["search"]["rooms"] == 3


@pytest.mark.parametrize("part", PARTS)
def test_spending_by_year_is_not_discounted(plan, lives, part):
    monthly = mean_of(lives, lambda life: life.bills[part].sum(axis=0))
    assert plan["by_year"][part] == approx(in_years(monthly), abs=1e-4)


def test_nine_cases_in_ten_spend_between_a_years_low_and_high(plan, lives):
    totals = np.sort([in_years(sum(life.bills.values()).sum(axis=0)) for life in lives], axis=0)
    assert plan["by_year"]["low"] == approx(0.85 * totals[1] + 0.15 * totals[2], abs=1e-4)
    assert plan["by_year"]["high"] == approx(0.15 * totals[21] + 0.85 * totals[22], abs=1e-4)


def test_the_counts_by_year(plan, lives):
    replaced = mean_of(lives, lambda life: (life.sizes * life.renewed).sum(axis=0))
    cleaned = mean_of(lives, lambda life: life.cleaned.sum(axis=0))
    assert plan["by_year"]["visits"] == [1, 2, 2, 1, 1]
    assert plan["by_year"]["replacements"] == approx(in_years(replaced), abs=1e-4)
    assert plan["by_year"]["cleanings"] == approx(in_years(cleaned), abs=1e-4)


def test_a_years_shortfall_is_its_worst_rooms(plan, lives):
    expected = in_years(short_by_group(lives), np.mean).max(axis=0)
    assert plan["by_year"]["shortfall"] == approx(expected, abs=1e-4)


def test_the_band_of_light_holds_nine_cases_in_ten(plan, lives):
    light = np.sort([life.light[FIRST_OF_EACH_GROUP] for life in lives], axis=0)
    assert plan["light"]["months"] == list(range(1, HORIZON + 1))
    assert plan["light"]["low"] == approx(0.85 * light[1] + 0.15 * light[2], abs=0.08)
    assert plan["light"]["median"] == approx((light[11] + light[12]) / 2, abs=0.08)
    assert plan["light"]["high"] == approx(0.15 * light[21] + 0.85 * light[22], abs=0.08)


def test_the_calendars_light_is_its_median(plan, calendar_lives):
    light = np.sort([life.light[FIRST_OF_EACH_GROUP] for life in calendar_lives], axis=0)
    assert plan["light"]["calendar"] == approx((light[11] + light[12]) / 2, abs=0.08)


def test_the_table_of_years_repeats_the_plan(folder, lives):
    rows = rows_of(folder / "years.csv")
    cleaning = in_years(mean_of(lives, lambda life: life.bills["cleaning"].sum(axis=0)))
    assert [row["year"] for row in rows] == ["1", "2", "3", "4", "5"]
    assert [float(row["cleaning"]) for row in rows] == approx(cleaning, abs=1e-4)


def test_each_distinct_model_has_a_file(plan):
    assert list(plan["models"]) == ["model.npz", "model-2.npz"]


def test_the_table_of_points_has_each_rooms_layout_and_no_spare_point(folder):
    offices = [(room, point) for room in ("Office 1", "Office 2") for point in ("P01", "P02")]
    hall = [("Hall", point) for point in ("P01", "P02", "P03")]
    assert [(row["room"], row["point"]) for row in rows_of(folder / "points.csv")] == offices + hall


def test_the_table_of_visits_has_each_survey(folder):
    rows = rows_of(folder / "visits.csv")
    assert [int(row["month"]) for row in rows] == [7, 14, 21, 28, 35, 42, 49]
    assert {row["readings"] for row in rows} == {"6"}


def test_runs_have_each_lifes_cost_and_shortfall(case, lives):
    runs = optled.simulate(case, SURVEY, replications=RUNS, workers=1)
    replacement = mean_of(lives, lambda life: life.bills["replacement"].sum(axis=0))
    assert runs.table.cost.to_numpy() == approx([life.cost for life in lives])
    assert runs.table.shortfall.to_numpy() == approx([life.short.mean() for life in lives])
    assert runs.by_year.replacement.to_numpy() == approx(in_years(replacement))
    assert runs.by_year.shortfall.to_numpy() == approx(in_years(short_by_group(lives), np.mean).max(axis=0))


def test_a_last_year_of_six_months_counts_its_own_months():
    life = Life(Calendar(renew=28))
    assert in_years(life.short).tolist() == [[0, 2, 4, 0, 4]]
    cost = optled.evaluate(by_hand.office(), renew=28, replications=2, workers=1)
    assert (cost.shortfall["overall"], cost.shortfall["worst_year"]) == approx((10 / 54, 4 / 6))


@pytest.mark.parametrize(("groups", "step"), [(4, 1), (5, 6)])
def test_the_light_of_many_unlike_rooms_is_kept_twice_a_year(tmp_path, groups, step):
    rooms = [{"name": f"Room {at}", "case": str(tmp_path / "office.toml")} for at in range(groups)]
    light = plan_among(by_hand.school(tmp_path, {"rooms": rooms}), tmp_path, calendar=CALENDAR).findings[
        "light"
    ]
    assert light["months"] == list(range(1, HORIZON + 1, step))
    assert light["median"][-1] == approx(Life(CALENDAR).light[0, ::step], abs=0.08)


def test_a_room_that_is_only_read_is_entered_at_the_cost_of_monitoring():
    watching = optled.Upkeep(points=2, first=10, longest_gap=20)
    cost = optled.simulate(by_hand.office({"requirement.illuminance": 10}), watching, replications=1).table
    each_visit = by_hand.VISIT + 2 * by_hand.READING + by_hand.ENTRY
    assert cost.visits[0] >= 2
    months = 10 + 20 * np.arange(cost.visits[0])
    assert cost.monitoring[0] == approx(each_visit * by_hand.worth_today(months).sum())
    assert cost.call_outs[0] == 0
