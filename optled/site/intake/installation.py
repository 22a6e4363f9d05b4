"""When each luminaire was installed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from optled.errors import InputError
from optled.planning.plan import Plan
from optled.site.intake.date_column import date_texts
from optled.site.record.age import USUAL_AGE
from optled.site.record.dates import add_months, parse_date, parse_dates, year_as_date
from optled.site.record.diary import Diary, Entry
from optled.site.record.names import Names
from optled.tables.roles import Columns, Roles
from optled.words import listing

Dates = str | Path | Mapping[str, date | str]

_ID = ("id", "luminaire", "luminaire id", "name", "label", "tag", "leuchte")
_DATE = (
    "installed",
    "installation date",
    "install date",
    "date installed",
    "einbaudatum",
    "date de pose",
    "date",
    "datum",
)


def installation_entry(
    ids: Sequence[str],
    installed: date | str | int | None,
    dates: Dates | None,
    earlier: Mapping[str, date] | None = None,
    *,
    columns: Columns = None,
    notes: list[str] | None = None,
) -> Entry:
    """A luminaire's date is its own in `dates`, or else `installed`, or else the `earlier` one."""
    names = Names(ids, "luminaire")
    own = dict[str, date]()
    rows = _rows(dates, columns, [] if notes is None else notes, all("/" in name for name in ids))
    for (place, typed, _), day in zip(
        rows, parse_dates([(year_as_date(text), place) for place, _, text in rows]), strict=True
    ):
        name = names.find(typed, place)
        if own.setdefault(name, day) != day:
            raise InputError(f"{place}: {name} is given both {own[name]} and {day}. Keep one.")
    if installed is not None:
        own = dict.fromkeys(ids, parse_date(year_as_date(installed), "installed")) | own
    own = dict(earlier or {}) | own
    if missing := [name for name in ids if name not in own]:
        raise InputError(f"No installation date is given for {listing(missing)}. Give one with --installed.")
    entry = Entry("installation", min(own.values()), {"dates": {name: own[name].isoformat() for name in ids}})
    Diary.of([entry]).check()
    return entry


def takeover_entry(
    plan: Plan,
    installed: date | str | int | None,
    dates: Dates | None,
    day: date,
    *,
    columns: Columns,
    notes: list[str],
) -> Entry:
    """As `installation_entry`, for a site that is taken over on `day`. Its age need not be known."""
    is_guessed = installed is None and dates is None
    if is_guessed:
        installed = add_months(day, -USUAL_AGE)
    entry = installation_entry(plan.ids, installed, dates, columns=columns, notes=notes)
    return replace(
        entry, content=entry.content | {"taken_over": day.isoformat(), "guessed": is_guessed}, plan=plan
    )


def _rows(
    dates: Dates | None, columns: Columns, notes: list[str], in_rooms: bool
) -> list[tuple[str, str, date | str]]:
    if dates is None:
        return []
    if not isinstance(dates, str | Path):
        return [("dates", name, day) for name, day in dates.items()]
    roles = Roles(Path(dates), {"id": _ID, "installed": _DATE, "room": ("room", "raum", "salle")}, columns)
    table = roles.table
    ids = roles.need("id", first=True).text(blanks=True)
    if in_rooms and (rooms := roles.take("room")):
        ids = [
            name if "/" in name else f"{room}/{name}"
            for room, name in zip(rooms.text(blanks=True), ids, strict=True)
        ]
    pairs = zip(ids, date_texts(roles, roles.need("installed")), strict=True)
    notes += roles.notes
    if rows := [(table.place(row), name, day) for row, (name, day) in enumerate(pairs) if day]:
        return list(rows)
    raise InputError(f"{dates} gives no date. Fill in the column 'installed' and save the file.")
