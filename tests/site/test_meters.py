"""A site that changes its meter, in the office of `by_hand`."""

import math

import pytest
from pytest import approx

from optled import InputError, Survey, Upkeep, site
from tests.cases import run_here
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import output_at
from tests.site.sites import (
    enter,
    expected_loss,
    month,
    office_site,
    plan_of,
    read_at,
    readings,
    school_site,
    started,
)

Z = 1.959964
WATCHING = Upkeep(points=2, first=1)
IN_DOUBT = {"meter.bias": 0.03, "doubt.level": 0.05, "doubt.life": 0.3, "requirement.illuminance": 300}


def true_share(at):
    return output_at(at, at)


def half_width(status):
    now = status.plane.now
    return (now.mean_high - now.mean_low) / 2 / now.mean / Z


def in_parallel(*sds):
    return sum(sd**-2 for sd in sds) ** -0.5


def test_a_known_change_of_meter_gives_no_finding_and_moves_no_estimate(tmp_path):
    statuses = []
    for name, factor in (("same", 1), ("changed", 0.92)):
        plan = office_site(tmp_path / name, WATCHING, IN_DOUBT)
        read_at(tmp_path / name, plan, 1, true_share(1))
        if factor != 1:
            site.meter(tmp_path / name, "B", date=month(20), factor=1 / factor, bias=0.01, pages=False)
        statuses.append(read_at(tmp_path / name, plan, 20, factor * true_share(20)))
    for status in statuses:
        assert not status.findings
        assert status.plane.now.mean == approx(500 * true_share(20), rel=2e-3)
        assert "about as long as rated: 100%" in status.learned[0]


def test_each_meter_has_its_own_lasting_error_and_a_certificate_narrows_it(tmp_path):
    plan = office_site(tmp_path, WATCHING, IN_DOUBT | {"doubt.life": 0, "meter.noise": 0.01})

    def after_reading(at):
        return half_width(read_at(tmp_path, plan, at, true_share(at)))

    assert after_reading(1) == approx(in_parallel(0.05, 0.03), rel=0.03) == approx(after_reading(2), rel=0.03)
    site.meter(tmp_path, "Spare", date=month(3), pages=False)
    assert after_reading(3) == approx(in_parallel(0.05, 0.03, 0.03), rel=0.03)
    site.meter(tmp_path, "Lab", date=month(4), bias=0.01, pages=False)
    assert after_reading(4) == approx(in_parallel(0.05, 0.03, 0.03, 0.01), rel=0.03)
    site.meter(tmp_path, "SPARE", date=month(5), pages=False)
    assert after_reading(5) == approx(in_parallel(0.05, 0.03, 0.03, 0.01), rel=0.05)


def test_an_unannounced_change_is_among_the_explanations_until_it_is_recorded(tmp_path):
    plan = office_site(tmp_path, WATCHING, IN_DOUBT | {"meter.gain_error": 0.01})
    read_at(tmp_path, plan, 1, true_share(1))
    for at in (24, 25):
        status = read_at(tmp_path, plan, at, 0.92 * true_share(at))
    assert "less long than rated" in status.learned[0]
    assert any("a meter that reads about 8% lower" in line for line in status.learned)
    mended = site.meter(tmp_path, "B", date=month(24), factor=1 / 0.92, pages=False)
    assert "about as long as rated" in mended.learned[0] and "8% lower" not in " ".join(mended.learned)
    assert site.withdraw(tmp_path, [len(site.log(tmp_path))], pages=False).learned == status.learned


def test_a_meter_that_is_named_again_keeps_its_certificate(tmp_path):
    plan = office_site(tmp_path, Survey(6, 0.1, 2), {"doubt.level": 0.2})
    site.meter(tmp_path, "A", date=month(0), factor=1.25, pages=False)
    site.meter(tmp_path, "B", date=month(1), pages=False)
    site.meter(tmp_path, "a", date=month(2), pages=False)
    assert read_at(tmp_path, plan, 6, 0.8 * true_share(6)).plane.now.mean == approx(
        500 * true_share(6), rel=2e-3
    )
    assert [entry["summary"] for entry in site.log(tmp_path)[1:3]] == ["A, factor 1.25", "B"]


def test_the_papers_objective_takes_the_correction(tmp_path):
    plan = plan_of()
    lux = readings(plan, expected_loss(plan, 48))
    plain = enter(started(tmp_path / "plain", plan), lux, 48)
    site.meter(started(tmp_path / "low", plan), "Low", date=month(48), factor=1.25, pages=False)
    low = enter(tmp_path / "low", {label: 0.8 * value for label, value in lux.items()}, 48)
    assert not low.findings and low.plane.now.mean == approx(plain.plane.now.mean)


def test_a_file_with_its_date_and_its_meter_needs_no_flag(tmp_path):
    plan = office_site(tmp_path, WATCHING, {"doubt.level": 0.2})
    site.meter(tmp_path, "4711", date=month(1), factor=2, pages=False)
    site.meter(tmp_path, "Other", date=month(2), pages=False)
    rows = [f"{label},{lux},{month(6)},4711" for label, lux in readings(plan, 1 - true_share(6) / 2).items()]
    (tmp_path / "lux.csv").write_text("\n".join(["point,lux,date,meter", *rows]))
    assert run_here("site", "visit", tmp_path, tmp_path / "lux.csv", "--no-pages").returncode == 0
    status = site.status(tmp_path, pages=False)
    assert status.last_visit == month(6) and status.plane.now.mean == approx(500 * true_share(6), rel=2e-3)
    with pytest.raises(InputError, match="has no date"):
        site.visit(tmp_path, {"P01": 400})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"name": " "}, "Give the meter a name"),
        ({"factor": 104}, "it is 1.04"),
        ({"bias": math.nan}, "1% is 0.01"),
        ({"date": "1999-01-01"}, "before the installation"),
    ],
)
def test_a_meter_that_cannot_be_right_is_refused(tmp_path, arguments, words):
    office_site(tmp_path, WATCHING)
    with pytest.raises(InputError, match=words):
        site.meter(tmp_path, **{"name": "A", "date": month(by_hand.HORIZON)} | arguments)
    assert len(site.log(tmp_path)) == 1


def twelve_offices_read_at(tmp_path, share, settings=None):
    offices = [{"name": "Office", "case": str(tmp_path / "office.toml"), "count": 12}]
    plan = school_site(tmp_path, WATCHING, IN_DOUBT | {"rooms": offices} | (settings or {}))
    lux = readings(plan, 1 - share * true_share(1))
    every = {room.qualified(label): lux[label] for room in plan.rooms for label in lux}
    return enter(tmp_path, every, 1)


@pytest.mark.parametrize(("share", "is_doubted"), [(0.94, False), (0.85, True)])
def test_many_rooms_that_each_read_a_little_low_are_not_passed_off_as_the_meter(tmp_path, share, is_doubted):
    """No room is a surprise by itself. The filter splits their shortfall by the two variances."""
    status = twelve_offices_read_at(tmp_path, share)
    meter = share ** (0.03**2 / (0.03**2 + 0.05**2 / 12))
    light = 500 * true_share(1) * (share if is_doubted else share / meter)
    assert status.plane.now.mean == approx(light, rel=0.01)
    assert len(status.findings) == (12 if is_doubted else 0)
    for finding in status.findings:
        assert f"a meter error of {meter - 1:.0%}, far beyond the 3% allowed for it" in finding.message


@pytest.mark.parametrize(
    ("share", "words"),
    [
        (0.94, "5% low. If it reads true, every room is that much dimmer"),  # 0.94 ** 0.812 is 0.951
        (1.05, "4% high. If it reads true, every room is that much brighter"),
        (0.98, ""),
    ],
)
def test_the_status_says_what_is_put_down_to_the_meter_and_a_calibration_settles_it(tmp_path, share, words):
    said = " ".join(twelve_offices_read_at(tmp_path, share).learned)
    assert (f"meter is taken to read {words}" in said) == bool(words)
    status = site.meter(tmp_path, name="Lab", date=month(1), bias=0.001)
    assert status.plane.now.mean == approx(500 * true_share(1) * share, rel=0.005)
    assert "meter is taken to read" not in " ".join(status.learned)


@pytest.mark.parametrize(("share", "is_doubted"), [(0.85, False), (0.8, True)])
def test_a_meter_s_two_errors_are_allowed_for_together(tmp_path, share, is_doubted):
    """They add up to 5%, and take 92% of the shortfall. The limit of 15% lies between 13.9% and 18.6%."""
    status = twelve_offices_read_at(tmp_path, share, {"meter.gain_error": 0.04})
    assert ["beyond the 5% allowed" in one.message for one in status.findings] == [True] * 12 * is_doubted
