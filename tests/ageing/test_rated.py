import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optled.ageing.rated import Rating, parse_rating, rated_assumptions, rated_model
from optled.errors import InputError
from optled.lifecycle.driver import hazard


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("L80B10 50000 h", (80, 10, 50_000)),
        ("L70 50,000 hrs", (70, 50, 50_000)),
        ("L90/B50 @ 36.000h", (90, 50, 36_000)),
        ("l80 b10 at 50k hours", (80, 10, 50_000)),
        ("L70(10k) > 60000", (70, 50, 60_000)),
        ("100\u202f000 h (L80B50, Ta 25 °C)", (80, 50, 100_000)),
        ("L80-B20 - 72.5 kh", (80, 20, 72_500)),
        ("TM-21 L₇₀: 54'000+ hours", (70, 50, 54_000)),
        ("L80F10 50.000 Std.", (80, 10, 50_000)),
        ("L80 100 000 h", (80, 50, 100_000)),
        ("L80B10-50000h", (80, 10, 50_000)),
    ],
)
def test_spellings(text, expected):
    rating = parse_rating(text)
    assert (rating.level, rating.percent_below, rating.hours) == expected


@pytest.mark.parametrize(
    "text",
    [
        "",
        "L80B10",
        "L80 50 h",
        "L80 -50000 h",
        "L80B0 50000 h",
        "L80 5000 days",
        "L70 L80 50000",
        "L70 < 50000",
    ],
)
def test_unclear_ratings_are_refused(text):
    with pytest.raises(InputError, match="rated life"):
        parse_rating(text)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(50, 99), st.integers(1, 99), st.integers(1000, 10**6), st.integers(1, 24))
def test_the_model_meets_its_rating(level, share, hours, hours_per_day):
    model = rated_model(Rating(level, share, hours), hours_per_day=hours_per_day)
    months = hours / hours_per_day / 365.25 * 12
    assert replace(model, failure=1 - level / 100).failed_by(months) == pytest.approx(share / 100, abs=1e-4)


def test_assumptions_are_stated():
    text = " ".join(rated_assumptions(parse_rating("L80(6k) > 60000 h")))
    for phrase in ("B50", "lower limit", "6 times", "straight line", "L80 to failure at L70"):
        assert phrase in text


def test_a_time_alone_is_taken_as_l70():
    rating = parse_rating("50k hours")
    assert (rating.level, rating.hours) == (70, 50_000)
    assert "taken as L70" in rating.notes[0]


@pytest.mark.parametrize(
    ("text", "meaning", "note"),
    [
        (
            "Mittlere Bemessungslebensdauer L90 (Ta 35 °C): 60.000 Stunden",
            "L90B50 60,000 h",
            "bemessungslebensdauer",
        ),
        ("Durée de vie 72 000 heures L80B20", "L80B20 72,000 h", "durée"),
        ("maintains 85% lumen output at 40,000 hrs", "L85B50 40,000 h", "maintains"),
        ("10% lumen depreciation after 36000 h", "L90B50 36,000 h", "B50"),
        ("4000K, 5 years warranty, L80B10 Tq25 100000h", "L80B10 100,000 h", "warranty"),
    ],
)
def test_a_rating_is_read_among_other_words_and_says_what_it_left(text, meaning, note):
    rating = parse_rating(text)
    assert str(rating) == meaning and note in " ".join(rating.notes)


@pytest.mark.parametrize(
    "text",
    [
        "L80 50000 h / 100000 h",
        "L80 50000 h at 25 °C, L70 60000 h at 45 °C",
        "L90 80000 h, L80 50000 h",
        "MTBF 200000 h",
        "10% at 50000 h",
    ],
)
def test_a_rating_with_two_meanings_is_refused(text):
    with pytest.raises(InputError):
        parse_rating(text)


def test_two_points_bend_the_curve_and_a_failure_rate_is_kept():
    rating = parse_rating("L95 50000 h / L80 100000 h, 0.3 % per 1000 h")
    hours = [
        rated_model(rating, hours_per_day=12, failure=loss).life_quantile(0.5) * 365.25
        for loss in (0.05, 0.2)
    ]
    assert hours == pytest.approx([50_000, 100_000], rel=1e-3) and rating.sudden_per_kh == pytest.approx(
        0.003
    )


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("L80B10 (50kh)", "L80B10 50,000 h"),
        ("L90 (36k)", "L90B50 36,000 h"),
        ("L70B50 (15 kh)", "L70B50 15,000 h"),
        ("L80B10 (10kh) 50kh", "L80B10 50,000 h"),
        ("L100B50 50000 h (CLO)", "L80B50 50,000 h"),
    ],
)
def test_a_time_in_brackets_is_the_life_if_there_is_no_other(text, meaning):
    assert str(parse_rating(text)) == meaning


@pytest.mark.parametrize(
    ("text", "driver_hours"),
    [
        ("L80B50 100000 h, driver 50000 h / 10%", 50_000),
        ("Driver life: 50,000 hrs (10 % failures); LED: L80B50 100,000 hrs", 50_000),
        ("driver 50 kh, 100000 h L80", 50_000),
        ("100 000 h (L80B50) / 60 000 h control gear", 60_000),
        ("L80B50 100.000 h, LED-Treiber 75.000 Std. bei Tc 65 °C", 75_000),
        ("L80 100000 h with DALI driver, driver life 50000 h C10", 50_000),
        ("L80 100000 h, 10% driver failures at 50000 h", 50_000),
        ("L80 100000 h, PSU 90% survival at 50000 h", 50_000),
        ("L95 50000 h / L80 100000 h, driver 70000 h", 70_000),
        ("L100 100000 h, driver 50000 h", 50_000),
        ("L80 100000 h, driver 50000 h, 5% failed", 63_559),  # 50000 (ln 0.9 / ln 0.95)^(1/3)
        ("L80 100000 h, driver MTBF 400000 h", None),
        ("L95 50000 h / L80 100000 h (driver included)", None),
        ("L80 100000 h, driver 0.2%/1000 h", None),
    ],
)
def test_a_drivers_life_is_kept_apart_from_the_lights(text, driver_hours):
    rating = parse_rating(text)
    assert (str(rating), rating.driver_hours) == ("L80B50 100,000 h", driver_hours)
    assert "driver" in " ".join(rating.notes)


@pytest.mark.parametrize("percent", [1, 5, 20, 50])
def test_the_simulated_drivers_meet_their_rating(percent):
    tenth = parse_rating(f"L80 100000 h, driver 50000 h / {percent}%").driver_hours
    assert 1 - math.exp(-hazard(50_000, 0, tenth)) == pytest.approx(percent / 100, rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "L70(10k)",
        "driver 50000 h / 10%",
        "L80 100000 h, driver 50000 h / 0%",
        "L80 100000 h, driver 50000 h or 70000 h",
        "L80 100000 h, sensor 50000 h",
    ],
)
def test_a_tests_length_or_a_part_alone_is_no_life(text):
    with pytest.raises(InputError, match="life"):
        parse_rating(text)
