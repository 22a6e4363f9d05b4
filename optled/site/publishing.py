"""Storing an entry, and bringing the site's pages up to date."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from optled.errors import InputError
from optled.files import NO_ROOM
from optled.planning.plan import Plan
from optled.site.diagnosis.outlook import status_after, status_of
from optled.site.diagnosis.replay import Replay
from optled.site.followed import replayed
from optled.site.pages.paperwork import PAGES, is_ours
from optled.site.record.diary import Diary, Entry
from optled.site.record.store import Record, numbered
from optled.site.remarks import check_scale, remarks
from optled.site.state import Status


class Known(NamedTuple):
    diary: Diary
    replay: Replay
    status: Status


def _known(first: Plan, diary: Diary, day: date | None = None) -> Known:
    replay = replayed(first, diary, day or diary.end)
    return Known(diary, replay, status_after(replay))


def _not_ours(folder: Path) -> list[str]:
    return [name for name in PAGES if not is_ours(folder / name)]


def check_room_for_pages(folder: Path) -> None:
    if theirs := _not_ours(folder):
        raise InputError(
            f"{folder} has a {theirs[0]} that would be overwritten. Move it, or choose another folder."
        )


def try_out(plan: Plan, entries: list[Entry], draft: Entry) -> Known:
    """Before an entry is stored, so that the record never holds one that cannot be replayed."""
    diary = Diary.of([*entries, numbered(draft, entries)])
    diary.check()
    known = _known(plan, diary)
    check_scale(known.status, draft)
    return known


def check_daylight(record: Record, entry: Entry, raw: Entry) -> None:
    """Refuse to take off lights-off values if the readings make sense only with them left in."""
    entries = record.entries()

    def is_odd(draft: Entry) -> bool:
        status = status_of(record.plan, Diary.of([*entries, draft]))
        return any(seen.findings for seen in status.history if seen.date == draft.date)

    Diary.of([*entries, entry]).check()
    if is_odd(entry) and not is_odd(raw):
        raise InputError(
            f"{entry.content['source']}: the readings fit the room only if the lights-off values are "
            "not taken off. Has daylight been taken off already, or has a decimal comma split the readings "
            'in two? If the table is right as it is, name that column with --column "lights_off=HEADER". '
            "Nothing was recorded."
        )


def enter(
    record: Record, make: Callable[[list[Entry]], Entry], *, pages: bool, notes: Sequence[str] = ()
) -> Status:
    entries = record.entries()
    known = try_out(record.plan, entries, make(entries))
    before, stored = record.append(make)
    status = publish(record, pages=pages, known=known)
    said = remarks(before, stored, status) if stored else ["This was recorded already, so nothing changed."]
    return replace(status, notes=(*said, *dict.fromkeys(notes), *status.notes))


def publish(record: Record, *, pages: bool, day: date | None = None, known: Known | None = None) -> Status:
    """The present status. Pages are written again if another writer got in meanwhile, to end up right."""
    diary = Diary.of(record.entries())
    while True:
        if day:
            diary.check_day(day, "status")
        if not known or known.diary != diary:
            known = _known(record.plan, diary, day)
        status = known.status
        if (
            (task := next((one for one in status.coming if one.date > status.date), None))
            and not day
            and task.date < date.today()
        ):
            late = (
                f"The next {'visit' if task.read else 'work'} is overdue. For today's estimates and sheet, "
                "run `optled site status` with --date today."
            )
            status = replace(status, notes=(*status.notes, late))
        # A look at the past must not bring back an old work order.
        if not pages or status.date < diary.end:
            return status
        status = _with_pages(record, known.replay, status)
        written = diary
        diary = Diary.of(record.entries())
        if written == diary:
            return status


def _with_pages(record: Record, replay: Replay, status: Status) -> Status:
    from optled.site.pages.status_page import write_site_pages

    try:
        notes = [
            f"{record.folder / name} is not optled's, so it was left as it is. Move it to get ours."
            for name in _not_ours(record.folder)
        ]
        files = write_site_pages(record, replay, status)
        return replace(status, files=files, notes=(*status.notes, *notes))
    except OSError as error:
        if error.errno in NO_ROOM:
            raise OSError(
                error.errno, f"The record is up to date, but its pages are not: {error.strerror}"
            ) from error
        note = (
            f"The record is up to date, but the pages in {record.folder} are not: {error.strerror}. "
            "Close them in other programs and run `optled site status`."
        )
        return replace(status, notes=(*status.notes, note))


def write_extra_sheet(plan: Plan, labels: tuple[str, ...], day: date, folder: Path) -> tuple[Path, Path]:
    from optled.site.pages.expected import expected_readings
    from optled.site.pages.sheet_page import write_sheet

    diary = Diary.of(Record(folder).entries())
    try:
        diary.check_day(day, "sheet")
    except InputError:  # a sheet may be printed before the luminaires are in
        expected = {}
    else:
        expected = expected_readings(replayed(plan, diary, day), labels, day)
    try:
        return write_sheet(folder, "extra", plan, labels, day, expected)
    except OSError as error:
        if error.errno in NO_ROOM:
            raise
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error
