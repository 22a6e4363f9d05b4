"""Each ordinary error by itself against its closed form, in the office of `by_hand`."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import optled
from optled import Action, Calendar, InputError, Survey, Upkeep
from optled.core.workers import Threads
from optled.planning.design import design_problem
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import HORIZON, OFFICE, loss_at, office, output_at

MONTHS = np.arange(1, HORIZON + 1)


def light_of(case, policy):
    return optled.simulate(case, policy, replications=1).trace(0).query("luminaire == 0").light.to_numpy()


def test_walls_soil_for_good_whatever_is_cleaned_or_renewed():
    lux = light_of(office({"dirt.walls": 0.2}), Calendar(20, 5))
    walls = np.exp(-0.2 * (1 - np.exp(-MONTHS / 60)))
    assert lux == approx(by_hand.Life(Calendar(20, 5)).light[0] * walls, rel=1e-4)


def chance_short_in(month, settings, policy):
    """In the last month of a horizon that ends there, which is a year of its own."""
    case = office(settings | {"operation.horizon": month})
    return optled.simulate(case, policy, replications=6000).by_year.shortfall.iloc[-1]


def is_near(chance, exact):
    return 0.05 < exact < 0.95 and abs(chance - exact) < 4 * np.sqrt(exact * (1 - exact) / 6000)


def test_the_soiling_of_walls_is_log_normal():
    room_to_lose = np.log(500 * output_at(13, 13) / 400)
    exact = stats.norm.sf(np.log(room_to_lose / (0.3 * (1 - np.exp(-13 / 60)))) / 0.8)
    assert is_near(chance_short_in(13, {"dirt.walls": 0.3, "doubt.walls": 0.8}, Calendar()), exact)


@pytest.mark.parametrize(("month", "lux"), [(13, 450), (37, 280)])
def test_the_curve_is_a_log_normal_power_about_a_loss_of_a_fifth(month, lux):
    """A power over 1 lessens a loss that is under a fifth, and adds to one that is over it."""
    power = np.log((1 - lux / 500) / 0.2) / np.log(loss_at(month) / 0.2)
    above = stats.norm.sf(np.log(power) / 0.5)
    settings = {"doubt.curve": 0.5, "dirt.rate": 0, "requirement.illuminance": lux}
    assert is_near(chance_short_in(month, settings, Calendar()), above if loss_at(month) > 0.2 else 1 - above)


def test_only_replacements_come_from_another_batch():
    settings = {"doubt.batch": 0.4, "dirt.rate": 0, "requirement.illuminance": 440}
    exact = stats.norm.sf(np.log(np.log1p(0.12 / by_hand.LOSS_SCALE) / (by_hand.GROWTH * 12)) / 0.4)
    assert chance_short_in(13, settings, Calendar()) == 0
    assert is_near(chance_short_in(25, settings, Calendar(13)), exact)


def test_a_tenth_of_the_drivers_are_gone_by_their_hours_and_fewer_by_the_cube_before():
    hours = 48 * 1000 * by_hand.KILOHOURS_A_MONTH
    for horizon, exact in ((48, 0.1), (24, 1 - 0.9 ** (1 / 8))):
        case = office({"ageing.driver_hours": hours, "operation.horizon": horizon})
        gone = optled.simulate(case, Calendar(), replications=20000).table.replacements / 2
        assert abs(gone.mean() - exact) < 4 * gone.sem()


def test_the_meter_keeps_its_error_at_every_point_and_each_point_its_own_at_every_visit():
    case = office({"meter.bias": 0.06, "doubt.points": 0.08, "meter.noise": 0.001, "operation.horizon": 3})
    errors = []

    def read_twice(view):
        if view.readings is None:
            return Action(read=[0, 1])
        errors.append(np.log(view.readings / view.lux_new[:2] / output_at(view.month, view.month)))
        return Action()

    optled.simulate(case, read_twice, replications=600)
    first, second = np.reshape(errors, (600, 2, 2)).transpose(1, 0, 2)
    assert first == approx(second, abs=1e-4)
    assert np.cov(first.T) == approx(0.06**2 + 0.08**2 * np.eye(2), abs=1.3e-3)


def test_no_number_of_readings_removes_the_doubt_that_the_meter_leaves():
    errors = {"doubt.level": 0.05, "meter.bias": 0.03, "meter.noise": 0.01, "dirt.rate": 0}
    case = office(errors | {"operation.horizon": 6})
    last = optled.simulate(case, Upkeep(first=1, longest_gap=1), replications=1).trace(0).iloc[-1]
    left = (1 / 0.05**2 + 1 / 0.03**2) ** -0.5
    assert np.log(last.light_high / last.light_low) == approx(2 * 1.96 * left, rel=0.01)


def months_of_work(case, policy, **options):
    trace = optled.simulate(case, policy, replications=1, **options).trace(0)
    return trace.month[trace.replaced | trace.cleaned].unique().tolist()


def test_a_calendar_orders_ahead_and_moves_only_if_the_work_is_later_than_planned():
    case = office({"operation.lead_time": 6})
    assert months_of_work(case, Calendar(20, 16)) == [16, 20, 36, 40]
    assert months_of_work(case, Calendar(20, 16), truth={"operation.lead_time": 8}) == [18, 22, 38, 42]


def test_a_surveys_work_follows_its_visit_by_the_lead_time_and_none_is_done_at_the_refit():
    assert months_of_work(office({"operation.lead_time": 3}), Survey(17, 1.0, 2)) == [20, 37]


@pytest.mark.parametrize("lead_time", [0, 1, 5])
def test_a_controller_orders_in_time_for_the_last_month_that_is_bright_enough(lead_time):
    assert 500 * output_at(22, 22) > 400 > 500 * output_at(23, 23)
    case = office({"operation.lead_time": lead_time})
    policy = Upkeep(points=0, caution=0, cover=10)
    assert months_of_work(case, policy)[0] == 22
    assert light_of(case, policy).min() > 400


def test_uniformity_gets_its_own_caution():
    case = office({"ageing.spread": 0.25, "requirement.uniformity": 0.76, "requirement.illuminance": 0})
    bold, wary = (
        optled.simulate(case, Upkeep(points=0, caution=0, even_caution=more), replications=400).table
        for more in (0, 2.5)
    )
    assert OFFICE.sum(axis=1).min() / 500 == 0.8
    assert wary.shortfall.mean() < 0.2 * bold.shortfall.mean()


@pytest.mark.parametrize("caution", [2.5, 8])
def test_a_corridor_s_ends_are_watched_though_its_middle_is_darker_when_new(caution):
    """The middle keeps its share whichever luminaire fades, so no caution about it protects the ends."""
    middle = [[101, 99], [99, 101], [100, 101], [101, 100.5]]
    corridor = np.array([*middle, [210, 0], [0, 210], [600, 100], [100, 600]])
    assert corridor.sum(axis=1).min() / corridor.sum(axis=1).mean() == approx(0.61, abs=0.005)
    tables = by_hand.certain_tables() | {"observation": {"model": by_hand.model_of(corridor)}}
    settings = {"ageing.spread": 0.25, "requirement.uniformity": 0.55, "requirement.illuminance": 0}
    case = optled.load_case(tables, settings)
    left, kept = (
        optled.simulate(case, policy, replications=400).table.mean()
        for policy in (Calendar(), Upkeep(points=0, caution=caution, cover=12))
    )
    assert left.shortfall > 0.15
    assert kept.shortfall < 0.01
    # The ends allow outputs 33% apart. The paces are 35% apart in one case of three, so a loss of a
    # tenth is safe at either caution. That takes 17 months, and so three renewals.
    assert kept.replacements <= 2 * 4


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("meter.bias", 3),
        ("doubt.points", -0.1),
        ("doubt.curve", 30),
        ("doubt.walls", 2),
        ("dirt.walls", 5),
        ("operation.lead_time", 1.5),
        ("operation.lead_time", -1),
        ("operation.lead_time", 30),
        ("ageing.driver_hours", 75),
        ("ageing.driver_hours", float("nan")),
    ],
)
def test_a_value_out_of_range_is_named(key, value):
    with pytest.raises(InputError, match=key.partition(".")[2]):
        office({key: value})


def test_a_driver_that_never_wears_out_survives_json():
    stored = json.loads(json.dumps(office().to_json(), allow_nan=False))
    stored["observation"]["model"] = by_hand.model_of(OFFICE)
    assert optled.load_case(stored).fleet.luminaires[0].wear_out == np.inf


def test_a_lead_time_or_a_meter_that_a_room_gives_is_the_buildings(tmp_path):
    given = by_hand.school(tmp_path, {"operation.lead_time": None, "meter": None}).content
    hall = tmp_path / "hall.toml"
    hall.write_text(hall.read_text() + "[meter]\nbias = 0.1\n")
    case = optled.load_case(given, {"rooms.1.operation.lead_time": 12})
    building = design_problem(case, Threads(1)).building
    assert (building.lead_time, building.doubt.meter) == (12, 0.1)
    assert not any("lead_time" in note or "meter.bias" in note for note in case.assumptions)
    with pytest.raises(InputError, match="lead_time is 12 in one place and 3 in another"):
        optled.load_case(case, {"rooms.2.operation.lead_time": 3})
