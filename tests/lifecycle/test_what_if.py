"""The stress table and the value of light, against lives worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import optled
from optled import Calendar, Survey, Upkeep
from optled.core.requirement import Requirement
from optled.core.workers import Threads
from optled.lifecycle.stress import stress_table
from optled.lifecycle.value_of_light import value_of_light
from tests.cases import life_cycle_case
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import HORIZON, Life, in_years, loss_at, office
from tests.site.sites import life_cycle_plan

MONTHS = np.arange(1, HORIZON + 1)
AGES = (MONTHS - 1) % 22 + 1
SURVEY = Survey(interval=7, trigger=1.05, points=2)


def building_of(case):
    return life_cycle_plan(Calendar(), case).building


@pytest.fixture(scope="module")
def rows():
    policies = {"calendar": Calendar(22), "survey": SURVEY}
    return {row["world"]: row for row in stress_table(Threads(1), building_of(office()), policies, 0, 2)}


def lux(ages=AGES, loss=None, dirt=1, walls=0):
    depth = dirt * by_hand.DIRT_RATE * np.sqrt(ages / 12) + walls * (1 - np.exp(-MONTHS / 60))
    return 500 * (1 - (loss_at(ages) if loss is None else loss)) * np.exp(-depth)


@pytest.mark.parametrize(
    ("world", "light"),
    [
        ("as assumed", lux()),
        ("shorter life", lux(loss=loss_at(AGES / 0.6))),
        ("worse replacements", lux(loss=loss_at(np.where(MONTHS > 22, AGES / 0.7, AGES)))),
        ("twice the dirt", lux(dirt=2)),
        ("dirtier walls", lux(walls=0.05)),
        ("meter reads high", lux()),
        ("late work", lux(np.where(MONTHS > 24, (MONTHS - 3) % 22 + 1, MONTHS))),
    ],
)
def test_a_calendar_falls_short_in_each_world_as_its_light_does(rows, world, light):
    short = light < 400
    assert rows[world]["shortfall"] == approx(
        {
            "overall": short.mean(),
            "worst_year": in_years(short, np.mean).max(),
            "months_95": short.sum(),
            "depth": (400 - light[short]).mean() if short.any() else 0,
        },
        rel=1e-3,
    )


def test_a_curve_that_speeds_up_has_the_square_of_the_loss_over_a_fifth():
    table = stress_table(Threads(1), building_of(office()), {"calendar": Calendar(40)}, 0, 2)
    row = next(one for one in table if one["world"] == "curve that speeds up")
    ages = (MONTHS - 1) % 40 + 1
    light = lux(ages, loss_at(ages) ** 2 / 0.2)
    assert row["shortfall"]["depth"] == approx((400 - light[light < 400]).mean(), rel=1e-3)


def test_a_room_that_cannot_be_held_is_stressed_at_its_aim(rows):
    building = building_of(office({"requirement.illuminance": 900}))
    held = replace(building.groups[0], aim=Requirement(400, 0.5))
    table = stress_table(Threads(1), replace(building, groups=(held,)), {"calendar": Calendar(22)}, 0, 2)
    assert [row["shortfall"] for row in table] == [row["shortfall"] for row in rows.values()]


def test_a_meter_that_reads_high_lowers_a_surveys_trigger(rows):
    fooled = Life(Survey(7, 1.05 / 1.05, 2))
    assert fooled.cost != Life(SURVEY).cost == approx(rows["as assumed"]["rivals"]["survey"]["mean"])
    assert rows["meter reads high"]["rivals"]["survey"]["mean"] == approx(fooled.cost)


def test_one_per_cent_of_light_is_half_of_what_two_save():
    survey = Survey(interval=2, trigger=1.1, points=2)
    saved = Life(survey).cost - Life(survey, [(by_hand.OFFICE, 392)]).cost
    found = value_of_light(
        Threads(1), building_of(office({"meter.noise": 0.001})), survey, reads=True, seed=0, runs=2
    )
    assert saved > 0
    assert found == {"one_per_cent": approx(saved / 2), "calibration": None}


def test_a_calibration_saves_the_margin_that_it_frees_at_the_price_of_light():
    """With nothing else to learn, a month is short when the level is under what the meter made of it."""
    known = dict.fromkeys(("doubt.life", "doubt.dirt", "doubt.batch", "doubt.curve", "doubt.walls"), 0)
    exact_readings = {"doubt.points": 0, "meter.gain_error": 0, "meter.noise": 0.1}
    case = life_cycle_case(known | exact_readings | {"meter.bias": 0.05, "doubt.level": 0.05}, 5, 4)
    policy = Upkeep(first=1, cover=6, caution=1.5, even_caution=3, cleaning_lasts=0.7, same_points=True)
    found = value_of_light(Threads(1), building_of(case), policy, reads=True, seed=0, runs=128)
    before, after = ((1 / 0.05**2 + 1 / meter**2) ** -0.5 for meter in (0.05, 0.01))
    risk = optled.simulate(case, policy, replications=2000).by_year.shortfall.iloc[10:].mean()
    # The price of light falls as the margin is given up, so the saving is a little under the product.
    product = 100 * stats.norm.isf(risk) * (before - after) * found["one_per_cent"]
    assert 0.6 * product < found["calibration"] < product
    assert (
        value_of_light(Threads(1), building_of(case), policy, reads=False, seed=0, runs=2)["calibration"]
        is None
    )
