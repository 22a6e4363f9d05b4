from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from optled.errors import InputError
from optled.site.record.dates import add_months, months_between, parse_date, parse_dates

days = st.dates(date(1990, 1, 1), date(2090, 1, 1))


@given(days, st.integers(0, 900))
def test_a_planned_date_is_a_whole_month(start, months):
    assert months_between(start, add_months(start, months)) == months


@given(days, days)
def test_months_are_close_to_days_over_a_mean_month(start, day):
    assert months_between(start, day) == pytest.approx((day - start).days / 30.436875, abs=0.15)


def test_the_end_of_a_month_stays_in_it():
    assert [add_months(date(2024, 1, 31), n) for n in (1, 2)] == [date(2024, 2, 29), date(2024, 3, 31)]


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-14", " 2026/3/14", "20260314", "14.03.2026", "3/14/2026", "14 March 2026", "14-Mar-2026"),
        *("March 14th, 2026", "2026-03-14 00:00:00", "2026-03-14T09:30+01:00", datetime(2026, 3, 14, 9)),
    ],
)
def test_usual_spellings(text):
    assert parse_date(text, "date") == date(2026, 3, 14)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("03/04/2026", "2026-03-04 or 2026-04-03"),
        ("14/03/26", "not a date"),
        ("2026-02-30", "not a date"),
        ("2026-03", "not a date"),
        ("46095", "not a date"),
        ("0226-03-14", "year 226"),
    ],
)
def test_nothing_is_guessed(text, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_date(text, "date")


def test_one_plain_date_settles_the_others_in_its_column():
    assert parse_dates([("04.03.2020", ""), ("25.03.2020", "")]) == [date(2020, 3, 4), date(2020, 3, 25)]
    assert parse_dates([("04/03/2020", ""), ("3/25/2020", "")])[0] == date(2020, 4, 3)
    with pytest.raises(InputError, match="could mean"):
        parse_dates([("04.03.2020", ""), ("05.03.2020", "")])
