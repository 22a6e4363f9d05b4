"""What can be done with a site. With `pages=False`, nothing but the record is written."""

import dataclasses
import datetime
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from optled.errors import InputError
from optled.planning.plan import Plan
from optled.site.checks import check_commissioning
from optled.site.dates import parse_date
from optled.site.diary import Diary, Entry, EntryKind, PointReadings
from optled.site.installation import Dates, installation_entry
from optled.site.names import Names
from optled.site.publishing import enter, publish, write_extra_sheet
from optled.site.readings import Given, read_readings
from optled.site.record import Record
from optled.site.state import Status
from optled.site.walk import in_walking_order

Day = datetime.date | str


def init(
    folder: str | Path,
    *,
    plan: Plan | str | Path,
    installed: Day | None = None,
    dates: Dates | None = None,
    pages: bool = True,
) -> Status:
    """Start a record. `dates`, a mapping or a table of `id` and `installed`, overrides `installed`."""
    plan = plan if isinstance(plan, Plan) else Plan.load(plan)
    record, entry = Record(folder), installation_entry(plan.floor.ids, installed, dates)
    notes = [] if record.create(plan, entry) else ["This record was there already, so nothing changed."]
    if entry.date > datetime.date.today():
        notes.append(
            f"{entry.date} is in the future. If that is a slip, correct it with `optled site redate`."
        )
    result = publish(record, pages=pages)
    return dataclasses.replace(result, notes=(*notes, *result.notes))


def visit(
    folder: str | Path,
    readings: Given,
    *,
    date: Day,
    unit: str | None = None,
    correct: bool = False,
    pages: bool = True,
) -> Status:
    """Enter readings: a table of `point` and `lux`, or a mapping. `unit` is "lux" or "fc".

    They join any of the same day, each in place of its point's earlier ones. With `correct`, all those go.
    """
    record, day = Record(folder), parse_date(date, "date")
    values, notes = read_readings(readings, record.plan.labels, unit=unit)
    entry = _readings_entry("visit", day, values, readings, correct)
    return enter(record, lambda _: entry, pages=pages, notes=notes)


def commission(
    folder: str | Path,
    readings: Given,
    *,
    date: Day,
    unit: str | None = None,
    correct: bool = False,
    pages: bool = True,
) -> Status:
    """As `visit`, for readings of the new installation. They correct the model for every visit."""
    record, day = Record(folder), parse_date(date, "date")
    values, notes = read_readings(readings, record.plan.labels, unit=unit)
    entry = _readings_entry("commissioning", day, values, readings, correct)
    source = entry.content["source"] or "readings"
    notes += check_commissioning(record.plan, Diary.of(record.entries()), day, values, source)
    return enter(record, lambda _: entry, pages=pages, notes=notes)


def replace(
    folder: str | Path, ids: Iterable[str] = (), *, date: Day, ordered: bool = False, pages: bool = True
) -> Status:
    """Record that the luminaires `ids` were replaced, and with `ordered` all on that day's work order."""
    record, day = Record(folder), parse_date(date, "date")
    names = Names(record.plan.floor.ids, "luminaire")
    done = {names.find(name, "ids") for name in ([ids] if isinstance(ids, str) else ids)}
    if ordered:
        done |= set(status(folder, date=day, pages=False).replace)
    if not done:
        reason = f"No work was on order on {day}." if ordered else "No luminaire is named."
        raise InputError(f"{reason} Give the id of each luminaire that was replaced.")
    entry = Entry("replacement", day, {"ids": [name for name in record.plan.floor.ids if name in done]})
    return enter(record, lambda _: entry, pages=pages)


def status(folder: str | Path, *, date: Day | None = None, pages: bool = True) -> Status:
    """The site as of `date`, or else of the last thing recorded."""
    return publish(Record(folder), pages=pages, day=None if date is None else parse_date(date, "date"))


def withdraw(
    folder: str | Path, entries: Iterable[int] = (), *, visit: Day | None = None, pages: bool = True
) -> Status:
    """Take back the `entries` numbered by `log`, or the whole `visit` of a date. They stay in the log."""
    numbers, day = set(entries), None if visit is None else parse_date(visit, "visit")

    def make(recorded: list[Entry]) -> Entry:
        # The first entry dates the installation, which can be corrected but not taken away.
        standing = {one.number: one for one in recorded[1:] if not one.withdrawn and one.kind != "withdrawal"}
        that_day = {number for number, one in standing.items() if (one.kind, one.date) == ("visit", day)}
        if wrong := sorted(numbers - standing.keys()):
            raise InputError(
                f"{folder} has no entry {wrong[0]} that can be withdrawn. See `optled site log`."
            )
        if day and not that_day:
            raise InputError(f"{folder} has no visit on {day}. `optled site log` lists its visits.")
        if not (chosen := sorted(numbers | that_day)):
            raise InputError("Give an entry's number or a visit's date. `optled site log` lists both.")
        return Entry("withdrawal", standing[chosen[0]].date, {"entries": chosen})

    return enter(Record(folder), make, pages=pages)


def redate(
    folder: str | Path, *, installed: Day | None = None, dates: Dates | None = None, pages: bool = True
) -> Status:
    """Correct installation dates. Without `installed`, the luminaires not in `dates` keep theirs."""
    record = Record(folder)
    ids = record.plan.floor.ids
    if installed is None and dates is None:
        raise InputError("Give the right date with --installed, or a table of them with --dates.")
    return enter(
        record,
        lambda entries: installation_entry(ids, installed, dates, Diary.of(entries).installed),
        pages=pages,
    )


def log(folder: str | Path) -> list[dict[str, Any]]:
    """Every entry in the order made, with `entry`, `kind`, `date`, `withdrawn`, `summary` and its content."""
    return [entry.to_json() for entry in Record(folder).entries()]


def sheet(
    folder: str | Path, *, points: Iterable[str] = (), every: bool = False, date: Day = "today"
) -> tuple[Path, Path]:
    """Write a page and a form for `points`, for `every` point of the plan, or else for the layout."""
    record, day = Record(folder), parse_date(date, "date")
    plan = record.plan
    names = Names(plan.labels, "point")
    labels = [names.find(label, "points") for label in ([points] if isinstance(points, str) else points)]
    if every or not labels:
        labels += plan.labels[: None if every else plan.room.layout_size]
    return write_extra_sheet(plan, in_walking_order(plan, labels), day, record.folder)


def _readings_entry(
    kind: EntryKind, day: datetime.date, values: PointReadings, given: Given, correct: bool
) -> Entry:
    source = Path(given).name if isinstance(given, str | Path) else ""
    return Entry(kind, day, {"readings": values, "source": source, "correct": bool(correct)})
