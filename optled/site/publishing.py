"""Storing an entry, and bringing the site's pages up to date. No other module here uses `report`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from optled.errors import InputError
from optled.planning.plan import Plan
from optled.site.checks import check_scale, remarks
from optled.site.diary import Diary, Entry
from optled.site.outlook import status_of
from optled.site.record import Record
from optled.site.state import Status

_TODAY = "optled site status DIR --date today"


def enter(
    record: Record, make: Callable[[list[Entry]], Entry], *, pages: bool, notes: Sequence[str] = ()
) -> Status:
    """Try an entry out before storing it, so that the record never holds one that cannot be replayed."""
    entries = record.entries()
    draft = make(entries)
    diary = Diary.of([*entries, draft])
    diary.check()
    status = status_of(record.plan, diary)
    check_scale(status, draft)
    before, stored = record.append(make)
    status = publish(record, pages=pages, known=(diary, status))
    said = remarks(before, stored, status) if stored else ["This was recorded already, so nothing changed."]
    return replace(status, notes=(*said, *notes, *status.notes))


def publish(
    record: Record, *, pages: bool, day: date | None = None, known: tuple[Diary, Status] | None = None
) -> Status:
    """The present status. Pages are written again if another writer got in meanwhile, to end up right."""
    diary = Diary.of(record.entries())
    while True:
        if day:
            diary.check_day(day, "status")
        status = known[1] if known and known[0] == diary else status_of(record.plan, diary, day)
        if status.date <= status.next_visit < date.today() and not day:
            late = f"The next visit is overdue. For today's estimates and sheet, run `{_TODAY}`."
            status = replace(status, notes=(*status.notes, late))
        # A look at the past must not bring back an old work order.
        if not pages or status.date < diary.end:
            return status
        status = _with_pages(record, status)
        written, diary = diary, Diary.of(record.entries())
        if written == diary:
            return status


def _with_pages(record: Record, status: Status) -> Status:
    from optled.site.status_page import write_site_pages

    try:
        return replace(status, files=write_site_pages(record.folder, record.plan, status))
    except OSError as error:
        note = (
            f"The record is up to date, but the pages in {record.folder} are not: {error.strerror}. "
            "Close them in other programs and run `optled site status`."
        )
        return replace(status, notes=(*status.notes, note))


def write_extra_sheet(plan: Plan, labels: tuple[str, ...], day: date, folder: Path) -> tuple[Path, Path]:
    from optled.site.sheet_page import write_sheet

    try:
        return write_sheet(folder, "extra", plan, labels, day)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error
