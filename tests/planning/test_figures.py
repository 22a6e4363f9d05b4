"""The figures and tables of a plan for the paper's objective, where luminaires fail at a known age.

That age is 34.66 months. The plan visits in months 30, 60 and 90, and replaces both luminaires at the first
two. Nothing is replaced at the last visit, so they fail 5.34 months before the horizon.
"""

import csv
import json
import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from pytest import approx

import optled
from optled import Calendar, InputError
from optled.core.requirement import Requirement
from optled.core.workers import Threads
from optled.downtime.appraisal import Appraisal
from optled.downtime.renewal.unmonitored import Block
from optled.planning.design import design_problem, floor_of, layout_problem, requirement_of
from optled.search.archive import Archive
from tests.lifecycle import by_hand
from tests.site.sites import life_cycle_plan

HORIZON = 100
REPLACEMENT = 10
DOWNTIME = 3
LIFE = math.log(1 + 0.3 / by_hand.LOSS_SCALE) / by_hand.GROWTH
MONITORING = 3 * (7 + 0.5)


def office(settings=None):
    rate = 1e7
    tables = {
        "name": "Office",
        "observation": {"model": by_hand.model_of(by_hand.OFFICE)},
        "ageing": {
            "shape": by_hand.LOSS_SCALE * rate,
            "rate": rate,
            "growth_per_kh": by_hand.GROWTH / by_hand.KILOHOURS_A_MONTH,
        },
        "operation": {"horizon": HORIZON},
        "requirement": {"illuminance": 420, "uniformity": 0.9},
        "costs": {
            "visit": 7,
            "reading": 0.5,
            "replacement": REPLACEMENT,
            "downtime": DOWNTIME,
            "budget": 500,
        },
        "layout": {"solver": "nadir"},
        "search": {
            "first": 30,
            "interval": 30,
            "zones": 1,
            "threshold": 0.5,
            "stages": [4],
            "replications": 8,
        },
    }
    return optled.load_case(tables, settings)


def cost_of(lives, life=LIFE):
    """Of both luminaires, if they stay in place for each of these months in turn."""
    return 2 * (REPLACEMENT * (len(lives) - 1) + DOWNTIME * sum(max(months - life, 0) for months in lives))


def light_of(lives):
    return 500 * (1 - by_hand.loss_at(np.concatenate([np.arange(1, months + 1) for months in lives])))


def rows_of(path):
    return list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))[1:]


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    with by_hand.without_pictures():
        return optled.plan(office(), out=tmp_path_factory.mktemp("plan"), family="periodic", workers=1).folder


@pytest.fixture(scope="session")
def found(folder):
    return json.loads((folder / "plan.json").read_text())


def test_the_cost_and_its_parts(found):
    cost = found["cost"]
    assert cost["mean"] == approx(cost_of([30, 30, 40]), abs=0.1)
    assert cost["downtime"] == approx(2 * (40 - LIFE), abs=0.03)
    assert (cost["replacements"], cost["true_positive"], cost["false_positive"]) == (4, 4, 0)
    assert cost["monitoring_cost"] == MONITORING
    assert cost["replications"] == 8
    assert found["periodic"]["cost"]["mean"] == approx(cost_of([30, 30, 40]), abs=0.1)


def test_the_rivals_that_never_measure(found):
    assert found["block"] == {"interval": 34, "cost": cost_of([34, 34, 32]), "replacements": 4, "downtime": 0}
    assert found["by_age"]["cost"] == cost_of([34, 34, 32])
    assert found["search"]["block_step"] == 1


def test_the_saving_leaves_monitoring_out_and_the_total_has_it(found):
    assert found["saving"] == approx(cost_of([34, 34, 32]) - cost_of([30, 30, 40]), abs=0.1)
    assert found["total"] == approx(cost_of([30, 30, 40]) + MONITORING, abs=0.1)
    assert found["monitoring_pays"] is False


@pytest.mark.parametrize("visit", [0, 0.01])
def test_cheap_monitoring_pays_where_luminaires_age_unalike(tmp_path, visit):
    """Lives lie many months apart, so any fixed age wastes much. Months 10 to 100 have 91 visits."""
    unalike = {"ageing.spread": 0.3, "search.first": 10, "search.interval": 1, "search.zones": 2}
    prices = {"costs.visit": visit, "costs.reading": 0, "search.replications": 64}
    with by_hand.without_pictures():
        plan = optled.plan(office(unalike | prices), out=tmp_path, family="periodic", workers=1)
    found = plan.to_json()
    assert found["total"] == approx(found["cost"]["mean"] + 91 * visit)
    assert max(found["lower_bound"], found["total"]) < 0.8 * found["by_age"]["cost"]
    assert found["monitoring_pays"] is True
    shorter = replace(plan.policy, reads_last=False)
    appraisal = Appraisal(Threads(1), plan.room, 0, Block(**found["block"]))
    assert appraisal.findings(shorter, shorter, Requirement(), [64])["monitoring_pays"] is True


@pytest.fixture(scope="session")
def against_a_dear_block(folder):
    plan = optled.Plan.load(folder)
    appraisal = Appraisal(Threads(1), plan.room, 0, Block(34, 1000, 4, 0))
    return appraisal.findings(plan.policy, plan.policy, Requirement(420, 0.79), [2])


def test_monitoring_must_beat_replacement_by_age_too(against_a_dear_block):
    assert cost_of([34, 34, 32]) < cost_of([30, 30, 40]) + MONITORING < 1000
    assert against_a_dear_block["monitoring_pays"] is False


def test_luminaires_that_age_alike_keep_the_room_as_even_as_new(against_a_dear_block):
    assert against_a_dear_block["light"]["plan"]["below_uniformity"] == 0


def test_the_bounds_are_the_best_lives_and_the_best_on_the_plans_visits(found):
    assert found["lower_bound"] == approx(cost_of([34, 34, 32]), abs=0.1)
    assert found["schedule_bound"] == approx(cost_of([30, 30, 40]), abs=0.1)


def test_each_policy_is_left_as_it_is_when_life_is_shorter_or_longer(found):
    assert [one["factor"] for one in found["other_lives"]] == [0.8, 1.2]
    for one in found["other_lives"]:
        life = one["factor"] * LIFE
        assert one["mean"] == approx(cost_of([30, 30, 40], life), abs=0.3)
        assert one["periodic"] == approx(cost_of([30, 30, 40], life), abs=0.3)
        # Simpson's rule places a sudden failure only to a third of a month.
        assert one["block"] == approx(cost_of([34, 34, 32], life), abs=2 * 3 * DOWNTIME / 3)


@pytest.mark.parametrize(("policy", "lives"), [("plan", [30, 30, 40]), ("block", [34, 34, 32])])
def test_the_light_on_the_working_plane(found, policy, lives):
    light = found["light"][policy]
    assert found["light"]["new"] == approx({"illuminance": 500, "uniformity": 0.8})
    assert light["below_illuminance"] == approx((light_of(lives) < 420).mean())
    assert light["below_uniformity"] == 1
    assert light["lowest_illuminance"] == approx(light_of(lives).min(), abs=0.1)


def test_the_smallest_drop_that_readings_show(found):
    """The nadir points get 400 lx from one luminaire and 200 from the other, or 300 and 100."""
    rows = by_hand.OFFICE[found["layout"]["points"]]
    new = rows.sum(axis=1)
    errors = 0.03**2 * rows @ rows.T + 0.05**2 * np.outer(new, new) + 6.48**2 * np.eye(2)
    drops = [4 / math.sqrt(lux @ np.linalg.inv(errors) @ lux) for lux in rows.T]
    assert found["blind_spots"] == approx({"typical": np.mean(drops), "worst": max(drops)}, abs=1e-3)


def test_the_table_of_visits_takes_the_points_in_turn(folder):
    assert rows_of(folder / "visits.csv") == [["30", "P01", "1"], ["60", "P02", "1"], ["90", "P01", "1"]]


def test_the_table_of_points_has_each_ones_place_and_light(folder, found):
    expected = [
        [f"P0{number}", str(at + 0.5), "1.0", str(at), f"{by_hand.OFFICE[at].sum():.1f}"]
        for number, at in enumerate(sorted(found["layout"]["points"]), 1)
    ]
    assert rows_of(folder / "points.csv") == expected


def test_a_buildings_luminaires_and_points_are_named_after_their_rooms(tmp_path):
    plan = life_cycle_plan(Calendar(), by_hand.school(tmp_path))
    offices = ("Office 1/L01", "Office 1/L02", "Office 2/L01", "Office 2/L02")
    assert plan.ids == (*offices, "Hall/L01", "Hall/L02", "Hall/L03")
    hall = [label for label in plan.labels if label.startswith("Hall")]
    assert hall == ["Hall/P01", "Hall/P02", "Hall/P03", "Hall/S01"]


@pytest.mark.parametrize("moved", ["points", "luminaires"])
def test_a_plan_fits_a_room_whose_places_are_its_own_to_a_millimetre(moved):
    plan = life_cycle_plan(Calendar(22), by_hand.office())
    model = by_hand.model_of(by_hand.OFFICE)

    def cost_after_moving(metres):
        other = replace(model, **{moved: getattr(model, moved) + metres})
        case = by_hand.office({"observation.model": other})
        return optled.evaluate(case, plan=plan, replications=2, workers=1).mean

    assert cost_after_moving(0.00095) == approx(by_hand.Life(Calendar(22)).cost)
    with pytest.raises(InputError, match="other rooms, points or luminaires"):
        cost_after_moving(0.00105)


def test_a_plan_does_not_fit_a_building_with_other_rooms(tmp_path):
    plan = life_cycle_plan(Calendar(22), by_hand.school(tmp_path))
    for other in (by_hand.school(tmp_path, {"rooms.1.count": 3}), by_hand.office()):
        with pytest.raises(InputError, match="other rooms, points or luminaires"):
            optled.evaluate(other, plan=plan, replications=2, workers=1)


@pytest.mark.parametrize("as_plan", [False, True])
def test_a_life_cycle_requirement_is_judged_at_the_standards_cells(as_plan):
    """Here they get 450 lx when new, where the points that can be read get 500."""
    case = by_hand.office()
    policy = {"plan": life_cycle_plan(Calendar(22), case)} if as_plan else {"renew": 22}
    cells = 0.9 * by_hand.OFFICE
    with mock.patch.object(type(case.installation), "cells", return_value=by_hand.model_of(cells)):
        cost = optled.evaluate(case, **policy, replications=2, workers=1)
    assert cost.shortfall["overall"] == approx(by_hand.Life(Calendar(22), [(cells, 400)]).short.mean())
    assert cost.shortfall["overall"] > 0


def test_a_type_of_luminaire_has_its_name_and_the_plane_its_height():
    named = {"luminaires.1.name": "Panel", "plane.height": 0.7}
    floor = floor_of(optled.load_case("meeting-room", named))
    assert (floor.types, floor.sensor_height) == (("Panel",) * 6, 0.7)


def test_the_cases_layout_requirement_and_stages_are_taken_as_given():
    case = office({"layout": {"points": 3}})
    assert layout_problem(case, by_hand.model_of(by_hand.OFFICE)).count == 3
    assert requirement_of(case) == Requirement(420, 0.9, risk=0.05)
    assert design_problem(office(), Threads(1)).context(0, Threads(1), Archive(None)).rules.stages == (4,)
