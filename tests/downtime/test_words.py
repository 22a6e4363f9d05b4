"""The steps, verdicts and tables of a plan for the paper's objective, from findings that are written down."""

from dataclasses import replace
from pathlib import Path

import pytest

from optled import Plan, Policy
from optled.downtime.report.words import policy_in_words, verdict
from tests.lifecycle.by_hand import plain_text, table_under, without_pictures
from tests.site.sites import chosen, periodic

SAMPLE = Path(__file__).parents[1] / "planning" / "samples" / "plan-1"
BLOCK = "block replacement (replacing every luminaire every 60 months, which costs 200.0)"


@pytest.fixture(scope="session")
def sample():
    """Its horizon is 240 months and its budget 2200."""
    return Plan.load(SAMPLE)


def written(sample, *, mean=150.0, se=1.0, monitoring=30.0, by_age=190.0, policy=None, **others):
    cost = {
        "mean": mean,
        "se": se,
        "monitoring_cost": monitoring,
        "replacements": 12.5,
        "true_positive": 9.25,
        "false_positive": 3.25,
        "downtime": 25.0,
        "replications": 4096,
    }
    findings = {
        "cost": cost,
        "block": {"interval": 60, "cost": 200.0, "replacements": 18, "downtime": 20},
        "by_age": {"cost": by_age, "ages": [[58, 62, 60]]},
        "saving": 200 - mean,
        "total": mean + monitoring,
        "monitoring_pays": mean + monitoring < min(by_age, 200),
    }
    return replace(sample, policy=policy or periodic(), findings=sample.findings | findings | others)


def test_the_steps_of_a_periodic_policy():
    assert policy_in_words(periodic(first=48, interval=6, zones=3, horizon=240)) == [
        "Visit every 6 months from month 48: 33 visits in all.",
        "At each, read 3 points: one in each zone, taking a zone's points in turn.",
        "Replace a luminaire when its risk of failing before the next visit is above 12%.",
    ]


def test_the_steps_of_uneven_visits_with_chosen_points():
    assert policy_in_words(chosen((40, 60, 65, 73))) == [
        "Make 4 visits from month 40, 5 to 20 months apart.",
        "At each, read 4 points, chosen for what they tell about the luminaires nearest to failing.",
        "Replace a luminaire when waiting for a later visit would cost more in downtime than it saves in "
        "replacements.",
    ]


@pytest.mark.parametrize(
    ("months", "reads_last", "first_step"),
    [
        ((10, 11, 12), True, "Visit every month from month 10: 3 visits in all."),
        ((10, 20, 240), False, "Visit every 10 months from month 10: 2 visits in all."),
        ((10, 240), False, "Visit once, in month 10."),
        ((10,), True, "Visit once, in month 10, and replace nothing."),
        ((240,), False, "Make no visits, and replace nothing."),
    ],
)
def test_a_last_visit_that_is_not_made_is_not_counted(months, reads_last, first_step):
    assert policy_in_words(Policy(months, 1, 0.125, reads_last=reads_last))[0] == first_step


def test_a_last_visit_that_reads_nothing_leaves_the_others_their_points(sample):
    policy = Policy((10, 20, 240), 3, 0.1, reads_last=False)
    assert policy_in_words(policy)[1].startswith("At each, read 3 points")
    assert "monitoring pays" in verdict(written(sample, policy=policy))[-1]


def test_one_point_and_a_threshold_of_three_figures():
    _, where, rule = policy_in_words(Policy((10, 20), 1, 0.12345))
    assert where.startswith("At each, read one point:")
    assert rule.endswith("is above 12.3%.")


@pytest.mark.parametrize(
    ("ages", "expected"),
    [
        ([[80, 80, 80]], ["Replace every luminaire in month 80, 160."]),
        ([[240], [100]], ["Replace type 2 in month 100."]),
        ([[90], [100]], ["Replace type 1 in month 90.", "Replace type 2 in month 100."]),
        ([[240]], ["Replace nothing."]),
    ],
)
def test_the_steps_without_monitoring(ages, expected):
    first, *others = policy_in_words(Policy.unmonitored(ages, 240))
    assert first == "Make no visits: none that the budget buys would save anything."
    assert others == expected


def test_the_verdict_gives_the_cost_the_budget_the_saving_and_whether_monitoring_pays(sample):
    assert verdict(written(sample, se=5)) == [
        "Downtime and replacement cost 150 (95% interval 140 to 160) over 240 months.",
        "Monitoring takes 30.0 of the budget of 2,200.",
        f"The plan saves 50.0, or 25.0%, over {BLOCK}.",
        "If all these costs are money, monitoring pays: it makes the total 180.0, against 190.0.",
    ]


@pytest.mark.parametrize(
    ("se", "figures"),
    [
        (50, "150 (95% interval 52 to 248)"),
        (0.5, "150.0 (95% interval 149.0 to 151.0)"),
        (0.05, "150.00 (95% interval 149.90 to 150.10)"),
        (0.00005, "150.000 (95% interval 150.000 to 150.000)"),
        (0, "150.0 (95% interval 150.0 to 150.0)"),
    ],
)
def test_the_interval_has_the_decimals_that_tell_its_ends_apart(sample, se, figures):
    assert figures in verdict(written(sample, se=se))[0]


@pytest.mark.parametrize(
    ("saving", "se", "expected"),
    [
        # With a standard error of 2, chance explains 3.92. Half a per cent of the block's cost is 1.
        (-4.95, 2, f"The plan costs 4.95 more than {BLOCK}. Use that, or the family best."),
        (-4.9, 2, f"There is no saving over {BLOCK}."),
        (3.9, 2, f"There is no saving over {BLOCK}."),
        (3.95, 2, f"The plan saves 3.95, or 2.0%, over {BLOCK}."),
        (0, 0, f"There is no saving over {BLOCK}."),
        (0.95, 0, f"There is almost no saving over {BLOCK}: 0.95."),
        (1, 0, f"The plan saves 1.00, or 0.5%, over {BLOCK}."),
    ],
)
def test_a_difference_counts_only_beyond_chance_and_half_a_per_cent(sample, saving, se, expected):
    assert verdict(written(sample, mean=200 - saving, se=se))[2] == expected


def test_monitoring_is_set_against_the_cheaper_way_without_it(sample):
    assert verdict(written(sample, monitoring=60, by_age=205))[3].endswith(
        "monitoring does not pay: it makes the total 210.0, against 200.0."
    )


def test_a_plan_without_readings_does_not_weigh_them(sample):
    assert verdict(written(sample, policy=Policy.unmonitored([[80, 80]], 240)))[3:] == [
        "Within this budget, monitoring would not lower the cost of downtime and replacement."
    ]


def test_a_block_without_replacements_is_called_never(sample):
    never = {"interval": 240, "cost": 200.0, "replacements": 0, "downtime": 200}
    assert (
        "block replacement (never replacing, which costs 200.0)" in verdict(written(sample, block=never))[2]
    )


@pytest.fixture(scope="session")
def page(sample):
    best_periodic = {"mean": 160.0, "monitoring_cost": 45.0, "replacements": 14, "downtime": 20, "se": 1}
    plan = written(
        sample,
        periodic={"policy": periodic().to_json(), "cost": best_periodic},
        lower_bound=120.0,
        schedule_bound=135.0,
        other_lives=[
            {"factor": 0.8, "mean": 310.0, "periodic": 300.0, "block": 330.0},
            {"factor": 1.2, "mean": 110.0, "periodic": 115.0, "block": 180.0},
        ],
        light={
            "new": {"illuminance": 612.4, "uniformity": 0.713},
            "plan": {"below_illuminance": 0.02, "below_uniformity": 0.03, "lowest_illuminance": 480.2},
            "block": {"below_illuminance": 0.04, "below_uniformity": 0.05, "lowest_illuminance": 459.7},
        },
    )
    with without_pictures():
        return plan.report()


def test_the_table_of_costs(page):
    rows = table_under("Cost breakdown", page)
    assert [row[0].split()[0] for row in rows] == ["This", "Best", "Block", "Replacement", "Lower"]
    assert [row[1:] for row in rows] == [
        ["150.0", "30.0", "180.0"],
        ["160.0", "45.0", "205.0"],
        ["200.0", "0", "200.0"],
        ["190.0", "0", "190.0"],
        ["120.0", "", ""],
    ]
    assert rows[3][0].endswith("At 58 to 62 months.")
    assert rows[4][0].endswith("that planner pays 135.0.")


def test_the_sentences_about_the_cost(page):
    text = plain_text(page)
    assert "makes 12.5 replacements: 9.25 of luminaires that would have failed by the next visit" in text
    assert "and 3.25 early. Failed luminaires stay in place for 25.0 luminaire-months." in text
    assert "could save at most a further 30.0." in text


def test_the_table_of_other_lives_warns_where_the_plan_is_the_more_fragile(page):
    assert table_under("If life is not as assumed", page) == [
        ["20% shorter", "310.0", "300.0", "330.0"],
        ["As assumed", "150.0", "160.0", "200.0"],
        ["20% longer", "110.0", "115.0", "180.0"],
    ]
    assert "Packed visits rely on the assumed life." in page


def test_the_table_of_light(page):
    assert table_under("Light on the working plane", page) == [
        ["Months with a mean below 500 lx", "2.0%", "4.0%"],
        ["Months with a uniformity below 0.6", "3.0%", "5.0%"],
        ["Lowest mean, in a typical run", "480 lx", "460 lx"],
    ]
    assert "a mean of 612 lx and a uniformity of 0.71" in plain_text(page)
    assert "keeps the plane brighter" in page
