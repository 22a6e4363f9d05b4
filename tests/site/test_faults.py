"""Failed luminaires, wrong readings, meter errors and rooms that differ from their models."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optled import site
from optled.errors import InputError
from optled.lighting.observation import ObservationModel
from optled.site.diagnosis.outlook import status_of
from optled.site.record.diary import Diary
from tests.rooms import JUMPY, office_room, room_of, small_room
from tests.site.sites import (
    START,
    chosen,
    enter,
    expected_loss,
    kinds,
    losses,
    month,
    periodic,
    plan_of,
    readings,
    started,
)

PLAN = plan_of(small_room(4, 3))


def with_failed(plan, victims, loss=0.45):
    return np.where(np.isin(np.arange(len(plan.floor.ids)), victims), loss, 0.06)


@pytest.mark.parametrize("at", [12, 48, 72])
@pytest.mark.parametrize(
    "plan",
    [
        PLAN,
        plan_of(small_room(4, 3, gain_error=0.1), chosen()),
        plan_of(small_room(4, 3, ageing=JUMPY), chosen(range(12, 241, 3), skewed=True)),
        plan_of(office_room()),
    ],
)
def test_one_luminaire_at_45_percent_is_named_alone(tmp_path, plan, at):
    for victim in (0, 5):
        status = enter(
            started(tmp_path / str(victim), plan), readings(plan, with_failed(plan, victim), seed=at), at
        )
        assert status.replace == (plan.floor.ids[victim],)
        assert losses(status)[victim] > 0.35


@pytest.mark.parametrize("at", [57, 63, 69])
def test_a_room_that_ages_slowly_does_not_make_a_failure_look_like_a_slip(tmp_path, at):
    plan = plan_of()
    lux = readings(plan, with_failed(plan, 5), labels=plan.labels[:6])
    assert enter(started(tmp_path, plan), lux, at).replace == ("L06",)


def test_readings_overrule_a_forecast_that_all_have_failed(tmp_path):
    plan = plan_of(small_room(4, 3), chosen())
    status = enter(started(tmp_path, plan), readings(plan, with_failed(plan, 5), seed=0), 100)
    assert (status.replace, kinds(status)) == (("L06",), ["failed", "level"])


def test_a_gain_far_beyond_its_allowance_is_reported(tmp_path):
    plan = plan_of(small_room(gain_error=0.05))
    status = enter(started(tmp_path, plan), readings(plan, 0.06, gain=0.8), 48)
    assert kinds(status) == ["level"]
    assert "meter error of -20%" in status.findings[0].message


def test_a_failure_leaves_the_neighbours_estimates_alone(tmp_path):
    for at in (36, 42):
        enter(started(tmp_path, PLAN), readings(PLAN, expected_loss(PLAN, at), seed=at), at)
    truth = with_failed(PLAN, [4, 5, 7], 1.0)
    status = enter(tmp_path, readings(PLAN, truth, seed=0), 48)
    assert (status.replace, kinds(status)) == (("L05", "L06", "L08"), ["failed"] * 3)
    assert losses(status) == pytest.approx(truth, abs=0.025)
    assert site.replace(tmp_path, status.replace, date=month(48), pages=False).findings == ()


def test_a_dead_luminaire_is_ordered_even_at_the_horizon(tmp_path):
    plan = plan_of(small_room(horizon=50, downtime=0.01), chosen((46, 48, 49, 50)))
    for at in (46, 48):
        assert enter(started(tmp_path, plan), readings(plan, with_failed(plan, 2)), at).replace == ("L03",)


def test_a_drop_short_of_failure_is_reported_but_not_ordered(tmp_path):
    status = enter(started(tmp_path, PLAN), readings(PLAN, with_failed(PLAN, 2, 0.2), seed=0), 48)
    assert (status.replace, kinds(status)) == ((), ["dimmer"])


@pytest.mark.parametrize("factor", [0, 0.1, 0.75, 1.3, 10])
def test_a_wrong_reading_is_as_if_it_was_never_made(tmp_path, factor):
    lux = readings(PLAN, 0.06, seed=0)
    status = enter(started(tmp_path / "a", PLAN), lux | {"P05": factor * lux["P05"]}, 48)
    assert (status.replace, status.read_again, kinds(status)) == ((), ("P05",), ["reading"])
    del lux["P05"]
    assert (losses(status) == losses(enter(started(tmp_path / "b", PLAN), lux, 48))).all()


@pytest.mark.parametrize("failed", [True, False])
def test_a_lone_low_reading_asks_for_the_points_that_settle_it(tmp_path, failed):
    low = readings(PLAN, with_failed(PLAN, 0), labels=["P01", "P12"])
    status = enter(started(tmp_path, PLAN), low, 48)
    assert (status.replace, kinds(status)) == ((), ["unclear"])
    assert "L01" in status.findings[0].luminaires
    assert {"P01"} < set(status.read_again)
    # The first point stays low either way: it is shaded if its luminaire is sound.
    again = readings(PLAN, with_failed(PLAN, [0] * failed), labels=status.read_again) | {"P01": low["P01"]}
    status = enter(tmp_path, again, 48)
    assert (status.replace, kinds(status)) == ((("L01",), ["failed"]) if failed else ((), ["reading"]))


def test_with_no_second_point_the_luminaire_is_named_and_the_point_read_again(tmp_path):
    places = np.column_stack([np.arange(6.0) + 1, np.ones(6)])
    model = ObservationModel(-600 * np.eye(6), np.full(6, 600.0), places, places)
    plan = plan_of(room_of(model, small_room().fleet))
    status = enter(started(tmp_path, plan), readings(plan, with_failed(plan, 3)), 48)
    assert (status.replace, status.read_again) == (("L04",), ("P04",))


def test_a_meter_10_percent_low_orders_nothing_and_is_remarked_on_unless_allowed_for(tmp_path):
    statuses = []
    for gain_error in (0.0, 0.1):
        plan = plan_of(small_room(4, 3, gain_error=gain_error))
        lux = readings(plan, expected_loss(plan, 76), gain=0.9, seed=0)
        statuses.append(enter(started(tmp_path / str(gain_error), plan), lux, 76))
    trusting, wary = statuses
    assert (len(trusting.replace), kinds(trusting)) == (0, ["level"])
    assert (wary.replace, wary.findings) == ((), ())
    assert wary.gain == pytest.approx(0.9, abs=0.01)


ROOMS = [
    plan_of(),
    plan_of(small_room(1, 1), periodic(zones=1)),
    plan_of(small_room(ageing=JUMPY, gain_error=0.1), chosen(skewed=True)),
]
ANY_READINGS = st.dictionaries(st.integers(0, 29), st.floats(0, 900) | st.floats(0, 2e5), min_size=1)


@settings(max_examples=30)
@given(st.sampled_from(ROOMS), st.dictionaries(st.integers(0, 700), ANY_READINGS, min_size=1, max_size=4))
def test_any_readings_at_all_give_a_well_formed_status(plan, visits):
    diary = Diary(dict.fromkeys(plan.floor.ids, START))
    for at, read in visits.items():
        diary.visits[month(at)] = {
            plan.labels[point % len(plan.labels)]: [lux] for point, lux in read.items()
        }
    status = status_of(plan, diary)
    assert json.loads(json.dumps(status.to_json(), allow_nan=False))["visits"] == len(visits)
    assert sum(seen.event == "visit" for seen in status.history) == len(visits)
    assert all(0 <= one.loss_low <= one.loss <= one.loss_high <= 1 for one in status.luminaires)
    assert status.next_visit > status.date
    assert len(set(status.next_points)) == plan.policy.readings[0]


def real_room(plan):
    """15% darker, and uneven by luminaire and by point."""
    model, rng = plan.room.model, np.random.default_rng(0)
    light = 0.85 * model.sensitivity * rng.normal(1, 0.04, 12) * rng.normal(1, 0.04, (len(model.points), 1))
    model = replace(model, sensitivity=light, lux_new=-light.sum(axis=1))
    return plan_of(replace(plan.room, model=model))


def test_commissioning_corrects_a_room_that_differs(tmp_path):
    plan = plan_of(small_room(4, 3), periodic(first=72))
    hidden, loss = real_room(plan), expected_loss(plan, 72)
    before = enter(started(tmp_path, plan), readings(hidden, loss, seed=1), 72)
    assert "scatter" in kinds(before)
    after = site.commission(tmp_path, readings(hidden, 0, seed=2), date=START, pages=False)
    assert (after.replace, after.findings) == ((), ())
    assert np.abs(losses(after) - loss).max() < 0.03
    assert after.plane.now.mean == pytest.approx((1 - loss) * hidden.room.model.lux_new.mean(), rel=0.02)


def test_a_few_commissioning_readings_set_the_level_and_allow_for_age(tmp_path):
    lux = readings(PLAN, expected_loss(PLAN, 36), labels=["P01", "P06", "P11"], gain=0.8)
    status = site.commission(started(tmp_path, PLAN), lux, date=month(36), pages=False)
    assert "36 months after" in status.notes[0]
    assert any("80% of the model's light" in note for note in status.notes)


def test_commissioning_leaves_a_room_that_matches_as_it_is(tmp_path):
    lux = readings(PLAN, 0.06, seed=1)
    plain = enter(started(tmp_path, PLAN), lux, 48)
    status = site.commission(tmp_path, readings(PLAN, 0, seed=2), date=START, pages=False)
    assert losses(status) == pytest.approx(losses(plain), abs=0.004)


def test_a_slip_in_commissioning_is_refused(tmp_path):
    lux = readings(PLAN, 0)
    for wrong, complaint in (
        (lux | {"P03": 61}, "P03 reads 61"),
        (readings(PLAN, 0, gain=0.09), "--unit fc"),
    ):
        with pytest.raises(InputError, match=complaint):
            site.commission(started(tmp_path, PLAN), wrong, date=START)
