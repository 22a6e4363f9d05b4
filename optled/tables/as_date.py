"""The dates that a spreadsheet makes of cells."""

import re
from collections import Counter
from datetime import date, timedelta

_DAY_NUMBER = re.compile(r"(\d{5})(?:[.,]\d+)?")
_DAY_ZERO = date(1899, 12, 30)
_DAY_NUMBERS = range(29_221, 73_051)  # 1980 to 2099
# Each may be cut to three letters or more.
_MONTHS = (
    "january januari jänner janvier janeiro enero gennaio styczeń",
    "february februari février fevereiro febrero febbraio luty",
    "march märz mrz mars maart mrt marts marzo março marzec",
    "april avril abril aprile kwiecień",
    "mayo maio mei maj maggio",
    "june junio juin junho giugno czerwiec",
    "july julio juillet julho luglio lipiec",
    "augustus augusti août agosto sierpień",
    "september septembre septiembre settembre setembro wrzesień",
    "october oktober octobre octubre ottobre outubro październik",
    "november novembre noviembre novembro listopad",
    "december dezember décembre diciembre dicembre dezembro grudzień",
)
_WORD = r"[^\W\d_]{3,}\.?"
# Such as 1.10, 3-4 and Mar1, which become 01. Okt, 04/03/2026 and 1-Mar.
_LIKE_A_DATE = re.compile(rf"\d\d?[./-]\d\d?(?:\d\d|[./-]\d{{1,4}}|\.)?|{_WORD}[ -]?\d\d?")
_DATE = re.compile(
    rf"\d+[./-]\d+[./-]\d\d+|\d{{4}}[./-]\d+[./-]\d|\d\d?[. /-]+{_WORD}(?:[ -]\d+)?|{_WORD}[ .-]\d+(?:, \d+)?"
)
_UNITS = r"[年月日년월일]"
# Such as 1月10日.
_WITH_UNITS = re.compile(rf"(?:\d+{_UNITS} ?){{2,3}}")
# Such as 01.окт, 1.X and фев.15, whose months are not listed.
_ANY_MONTH = re.compile(
    r"\d\d?[.-] ?(?:[^\W\d_]{3}|[ivx]{1,4})\.?(?:[ -]\d+)?|(?![a-z]{3})[^\W\d_]{3}[.-]\d+"
)
_FIRST_YEAR = 20


def serial_date(cell: str) -> date | None:
    """The day that a spreadsheet's day number stands for, as when a date has lost its format."""
    number = _DAY_NUMBER.fullmatch(cell)
    return _DAY_ZERO + timedelta(int(number[1])) if number and int(number[1]) in _DAY_NUMBERS else None


def is_taken_for(written: str, cell: str) -> bool:
    """Whether `cell` is a date made of the parts of `written`, in any order. Both are in lower case."""
    cell = re.sub(r" 0?0:00(?::00)?$", "", str(serial_date(cell) or cell))
    is_date = any(form.fullmatch(cell) for form in (_DATE, _WITH_UNITS, _ANY_MONTH))
    if not (_LIKE_A_DATE.fullmatch(written) and is_date):
        return False
    ours, theirs = _parts(written), _parts(re.sub(_UNITS, " ", cell))
    unknown = theirs.pop(None, 0)
    if unknown and not _ANY_MONTH.fullmatch(cell):
        return False
    # A spreadsheet adds this year, or to a month and a year the first day.
    has_year = any(not 1 <= int(digits) <= 12 for digits in re.findall(r"\d+", written))
    added = (part for part in theirs - ours if part is not None)
    are_usual = all(part >= _FIRST_YEAR or (part == 1 and has_year) for part in added)
    return are_usual and (ours - theirs).total() <= unknown


def _parts(text: str) -> Counter[int | None]:
    """A year counts by its last two digits, and a word that is no month as None."""
    found = re.findall(r"\d+|[^\W\d_]+", text)
    return Counter(int(part[-2:]) if part.isdecimal() else _month(part) for part in found)


def _month(word: str) -> int | None:
    return next((at for at, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"), None)
