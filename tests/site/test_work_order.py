"""A work order's number and costs, and the forms. The prices are those of `tests.lifecycle.by_hand`."""

import csv
import json
import re
from pathlib import Path

import pytest

from optled import Calendar, InputError, Survey, site
from optled.downtime.policy.policy import Policy
from optled.site.pages.order_costs import Job, job_costs
from optled.site.pages.register import FILE_NAME
from tests.lifecycle.by_hand import (
    CALL_OUT,
    CLEANING,
    ENTRY,
    REPLACEMENT,
    output_at,
    plain_text,
    table_under,
    without_pictures,
)
from tests.site.sites import (
    START,
    enter,
    month,
    office_site,
    plan_of,
    read_at,
    readings,
    school_site,
    started,
)

BRIGHTER = {"operation.brighter": 1.3}


@pytest.fixture(autouse=True)
def _no_charts():
    with without_pictures():
        yield


def rows(folder, at=None):
    site.status(folder, date=at and month(at))
    return list(csv.DictReader((folder / "work-order.csv").read_text(encoding="utf-8-sig").splitlines()))


def number(folder, at=None):
    (only,) = {row["order"] for row in rows(folder, at)}
    return only


def replace_at(folder, at, *ids):
    site.replace(folder, ids, date=month(at), pages=False)


def test_the_rows_add_up_with_one_call_out_and_one_entry_a_room(tmp_path):
    school_site(tmp_path, Calendar(22))
    order = rows(tmp_path)
    assert (
        ",".join(order[0])
        == "id,x,y,loss,risk,room,task,type,place,reason,flux,due,order,cost,currency,product"
    )
    first = ENTRY + REPLACEMENT
    costs = [CALL_OUT + first, REPLACEMENT, first, REPLACEMENT, first, REPLACEMENT, REPLACEMENT]
    assert [float(row["cost"]) for row in order] == costs
    assert {(row["due"], row["currency"]) for row in order} == {(str(month(22)), "EUR")}
    page = (tmp_path / "status.html").read_text()
    assert f"{order[0]['order']} , due {month(22)}, is expected to cost 1,329.00 EUR." in plain_text(page)
    assert [float(row[-1]) for row in table_under("Work order", page)] == costs


def test_a_cleaning_costs_by_its_luminaires(tmp_path):
    school_site(tmp_path, Calendar(None, 20))
    costs = [CALL_OUT + ENTRY + 2 * CLEANING, ENTRY + 2 * CLEANING, ENTRY + 3 * CLEANING]
    assert [float(row["cost"]) for row in rows(tmp_path)] == costs


def test_a_luminaire_that_is_replaced_is_not_also_cleaned(tmp_path):
    plan = school_site(tmp_path, Calendar())
    jobs = [Job(0, 1), Job(2, 0), Job(2, 2), Job(2)]
    costs = [CALL_OUT + ENTRY + REPLACEMENT, ENTRY + REPLACEMENT, REPLACEMENT, CLEANING]
    assert job_costs(plan, jobs, sum(costs)) == costs


def test_more_flux_costs_more(tmp_path):
    office_site(tmp_path, Calendar(22, flux=1.3), BRIGHTER)
    each = REPLACEMENT * 1.09
    assert [float(row["cost"]) for row in rows(tmp_path)] == pytest.approx([CALL_OUT + ENTRY + each, each])


def test_the_papers_objective_has_no_call_out(tmp_path):
    started(tmp_path, plan_of(policy=Policy.unmonitored([[80, 80, 80]], 240)))
    assert [(float(row["cost"]), row["currency"]) for row in rows(tmp_path)] == [(1, "")] * 6


def test_an_order_keeps_its_number_until_it_is_done(tmp_path):
    office_site(tmp_path, Calendar(22))
    first = number(tmp_path)
    assert re.fullmatch("WO-[0-9A-F]{8}", first)
    assert number(tmp_path, 10) == number(tmp_path, 30) == first
    site.redate(tmp_path, installed=month(1), pages=False)
    assert (rows(tmp_path)[0]["due"], number(tmp_path)) == ("2011-12-28", first)
    replace_at(tmp_path, 23, "L01")
    assert [(row["id"], row["order"], row["cost"]) for row in rows(tmp_path)] == [("L02", first, "243.0")]
    replace_at(tmp_path, 23, "L02")
    assert [row["id"] for row in rows(tmp_path)] == ["L01", "L02"] and number(tmp_path) != first


def test_a_luminaire_that_went_dark_and_its_withdrawal_leave_the_number(tmp_path):
    office_site(tmp_path, Calendar(22))
    first = number(tmp_path)
    replace_at(tmp_path, 5, "L01")
    assert number(tmp_path) == first
    site.withdraw(tmp_path, [2], pages=False)
    assert number(tmp_path) == first
    replace_at(tmp_path, 22, "L01", "L02")
    assert number(tmp_path) != first


def test_work_that_is_entered_under_the_wrong_date_and_corrected_keeps_both_numbers(tmp_path):
    office_site(tmp_path, Calendar(22))
    first = number(tmp_path)
    replace_at(tmp_path, 22, "L01", "L02")
    second = number(tmp_path)
    site.withdraw(tmp_path, [2], pages=False)
    assert number(tmp_path) == first != second
    replace_at(tmp_path, 23, "L01", "L02")
    assert number(tmp_path) == second


def test_other_work_has_another_number(tmp_path):
    """A survey cleans a room that is bright enough, and renews one that is not."""
    plan = office_site(tmp_path, Survey(24, 1.0, 2))
    orders = []
    for at in (12, 24, 12):
        entry = len(site.log(tmp_path)) + 1
        read_at(tmp_path, plan, at, output_at(at, at))
        orders.append((rows(tmp_path)[0]["task"], number(tmp_path)))
        site.withdraw(tmp_path, [entry], pages=False)
    assert [task for task, _ in orders] == ["clean", "replace", "clean"]
    assert orders[0][1] == orders[2][1] != orders[1][1]


def test_two_open_orders_of_the_same_work_keep_their_own_numbers(tmp_path):
    office_site(tmp_path, Calendar(None, 4), {"operation.lead_time": 6})
    first, second = (row["order"] for row in rows(tmp_path, 3))
    site.clean(tmp_path, date=month(4), pages=False)
    following, third = (row["order"] for row in rows(tmp_path))
    assert following == second and len({first, second, third}) == 3


@pytest.mark.parametrize("content", [None, "{", "[]", json.dumps({"record": "another"})])
def test_a_lost_register_gives_an_untouched_order_its_number_again(tmp_path, content):
    office_site(tmp_path, Calendar(22))
    first = number(tmp_path)
    (tmp_path / FILE_NAME).unlink()
    if content:
        (tmp_path / FILE_NAME).write_text(content)
    assert number(tmp_path) == first


def put_frozen_register(folder, **changes):
    """As this site's own, which it knows by its record's first entry."""
    office_site(folder, Calendar(22))
    number(folder)
    own = json.loads((folder / FILE_NAME).read_text())
    frozen = json.loads((Path(__file__).parent / "samples" / "paperwork-1.json").read_text())
    (folder / FILE_NAME).write_text(json.dumps(frozen | {"record": own["record"]} | changes))
    return frozen


def test_a_register_of_format_1_keeps_its_numbers_and_events(tmp_path):
    frozen = put_frozen_register(tmp_path)
    assert number(tmp_path) == frozen["orders"][-1]["number"]
    assert re.search(r"UID:\S+", frozen["calendar"])[0] in (tmp_path / "tasks.ics").read_text()


def test_a_later_releases_register_is_not_written_over(tmp_path):
    put_frozen_register(tmp_path, format=2)
    with pytest.raises(InputError, match="has format 2"):
        number(tmp_path)
    assert json.loads((tmp_path / FILE_NAME).read_text())["format"] == 2


def test_the_page_says_when_each_room_was_read(tmp_path):
    plan = school_site(tmp_path, Survey(12, 1.0, 4), {"doubt.level": 0.05})
    enter(tmp_path, {f"Office 2/{label}": lux for label, lux in readings(plan, 0.02).items()}, 3)
    site.status(tmp_path, date=month(4))
    text = plain_text((tmp_path / "status.html").read_text())
    never = "never read: a forecast"
    rooms = text.partition("Chance")[2]
    assert re.findall(rf"{never}|read on \S+", rooms) == [never, f"read on {month(3)}", never]
    assert "The chance that it falls short now is" in text


@pytest.mark.parametrize(
    ("header", "is_ours"),
    [
        ("id,x,y,loss,risk", True),
        ("id,x,y,loss,risk,room,task,type,place,reason", True),
        ("id,x,y,loss,risk,room,task,type,place,reason,flux,due", True),
        ("id,x,y,loss,risk,room,task,type,place,reason,flux,due,order", False),
    ],
)
def test_an_earlier_releases_work_order_is_written_over(tmp_path, header, is_ours):
    office_site(tmp_path, Calendar(22))
    (tmp_path / "work-order.csv").write_text(header + "\n")
    assert bool(rows(tmp_path)) is is_ours


@pytest.mark.parametrize(
    ("content", "is_kept"),
    [
        ("point,lux,lights_off\nP01,,\n", False),
        ("point,lux,lights_off\nP01,400,\n", True),
        ("point,lux,lights_off,date,meter\nP01,400,,,\n", True),
        ("point,lux,lights_off,date,meter\nP01,,,,Testo\n", True),
        ("room,point,lux,lights_off,date,meter\nHall,P01,,,,\n", False),
    ],
)
def test_only_a_blank_form_is_written_over(tmp_path, content, is_kept):
    form = site.init(tmp_path, plan=plan_of(), installed=START).files[3]
    assert re.fullmatch(r"point,lux,lights_off,date,meter\n(P\d\d,,,,\n)+", form.read_text())
    form.write_text(content)
    site.status(tmp_path)
    assert (form.read_text() == content) is is_kept


def forecasts(sheet):
    found = re.findall(r'data-lux="(.*?)" data-low="(.*?)" data-high="(.*?)"', sheet.read_text())
    return sorted(tuple(map(float, one)) for one in found)


@pytest.mark.parametrize(("noise", "margin"), [(1, 40 * output_at(12, 12)), (20, 60)])
def test_a_sheet_doubts_what_is_both_a_tenth_and_three_sds_off(tmp_path, noise, margin):
    office_site(tmp_path, Calendar(), {"meter.noise": noise, "layout": {"points": 4}})
    lux = 400 * output_at(12, 12)
    dimmest = forecasts(site.sheet(tmp_path, date=month(12))[0])[0]
    assert dimmest == pytest.approx((round(lux), lux - margin, lux + margin), abs=0.06)


def test_a_sheet_expects_what_a_certified_meter_would_show(tmp_path):
    office_site(tmp_path, Calendar(), {"meter.noise": 1, "layout": {"points": 4}})
    site.meter(tmp_path, "Low", date=month(1), factor=1.25, pages=False)
    lux = 400 * output_at(12, 12) / 1.25
    dimmest = forecasts(site.sheet(tmp_path, date=month(12))[0])[0]
    assert dimmest == pytest.approx((round(lux), 0.9 * lux, 1.1 * lux), abs=0.06)


def test_a_sheet_allows_for_work_that_may_or_may_not_come_first(tmp_path):
    plan = office_site(tmp_path, Survey(24, 1.0, 4), {"layout": {"points": 4}})
    read_at(tmp_path, plan, 24, output_at(24, 24))
    renewed, left = 400 * output_at(24, 24), 400 * output_at(48, 48)
    dimmest = forecasts(site.status(tmp_path).files[2])[0]
    assert dimmest == pytest.approx((round(renewed), 0.9 * left, 1.1 * renewed), abs=0.06)


def test_a_sheet_from_before_the_installation_has_no_forecast(tmp_path):
    assert forecasts(site.sheet(started(tmp_path), date="2009-01-01")[0]) == []
