"""Visits and work as they really happen."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

from optled import site
from optled.core.requirement import Requirement
from optled.core.room import LuminaireType
from optled.downtime.site.replay import VisitReplay
from optled.errors import InputError
from tests.rooms import STEADY, small_room
from tests.site.sites import (
    START,
    chosen,
    enter,
    expected_loss,
    losses,
    month,
    periodic,
    plan_of,
    readings,
    started,
    state,
)

PLAN = plan_of()
WORN = np.array([0.29, 0.2, 0.2, 0.29, 0.2, 0.2])


@pytest.mark.parametrize("gain_error", [0.0, 0.1])
def test_a_visit_between_months_is_the_textbook_kalman_update(tmp_path, gain_error):
    ageing = replace(STEADY, spread=0.0)
    plan = plan_of(small_room(ageing=ageing, gain_error=gain_error))
    lux = readings(plan, 0.07, labels=["P02", "P05", "S03"], gain=1 - gain_error, seed=1)
    status = enter(started(tmp_path, plan), lux, month(50) + timedelta(15))  # half of April

    grid = plan.room.points[[plan.labels.index(label) for label in lux]]
    rows, prior = plan.room.model.sensitivity[grid], expected_loss(plan, 50.5)
    forecast = plan.room.model.lux_new[grid] + rows.sum(axis=1) * prior
    h, p = np.column_stack([rows, forecast]), np.diag([prior / ageing.rate] * 6 + [gain_error**2])
    k = p @ h.T @ np.linalg.inv(h @ p @ h.T + 6.48**2 * np.eye(3))
    change, variance = k @ (list(lux.values()) - forecast), np.diag(p - k @ h @ p)
    assert losses(status) == pytest.approx(prior + change[:6], abs=1e-5)
    assert [one.loss_sd for one in status.luminaires] == pytest.approx(np.sqrt(variance[:6]), rel=1e-3)
    assert status.gain == (pytest.approx(1 + change[6], abs=1e-4) if gain_error else None)


def test_before_any_visit_risk_is_the_life_distribution(tmp_path):
    ageing = replace(STEADY, spread=0.0)
    plan = plan_of(small_room(ageing=ageing), periodic(first=89))
    truth = stats.gamma.sf(0.3, ageing.accumulated_shape(89), scale=1 / ageing.rate)
    assert state(started(tmp_path, plan))["luminaires"][0]["risk"] == pytest.approx(truth, abs=0.005)


@pytest.mark.parametrize(
    ("at", "days", "following"),
    [(48, -40, 54), (48, 0, 54), (48, 70, 54), (54, -70, 60), (40, 0, 48), (0, 0, 48), (67, 0, 72)],
)
def test_an_early_or_late_visit_stands_for_the_nearest_planned_one(tmp_path, at, days, following):
    lux = readings(PLAN, expected_loss(PLAN, at))
    assert enter(started(tmp_path), lux, month(at) + timedelta(days)).next_visit == month(following)


def test_a_look_long_before_the_first_visit_orders_nothing(tmp_path):
    plan = plan_of(policy=chosen(range(84, 241, 6)))
    status = enter(started(tmp_path, plan), readings(plan, expected_loss(plan, 12)), 12)
    assert (status.replace, status.next_visit) == ((), month(84))


@pytest.mark.parametrize("policy", [periodic(horizon=72), chosen(range(48, 73, 6))])
def test_the_rule_carries_on_past_the_plans_end(tmp_path, policy):
    plan = plan_of(small_room(horizon=72), policy)
    status = enter(started(tmp_path, plan), readings(plan, WORN), 84)
    assert (status.replace, status.next_visit) == (("L01", "L04"), month(90))
    assert any("carries on" in note for note in status.notes)
    assert enter(tmp_path, readings(plan, 1.0), 500).replace == plan.floor.ids


def test_work_counts_only_from_the_day_that_it_is_done(tmp_path):
    ordered = enter(started(tmp_path), readings(PLAN, WORN), 84)
    assert ordered.replace == ("L01", "L04")
    assert losses(ordered)[0] > 0.27
    assert ordered.plane.after_work.mean > ordered.plane.now.mean > ordered.plane.next_visit.mean

    day = month(84) + timedelta(10)
    done = site.replace(tmp_path, ["l1"], date=day, pages=False)
    assert (done.replace, done.next_visit, done.date) == (("L04",), month(90), day)
    assert (done.luminaires[0].loss, done.luminaires[0].installed) == (0, day)
    later = site.status(tmp_path, date=month(90), pages=False)
    assert later.luminaires[0].loss == pytest.approx(expected_loss(PLAN, 6 - 10 / 28), rel=0.01)
    assert site.replace(tmp_path, date=day, ordered=True, pages=False).replace == ()
    assert site.status(tmp_path, date=month(84), pages=False).replace == ordered.replace


def test_work_that_was_not_recorded_is_asked_about(tmp_path):
    enter(started(tmp_path), readings(PLAN, WORN), 84)
    status = enter(tmp_path, readings(PLAN, [0.003, 0.25, 0.25, 0.003, 0.25, 0.25]), 90)
    assert {(one.kind, *one.luminaires) for one in status.findings} == {
        ("brighter", "L01"),
        ("brighter", "L04"),
    }
    assert any("L01 and L04" in note for note in status.notes)
    assert site.replace(tmp_path, ["L01", "L04"], date=month(85), pages=False).findings == ()


def test_the_plane_is_the_models_light_at_the_estimated_losses(tmp_path):
    plan = replace(PLAN, requirement=Requirement(400, 0.5))
    status, model = enter(started(tmp_path, plan), readings(PLAN, WORN), 84), PLAN.room.model
    lux, now = model.lux_new + model.sensitivity @ WORN, status.plane.now
    assert now.mean_low < lux.mean() < now.mean_high < now.mean_low + 10
    assert now.uniformity == pytest.approx(lux.min() / lux.mean(), abs=0.01)
    assert (now.meets_illuminance, now.meets_uniformity) == (False, True)
    assert site.status(tmp_path, date=START, pages=False).plane.now.meets_illuminance


def test_luminaires_age_from_their_own_dates_by_their_own_models(tmp_path):
    plan = plan_of(small_room(kinds=[LuminaireType(STEADY), LuminaireType(STEADY.with_life(2))]))
    (tmp_path / "dates.csv").write_text("Luminaire;Installed\nL03;31.01.2012\nL05;\n")
    started(tmp_path, plan, dates=tmp_path / "dates.csv")
    ages = [48, 24, 24, 24, 48, 24]
    status = site.status(tmp_path, date=month(48), pages=False)
    assert losses(status) == pytest.approx([expected_loss(PLAN, age) for age in ages], rel=0.02)
    moved = site.redate(tmp_path, dates={"L01": month(12)}, pages=False)
    assert [one.installed for one in moved.luminaires[:3]] == [month(12), START, month(24)]


def test_an_overdue_visit_is_due_at_once(tmp_path):
    status = site.status(started(tmp_path), date=month(100), pages=False)
    assert status.next_visit == month(100)
    assert f"due since {month(48)}" in status.notes[0]


def test_doubtful_entries_are_stored_with_a_warning(tmp_path):
    lux, today = readings(PLAN, 0.0), date.today()
    site.init(tmp_path, plan=PLAN, installed=today - timedelta(9), pages=False)
    assert "future" in enter(tmp_path, lux, today + timedelta(9)).notes[0]
    notes = " ".join(enter(tmp_path, lux, today).notes)
    assert "very same readings" in notes
    assert "put in its place" in notes


@pytest.mark.parametrize(
    ("action", "complaint"),
    [
        (lambda folder: enter(folder, {"P01": 500}, -1), "before the installation on 2010-01-31"),
        (lambda folder: enter(folder, {"P01": 500}, 6), "before L02 was installed"),
        (lambda folder: enter(folder, {"P01": 500}, 3000), "200 years"),
        (lambda folder: enter(folder, readings(PLAN, 0.06, gain=1 / 10.76), 54), "--unit fc"),
        (lambda folder: enter(folder, readings(PLAN, 0.06), 54, unit="fc"), "Check the unit"),
        (lambda folder: site.replace(folder, ["L01", "L9"], date=month(50)), "no luminaire 'L9'"),
        (lambda folder: site.replace(folder, ["L02"], date=month(6)), "before it was installed"),
        (lambda folder: site.replace(folder, date=month(50), ordered=True), "No work was on order"),
        (lambda folder: site.redate(folder, installed=month(50)), "visit on 2014-01-31 is before"),
        (lambda folder: site.init(folder / "new", plan=PLAN, dates={"L01": START}), "No installation date"),
    ],
)
def test_a_refusal_changes_nothing(tmp_path, action, complaint):
    enter(started(tmp_path, dates={"L02": month(12)}), readings(PLAN, 0.055), 48)
    before = site.log(tmp_path)
    with pytest.raises(InputError, match=complaint):
        action(tmp_path)
    assert site.log(tmp_path) == before


@pytest.mark.skipif(not threadpool_info(), reason="this NumPy's threads cannot be limited")
def test_a_record_is_replayed_on_one_thread(tmp_path, monkeypatch):
    threads = set()
    monkeypatch.setattr(
        VisitReplay, "advance_to", lambda *_: threads.update(one["num_threads"] for one in threadpool_info())
    )
    with threadpool_limits(2):
        started(tmp_path)
    assert threads == {1}
