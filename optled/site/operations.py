"""What can be done with a site. With `pages=False`, nothing but the record is written."""

import datetime
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from optled.errors import InputError
from optled.planning.plan import Plan
from optled.site.followed import followed
from optled.site.intake.checks import check_commissioning
from optled.site.intake.flux import read_flux, read_rating, unused_in_rating, usual_flux, usual_rating
from optled.site.intake.installation import Dates, installation_entry
from optled.site.intake.meter import meter_entry
from optled.site.intake.readings import Given, Taken, read_readings
from optled.site.intake.walk import in_walking_order
from optled.site.publishing import check_daylight, enter, publish, write_extra_sheet
from optled.site.record.dates import add_months, parse_date
from optled.site.record.diary import Diary, Entry, EntryKind
from optled.site.record.names import Names
from optled.site.record.store import Record
from optled.site.state import Status
from optled.tables.roles import Columns
from optled.words import listing

Day = datetime.date | str


def visit(
    folder: str | Path,
    readings: Given,
    *,
    date: Day | None = None,
    unit: str | None = None,
    correct: bool = False,
    columns: Columns = None,
    pages: bool = True,
) -> Status:
    """Enter a visit's readings. They join any others of the same day.

    Args:
        folder: The site's folder.
        readings: A table's file with the columns `point` and `lux`, or a mapping from a point's label to its
            reading.
        date: The day of the visit, as a `datetime.date` or as text. By default the table's own.
        unit: The readings' unit, "lux" or "fc" (foot-candles). By default the table's own, or else lux.
        correct: Whether to drop all of that day's earlier readings. Otherwise only those at the same points
            are dropped.
        columns: Headers by role, where the table's own are not recognised, as in `{"lux": "E2"}`.
        pages: Whether to write the status page, work order, calendar and sheets as well as the record.
    """
    record = Record(folder)
    taken = read_readings(readings, record.plan, unit=unit, columns=columns, day=_day(date))
    entry = readings_entry("visit", taken, readings, correct)
    if taken.with_daylight:
        raw = readings_entry("visit", taken._replace(readings=taken.with_daylight), readings, correct)
        check_daylight(record, entry, raw)
    return enter(record, lambda _: entry, pages=pages, notes=taken.notes)


def commission(
    folder: str | Path,
    readings: Given,
    *,
    date: Day | None = None,
    unit: str | None = None,
    correct: bool = False,
    columns: Columns = None,
    pages: bool = True,
) -> Status:
    """Enter readings of the new installation, which correct the model for every visit.

    Args:
        folder: The site's folder.
        readings: A table's file with the columns `point` and `lux`, or a mapping from a point's label to its
            reading.
        date: The day of the readings, as a `datetime.date` or as text. By default the table's own.
        unit: The readings' unit, "lux" or "fc" (foot-candles). By default the table's own, or else lux.
        correct: Whether to drop all of that day's earlier readings. Otherwise only those at the same points
            are dropped.
        columns: Headers by role, where the table's own are not recognised, as in `{"lux": "E2"}`.
        pages: Whether to write the status page, work order, calendar and sheets as well as the record.
    """
    record = Record(folder)
    taken = read_readings(readings, record.plan, unit=unit, columns=columns, day=_day(date))
    entry = readings_entry("commissioning", taken, readings, correct)
    source = entry.content["source"] or "readings"
    notes = check_commissioning(record.plan, Diary.of(record.entries()), entry.date, taken.readings, source)
    return enter(record, lambda _: entry, pages=pages, notes=[*taken.notes, *notes])


def replace(
    folder: str | Path,
    ids: Iterable[str] = (),
    *,
    date: Day,
    ordered: bool = False,
    flux: float | str | None = None,
    rated: str | None = None,
    pages: bool = True,
) -> Status:
    """Record that luminaires were replaced.

    Args:
        folder: The site's folder.
        ids: The luminaires' ids, such as "L03", or in a building "Classroom 07/L03".
        date: The day of the work, as a `datetime.date` or as text.
        ordered: Whether all on that day's work order were replaced too.
        flux: What the new ones give: lumens, or a share of the flux in the plan's case, as "120%" or 1.2. By
            default it is what the work order says, or else what the plan fits in place of a dark one.
        rated: Their rated life, as "L90B10 50000 h", if they are another product than the plan's. What has
            been learned of other products is then not held against them.
        pages: Whether to write the status page, work order, calendar and sheets as well as the record.
    """
    record = Record(folder)
    day = parse_date(date, "date")
    names = Names(record.plan.ids, "luminaire")
    done = {names.find(name, "ids") for name in ([ids] if isinstance(ids, str) else ids)}
    diary = Diary.of(record.entries())
    plan = diary.plan_on(day, record.plan)
    needs_order = ordered or (flux is None and followed(plan).has_sizes)
    on_order = _on_order(record, plan, day) if needs_order else {}
    if ordered:
        done |= on_order.keys()
    if not done:
        reason = f"No work was on order on {day}." if ordered else "No luminaire is named."
        raise InputError(f"{reason} Give the id of each luminaire that was replaced.")
    replaced = [name for name in record.plan.ids if name in done]
    fitted = (
        usual_flux(plan, diary, day, replaced, on_order) if flux is None else read_flux(flux, plan, replaced)
    )
    content: dict[str, Any] = {"ids": replaced}
    if adoption := diary.adopted(day)[1]:
        content["plan"] = adoption
    notes = []
    if unlike := {name: factor for name, factor in fitted.items() if factor != 1}:
        content["flux"] = unlike
        sizes = listing([f"{factor:.0%}" for factor in sorted(set(fitted.values()))])
        notes.append(
            f"The new flux is recorded as {sizes} of the first. To correct it, enter it again with --flux."
        )
    if rating := usual_rating(diary, day, replaced) if rated is None else read_rating(rated, plan):
        content["rated"] = rating
        notes.append(
            f"They are recorded as rated {rating}. The plan still orders its own product. If this one is "
            "fitted "
            "from now on, run `optled site plan` with a case that has its rating, flux, watts and price."
        )
        notes += unused_in_rating(rating)
    return enter(record, lambda _: Entry("replacement", day, content), pages=pages, notes=notes)


def _on_order(record: Record, plan: Plan, day: datetime.date) -> dict[str, float]:
    """The flux of each luminaire on that day's work order. It may be done a little before it is ordered."""
    latest = add_months(day, followed(plan).lead_time + 2)
    tasks = (order.work for order in publish(record, pages=False, day=day).orders)
    task = next((task for task in tasks if task.replace and task.date <= latest), None)
    return task.flux_by_id if task else {}


def clean(
    folder: str | Path, rooms: Iterable[str] = (), *, date: Day, ordered: bool = False, pages: bool = True
) -> Status:
    """Record that the luminaires of some rooms were cleaned.

    Args:
        folder: The site's folder.
        rooms: The names of a building's rooms. With none, and without `ordered`, every room was cleaned.
        date: The day of the work, as a `datetime.date` or as text.
        ordered: Whether the rooms on that day's work order were cleaned too.
        pages: Whether to write the status page, work order, calendar and sheets as well as the record.
    """
    record = Record(folder)
    day = parse_date(date, "date")
    every = [one.name for one in record.plan.rooms]
    names = Names(every if len(every) > 1 else [record.plan.name], "room")
    done = {names.find(name, "rooms") for name in ([rooms] if isinstance(rooms, str) else rooms)}
    if ordered:
        orders = status(folder, date=day, pages=False).orders
        if not (task := next((order.work for order in orders if order.work.clean), None)):
            raise InputError(f"No cleaning was on order on {day}. Name the rooms that were cleaned.")
        done |= set(task.clean_rooms)
    entry = Entry("cleaning", day, {"rooms": [name for name in every if name and (name in done or not done)]})
    return enter(record, lambda _: entry, pages=pages)


def meter(
    folder: str | Path,
    name: str,
    *,
    date: Day,
    factor: float | None = None,
    bias: float | None = None,
    pages: bool = True,
) -> Status:
    """Record that readings come from this meter, from this day on.

    A meter that is named again keeps its last certificate. After a new calibration, give the new figures.

    Args:
        folder: The site's folder.
        name: Any name for it, such as its serial number.
        date: The day of its first readings, as a `datetime.date` or as text.
        factor: Its certificate's correction, by which its readings are multiplied.
        bias: The standard deviation of its lasting error after that correction, as a share. It is half the
            certificate's expanded uncertainty. By default the case's `meter.bias`.
        pages: Whether to write the status page, work order, calendar and sheets as well as the record.
    """
    record = Record(folder)
    entry = meter_entry(name, parse_date(date, "date"), factor, bias)
    return enter(record, lambda _: entry, pages=pages)


def status(folder: str | Path, *, date: Day | None = None, pages: bool = True) -> Status:
    """What is known of a site, and its next task.

    Args:
        folder: The site's folder.
        date: The day to show it on, as a `datetime.date` or as text. By default that of the last thing
            recorded.
        pages: Whether to write the status page, work order, calendar and sheets as well as the record.
    """
    return publish(Record(folder), pages=pages, day=_day(date))


def withdraw(
    folder: str | Path, entries: Iterable[int] = (), *, visit: Day | None = None, pages: bool = True
) -> Status:
    """Take back entries. They stay in the log, and no longer count.

    Args:
        folder: The site's folder.
        entries: The entries' numbers, as `log` gives them.
        visit: The day of a visit to take back whole, as a `datetime.date` or as text.
        pages: Whether to write the status page, work order, calendar and sheets as well as the record.
    """
    numbers = set(entries)
    day = None if visit is None else parse_date(visit, "visit")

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
    folder: str | Path,
    *,
    installed: Day | int | None = None,
    dates: Dates | None = None,
    columns: Columns = None,
    pages: bool = True,
) -> Status:
    """Correct the installation dates.

    Args:
        folder: The site's folder.
        installed: The right day, as a `datetime.date` or as text. Without it, the luminaires that are not in
            `dates` keep theirs.
        dates: The days of some luminaires: a mapping from id to day, or a table's file with the columns `id`
            and `installed`.
        columns: Headers by role, where those of `dates` are not recognised.
        pages: Whether to write the status page, work order, calendar and sheets as well as the record.
    """
    record = Record(folder)
    ids = record.plan.ids
    if installed is None and dates is None:
        raise InputError("Give the right date with --installed, or a table of them with --dates.")
    if installed is None and Diary.of(record.entries()).is_guessed:
        raise InputError(
            "The age of the other luminaires is only a guess. Give their year with --installed, or record "
            "the newer ones with `optled site replace`."
        )
    notes: list[str] = []
    return enter(
        record,
        lambda entries: installation_entry(
            ids, installed, dates, Diary.of(entries).installed, columns=columns, notes=notes
        ),
        pages=pages,
        notes=notes,
    )


def log(folder: str | Path) -> list[dict[str, Any]]:
    """A dict for every entry, in the order made.

    Each has its number `entry`, its `kind`, `date` and `summary`, whether it is `withdrawn`, and its content.

    Args:
        folder: The site's folder.
    """
    return [entry.to_json() for entry in Record(folder).entries()]


def sheet(
    folder: str | Path, *, points: Iterable[str] = (), every: bool = False, date: Day = "today"
) -> tuple[Path, Path]:
    """Write an extra sheet and its form for taking readings, and return the paths of the two.

    Args:
        folder: The site's folder.
        points: The labels of the points to list, such as "P07". By default the layout's.
        every: Whether to list every point of the plan, the spare ones too.
        date: The day that the sheet is for, as a `datetime.date` or as text.
    """
    record = Record(folder)
    day = parse_date(date, "date")
    plan = record.plan
    names = Names(plan.labels, "point")
    labels = [names.find(label, "points") for label in ([points] if isinstance(points, str) else points)]
    if every or not labels:
        for one in plan.rooms:
            labels += map(one.qualified, one.labels if every else one.labels[: one.room.layout_size])
    return write_extra_sheet(plan, in_walking_order(plan, labels), day, record.folder)


def _day(given: Day | None) -> datetime.date | None:
    return None if given is None else parse_date(given, "date")


def readings_entry(kind: EntryKind, taken: Taken, given: Given, correct: bool) -> Entry:
    source = Path(given).name if isinstance(given, str | Path) else ""
    if taken.day is None:
        raise InputError(f"{source or 'readings'} has no date. Give the day of the readings with --date.")
    content: dict[str, Any] = {"readings": taken.readings, "source": source, "correct": bool(correct)}
    if taken.meter:
        content["meter"] = taken.meter
    return Entry(kind, taken.day, content)
