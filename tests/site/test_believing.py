"""The light that a site reports follows its readings, under both objectives."""

import re

import numpy as np
import pytest

from optled import Upkeep, site
from optled.site.pages.summary import summary
from tests.cases import IDEAL
from tests.rooms import small_room
from tests.site.sites import (
    enter,
    expected_loss,
    kinds,
    life_cycle_plan,
    losses,
    month,
    periodic,
    plan_of,
    readings,
    started,
    with_requirement,
)

PAPER = with_requirement(plan_of(small_room(4, 3), periodic(zones=12)), 420)
ORDINARY = life_cycle_plan(Upkeep(), across=4, along=3)
BOTH = pytest.mark.parametrize("plan", [PAPER, ORDINARY], ids=["paper", "life-cycle"])


# Where the meter and the points have lasting errors, some of a dark reading is put down to them.
@pytest.mark.parametrize(
    ("plan", "within"),
    [(PAPER, 0.02), (life_cycle_plan(Upkeep(), settings=IDEAL, across=4, along=3), 0.02), (ORDINARY, 0.05)],
    ids=["paper", "ideal", "ordinary"],
)
@pytest.mark.parametrize("share", [0.3, 0.6, 0.7])
def test_a_room_measured_dark_is_never_said_to_be_fine(tmp_path, plan, within, share):
    status = enter(
        started(tmp_path, plan), readings(plan, 0, gain=share, labels=plan.labels[:12], seed=1), 23
    )
    now, true = status.plane.now, share * plan.system.counted_rooms[0][0].model.lux_new.mean()
    assert now.mean == pytest.approx(true, rel=within) and now.mean_low < true < now.mean_high
    assert not now.meets_illuminance and not re.search("Now.*meets", summary(status))
    assert status.next_task.date <= month(24)


def test_where_meter_and_room_cannot_be_told_apart_there_is_no_verdict(tmp_path):
    plan = with_requirement(plan_of(small_room(4, 3, gain_error=0.1)), 450)
    status = enter(started(tmp_path, plan), readings(plan, 0.02, gain=0.85), 23)
    assert status.plane.now.meets_illuminance is None and "no verdict" in summary(status)


def test_dirt_orders_nothing_and_leaves_no_trace_after_cleaning(tmp_path):
    for folder, dirt in (("dirty", 0.9), ("clean", 1.0)):
        for at in (66, 72):
            status = enter(
                started(tmp_path / folder, PAPER),
                readings(PAPER, expected_loss(PAPER, at), gain=dirt, seed=at),
                at,
            )
            assert not status.replace
    site.clean(tmp_path / "dirty", date=month(73), pages=False)
    dirty, clean = (
        enter(tmp_path / folder, readings(PAPER, expected_loss(PAPER, 74), seed=3), 74)
        for folder in ("dirty", "clean")
    )
    assert not dirty.findings and losses(dirty) == pytest.approx(losses(clean), abs=0.02)


def test_a_drop_that_outlasts_a_cleaning_is_ageing(tmp_path):
    lux = readings(PAPER, 0.34, seed=0)
    first = enter(started(tmp_path, PAPER), lux, 60)
    assert not first.replace and all(one.loss_high > 0.33 and one.risk > 0.05 for one in first.luminaires)
    site.clean(tmp_path, date=month(61), pages=False)
    assert len(enter(tmp_path, readings(PAPER, 0.34, seed=1), 62).replace) == 12


@BOTH
def test_one_visit_at_120_percent_spoils_no_later_one(tmp_path, plan):
    for folder in ("spoilt", "plain"):
        enter(started(tmp_path / folder, plan), readings(plan, 0.04, seed=0), 36)
    assert kinds(enter(tmp_path / "spoilt", readings(plan, 0.05, gain=1.2, seed=1), 42)) == ["level"]
    spoilt, plain = (
        enter(tmp_path / folder, readings(plan, 0.06, seed=2), 48) for folder in ("spoilt", "plain")
    )
    assert not spoilt.findings and losses(spoilt) == pytest.approx(losses(plain), abs=0.005)


@BOTH
def test_of_readings_half_ten_times_too_high_the_right_half_is_kept(tmp_path, plan):
    lux = readings(plan, 0.06, labels=plan.labels[:12], seed=0)
    status = enter(
        started(tmp_path, plan), lux | {label: 10 * lux[label] for label in plan.labels[:12:2]}, 48
    )
    assert set(status.read_again) == set(plan.labels[:12:2]) and not status.replace


@BOTH
def test_shaded_points_fail_no_luminaire(tmp_path, plan):
    lux = readings(plan, 0.06, seed=0)
    status = enter(
        started(tmp_path, plan), lux | {label: 0.2 * lux[label] for label in ("P01", "P02", "P07")}, 48
    )
    assert not status.replace and all(one.loss_low < one.loss_high < 0.3 for one in status.luminaires)


def test_a_failure_that_is_hard_to_see_is_named_or_inside_its_interval(tmp_path):
    for noise in (20, 35, 50):
        plan, loss = plan_of(small_room(4, 3, noise=noise)), np.where(np.arange(12) == 5, 0.45, 0.1)
        one = enter(
            started(tmp_path / str(noise), plan), readings(plan, loss, labels=plan.labels[:12]), 60
        ).luminaires[5]
        assert one.loss_low < 0.45 < one.loss_high


def test_a_broad_shadow_is_not_taken_for_a_failure(tmp_path):
    places = PAPER.room.model.points[PAPER.room.points]
    shade = 1 - 0.4 * np.exp(-np.square(places - places[0] - [0.9, 0.3]).sum(axis=1) / 4)
    lux = {
        label: value * share
        for (label, value), share in zip(readings(PAPER, 0.06, seed=0).items(), shade, strict=True)
    }
    status = enter(started(tmp_path, PAPER), lux, 48)
    assert status.findings and "failed" not in kinds(status) and not status.replace
