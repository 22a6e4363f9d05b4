"""The sheet and the status page in a real browser, at a small phone's width and in print."""

import csv
import os
import re
import shutil
import time
from base64 import b64decode
from datetime import date
from itertools import combinations

import pytest

from optled import Calendar, Survey, site
from tests.lifecycle.by_hand import output_at
from tests.rooms import small_room
from tests.site.sites import START, month, office_site, periodic, plan_of, readings, school_site

pytestmark = pytest.mark.slow

PHONE = 360
# An image's text is out of a script's reach, so this puts its SVG in its place, at the size that it had.
LABELS = """
const image = document.querySelector("img.plan"), {width, height} = image.getBoundingClientRect();
const text = atob(image.currentSrc.split(",")[1]);
const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
Object.assign(svg.style, {width: width + "px", height: height + "px"});
image.replaceWith(svg);
return [...svg.querySelectorAll(".labels text")].map(one => ({
  ...one.getBoundingClientRect().toJSON(), text: one.textContent,
  size: parseFloat(getComputedStyle(one).fontSize) * one.getScreenCTM().a,
}));
"""


@pytest.fixture
def browser(tmp_path):
    from selenium import webdriver

    if not (shutil.which("chromium") and (driver := shutil.which("chromedriver"))):
        pytest.skip("chromium and chromedriver are not on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (
        "headless",
        "disable-gpu",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
    ):
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.add_experimental_option("prefs", {"download.default_directory": str(tmp_path / "downloads")})
    options.add_experimental_option("mobileEmulation", {"deviceMetrics": {"width": PHONE, "height": 700}})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def width_of(browser):
    return browser.execute_script("return document.documentElement.scrollWidth")


def printed_pages(browser):
    return len(re.findall(rb"/Type\s*/Page\b", b64decode(browser.print_page())))


def press(browser, selector):
    shown = [one for one in browser.find_elements("css selector", selector) if one.is_displayed()]
    browser.execute_script("arguments[0].click()", shown[-1])


def row_of(browser, point):
    rows = browser.find_elements("css selector", f"[data-point={point}]")
    return next(row for row in rows if row.is_displayed())


def type_in(browser, point, on, off=""):
    """Returns the warning under the point."""
    row = row_of(browser, point)
    for field, text in zip(row.find_elements("tag name", "input"), (on, off), strict=True):
        field.clear()
        field.send_keys(f"{text}\n")
    return row.find_element("xpath", "following-sibling::tr").text


def saved_rows(browser, file):
    press(browser, "[type=submit]")
    deadline = time.monotonic() + 20
    while not file.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    return list(csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines()))


def test_the_sheet_saves_the_file_that_a_visit_reads(tmp_path, browser):
    plan = plan_of(small_room(4, 4), periodic(zones=16))
    status = site.init(tmp_path / "site", plan=plan, installed=START)
    browser.get(status.files[2].as_uri())
    assert not re.search("FOLDER|DATE", browser.find_element("tag name", "body").text)
    assert printed_pages(browser) == 1
    day = browser.find_element("name", "date")
    assert abs(date.fromisoformat(day.get_property("value")) - date.today()).days <= 1
    browser.execute_script("arguments[0].value = arguments[1]", day, str(month(48)))
    browser.find_element("name", "meter").send_keys('=Testo "540", no. 2')
    lux = {label: round(value, 1) for label, value in readings(plan, 0.06, labels=status.next_points).items()}
    for label, value in lux.items():
        type_in(browser, label, f"{value + 40:.1f}".replace(".", ","), 40)
    assert not (tmp_path / "downloads").exists()
    browser.refresh()
    file = tmp_path / "downloads" / status.files[3].name
    rows = saved_rows(browser, file)
    assert ",".join(rows[0]) == status.files[3].read_text().splitlines()[0]
    assert [(row["date"], row["meter"]) for row in rows] == [("2014-01-31", '\'=Testo "540", no. 2')] * 16
    site.visit(tmp_path / "site", file, date=month(48), pages=False)
    entered = site.log(tmp_path / "site")[-1]["readings"]
    assert {label: value for label, (value,) in entered.items()} == pytest.approx(lux)


def test_the_sheet_warns_of_a_reading_far_from_the_forecast(tmp_path, browser):
    """Every point is read, and the dimmest two give 400 lx when new."""
    plan = office_site(tmp_path, Survey(12, 1.0, 4), {"layout": {"points": 4}})
    point = min(plan.lux_new, key=plan.lux_new.get)
    lux = round(400 * output_at(12, 12))
    browser.get(site.status(tmp_path).files[2].as_uri())
    assert str(lux) not in row_of(browser, point).text
    assert type_in(browser, point, lux - 30) == type_in(browser, point, lux + 300, 300) == ""
    assert type_in(browser, point, 300).startswith(f"300 lx is far under the forecast of {lux} lx. Check")
    assert f"far over the forecast of {lux} lx. If there is daylight" in type_in(browser, point, lux + 300)
    assert "swapped" in type_in(browser, point, 40, lux)
    assert "Type a number" in type_in(browser, point, "4x")
    assert "foot-candles" in type_in(browser, point, round(lux / 10.764))
    assert width_of(browser) <= PHONE
    assert len(saved_rows(browser, tmp_path / "downloads" / f"visit-{month(12)}.csv")) == 4


def test_a_sheet_for_many_rooms_goes_room_by_room(tmp_path, browser):
    def shown():
        return [one.text for one in browser.find_elements("tag name", "h2") if one.is_displayed()]

    school_site(tmp_path, Survey(12, 1.0, 2))
    sheet, form = site.status(tmp_path).files[2:4]
    browser.get(sheet.as_uri())
    assert shown() == ["Office 1 room 1 of 3"] and printed_pages(browser) == 3
    type_in(browser, "P01", "4x")
    press(browser, "[data-go]")
    type_in(browser, "P01", 402)
    browser.refresh()
    assert shown() == ["Office 2 room 2 of 3"]
    options = browser.find_elements("tag name", "option")
    assert [one.text for one in options[1:]] == ["Office 2 (1 of 2 read)", "Hall (0 of 2 read)"]
    browser.find_element("tag name", "select").send_keys("Hall")
    assert shown() == ["Hall room 3 of 3"]
    press(browser, "[type=submit]")
    assert shown() == ["Office 1 room 1 of 3"]
    type_in(browser, "P01", 401)
    rows = saved_rows(browser, tmp_path / "downloads" / form.name)
    assert [(row["room"], row["lux"]) for row in rows if row["lux"]] == [
        ("Office 1", "401"),
        ("Office 2", "402"),
    ]


def test_no_page_of_a_building_scrolls_sideways(tmp_path, browser):
    names = {"name": "Gebäudeinstandhaltung" * 3, "rooms.2.name": "Mehrzweckhallenvorraum" * 2}
    school_site(tmp_path, Calendar(22, 20), names)
    for page in (site.status(tmp_path, date=month(21)).files[0], site.sheet(tmp_path, date=month(21))[0]):
        browser.get(page.as_uri())
        assert width_of(browser) <= PHONE
    browser.find_element("tag name", "select").send_keys("Mehr")
    assert width_of(browser) <= PHONE


@pytest.mark.parametrize("shape", [(3, 2), (12, 6), (20, 1)])
def test_every_label_of_a_floor_plan_can_be_read(tmp_path, browser, shape):
    plan = plan_of(small_room(*shape))
    site.init(tmp_path, plan=plan, installed=START, pages=False)
    status = site.visit(tmp_path, readings(plan, 0.2), date=month(100))
    sheet, _ = site.sheet(tmp_path, every=True, date=month(101))
    for page, names in ((status.files[0], plan.ids), (sheet, plan.ids + plan.labels)):
        browser.get(page.as_uri())
        assert width_of(browser) <= PHONE
        labels = browser.execute_script(LABELS)
        assert {one["text"] for one in labels} >= set(names)
        assert all(one["size"] > 10.9 and 0 <= one["left"] < one["right"] <= PHONE for one in labels)
        for a, b in combinations(labels, 2):
            beside = a["right"] <= b["left"] or b["right"] <= a["left"]
            assert beside or a["bottom"] <= b["top"] or b["bottom"] <= a["top"], (a["text"], b["text"])
