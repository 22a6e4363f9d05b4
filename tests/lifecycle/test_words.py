"""The steps, verdicts, warnings and tables of a life-cycle plan, from findings that are written down."""

from dataclasses import replace

import numpy as np
import pytest

import optled
from optled import Calendar, RuleOfThumb, Staggered, Survey, Upkeep
from optled.lifecycle.report import amounts, words
from optled.lifecycle.report.steps import describe
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import HORIZON, even_yearly, marked, office, plain_text, table_under
from tests.site.sites import life_cycle_plan

MONITORED = Upkeep(points=2, first=18, longest_gap=30, forgo=1.5)
DARK = "Replace any luminaire that goes dark, straight away."
NO_MEASURING = "Measuring does not pay here."


def cost_of(yearly, worst_year=0.031, **others):
    return {
        "yearly": yearly,
        "mean": 4 * yearly,
        "se": 12.34,
        "percentile_95": 5 * yearly,
        "breakdown": {"monitoring": 11.5, "call_outs": 220, "replacement": 3300, "cleaning": 0},
        "shortfall": {"overall": 0.001, "worst_year": worst_year, "months_95": 3.6, "depth": 7.2},
        "visits": 3.2,
        "replacements": 6.7,
        "cleanings": 6,
        "replications": 2048,
    } | others


def alternative(policy, yearly, worst_year=0.04, keeps_to_risk=True):
    return cost_of(yearly, worst_year, keeps_to_risk=keeps_to_risk, policy=policy)


def calendar_of(yearly, **others):
    return alternative({"family": "calendar", "renew": 24, "clean": 6}, yearly, **others)


def world_of(name, mean, overall, worst_year):
    own = {"mean": mean, "shortfall": {"overall": overall, "worst_year": worst_year}}
    rival = {"mean": 4800, "shortfall": {"overall": 2 * overall, "worst_year": 2 * worst_year}}
    return {
        "world": name,
        "condition": f"it is {name}",
        "replications": 512,
        "rivals": {"calendar": rival},
    } | own


USUAL = world_of("as assumed", 3600, 0.02, 0.04)


def written(case=None, policy=MONITORED, **findings):
    plan = life_cycle_plan(policy, case or office())
    usual = {
        "cost": cost_of(900),
        "alternatives": {"calendar": calendar_of(1200)},
        "keeps_to_risk": True,
        "out_of_reach": [],
        "best_rival": {"family": "calendar"},
        "stress": [USUAL, world_of("dusty", 4500, 0.1, 0.15), world_of("late", 3500, 0.05, 0.31)],
        "value_of_light": {"one_per_cent": 254.3, "calibration": None},
    }
    return replace(plan, findings=usual | findings)


def with_groups(plan, groups):
    return replace(plan, building=replace(plan.building, groups=tuple(groups)))


def steps(policy, case=None, **cost):
    return describe(policy, cost_of(900, **cost), written(case).building)


@pytest.mark.parametrize(
    ("months", "text"),
    [
        (1, "month"),
        (1.4, "month"),
        (2, "2 months"),
        (12, "year"),
        (23, "23 months"),
        (24, "2 years"),
        (30, "2.5 years"),
        (120, "10 years"),
    ],
)
def test_a_span_of_time(months, text):
    assert amounts.span(months) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.514, "0.51"),
        (3.46, "3.50"),
        (19.99, "20"),
        (-25.4, "-25"),
        (17590, "17,600"),
        (25876, "26,000"),
    ],
)
def test_an_estimate_has_two_or_three_figures(value, text):
    assert amounts.money(value) == text
    assert amounts.money(value, "EUR") == f"{text} EUR"


def test_a_price_is_shown_as_it_was_given():
    assert [amounts.price(value) for value in (149.5, 1234, 0.25)] == ["149.50", "1,234", "0.25"]


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        (Calendar(36, 9), ["Replace every luminaire every 3 years.", "Clean every 9 months in between."]),
        (Calendar(18), ["Replace every luminaire every 18 months."]),
        (Calendar(None, 12), ["Clean every year."]),
        (Calendar(HORIZON, 12), ["Clean every year."]),
        (Calendar(HORIZON), ["Plan no work: the light lasts until the next refit."]),
    ],
    ids=str,
)
def test_the_steps_of_a_calendar(policy, expected):
    assert steps(policy) == [*expected, NO_MEASURING]


def test_the_steps_of_a_survey():
    assert steps(Survey(18, 1.07, 8)) == [
        "Every 18 months, measure at up to 8 points in each room.",
        "Replace all of a room's luminaires if its mean is under 107% of what is required, and otherwise "
        "clean them.",
    ]
    assert steps(Survey(18, 1.07, 1))[0] == "Every 18 months, measure at one point in each room."


def test_the_steps_of_staggered_rounds():
    assert steps(Staggered(first=18, interval=12, share=0.25, clean=2, last=41)) == [
        "Have a round of work after 18 months, and then every year.",
        "In each, replace the oldest 25% of a room's luminaires, up to the round after 2.5 years.",
        "Clean in one round of 2.",
        NO_MEASURING,
    ]
    assert steps(Staggered(first=18, interval=12, share=0.25, last=42))[1:3] == [
        "In each, replace the oldest 25% of a room's luminaires.",
        "Clean in each round.",
    ]
    assert steps(Staggered(first=HORIZON, interval=12, share=0.25))[0].startswith("Plan no work")


def test_the_steps_of_a_rule_of_thumb():
    assert steps(RuleOfThumb(interval=18, trigger=1.1, restore=1.1, clean=24, points=3)) == [
        "Every 18 months, measure at the same 3 points in each room.",
        "If a room's mean is under 110% of what is required, clean it if that was last done at least 2 years "
        "ago, and replace its oldest luminaires until it is back at 121%. `optled site` names them.",
    ]
    assert "clean" not in steps(RuleOfThumb(clean=None))[1]


def test_the_steps_of_a_monitored_room():
    assert steps(MONITORED) == [
        "Measure the light at 2 points about 3 times in 4.5 years: first within 18 months of installation, "
        "and then at most 2.5 years apart.",
        "Replace only the luminaires that `optled site` names: about 7 in 4.5 years, where 2 are installed.",
        "Clean when it says so: about 6 times.",
    ]


def test_a_buildings_cleanings_are_counted_for_each_room(tmp_path):
    read, work, clean = steps(MONITORED, by_hand.school(tmp_path, {"rooms.1.count": 1}), cleanings=2.4)
    assert read.startswith("Measure the light at 2 points in the rooms named about 3 times")
    assert work.endswith("where 5 are installed.")
    assert clean == "Clean each room when it says so: once."


def test_the_first_visit_is_no_later_than_the_longest_gap():
    assert "first within 9 months of installation" in steps(Upkeep(first=18, longest_gap=9))[0]
    assert "first within a year of installation" in steps(Upkeep(first=12))[0]


def test_a_year_and_a_month_have_their_article():
    read = steps(Upkeep(first=1, longest_gap=12))[0]
    assert read.endswith("first within a month of installation, and then at most a year apart.")


def test_cleaning_and_measuring_are_steps_from_half_a_time_on():
    assert [step.split()[0] for step in steps(MONITORED, visits=0.5, cleanings=0.5)] == [
        "Measure",
        "Replace",
        "Clean",
    ]
    assert steps(MONITORED, visits=0.49, cleanings=0.49)[1:] == [NO_MEASURING]


def test_a_policy_that_never_reads_says_so_unless_it_is_told_the_truth():
    assert steps(Upkeep(points=0))[-1] == NO_MEASURING
    assert NO_MEASURING not in steps(Upkeep(points=0, told=True))


@pytest.mark.parametrize("policy", [Calendar(24), Survey(12, 1.0), MONITORED, Upkeep(points=0)])
def test_dark_luminaires_are_a_step_where_any_can_go_dark(policy):
    assert DARK in steps(policy, office({"ageing.sudden_per_kh": 0.002}))


def test_dark_luminaires_are_a_step_if_only_one_room_has_any(tmp_path):
    case = by_hand.school(tmp_path, {"rooms.2.ageing": {"rated": "L80B10 50000 h", "sudden_per_kh": 0.002}})
    assert DARK in steps(Calendar(24), case)


def test_the_risk_allowed_in_a_building_is_its_strictest_rooms(tmp_path):
    plan = written(by_hand.school(tmp_path, {"rooms.2.requirement.risk": 0.2}))
    assert words.verdict(plan)[2].endswith("You allowed 5.0%.")


def test_the_verdict_gives_the_cost_the_saving_and_the_risk():
    assert words.verdict(written()) == [
        "It costs 900 EUR a year, or 3,600 EUR over 4.5 years in today's money. In 1 case of 20 that total "
        "is above 4,500 EUR.",
        "That saves 300 EUR a year, or 25%, against the best other way, a fixed calendar, which costs "
        "1,200 EUR a year.",
        "In the worst year, 3.1% of months are expected to fall short. You allowed 5.0%.",
        "In 1 case of 20, 4 or more months fall short.",
        "A short month lacks 7 lx on average.",
    ]


def test_a_plan_that_is_dearer_than_an_unsafe_calendar_says_both():
    plan = written(alternatives={"calendar": calendar_of(800, keeps_to_risk=False)})
    assert words.verdict(plan)[1] == (
        "That costs 100 EUR a year more against the best other way, a fixed calendar, which costs 800 EUR a "
        "year and does not keep to the risk."
    )


@pytest.mark.parametrize(
    ("yearly", "start"),
    [
        (99.49, "That saves 0.51 EUR a year, or 1%,"),
        (99.51, "The best other way, a fixed calendar, costs the same."),
        (100.49, "The best other way, a fixed calendar, costs the same."),
        (100.51, "That costs 0.51 EUR a year more"),
    ],
)
def test_a_difference_under_half_a_per_cent_is_none(yearly, start):
    plan = written(cost=cost_of(yearly), alternatives={"calendar": calendar_of(100)})
    assert words.verdict(plan)[1].startswith(start)


def test_the_opening_names_the_darkest_world_and_the_dearest():
    assert words.doubts(written()) == [
        "It hurts most if it is late: 31% of months then fall short in the worst year.",
        "It is dearest if it is dusty, by 25%.",
        "One per cent of light costs about 250 EUR over 4.5 years in upkeep.",
    ]


def test_worlds_that_change_nothing_and_light_that_is_free_are_not_made_much_of():
    findings = {
        "stress": [USUAL, world_of("dusty", 3610, 0.02, 0.044)],
        "value_of_light": {"one_per_cent": 0, "calibration": 0},
    }
    assert words.doubts(written(**findings)) == [
        "None of the worse worlds that were tried makes more months fall short."
    ]


@pytest.mark.parametrize(("saving", "said"), [(432, "about 430 EUR over 4.5 years"), (17, "next to nothing")])
def test_what_a_calibrated_meter_would_save(saving, said):
    plan = written(office({"meter.bias": 0.04}), value_of_light={"one_per_cent": 254, "calibration": saving})
    assert (
        words.doubts(plan)[-1]
        == f"A meter calibrated to 1%, in place of 4%, would save {said}, with no more months short."
    )


def test_nothing_is_cheaper_than_nothing():
    assert words.verdict(written(policy=Calendar(), cost=cost_of(0)))[1] == "Nothing could be cheaper."


def test_the_terminal_has_warnings_then_steps_then_the_verdict():
    lines = written(office({"requirement.illuminance": 450}), Calendar(24)).in_words()
    assert lines[0].startswith("Warning: Office must keep 90%")
    assert lines[1:4] == ["Replace every luminaire every 2 years.", NO_MEASURING, ""]
    assert lines[4].startswith("It costs 900 EUR a year")


def test_an_evaluation_in_words():
    life = by_hand.Life(Calendar(28))
    call_out, replacement = (life.present([part]).sum() for part in ("call_outs", "replacement"))
    assert optled.evaluate(office(), renew=28, replications=2, workers=1).in_words() == [
        f"The present cost is {life.cost:.1f} (standard error 0), from 2 runs.",
        f"Monitoring 0, call-outs {call_out:.1f}, replacement {replacement:.1f}, cleaning 0.",
        "18.5% of months fall short, and 66.7% in the worst year.",
        "In 1 case of 20, 10 or more months fall short.",
        f"A short month lacks {(400 - life.light[life.short]).mean():.0f} lx on average.",
    ]


def test_an_evaluation_warns_first_of_a_room_that_is_judged_on_less_than_was_asked():
    assert optled.evaluate(office(), renew=28, replications=2, workers=1).notes == []
    (note,) = optled.evaluate(office({"requirement.uniformity": 0.85}), renew=28, replications=2).warnings()
    assert note.startswith("Office has a uniformity of 0.80 when new, under the 0.85 required")


def test_a_sound_plan_has_no_warning():
    assert words.warnings(written()) == []


def test_a_thin_margin_is_over_85_per_cent_of_the_new_light():
    assert words.warnings(written(office({"requirement.illuminance": 425}))) == []
    assert words.warnings(written(office({"requirement.illuminance": 430}))) == [
        "Office must keep 86% of its new light, which takes much upkeep. `optled design` finds the "
        "flux that costs least."
    ]


def test_a_room_too_uneven_when_new_is_held_to_nine_tenths_of_what_it_has():
    assert words.warnings(written(office({"requirement.uniformity": 0.8}))) == []
    assert words.warnings(written(office({"requirement.uniformity": 0.85}))) == [
        "Office has a uniformity of 0.80 when new, under the 0.85 required, so it is held to 0.72. It needs "
        "a more even layout."
    ]


@pytest.mark.parametrize(
    ("extra_flux", "remedy"),
    [(0.2, "20% more flux would let this plan hold it."), (0, "It needs a more even layout.")],
)
def test_a_room_out_of_reach_is_named_with_its_remedy_and_not_as_thin(extra_flux, remedy):
    aim = {"illuminance": 400, "uniformity": 0.45, "risk": 0.05}
    notice = {"room": "Office", "least_risk": 0.62, "held_to": aim, "extra_flux": extra_flux}
    plan = written(office({"requirement.illuminance": 480}), out_of_reach=[notice])
    (group,) = plan.building.groups
    assert words.warnings(with_groups(plan, [replace(group, aim=replace(group.asked, **aim))])) == [
        "Office cannot be kept at 480 lx and a uniformity of 0.5: it gives 500 lx when new, and even with "
        f"the most upkeep 62% of months fall short. This plan holds it to 400 lx and 0.45 instead. {remedy}"
    ]


@pytest.mark.parametrize(
    ("rooms", "rest"),
    [
        (6, []),
        (7, ["R6 must keep 90% of its new light, which takes much upkeep"]),
        (9, ["There are 3 more such remarks"]),
    ],
)
def test_a_broken_risk_comes_first_and_only_about_six_rooms_are_named(rooms, rest):
    plan = written(office({"requirement.illuminance": 450}), keeps_to_risk=False, cost=cost_of(900, 0.123))
    groups = [replace(plan.building.groups[0], name=f"R{number}") for number in range(rooms)]
    first, *others = words.warnings(with_groups(plan, groups))
    assert first == (
        "No policy that was tried keeps to the risk. This is the safest: 12.3% of months fall short in its "
        "worst year."
    )
    assert [line.split()[0] for line in others[:6]] == ["R0", "R1", "R2", "R3", "R4", "R5"]
    assert [line.split(".")[0] for line in others[6:]] == rest


def room_of(name, cost, worst_year):
    factor = dict.fromkeys(("total", "lumen", "survival", "luminaire", "room"), 1)
    return {
        "name": name,
        "cost": cost,
        "shortfall": {"overall": 0.001, "worst_year": worst_year},
        "maintenance_factor": factor | {"schedule": {"clean": 36, "renew": 54}},
    }


def report_of(case, rooms, **findings):
    groups = len(case.groups)
    flat = [[420.0] * HORIZON] * groups
    usual = {
        "rooms": rooms,
        "light": {"months": list(range(1, HORIZON + 1))}
        | dict.fromkeys(("low", "median", "high", "calendar"), flat),
        "by_year": dict.fromkeys((*by_hand.PARTS, "low", "high"), [1.0] * by_hand.YEARS),
        "search": {"family": "monitored", "trials": 1234, "rooms": 2},
        "assumptions": [],
        "seed": 0,
    }
    with by_hand.without_pictures():
        return written(case, **usual | findings).report()


@pytest.fixture(scope="session")
def page(tmp_path_factory):
    case = by_hand.school(tmp_path_factory.mktemp("report"), {"doubt.level": 0.04})
    rooms = [room_of("Office 1", 1000, 0.06), room_of("Office 2", 1000, 0.06), room_of("Hall", 1600, 0.02)]
    alternatives = {
        "do_nothing": alternative({"family": "do_nothing", "renew": None, "clean": None}, 0, 1.0, False),
        "calendar": calendar_of(1200),
        "monitored": alternative({"family": "monitored", **vars(MONITORED)}, 900, 0.031),
    }
    return report_of(case, rooms, alternatives=alternatives)


def test_the_report_opens_with_the_steps_and_the_verdict(page):
    opening = plain_text(page.split("<h2>")[0])
    assert "Replace only the luminaires that optled site names: about 7 in 4.5 years" in opening
    assert "It costs 900 EUR a year" in opening
    assert "That saves 300 EUR a year" in opening
    assert "You allowed 5.0%." in opening
    assert "It hurts most if it is late" in opening


def test_each_part_of_the_cost_is_under_its_own_header(page):
    assert "Over 4.5 years (EUR) Luminaires Cleaning Call-outs Measuring Total" in plain_text(page)
    assert table_under("Spending by year", page) == [["In today's money", "3,300", "0", "220", "12", "3,600"]]


def test_the_table_of_alternatives(page):
    assert table_under("The alternatives", page) == [
        ["Measure, and replace what is needed (this plan)", "900", "3,600", "3.1%"],
        [
            "Fixed calendar Replace every luminaire every 2 years. Clean every 6 months in between.",
            "1,200",
            "4,800",
            "4.0%",
        ],
        ["For scale: replacing only what goes dark", "0", "0", "100.0%"],
    ]


def test_the_table_of_rooms_has_the_dearest_first(page):
    assert table_under("Rooms, dearest first", page) == [
        ["Hall", "1", f"{round(even_yearly(1600), -1):.0f}", "400 lx, 0.75", "300 lx, 0.5", "2.0%"],
        ["Office", "2", f"{round(even_yearly(1000), -1):.0f}", "500 lx, 0.80", "400 lx, 0.5", "6.0%"],
    ]


def test_the_stress_table_has_the_plan_beside_its_rivals(page):
    assert "If This plan Fixed calendar Cost (EUR) Months short Worst year Cost (EUR)" in plain_text(page)
    assert table_under("If the world is worse", page)[1:] == [
        ["it is as assumed", "3,600", "2%", "4%", "4,800", "4%", "8%"],
        ["it is dusty", "4,500", "10%", "15%", "4,800", "20%", "30%"],
        ["it is late", "3,500", "5%", "31%", "4,800", "10%", "62%"],
    ]


def test_only_what_breaks_its_risk_is_marked(page):
    assert marked("short", page) == ["100.0%", "6.0%"]


@pytest.mark.parametrize(("required", "top", "bottom"), [(300, 500, 285), (400, 500, 361), (520, 520, 361)])
def test_a_rooms_small_chart_spans_its_band_and_its_requirement(tmp_path, required, top, bottom):
    """It is 300 across, and runs from 5 at the top down to 85, which is a twentieth under the least."""
    lux = {"high": [500, 470], "median": [450, 420], "low": [410, 380], "calendar": [450, 420]}
    light = {"months": [9, HORIZON]} | {name: [values, values] for name, values in lux.items()}
    case = by_hand.school(tmp_path, {"rooms.2.requirement.illuminance": required})
    page = report_of(case, [room_of("Office 1", 1000, 0.01), room_of("Hall", 1600, 0.02)], light=light)

    def line(*places):
        return " ".join(f"{x},{np.interp(y, [bottom, top], [85, 5]):.0f}" for x, y in places)

    assert f'points="{line((50, 500), (300, 470), (300, 380), (50, 410))}"' in page
    assert f'points="{line((50, 450), (300, 420))}"' in page
    assert f'points="{line((0, required), (300, required))}"' in page


def test_the_room_most_at_risk_is_named(page):
    assert "This is Office, the room most at risk." in plain_text(page)
    assert "Most at risk: Office, Hall." in plain_text(page)


def test_the_report_repeats_the_prices_and_says_how_it_was_worked_out(page):
    text = plain_text(page)
    assert (
        "a visit costs 7 EUR, a point 0.50, a call-out 60, entering a room 3, cleaning a luminaire "
        "8 and replacing one 180." in text
    )
    assert "at 10.0% a year" in text
    assert "own grid, of 4 points" in text
    assert "1,234 trials" in text
    assert "on a sample of 2 rooms" in text
    assert "2,048 further replications, and the total has a standard error of 12 EUR" in text


def test_a_lone_room_has_its_warnings_first_and_no_table_of_rooms():
    case = office({"requirement.illuminance": 600})
    page = report_of(case, [room_of("Office", 3600, 0.031)], cost=cost_of(900, visits=0, cleanings=0))
    text = plain_text(page)
    assert text.index("must keep 120% of its new light") < text.index("Replace only")
    assert "Rooms, dearest first" not in text
    assert "mean of 500 lx and a uniformity of 0.80. This plan needs no readings." in text
