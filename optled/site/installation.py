"""When each luminaire was installed."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

from optled.errors import InputError
from optled.site.dates import parse_date
from optled.site.diary import Diary, Entry
from optled.site.names import Names, listing
from optled.tables.reader import read_table

Dates = str | Path | Mapping[str, date | str]

_ID = ("id", "luminaire", "luminaire id", "name", "label", "tag")
_DATE = ("installed", "installation date", "install date", "date installed", "date")


def installation_entry(
    ids: Sequence[str],
    installed: date | str | None,
    dates: Dates | None,
    earlier: Mapping[str, date] | None = None,
) -> Entry:
    """A luminaire's date is its own in `dates`, or else `installed`, or else the `earlier` one."""
    names, own = Names(ids, "luminaire"), dict[str, date]()
    for place, typed, text in _rows(dates):
        name, day = names.find(typed, place), parse_date(text, place)
        if own.setdefault(name, day) != day:
            raise InputError(f"{place}: {name} is given both {own[name]} and {day}. Keep one.")
    if installed is not None:
        own = dict.fromkeys(ids, parse_date(installed, "installed")) | own
    own = dict(earlier or {}) | own
    if missing := [name for name in ids if name not in own]:
        raise InputError(f"No installation date is given for {listing(missing)}. Give one with --installed.")
    entry = Entry("installation", min(own.values()), {"dates": {name: own[name].isoformat() for name in ids}})
    Diary.of([entry]).check()
    return entry


def _rows(dates: Dates | None) -> list[tuple[str, str, date | str]]:
    if dates is None:
        return []
    if not isinstance(dates, str | Path):
        return [("dates", name, day) for name, day in dates.items()]
    table = read_table(dates, expect=(*_ID, *_DATE))
    pairs = zip(table.column(*_ID).text(blanks=True), table.column(*_DATE).text(blanks=True), strict=True)
    if rows := [(table.place(row), name, day) for row, (name, day) in enumerate(pairs) if day]:
        return list(rows)
    raise InputError(f"{dates} gives no date. Fill in the column 'installed' and save the file.")
