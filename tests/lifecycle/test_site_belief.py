"""What a life-cycle site expects of its readings, and what it makes of those that surprise it.

The office and school are those of `tests.lifecycle.by_hand`, where nothing is random unless a test says so.
"""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from optled import Upkeep, site
from optled.lifecycle.site.tracker import UpkeepTracker
from optled.site.diagnosis.tracker import Evidence
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import HALL, OFFICE, loss_at, output_at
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
    status_at,
)

WATCHING = Upkeep(points=2, first=12)
FOLLOWED = ", and the forecasts now follow them."


def hall_of(plan):
    """Its points as the building numbers them, and the lux that each luminaire gives them."""
    hall = plan.rooms[2]
    return hall.first_point + np.arange(len(hall.room.points)), HALL[hall.room.points]


def read_hall(folder, plan, at, outputs):
    points, rows = hall_of(plan)
    lux = rows @ np.broadcast_to(outputs, 3)
    return enter(folder, {plan.labels[point]: value for point, value in zip(points, lux, strict=True)}, at)


def test_a_forecast_has_the_doubts_of_each_loss_the_level_and_the_meter(tmp_path):
    rate = 400
    ageing = {"ageing.rate": rate, "ageing.shape": by_hand.LOSS_SCALE * rate, "dirt.rate": 0}
    errors = {"doubt.level": 0.1, "meter.gain_error": 0.02, "meter.noise": 3}
    plan = life_cycle_plan(WATCHING, by_hand.school(tmp_path, ageing | errors))
    points, rows = hall_of(plan)
    tracker = UpkeepTracker(plan.building, WATCHING)
    tracker.advance_to(20)
    forecast = tracker.forecast(2, points)

    loss = loss_at(20)
    own = loss / rate
    lux = (1 - loss) * rows.sum(axis=1)
    plane = HALL.mean(axis=0)
    mean = (1 - loss) * 400
    assert forecast.lux == approx(lux)
    assert forecast.covariance == approx(own * rows @ rows.T + (0.1**2 + 0.02**2) * np.outer(lux, lux))
    assert forecast.quantities == approx([loss, loss, loss, mean])
    assert forecast.variance == approx([own, own, own, own * plane @ plane + (0.1 * mean) ** 2])
    assert forecast.cross == approx(np.vstack([-own * rows.T, own * rows @ plane + 0.1**2 * mean * lux]))
    assert forecast.rate.tolist() == [rate] * 3
    assert (forecast.noise, forecast.unseen) == (3, 20)


def test_a_forecast_is_of_one_room_since_its_own_last_reading(tmp_path):
    plan = life_cycle_plan(WATCHING, by_hand.school(tmp_path))
    tracker = UpkeepTracker(plan.building, WATCHING)
    first = np.array([0])
    tracker.advance_to(6)
    tracker.learn([Evidence(0, first, np.array([plan.lux_new["Office 1/P01"] * output_at(6, 6)]), 1, {})])
    tracker.advance_to(20)
    assert tracker.forecast(0, first).unseen == 14
    assert len(tracker.forecast(0, first).rate) == 2


def test_a_forecast_follows_the_level_that_commissioning_found(tmp_path):
    plan = life_cycle_plan(WATCHING, by_hand.school(tmp_path, {"doubt.level": 0.1, "meter.noise": 0.01}))
    points, rows = hall_of(plan)
    tracker = UpkeepTracker(plan.building, WATCHING)
    tracker.controller.believe(points, 0.85 * rows.sum(axis=1))
    forecast = tracker.forecast(2, points)
    assert tracker.lux_new(2, points) == approx(rows.sum(axis=1))
    assert forecast.sensitivity == approx(-0.85 * rows, rel=1e-3)
    assert forecast.plane == approx(-0.85 * HALL.mean(axis=0), rel=1e-3)


def test_commissioning_sets_the_light_and_its_interval_from_its_own_day(tmp_path):
    """The meter is as much in doubt as the room, so the level moves half way, and keeps half its variance."""
    plan = office_site(tmp_path, WATCHING, {"doubt.level": 0.1, "meter.gain_error": 0.1, "meter.noise": 0.1})
    lux = readings(plan, 1 - output_at(3, 3), gain=0.81)
    now = site.commission(tmp_path, lux, date=month(3), pages=False).plane.now
    mean = 0.9 * 500 * output_at(3, 3)
    assert now.mean == approx(mean, rel=1e-3)
    assert now.mean_high - now.mean == approx(1.96 * mean * 0.1 / np.sqrt(2), rel=1e-2)


def test_each_visit_to_a_building_has_its_own_gain(tmp_path):
    plan = school_site(tmp_path, WATCHING, {"meter.gain_error": 0.05})
    for at, gain in enumerate((1.03, 0.96, 1.01), 1):
        assert read_hall(tmp_path, plan, at, gain * output_at(at, at)).gain == approx(gain, abs=1e-3)


def test_no_gain_is_given_before_a_visit_or_while_one_rooms_level_is_in_doubt(tmp_path):
    plan = school_site(tmp_path, WATCHING, {"meter.gain_error": 0.02})
    assert status_at(tmp_path, 0).gain is None
    assert read_hall(tmp_path, plan, 6, 0.7 * output_at(6, 6)).gain is None


def test_no_gain_is_given_for_a_meter_that_has_none(tmp_path):
    plan = office_site(tmp_path, WATCHING)
    assert read_at(tmp_path, plan, 6, output_at(6, 6)).gain is None


def test_readings_that_scatter_count_for_less():
    plan = life_cycle_plan(WATCHING, by_hand.office({"doubt.level": 0.1}))
    tracker = UpkeepTracker(plan.building, WATCHING)
    lux = OFFICE[plan.rooms[0].room.points[:2]].sum(axis=1).astype(float)
    tracker.learn([Evidence(0, np.arange(2), lux, noise=20, sudden={})])
    precision = 1 / 0.1**2 + lux @ lux / 20**2
    assert tracker.light(0)[1] == approx(500 / np.sqrt(precision), rel=1e-3)


def test_a_change_believed_in_one_room_adds_the_first_doubt_of_the_life_again(tmp_path):
    """New luminaires say nothing of their life, so these readings remove none of it."""
    plan = life_cycle_plan(WATCHING, by_hand.school(tmp_path, {"doubt.life": 0.3}))
    tracker = UpkeepTracker(plan.building, WATCHING)
    first, second = (
        Evidence(room, np.array([one.first_point]), np.array([plan.lux_new["Office 1/P01"]]), 1, {})
        for room, one in enumerate(plan.rooms[:2])
    )
    tracker.learn([first, replace(second, ageing=np.full(2, 0.1))])
    assert tracker.controller.belief.shared_covariance[0, 0] == approx(2 * 0.3**2, rel=1e-3)


def test_a_sudden_loss_is_put_on_its_own_luminaire_in_its_own_room(tmp_path):
    plan = school_site(tmp_path, WATCHING, {"dirt.rate": 0})
    status = read_hall(tmp_path, plan, 12, 1 - np.array([loss_at(12), 0.6, loss_at(12)]))
    assert [(one.kind, one.luminaires) for one in status.findings] == [("failed", ("Hall/L02",))]
    assert losses(status) == approx([*[loss_at(12)] * 5, 0.6, loss_at(12)], abs=1e-3)


@pytest.mark.parametrize(("at", "believed"), [(36, False), (37, True)])
def test_a_room_first_read_after_over_three_years_is_as_dim_as_it_reads(tmp_path, at, believed):
    plan = office_site(tmp_path, WATCHING)
    (finding,) = read_at(tmp_path, plan, at, 0.8 * output_at(at, at)).findings
    assert finding.message.endswith(FOLLOWED) is believed


@pytest.mark.parametrize(("gain", "believed"), [(1.1, False), (1.95, True)])
def test_a_brighter_room_is_believed_at_once_only_beyond_any_meters_error(tmp_path, gain, believed):
    plan = office_site(tmp_path, WATCHING, {"dirt.rate": 0})
    (finding,) = read_at(tmp_path, plan, 45, gain * output_at(45, 0)).findings
    assert finding.message.endswith(FOLLOWED) is believed


def test_a_late_drop_is_not_believed_at_once_in_a_room_that_has_been_read_before(tmp_path):
    plan = office_site(tmp_path, WATCHING)
    read_at(tmp_path, plan, 1, output_at(1, 1))
    (finding,) = read_at(tmp_path, plan, 40, 0.8 * output_at(40, 40)).findings
    assert "They cannot tell apart" in finding.message


@pytest.mark.parametrize(("second", "believed"), [(0.8, True), (1.2, False)])
def test_a_change_of_level_is_believed_the_second_time_if_it_goes_the_same_way(tmp_path, second, believed):
    plan = office_site(tmp_path, WATCHING)
    read_at(tmp_path, plan, 6, 0.8 * output_at(6, 6))
    (finding,) = read_at(tmp_path, plan, 7, second * output_at(7, 7)).findings
    assert finding.message.endswith(FOLLOWED) is believed


def test_the_forecasts_follow_a_drop_that_is_believed(tmp_path):
    plan = school_site(tmp_path, WATCHING)
    for at in (6, 7):
        status = read_hall(tmp_path, plan, at, 0.8 * output_at(at, at))
    assert [room.plane.now.mean for room in status.rooms] == approx(
        np.array([500, 500, 0.8 * 400]) * output_at(7, 7), rel=0.01
    )
    assert kinds(read_hall(tmp_path, plan, 8, 0.8 * output_at(8, 8))) == []
