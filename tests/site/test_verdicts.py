"""What a site says: its next task, spending, intervals, verdicts, lessons and remarks.

The office and school are those of `tests.lifecycle.by_hand`, where nothing is random unless a test says so.
"""

import math
import re
from dataclasses import replace
from datetime import date, timedelta
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from optled import Calendar, InputError, Survey, Upkeep, site
from optled.core.requirement import Requirement
from optled.core.room import LuminaireType
from optled.site.diagnosis import outlook
from optled.site.diagnosis.caveats import Caveats
from optled.site.diagnosis.tracker import Believed
from optled.site.diagnosis.verdicts import judged
from optled.site.pages.summary import summary
from optled.site.state import Finding, Light, LuminaireState, NextTask, PlaneLight, RoomState
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import CALL_OUT, CLEANING, ENTRY, REPLACEMENT, Life, loss_at, office, output_at
from tests.rooms import STEADY, small_room
from tests.site.sites import (
    START,
    enter,
    life_cycle_plan,
    month,
    office_site,
    periodic,
    plan_of,
    read_at,
    readings,
    saved,
    school_site,
    started,
    status_at,
)

Z = NormalDist().inv_cdf(0.975)
FORECAST = "Never read, so this is a forecast. The chance that it falls short now is under 1%."
WATCHING = Upkeep(points=2, first=12)
CLEANING_THE_SCHOOL = CALL_OUT + 3 * ENTRY + 7 * CLEANING
RENEWING_THE_SCHOOL = CALL_OUT + 3 * ENTRY + 7 * REPLACEMENT


def percentages(sentence):
    return [float(number) for number in re.findall(r"([\d.]+)%", sentence)]


def lesson(status, start):
    (sentence,) = (one for one in status.learned if one.startswith(start))
    return sentence


# The next task and the spending


def test_a_calendars_tasks_and_spending(tmp_path):
    plan = school_site(tmp_path, Calendar(24, 9))
    status = status_at(tmp_path, 0)
    rooms = ("Office 1", "Office 2", "Hall")
    assert status.next_task == NextTask(month(9), clean=True, clean_rooms=rooms)
    assert [task.date for task in status.coming] == [month(at) for at in (9, 18, 24, 33, 42, 48)]
    assert status.coming[2] == NextTask(month(24), replace=plan.ids)
    assert (status.replace, status.next_visit, status.next_points, status.notes) == ((), None, (), ())
    assert status.spending == (
        CLEANING_THE_SCHOOL,
        CLEANING_THE_SCHOOL,
        RENEWING_THE_SCHOOL + CLEANING_THE_SCHOOL,
        CLEANING_THE_SCHOOL,
        RENEWING_THE_SCHOOL,
    )


def test_overdue_work_is_due_today_and_the_years_count_from_today(tmp_path):
    school_site(tmp_path, Calendar(24, 9))
    status = status_at(tmp_path, 10)
    assert [task.date for task in status.coming] == [month(at) for at in (10, 19, 24, 33, 42, 48)]
    assert status.notes == (f"Work has been due since {month(9)}.",)
    assert status.spending == (
        2 * CLEANING_THE_SCHOOL,
        RENEWING_THE_SCHOOL + CLEANING_THE_SCHOOL,
        CLEANING_THE_SCHOOL,
        RENEWING_THE_SCHOOL,
        0,
    )


def test_work_is_on_order_from_its_day_and_not_yet_overdue(tmp_path):
    plan = office_site(tmp_path, Calendar(24))
    assert status_at(tmp_path, 23).replace == ()
    assert status_at(tmp_path, 24).replace == plan.ids
    assert status_at(tmp_path, 24).notes == ()


def test_work_is_not_overdue_until_the_next_month(tmp_path):
    office_site(tmp_path, Calendar(30))
    assert site.status(tmp_path, date=month(30) + timedelta(10), pages=False).notes == ()
    assert status_at(tmp_path, 31).notes == (f"Work has been due since {month(30)}.",)


def test_what_is_left_of_an_order_is_the_next_task_and_is_paid_for_once(tmp_path):
    office_site(tmp_path, Calendar(30))
    status = site.replace(tmp_path, ["L01"], date=month(30), pages=False)
    assert status.next_task == NextTask(month(30), replace=("L02",))
    assert status.spending == (CALL_OUT + ENTRY + REPLACEMENT, 0, 0, 0, 0)


def test_a_surveys_spending_is_the_bills_of_its_forecast_life(tmp_path):
    survey = Survey(10, 1.05, 2)
    school_site(tmp_path, survey)
    status = status_at(tmp_path, 0)
    from_month_0 = np.r_[0, sum(Life(survey, by_hand.SCHOOL_ROOMS).bills.values()).sum(axis=0)]
    assert status.spending == approx([from_month_0[start : start + 12].sum() for start in range(0, 60, 12)])
    assert status.next_visit == status.next_task.date == month(10)
    assert len(status.next_points) == 3 * 2


def test_a_luminaire_that_is_replaced_is_not_also_cleaned(tmp_path):
    """One luminaire is much younger, so the only round of work is to replace the other and clean."""
    office_site(tmp_path, Upkeep(points=0, caution=0), {"operation.horizon": 41})
    status = site.replace(tmp_path, ["L01"], date=month(12), pages=False)
    assert [(task.replace, task.clean) for task in status.coming] == [(("L02",), True)]
    assert sum(status.spending) == CALL_OUT + ENTRY + REPLACEMENT + CLEANING


def test_spending_and_outlook_end_after_five_years(tmp_path):
    office_site(tmp_path, Calendar(None, 12), {"operation.horizon": 120})
    status = status_at(tmp_path, 0)
    cleaning = CALL_OUT + ENTRY + 2 * CLEANING
    assert status.spending == (0, cleaning, cleaning, cleaning, cleaning)
    assert status.coming[-1].date == month(60)
    assert [day for day, _, _ in status.outlook[-3:]] == [month(54), month(60), month(60)]


def test_work_just_past_five_years_is_not_in_the_outlook(tmp_path):
    office_site(tmp_path, Calendar(61), {"operation.horizon": 120})
    assert status_at(tmp_path, 0).outlook[-1][0] == month(60)


def test_nothing_is_spent_or_forecast_past_the_refit(tmp_path):
    office_site(tmp_path, Calendar(), {"ageing.sudden_per_kh": 0.1})
    assert status_at(tmp_path, by_hand.HORIZON).spending == (0, 0, 0, 0, 0)
    assert status_at(tmp_path, by_hand.HORIZON - 5).outlook[-1][0] == month(by_hand.HORIZON - 5)


def test_luminaires_that_go_dark_have_an_allowance_until_the_refit(tmp_path):
    office_site(tmp_path, Calendar(), {"ageing.sudden_per_kh": 0.1})
    lit = math.exp(-0.1 * by_hand.KILOHOURS_A_MONTH)
    monthly = 2 * (1 - lit) * (REPLACEMENT + ENTRY) + (1 - lit**2) * CALL_OUT
    status = status_at(tmp_path, 10)
    assert status.spending == approx([12 * monthly, 12 * monthly, 12 * monthly, 8 * monthly, 0], abs=0.005)
    assert status.next_task is None


def test_a_controller_acts_in_the_last_month_that_is_bright_enough(tmp_path):
    office_site(tmp_path, Upkeep(points=0, caution=0))
    assert 500 * output_at(22, 22) > 400 > 500 * output_at(23, 23)
    assert status_at(tmp_path, 0).next_task.date == month(22)


def test_the_horizon_is_noted_from_its_month_on(tmp_path):
    office_site(tmp_path, Calendar())
    assert status_at(tmp_path, by_hand.HORIZON - 1).notes == ()
    assert status_at(tmp_path, by_hand.HORIZON).notes[0].startswith("The plan has reached its horizon")


# Light and loss


def test_the_light_now_and_at_the_next_visit_with_their_intervals(tmp_path):
    office_site(tmp_path, Survey(30, 1.0, 2), {"doubt.level": 0.1})
    plane = status_at(tmp_path, 12).plane
    assert (plane.required_illuminance, plane.required_uniformity) == (400, 0.5)
    for light, age in ((plane.now, 12), (plane.next_visit, 30), (plane.after_work, 30)):
        mean = 500 * output_at(age, age)
        assert light.mean == approx(mean)
        assert light.mean_low == approx(mean * (1 - Z * 0.1), rel=1e-5)
        assert light.mean_high == approx(mean * (1 + Z * 0.1), rel=1e-5)
        assert light.uniformity == approx(0.8)
    assert plane.now.mean_low < 400 < plane.now.mean and plane.now.meets_illuminance is None
    assert status_at(tmp_path, 0).plane.now.meets_illuminance is True  # 402 lx at the least
    assert plane.next_visit.meets_illuminance is False
    assert plane.now.meets_uniformity is True


def test_a_room_without_light_is_not_called_even(tmp_path):
    office_site(tmp_path, Calendar())
    assert loss_at(70) > 1
    now = status_at(tmp_path, 70).plane.now
    assert (now.mean, now.uniformity, now.meets_uniformity) == (approx(0, abs=1e-6), 0, False)


def test_light_that_is_certain_has_no_interval(tmp_path):
    office_site(tmp_path, Calendar())
    now = status_at(tmp_path, 12).plane.now
    assert now.mean_high - now.mean_low < 0.1


@pytest.mark.parametrize(("at", "next_work"), [(10, 20), (20, 40)])
def test_without_visits_the_light_is_forecast_for_the_next_work_after_today(tmp_path, at, next_work):
    office_site(tmp_path, Calendar(20))
    assert status_at(tmp_path, at).plane.next_visit.mean == approx(500 * output_at(next_work, next_work))


def test_with_nothing_left_to_do_the_risk_is_that_of_today(tmp_path):
    office_site(tmp_path, Calendar())
    assert loss_at(34) < 0.3 < loss_at(35)
    assert [status_at(tmp_path, at).luminaires[0].risk for at in (34, 35)] == approx([0, 1])


def test_only_a_building_lists_its_rooms(tmp_path):
    office_site(tmp_path / "lone", Calendar())
    school_site(tmp_path, Calendar(), {"rooms.1.count": 1})
    assert status_at(tmp_path / "lone", 0).rooms == ()
    assert [room.name for room in status_at(tmp_path, 0).rooms] == ["Office", "Hall"]


@pytest.mark.parametrize(
    ("loss", "reach", "expected"),
    [
        (0.2, {}, (0.2, 0.18, 0.22, 0.1)),
        (0.2, {"below": 0.05, "above": 0.3, "failed": 0.4}, (0.2, 0.15, 0.5, 0.4)),
        (0.2, {"below": 0.3, "above": 0.9}, (0.2, 0, 1, 0.1)),
        (1.2, {}, (1, 0.98, 1, 0.1)),
    ],
)
def test_other_explanations_widen_the_interval_of_a_luminaire_that_was_read(loss, reach, expected):
    """The filter gives each loss to 0.02 either way, and a risk of 0.1. L02 was fitted after the visit."""
    replay = SimpleNamespace(
        plan=life_cycle_plan(Calendar(), office()),
        caveats=[Caveats(**reach)],
        installed={"L01": START, "L02": month(12)},
        flux={},
        last_visit=month(12),
        tracker=SimpleNamespace(
            estimates=lambda: (np.array([loss, 0.2]), np.full(2, 0.02 / Z)), risks=lambda _: np.full(2, 0.1)
        ),
    )
    read, fitted = outlook._luminaires(replay, 0)
    _, low, high, _ = expected
    assert (read.loss, read.loss_low, read.loss_high, read.risk) == approx(expected)
    assert read.loss_sd == approx(max(high - low, 0.04) / 2 / Z)
    assert (fitted.loss_low, fitted.loss_high, fitted.risk) == approx((0.18, 0.22, 0.1))


def test_the_light_with_the_work_done_is_that_of_younger_luminaires(tmp_path):
    plan = office_site(tmp_path, Survey(24, 1.0, 2))
    status = read_at(tmp_path, plan, 24, output_at(24, 24))
    assert status.replace == plan.ids
    assert status.plane.next_visit.mean == approx(500 * output_at(48, 48), rel=1e-3)
    assert status.plane.after_work.mean == approx(500 * output_at(24, 24), rel=1e-3)


def test_one_new_luminaire_beside_an_old_one_makes_the_room_uneven(tmp_path):
    office_site(tmp_path, Calendar(), {"requirement.uniformity": 0.75})
    now = site.replace(tmp_path, ["L01"], date=month(30), pages=False).plane.now
    lux = by_hand.OFFICE @ [1, output_at(30, 30)]
    assert now.uniformity == approx(lux.min() / lux.mean())
    assert (now.meets_illuminance, now.meets_uniformity) == (True, False)


@pytest.mark.parametrize(("hall", "dimmest"), [(300, 0), (330, 2)])
def test_a_buildings_plane_is_the_room_nearest_to_its_own_requirement(tmp_path, hall, dimmest):
    school_site(tmp_path, Calendar(), {"rooms.2.requirement.illuminance": hall})
    status = status_at(tmp_path, 12)
    assert [room.name for room in status.rooms] == ["Office 1", "Office 2", "Hall"]
    assert [room.plane.now.mean for room in status.rooms] == approx(
        np.array([500, 500, 400]) * output_at(12, 12)
    )
    assert status.plane is status.rooms[dimmest].plane


def test_each_luminaires_interval_and_its_risk_by_the_next_visit(tmp_path):
    rate = 400
    office_site(
        tmp_path, Survey(33, 1.0, 2), {"ageing.rate": rate, "ageing.shape": by_hand.LOSS_SCALE * rate}
    )
    one = status_at(tmp_path, 20).luminaires[0]
    sd = math.sqrt(loss_at(20) / rate)
    assert (one.loss, one.loss_sd) == approx((loss_at(20), sd))
    assert (one.loss_low, one.loss_high) == approx((loss_at(20) - Z * sd, loss_at(20) + Z * sd))
    assert one.risk == approx(1 - NormalDist(loss_at(33), math.sqrt(loss_at(33) / rate)).cdf(0.3))


def test_the_outlook_has_the_light_twice_a_year_and_on_both_sides_of_the_work(tmp_path):
    office_site(tmp_path, Calendar(40), {"doubt.level": 0.1})
    days, means, sds = zip(*status_at(tmp_path, 30).outlook, strict=True)
    ages = np.array([30, 36, 40, 0, 2, 8, 14])
    assert days == tuple(month(at) for at in (30, 36, 40, 40, 42, 48, 54))
    assert means == approx(500 * output_at(ages, ages))
    assert sds == approx(500 * output_at(ages, ages) * (1 - math.exp(-0.1)), rel=1e-4)


def test_readings_far_under_the_forecast_give_no_verdict_and_are_to_be_repeated(tmp_path):
    plan = office_site(tmp_path, WATCHING)
    status = read_at(tmp_path, plan, 12, 0.85 * output_at(12, 12))
    now = status.plane.now
    assert [finding.kind for finding in status.findings] == ["level"]
    assert now.mean == approx(0.85 * 500 * output_at(12, 12))
    assert now.mean_low <= now.mean < 400
    assert status.next_task == NextTask(month(13), read=("P01", "P02"))
    assert status.next_visit == month(13)
    assert status.replace == ()


@pytest.mark.parametrize(
    ("caveats", "mean", "low", "high", "bright"),
    [
        ({}, 500, 480, 520, True),
        ({"factor": 0.8}, 400, 380, 420, False),
        ({"light": (0.92, 1.1)}, 500, 460, 550, True),
        ({"light": (0.88, 1.01)}, 500, 440, 520, None),
        ({"factor": 0.8, "light": (0.78, 0.88)}, 400, 380, 440, False),
        ({"factor": 0.8, "light": (0.7, 0.92)}, 400, 350, 460, None),
        ({"factor": 0.02, "light": (-0.1, 0.1)}, 10, 0, 50, False),
        ({"factor": 0.02}, 10, 0, 30, False),
        ({"as_read": 0.88}, 500, 440, 520, None),
        ({"as_read": 0.92}, 500, 480, 520, True),
        ({"factor": 0.93}, 465, 445, 485, None),
    ],
)
def test_a_verdict_is_withheld_where_some_explanation_gives_the_other(caveats, mean, low, high, bright):
    """The filter believes in 500 lx, give or take 20, and 450 lx are required."""
    light = judged(Believed(500, 20 / Z, 0.7), Caveats(**caveats), Requirement(450, 0.6))
    assert (light.mean, light.mean_low, light.mean_high) == approx((mean, low, high))
    assert light.meets_illuminance is bright


@pytest.mark.parametrize(("uniformity", "even"), [(0.6, None), (0.59, False)])
def test_a_luminaire_that_may_have_failed_withholds_only_a_good_verdict_on_uniformity(uniformity, even):
    light = judged(Believed(500, 10, uniformity), Caveats(unsettled=True), Requirement(450, 0.6))
    assert light.meets_uniformity is even


# What has been learned


def test_before_any_reading_nothing_is_claimed(tmp_path):
    office_site(tmp_path, WATCHING)
    assert status_at(tmp_path, 6).learned == (
        "Nothing has been measured yet, so these figures rest on the rating and on typical dirt.",
    )


def test_a_reading_that_tells_nothing_leaves_the_doubts_of_the_case(tmp_path):
    plan = office_site(tmp_path, WATCHING, {"doubt.life": 0.3, "doubt.dirt": 0.5, "meter.noise": 1e4})
    # Life is within exp(0.588) = 1.80 either way, and the dirt's depth of 0.05 within exp(0.98) = 2.66.
    assert read_at(tmp_path, plan, 1, output_at(1, 1)).learned == (
        "The luminaires are lasting about as long as rated: 100% of the life that was assumed, and very "
        "likely between 56% and 180%.",
        "Dirt takes about 4.9% of the light in the first year after a cleaning, and very likely between "
        "1.9% and 12.5%. The plan assumed 4.9%.",
        "New and clean, the room gives about 100% of the light of its model.",
    )


@pytest.mark.parametrize(("at", "verdict"), [(22, "less long than"), (35, "longer than")])
def test_a_life_is_the_age_at_a_loss_over_the_age_that_was_assumed(tmp_path, at, verdict):
    plan = office_site(tmp_path, WATCHING, {"doubt.life": 0.3, "dirt.rate": 0})
    status = read_at(tmp_path, plan, at, 0.8)
    life, low, high = percentages(lesson(status, f"The luminaires are lasting {verdict} rated"))
    assumed = math.log(1 + 0.2 / by_hand.LOSS_SCALE) / by_hand.GROWTH
    assert life == approx(100 * at / assumed, abs=1.5)
    assert life - 10 < low <= life <= high < life + 10
    assert len(status.learned) == 2


@pytest.mark.parametrize(("bend", "noise", "said"), [(0, 1, False), (1.5, 1, True), (1.5, 30, False)])
def test_a_curve_is_said_to_bend_only_if_the_readings_show_it(tmp_path, bend, noise, said):
    """This bend moves a reading by about 20 lx."""
    doubts = {"doubt.life": 0.3, "doubt.curve": 0.3}
    plan = office_site(tmp_path, WATCHING, doubts | {"dirt.rate": 0, "meter.noise": noise})
    for at in (8, 16, 24):
        status = read_at(tmp_path, plan, at, 1 - loss_at(at) * math.exp(bend * (loss_at(at) / 0.2 - 1)))
    assert ("They lose light ever faster as they age." in status.learned) is said


def test_each_product_has_its_own_lesson_under_the_names_of_its_types(tmp_path):
    case = by_hand.school(tmp_path, {"rooms.2.ageing": {"rated": "L80B10 50000 h"}})
    plan = life_cycle_plan(WATCHING, case)
    floors = (replace(plan.floors[0], types=("A", "A")), replace(plan.floors[1], types=("B", "C", "B")))
    started(tmp_path, replace(plan, floors=floors))
    lux = readings(plan, 1 - output_at(1, 1))["P01"]
    first, second, *_ = enter(tmp_path, {"Office 1/P01": lux}, 1).learned
    assert first.startswith("The luminaires of type A are lasting")
    assert second.startswith("The luminaires of type B and C are lasting")


def test_a_lone_product_needs_no_name(tmp_path):
    plan = life_cycle_plan(WATCHING, office())
    started(tmp_path, replace(plan, floors=(replace(plan.floors[0], types=("A", "B")),)))
    assert read_at(tmp_path, plan, 1, output_at(1, 1)).learned[0].startswith("The luminaires are lasting")


def test_in_a_building_the_room_that_is_too_dim_is_named(tmp_path):
    plan = school_site(tmp_path, replace(WATCHING, forgo=1.0), {"doubt.level": 0.1})
    hall = plan.rooms[2].room
    lux = 0.85 * output_at(1, 1) * by_hand.HALL.sum(axis=1)[hall.points]
    status = enter(tmp_path, dict(zip(plan.labels[-len(lux) :], lux, strict=True)), 1)
    (said,) = (one for one in status.learned if "dimmer" in one)
    assert said.startswith("Hall is so much dimmer than its model that the plan holds it to 282 lx, not 300")


def test_twice_the_dirt_is_learned_as_twice_the_dirt(tmp_path):
    plan = office_site(tmp_path, WATCHING, {"doubt.dirt": 0.5})
    status = read_at(tmp_path, plan, 12, output_at(12, 12, dirt_rate=0.1))
    share, low, high, assumed = percentages(lesson(status, "Dirt takes"))
    assert share == approx(100 * (1 - math.exp(-0.1)), abs=0.15)
    assert low < share < high
    assert assumed == 4.9


@pytest.mark.parametrize(("level", "held_to"), [(0.85, 376), (0.91, None)])
def test_a_room_dimmer_than_the_plan_allows_for_is_held_to_less(tmp_path, level, held_to):
    """The plan allows for exp(-0.1) = 0.905, and 400 lx * 0.85 / 0.905 is 376 lx."""
    plan = office_site(tmp_path, replace(WATCHING, forgo=1.0), {"doubt.level": 0.1})
    status = read_at(tmp_path, plan, 1, level * output_at(1, 1))
    assert percentages(lesson(status, "New and clean")) == [round(100 * level)]
    said = [one.split(". ")[0] for one in status.learned if "dimmer" in one]
    start = "The room is so much dimmer than its model that the plan holds it to"
    assert said == ([f"{start} {held_to} lx, not 400 lx"] if held_to else [])


# Remarks on an entry


def commissioned(folder, shares, at=0, plan=None):
    """The six layout points read these shares of their new light."""
    plan = plan or plan_of()
    new = readings(plan, 0, labels=plan.labels[:6])
    lux = {label: new[label] * share for label, share in zip(new, np.broadcast_to(shares, 6), strict=True)}
    return site.commission(started(folder, plan), lux, date=month(at), pages=False)


@pytest.mark.parametrize(("share", "words"), [(0.24, "about 24% of"), (4.1, "about 410% of")])
def test_commissioning_at_the_wrong_scale_is_refused(tmp_path, share, words):
    with pytest.raises(InputError, match=words):
        commissioned(tmp_path, share)


@pytest.mark.parametrize("share", [0.26, 3.9])
def test_commissioning_within_a_factor_of_four_sets_the_rooms_level(tmp_path, share):
    (note,) = (one for one in commissioned(tmp_path, share).notes if one.startswith("By its commissioning"))
    assert percentages(note) == approx([100 * share], abs=1)


@pytest.mark.parametrize("ratio", [0.39, 2.6])
def test_a_commissioning_reading_far_from_the_rest_is_refused(tmp_path, ratio):
    suggested = 0.9 * readings(plan_of(), 0)["P01"]
    words = f"P01 reads {ratio * suggested:.0f} lx where the others suggest {suggested:.0f} lx"
    with pytest.raises(InputError, match=words):
        commissioned(tmp_path, 0.9 * np.array([ratio, 1, 1, 1, 1, 1]))


def test_commissioning_readings_a_fifth_under_or_a_quarter_over_the_rest_are_named(tmp_path):
    notes = commissioned(tmp_path / "near", 0.9 * np.array([0.79, 0.81, 1, 1, 1.24, 1.26])).notes
    assert notes[0].startswith("Far from the rest: P01 and P06. Check")
    notes = commissioned(tmp_path / "far", 0.9 * np.array([0.41, 1, 1, 1, 1, 2.4])).notes
    assert notes[0].startswith("Far from the rest: P01 and P06. Check")


@pytest.mark.parametrize(("errors", "named"), [(5.9, False), (6.1, True)])
def test_a_commissioning_reading_within_six_errors_of_the_rest_is_not_named(tmp_path, errors, named):
    plan = plan_of(small_room(noise=15))
    first = 0.5 - errors * 15 / readings(plan, 0)["P01"]
    notes = commissioned(tmp_path, [first, 0.5, 0.5, 0.5, 0.5, 0.5], plan=plan).notes
    assert any("Far from the rest: P01." in note for note in notes) is named


@pytest.mark.parametrize(("at", "late"), [(8, False), (9, True)])
def test_commissioning_is_late_after_a_quarter_of_a_life(tmp_path, at, late):
    assert 8 < math.log(1 + 0.3 / by_hand.LOSS_SCALE) / by_hand.GROWTH / 4 < 9
    plan = office_site(tmp_path, Calendar())
    notes = site.commission(
        tmp_path, readings(plan, 1 - output_at(at, at)), date=month(at), pages=False
    ).notes
    assert any(f"These readings come {at} months after the installation" in note for note in notes) is late


def test_commissioning_is_late_by_the_shortest_life_in_the_room(tmp_path):
    kinds = [LuminaireType(STEADY), LuminaireType(STEADY.with_life(0.2))]
    notes = commissioned(tmp_path, 0.97, at=6, plan=plan_of(small_room(kinds=kinds))).notes
    assert any(note.startswith("These readings come 6 months after") for note in notes)


def test_a_visit_at_the_wrong_scale_is_refused_under_the_name_of_its_file(tmp_path):
    plan = office_site(tmp_path, Calendar())
    table = saved(tmp_path / "may.csv", readings(plan, 0, gain=3))
    with pytest.raises(
        InputError, match=r"^may\.csv: The readings are about 300% .* Nothing was recorded\.$"
    ):
        enter(tmp_path, table, 1)


def test_readings_entered_again_are_counted_as_changed_or_added(tmp_path):
    plan = office_site(tmp_path, Calendar())
    lux = readings(plan, 1 - output_at(6, 6))
    enter(tmp_path, {"P01": lux["P01"], "P02": lux["P02"]}, 6)
    assert enter(tmp_path, lux | {"P01": lux["P01"] + 1}, 6).notes == (
        f"{month(6)} already had readings: 1 point changed and {len(lux) - 2} added. To undo this, withdraw "
        "entry 3.",
    )
    assert enter(tmp_path, lux, 6, correct=True).notes == (
        f"These readings take the place of all the earlier ones of {month(6)}.",
    )
    assert site.withdraw(tmp_path, [3, 4], pages=False).notes == ("Withdrew entry 3 and 4.",)


@pytest.mark.parametrize(("points", "suspect"), [(2, False), (3, True)])
def test_three_readings_repeated_to_the_lux_on_another_day_are_suspect(tmp_path, points, suspect):
    plan = office_site(tmp_path, Calendar())
    lux = readings(plan, 1 - output_at(6, 6), labels=plan.labels[:points])
    enter(tmp_path, lux, 6)
    notes = enter(tmp_path, lux, month(6) + timedelta(1)).notes
    assert any(f"The very same readings are recorded for {month(6)}" in note for note in notes) is suspect


def test_a_visit_entered_late_has_its_own_findings_repeated(tmp_path):
    plan = office_site(tmp_path, Calendar())
    read_at(tmp_path, plan, 12, output_at(12, 12))
    placed, found = read_at(tmp_path, plan, 6, 0.8 * output_at(6, 6)).notes
    assert placed == f"The visit of {month(6)} was put in its place. The work order is that of {month(12)}."
    assert found.startswith(f"On {month(6)}: The readings as a whole are 20% below the forecast")


@pytest.mark.parametrize(("days", "warned"), [(0, False), (2, True)])
def test_only_a_day_after_today_is_in_the_future(tmp_path, days, warned):
    day = date.today() + timedelta(days)
    site.init(
        tmp_path, plan=life_cycle_plan(Calendar(), office()), installed=day - timedelta(90), pages=False
    )
    notes = site.clean(tmp_path, date=day, pages=False).notes
    assert (f"{day} is in the future. If that is a slip, withdraw entry 2." in notes) is warned


# The paper's objective


def test_a_visit_is_overdue_from_the_day_after_its_date(tmp_path):
    started(tmp_path, plan_of(policy=periodic(first=48)))
    due = f"A visit has been due since {month(48)}."
    assert due not in status_at(tmp_path, 48).notes
    assert due in site.status(tmp_path, date=month(48) + timedelta(1), pages=False).notes


def test_a_status_of_long_ago_says_how_to_get_todays(tmp_path):
    started(tmp_path, plan_of(policy=periodic(first=48)))
    hint = (
        "The next visit is overdue. For today's estimates and sheet, run `optled site status` with "
        "--date today."
    )
    assert hint in site.status(tmp_path, pages=False).notes
    assert hint not in status_at(tmp_path, 12).notes


def test_the_plans_last_visit_is_noted_once_it_is_made(tmp_path):
    plan = plan_of(small_room(horizon=30), periodic(first=12, interval=9, horizon=30))
    started(tmp_path, plan)
    note = (
        f"The plan's last visit is that of {month(30)}. From there its rule carries on, with a visit every 9 "
        "months and outside its budget."
    )
    assert note not in enter(tmp_path, readings(plan, 0.016), 21).notes
    status = enter(tmp_path, readings(plan, 0.027), 30)
    assert note in status.notes
    assert status.next_visit == month(39)


@pytest.mark.parametrize("learned", [True, False])
def test_a_plan_that_takes_rates_as_known_says_so(tmp_path, learned):
    notes = status_at(started(tmp_path, plan_of(small_room(learned=learned))), 1).notes
    assert any("rate of ageing as known" in note for note in notes) is not learned


# The summary in the terminal

DAY = date(2030, 5, 1)
LATER = date(2030, 11, 1)


def light_of(mean=520.0, uniformity=0.7, bright=True, even=True):
    return Light(mean, mean - 20, mean + 20, uniformity, bright, even)


def plane_of(now=None):
    return PlaneLight(500.0, 0.6, now or light_of(), light_of(480, 0.65, bright=False), light_of(560, 0.75))


def luminaire_of(name, loss, risk):
    return LuminaireState(name, loss, 0.01, loss - 0.02, loss + 0.02, risk, START)


def summary_of(**fields):
    usual = {
        "name": "Office",
        "date": DAY,
        "visits": 0,
        "last_visit": None,
        "luminaires": (),
        "replace": (),
        "next_visit": None,
        "next_points": (),
        "plane": plane_of(),
        "findings": (),
        "read_again": (),
        "gain": None,
        "notes": (),
    }
    return summary(site.Status(**usual | fields)).splitlines()


def test_the_summary_of_a_site_with_nothing_to_do():
    assert summary_of() == [
        "Office on 2030-05-01, after 0 visits",
        "",
        "Nothing is left to do.",
        "Replace: nothing",
        "",
        "Now                    520 lx, uniformity 0.70: meets the requirement",
        FORECAST,
    ]


def test_the_summary_of_a_visit_that_ordered_work():
    assert summary_of(
        visits=1,
        luminaires=(luminaire_of("L01", 0.1, 0.5), luminaire_of("L02", 0.25, 0.4)),
        replace=("L02",),
        next_task=NextTask(DAY, replace=("L02",), clean=True),
        next_visit=LATER,
        next_points=("P01", "P02"),
        read_again=("P03",),
        findings=(Finding("reading", "P03 is odd."),),
        gain=0.973,
        notes=("It is late.",),
        files=("status.html",),
    ) == [
        "Office on 2030-05-01, after 1 visit",
        "",
        "Next task, 2030-05-01: Replace L02, and clean the luminaires",
        "Replace: L02",
        "Read again: P03",
        "Next visit: 2030-11-01, reading 2 points",
        "",
        "Luminaire    Loss     95% interval    Risk",
        "L02         25.0%   23.0% to 27.0%   40.0%  replace",
        "L01         10.0%    8.0% to 12.0%   50.0%",
        "",
        "Now                    520 lx, uniformity 0.70: meets the requirement",
        "At the next visit      480 lx, uniformity 0.65: below 500 lx",
        "  after all work due   560 lx, uniformity 0.75: meets the requirement",
        FORECAST,
        "",
        "Check: P03 is odd.",
        "Note: The meter is estimated to have read 97.3% of the true light.",
        "Note: It is late.",
        "",
        "Wrote status.html",
    ]


def test_a_life_cycle_summary_has_lessons_in_place_of_luminaires_and_the_meter():
    lines = summary_of(
        visits=2,
        luminaires=(luminaire_of("L01", 0.1, 0.5),),
        next_task=NextTask(LATER, read=("P01", "P02")),
        next_visit=LATER,
        learned=("Dirt takes much.",),
        gain=0.97,
    )
    assert lines[2:] == [
        "Next task, 2030-11-01: Read 2 points: P01 and P02",
        "Replace: nothing",
        "",
        "Now                    520 lx, uniformity 0.70: meets the requirement",
        "At the next visit      480 lx, uniformity 0.65: below 500 lx",
        FORECAST,
        "",
        "Dirt takes much.",
    ]


def test_the_table_has_the_order_and_then_the_six_at_most_risk_and_of_those_the_most_worn():
    risks = [0.0, 0.3, 0.2001, 0.2, 0.9, 0.1, 0.05, 0.01, 0.02]
    luminaires = tuple(luminaire_of(f"L{at}", 0.1 + at / 100, risk) for at, risk in enumerate(risks))
    lines = summary_of(visits=1, luminaires=luminaires, replace=("L0",))
    assert [line.split()[0] for line in lines[6:13]] == ["L0", "L4", "L1", "L3", "L2", "L5", "L6"]
    assert lines[13] == "and 2 more"


UNTOLD = "since meter and room cannot be told apart"


@pytest.mark.parametrize(
    ("mean", "bright", "even", "verdict"),
    [
        (520, True, False, "below uniformity 0.6"),
        (480, False, False, "below 500 lx and uniformity 0.6"),
        (500, None, True, "no verdict on 500 lx, since it could be as low as 480 lx"),
        (519.9, None, True, "no verdict on 500 lx, since it could be as low as 499 lx"),
        (
            510,
            None,
            None,
            "no verdict on 500 lx, since it could be as low as 490 lx; "
            f"no verdict on uniformity 0.6, {UNTOLD}",
        ),
        (480, False, None, f"below 500 lx; no verdict on uniformity 0.6, {UNTOLD}"),
        (480, None, True, "below 500 lx as read, but no verdict until the meter is checked"),
        (
            480,
            None,
            None,
            "below 500 lx as read, but no verdict until the meter is checked; no verdict on uniformity 0.6, "
            + UNTOLD,
        ),
    ],
)
def test_each_verdict_on_the_light(mean, bright, even, verdict):
    assert summary_of(plane=plane_of(light_of(mean, 0.7, bright, even)))[-2].split(": ")[1] == verdict


def test_a_building_counts_the_rooms_that_are_short_or_in_doubt():
    lights = {"A": light_of(), "B": light_of(bright=None), "C": light_of(even=False), "D": light_of()}
    rooms = tuple(RoomState(name, plane_of(light)) for name, light in lights.items())
    lines = summary_of(rooms=(*rooms, RoomState("E", plane_of())), plane=rooms[1].plane)
    assert "2 of 5 rooms are short or in doubt. The dimmest for its requirement is B:" in lines
