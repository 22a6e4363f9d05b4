"""Dates as people write them, and the calendar months between them."""

import calendar
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime

from optled.errors import InputError

_TIME = re.compile(r"[T ]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m|Z|[+-]\d\d:?\d\d)?$", re.IGNORECASE)
_FORMS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_YEARS = range(1980, 2400)


def parse_date(given: date | str, place: str) -> date:
    """The one day that `given` can mean. Errors start with `place`."""
    if isinstance(given, date):
        days = {date(given.year, given.month, given.day)}
    elif (text := str(given).strip()).casefold() == "today":
        days = {date.today()}
    else:
        days = meanings(text)
    if len(days) > 1:
        early, late = sorted(days)
        raise InputError(f"{place}: {given!r} could mean {early} or {late}. Write it in one of those forms.")
    if not days:
        raise InputError(f"{place}: {str(given)[:40]!r} is not a date. Write it as 2026-03-31.")
    day = days.pop()
    if day.year not in _YEARS:
        raise InputError(f"{place}: the year {day.year} cannot be right. Write the date as 2026-03-31.")
    return day


def year_as_date(given: date | str | int) -> date | str:
    """A year alone stands for its first day, which errs on the old side."""
    text = str(given).strip().removesuffix(".0")
    return (
        f"{text}-01-01" if re.fullmatch(r"\d{4}", text) else given if isinstance(given, date) else str(given)
    )


def parse_dates(given: Sequence[tuple[date | str, str]]) -> list[date]:
    """Pairs of a date and its place. One that is plainly day first, or month first, settles the others."""
    texts = {_spaced(text) for text, _ in given if isinstance(text, str)}
    numeric = [text for text in texts if re.fullmatch(r"\d\d? \d\d? \d{4}", text)]
    forms = [form for form in _FORMS[1:3] if all(meanings(text, (form,)) for text in numeric)]
    return [
        parse_date(
            meanings(text, forms).pop()
            if len(forms) == 1 and isinstance(text, str) and _spaced(text) in numeric
            else text,
            place,
        )
        for text, place in given
    ]


def without_time(text: str) -> str:
    return _TIME.sub("", text)


def _spaced(text: str) -> str:
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", without_time(text))
    return " ".join(re.sub(r"(?<=\d)(st|nd|rd|th)\b|[-/.,]", " ", text).split())


def meanings(text: str, forms: Sequence[str] = _FORMS) -> set[date]:
    days = set()
    for form in forms:
        with suppress(ValueError):
            days.add(datetime.strptime(_spaced(text), form).date())
    return days


def add_months(start: date, months: int) -> date:
    """The same day of a later month, or that month's last day if it is shorter."""
    year, month = divmod(start.year * 12 + start.month - 1 + months, 12)
    return date(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1]))


def months_between(start: date, day: date) -> float:
    """Calendar months, so that each date from `add_months` gives a whole number exactly."""
    whole = (day.year - start.year) * 12 + day.month - start.month
    whole -= add_months(start, whole) > day
    before = add_months(start, whole)
    after = add_months(start, whole + 1)
    return whole + (day - before).days / (after - before).days


def whole_month(month: float) -> int:
    return math.floor(month + 0.5)
