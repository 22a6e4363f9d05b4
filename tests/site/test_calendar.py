"""Importing tasks.ics again and again, into a calendar that follows RFC 5546, 2.1.5."""

import csv
import shutil
import time

import pytest
from icalendar import Calendar as Parser

from optled import Calendar, Survey, site
from optled.site.pages.register import FILE_NAME
from tests.lifecycle.by_hand import output_at, without_pictures
from tests.site.sites import month, office_site, read_at, started


@pytest.fixture(autouse=True)
def _no_charts():
    with without_pictures():
        yield


class Imported(dict):
    """Events by UID. It takes only a higher SEQUENCE, and forgets nothing."""

    def take(self, folder):
        events = Parser.from_ical((folder / "tasks.ics").read_bytes()).walk("VEVENT")
        assert len({str(event["UID"]) for event in events}) == len(events)
        for event in events:
            assert not event.errors and 0 <= event["SEQUENCE"] < 2**31 and "DTSTAMP" in event
            known = self.setdefault(str(event["UID"]), event)
            assert event["SEQUENCE"] > known["SEQUENCE"] or event.to_ical() == known.to_ical()
            self[str(event["UID"])] = event
        return self

    def update_from(self, folder, at=None):
        site.status(folder, date=at and month(at))
        return self.take(folder).days()

    def days(self):
        return {uid: event.start for uid, event in self.items() if event["STATUS"] != "CANCELLED"}


def test_nothing_changes_while_the_tasks_do_not(tmp_path):
    office_site(tmp_path, Calendar(22))
    site.status(tmp_path)
    first = (tmp_path / "tasks.ics").read_bytes()
    site.status(tmp_path, date=month(3))
    assert (tmp_path / "tasks.ics").read_bytes() == first


def test_redate_moves_the_same_events(tmp_path):
    office_site(tmp_path, Calendar(22))
    calendar = Imported()
    before = calendar.update_from(tmp_path)
    assert list(before.values()) == [month(22), month(44)]
    site.redate(tmp_path, installed=month(2), pages=False)
    assert calendar.update_from(tmp_path) == dict(zip(before, (month(24), month(46)), strict=True))


def test_overdue_work_moves_though_nothing_was_entered(tmp_path):
    office_site(tmp_path, Calendar(22))
    calendar = Imported()
    first, _ = calendar.update_from(tmp_path)
    assert calendar.update_from(tmp_path, 24)[first] == month(24)


def test_work_stays_until_all_is_done_and_comes_back_if_that_is_withdrawn(tmp_path):
    office_site(tmp_path, Calendar(22))
    calendar = Imported()
    before = calendar.update_from(tmp_path)
    first, second = before
    order = next(csv.DictReader((tmp_path / "work-order.csv").read_text().splitlines()))["order"]
    site.replace(tmp_path, "L01", date=month(22), pages=False)
    assert calendar.update_from(tmp_path) == before
    assert calendar[first]["DESCRIPTION"] == f"Replace L02. Work order {order}."
    site.replace(tmp_path, "L02", date=month(22), pages=False)
    assert calendar.update_from(tmp_path) == {second: month(44)}
    assert calendar[first]["SUMMARY"] == "No longer due: Office: lighting maintenance"
    site.withdraw(tmp_path, [2, 3], pages=False)
    assert calendar.update_from(tmp_path) == before


def test_a_calendar_that_missed_some_versions_still_ends_up_right(tmp_path):
    plan = office_site(tmp_path, Survey(12, 1.0, 2), {"operation.lead_time": 3})
    seldom, often = Imported(), Imported()
    seldom.update_from(tmp_path)
    for step in (
        lambda: read_at(tmp_path, plan, 12, output_at(12, 12)),
        lambda: site.clean(tmp_path, date=month(15), pages=False),
        lambda: read_at(tmp_path, plan, 26, output_at(26, 11)),
        lambda: site.withdraw(tmp_path, [4], pages=False),
    ):
        status = step()
        days = often.update_from(tmp_path)
        reminders = [by for work, by in status.orders if status.date <= by < work.date]
        assert sorted(days.values()) == sorted([task.date for task in status.coming] + reminders)
        (tmp_path / "tasks.ics").unlink()
    assert seldom.update_from(tmp_path) == days


def test_two_sites_of_one_plan_share_no_event_and_a_moved_one_keeps_its_own(tmp_path):
    plan = office_site(tmp_path / "a", Calendar(22))
    started(tmp_path / "b", plan)
    a, b = (Imported().update_from(tmp_path / name) for name in "ab")
    assert not a.keys() & b.keys()
    shutil.move(tmp_path / "a", tmp_path / "c")
    assert Imported().update_from(tmp_path / "c") == a


def test_a_record_that_is_restored_alone_still_moves_its_events(tmp_path):
    office_site(tmp_path, Calendar(22))
    calendar = Imported()
    before = calendar.update_from(tmp_path)
    time.sleep(1)
    for name in (FILE_NAME, "tasks.ics"):
        (tmp_path / name).unlink()
    site.redate(tmp_path, installed=month(2), pages=False)
    assert calendar.update_from(tmp_path) == dict(zip(before, (month(24), month(46)), strict=True))


def test_the_events_of_an_earlier_release_are_cancelled(tmp_path):
    office_site(tmp_path, Calendar(22))
    lines = (
        "BEGIN:VCALENDAR|VERSION:2.0|PRODID:-//optled//site 1//EN|BEGIN:VEVENT|UID:0123456789abcdef-0@optled|"
        "DTSTAMP:20100131T000000Z|SEQUENCE:1|DTSTART;VALUE=DATE:20111130|DTEND;VALUE=DATE:20111201|"
        "STATUS:CONFIRMED|SUMMARY:Office: lighting|  maintenance|END:VEVENT|END:VCALENDAR|"
    )
    (tmp_path / "tasks.ics").write_bytes(lines.replace("|", "\r\n").encode())
    calendar = Imported().take(tmp_path)
    assert list(calendar.update_from(tmp_path).values()) == [month(22), month(44)]
    assert calendar["0123456789abcdef-0@optled"]["SUMMARY"] == "No longer due: Office: lighting maintenance"
