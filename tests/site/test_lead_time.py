"""Work that takes three months from its order, under each life-cycle policy.

The office is that of `tests.lifecycle.by_hand`: 500 lx when new, where 400 lx are required.
"""

import csv
from dataclasses import replace

import pytest

from optled import Calendar, RuleOfThumb, Staggered, Survey, Upkeep, site
from optled.site.pages.summary import summary
from optled.site.state import NextTask
from tests.lifecycle.by_hand import output_at
from tests.site.sites import month, office_site, read_at, status_at

# At these prices the office is renewed whole.
SLOW_CREW = {"operation.lead_time": 3, "costs.call_out": 1e4, "costs.cleaning": 1e4}
FORECASTING = Upkeep(points=0, caution=0, cover=20, ahead=0, finish=False)
READING_FIRST = replace(FORECASTING, points=2, worth=None, rest=1)
BOTH = ("L01", "L02")
POINTS = ("P01", "P02")
WITHOUT_READINGS = pytest.mark.parametrize(
    "policy",
    [FORECASTING, Calendar(22), Staggered(first=22, interval=22, share=1, clean=None)],
    ids=lambda policy: policy.family,
)


def replace_at(folder, at, *ids, **options):
    return site.replace(folder, ids, date=month(at), pages=False, **options)


def overdue(status):
    return [note for note in status.notes if "due since" in note]


@WITHOUT_READINGS
def test_work_keeps_its_date_and_is_ordered_the_lead_time_before(tmp_path, policy):
    assert 500 * output_at(22, 22) > 400 > 500 * output_at(23, 23)
    office_site(tmp_path, policy, SLOW_CREW)
    early, on_the_day, waiting = (status_at(tmp_path, at) for at in (18, 19, 21))
    for status in (early, on_the_day, waiting):
        assert status.next_task == status.next_work == NextTask(month(22), replace=BOTH)
        assert status.order_by == month(19)
    assert (early.replace, on_the_day.replace, waiting.replace) == ((), BOTH, BOTH)
    assert early.notes == (f"Order the next work by {month(19)}: the plan allows 3 months for it.",)
    assert on_the_day.notes[0].startswith("Order the next work now")
    done = replace_at(tmp_path, 22, ordered=True)
    assert (done.next_task, done.order_by) == (NextTask(month(44), replace=BOTH), month(41))


@WITHOUT_READINGS
def test_without_a_lead_time_nothing_is_ordered_ahead(tmp_path, policy):
    office_site(tmp_path, policy, SLOW_CREW | {"operation.lead_time": 0})
    status = status_at(tmp_path, 21)
    assert (status.next_task.date, status.order_by) == (month(22), month(22))
    assert (status.replace, status.notes) == ((), ())


@WITHOUT_READINGS
def test_overdue_work_stays_overdue_until_all_of_it_is_done(tmp_path, policy):
    office_site(tmp_path, policy, SLOW_CREW)
    said = [f"Work has been due since {month(22)}."]
    assert overdue(status_at(tmp_path, 22)) == []
    for at in (23, 25, 30):
        status = status_at(tmp_path, at)
        assert (status.next_task, overdue(status)) == (NextTask(month(at), replace=BOTH), said)
    half = replace_at(tmp_path, 30, "L01")
    assert (half.next_task, overdue(half)) == (NextTask(month(30), replace=("L02",)), said)
    assert overdue(replace_at(tmp_path, 30, "L02")) == []


def test_a_monitored_room_is_read_the_lead_time_before_its_work(tmp_path):
    plan = office_site(tmp_path, READING_FIRST, SLOW_CREW)
    before = status_at(tmp_path, 0)
    assert (before.next_task, before.next_work, before.order_by) == (
        NextTask(month(19), read=POINTS),
        None,
        None,
    )
    after = read_at(tmp_path, plan, 19, output_at(19, 19))
    assert (after.next_task, after.order_by) == (NextTask(month(22), replace=BOTH), month(19))


@pytest.mark.parametrize("at", [23, 26])
def test_reading_again_wins_overdue_work_no_new_lead_time(tmp_path, at):
    plan = office_site(tmp_path, READING_FIRST, SLOW_CREW)
    read_at(tmp_path, plan, 19, output_at(19, 19))
    said = [f"Work has been due since {month(22)}."]
    assert overdue(status_at(tmp_path, at)) == said
    status = read_at(tmp_path, plan, at, output_at(at, at))
    assert (status.next_task, overdue(status)) == (NextTask(month(at), replace=BOTH), said)
    assert overdue(replace_at(tmp_path, at, *BOTH)) == []


def test_a_visit_while_the_crew_is_booked_does_not_move_the_work(tmp_path):
    plan = office_site(tmp_path, READING_FIRST, SLOW_CREW)
    read_at(tmp_path, plan, 19, output_at(19, 19))
    assert read_at(tmp_path, plan, 21, output_at(21, 21)).next_task == NextTask(month(22), replace=BOTH)


def test_work_done_before_its_date_is_not_asked_for_again(tmp_path):
    office_site(tmp_path, FORECASTING, SLOW_CREW)
    assert replace_at(tmp_path, 20, ordered=True).next_task == NextTask(month(42), replace=BOTH)


def test_staggered_rounds_take_the_oldest_and_keep_their_dates_after_late_work(tmp_path):
    office_site(tmp_path, Staggered(first=12, interval=12, share=0.5, clean=2), SLOW_CREW)
    assert status_at(tmp_path, 0).coming[:3] == (
        NextTask(month(12), replace=("L01",), clean=True),
        NextTask(month(24), replace=("L02",)),
        NextTask(month(36), replace=("L01",), clean=True),
    )
    assert replace_at(tmp_path, 16, "L01").next_task == NextTask(month(16), clean=True)
    status = site.clean(tmp_path, date=month(16), ordered=True, pages=False)
    assert (status.next_task, status.order_by) == (NextTask(month(24), replace=("L02",)), month(21))


@pytest.mark.parametrize(("at", "work"), [(12, {"clean": True}), (24, {"replace": BOTH})])
def test_a_survey_cleans_or_renews_the_lead_time_after_its_reading(tmp_path, at, work):
    assert 500 * output_at(12, 12) > 400 > 500 * output_at(24, 24)
    plan = office_site(tmp_path, Survey(at, 1.0, 2), SLOW_CREW)
    status = read_at(tmp_path, plan, at, output_at(at, at))
    assert status.coming[:2] == (NextTask(month(at + 3), **work), NextTask(month(2 * at), read=POINTS))


@pytest.mark.parametrize(
    ("trigger", "work"), [(440, None), (460, {"clean": True}), (480, {"clean": True, "replace": ("L01",)})]
)
def test_a_rule_of_thumb_mends_a_low_room_back_to_its_trigger(tmp_path, trigger, work):
    as_read, cleaned = 500 * output_at(12, 12), 500 * output_at(12, 0)
    assert 440 < as_read < 460 < cleaned < 480 < (cleaned + 500) / 2
    plan = office_site(
        tmp_path, RuleOfThumb(interval=12, trigger=trigger / 400, clean=6, points=2), SLOW_CREW
    )
    assert status_at(tmp_path, 0).next_task == NextTask(month(12), read=POINTS)
    status = read_at(tmp_path, plan, 12, output_at(12, 12))
    assert status.next_work == (work and NextTask(month(15), **work))
    assert status.next_visit == month(24)


def test_work_on_order_is_shown_beside_a_reading_that_comes_first(tmp_path):
    plan = office_site(tmp_path, Survey(2, 1.3, 2), SLOW_CREW)
    read_at(tmp_path, plan, 2, output_at(2, 2))
    status = site.status(tmp_path)
    assert status.next_task == NextTask(month(4), read=POINTS)
    assert status.next_work == NextTask(month(5), replace=BOTH)
    assert f"Next work, {month(5)}: Replace L01 and L02" in summary(status)
    assert f"Next work, {month(5)}" in (tmp_path / "status.html").read_text()
    rows = csv.DictReader((tmp_path / "work-order.csv").read_text(encoding="utf-8-sig").splitlines())
    assert tuple(row["id"] for row in rows) == BOTH


@pytest.mark.parametrize(("lead_time", "reminders"), [(0, []), (3, [f"{month(19):%Y%m%d}"])])
def test_the_calendar_and_the_page_have_the_day_to_order(tmp_path, lead_time, reminders):
    office_site(tmp_path, Calendar(22), {"operation.lead_time": lead_time})
    site.status(tmp_path)
    events = (tmp_path / "tasks.ics").read_text().split("BEGIN:VEVENT")
    days = [one.split("DTSTART;VALUE=DATE:")[1][:8] for one in events if "order lighting" in one]
    assert days == reminders
    assert (f"Order the work by {month(19)}" in (tmp_path / "status.html").read_text()) is bool(lead_time)
