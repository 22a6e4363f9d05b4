"""The work order and the calendar, and how a site knows its own files from other people's."""

import hashlib
import re
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from optled.files import write_atomically
from optled.planning.plan import Plan, PlannedRoom
from optled.site.followed import followed
from optled.site.intake.flux import flux_in_words
from optled.site.intake.walk import from_walls
from optled.site.record.names import counted, listing
from optled.site.state import NextTask, Status
from optled.tables.writer import write_table

PAGES = ("status.html", "work-order.csv", "tasks.ics")
_COLUMNS = ("id", "x", "y", "loss", "risk", "room", "task", "type", "place", "reason", "flux", "due")
# How many of them earlier releases wrote.
_EARLIER_WIDTHS = (5, 10)
_PRODUCT = "PRODID:-//optled//site 1//EN"


def is_ours(path: Path) -> bool:
    """Whether nothing is there, or what is there came from optled."""
    if not path.exists():
        return True
    text = path.read_bytes().decode(errors="replace").lstrip("\ufeff") if path.is_file() else ""
    if path.suffix == ".csv":  # a column that someone has added makes it theirs
        headers = (",".join(_COLUMNS[:width]) for width in (*_EARLIER_WIDTHS, None))
        return text.partition("\n")[0].strip() in headers
    return (_PRODUCT if path.suffix == ".ics" else "<footer>Made with optled") in text


def task_in_words(task: NextTask, most: int = 8) -> str:
    if task.read:
        return f"Read {counted(len(task.read), 'point')}: {listing(task.read, most)}"
    steps = []
    by_id = task.flux_by_id
    for size in sorted(set(by_id.values())):
        ids = [name for name, flux in by_id.items() if flux == size]
        steps.append(
            f"replace {listing(ids, most)}" + (f" with {size:.0%} of the first flux" if task.flux else "")
        )
    if task.clean:
        steps.append(f"clean {listing(task.clean_rooms, most) or 'the luminaires'}")
    text = ", and ".join(steps)
    return text[0].upper() + text[1:]


def work_rows(plan: Plan, status: Status) -> list[dict[str, Any]]:
    """Order by order, and room by room."""
    return [
        row | {"due": str(order.work.date)}
        for order in status.orders
        for row in _rows_of(plan, status, order.work)
    ]


def _rows_of(plan: Plan, status: Status, task: NextTask) -> list[dict[str, Any]]:
    due = task.flux_by_id
    rows = []
    for planned in plan.rooms:
        for index, luminaire in enumerate(status.luminaires[planned.luminaires]):
            if luminaire.id in due:
                lumens = planned.floor.lumens[index] if planned.floor.lumens else None
                flux = flux_in_words(due[luminaire.id], lumens)
                rows.append(_replacement_row(plan, status, planned, index) | {"flux": flux})
        if task.clean and planned.name in (task.clean_rooms or ("",)):
            rows.append(
                {
                    "room": planned.name or plan.name,
                    "task": "clean",
                    "place": "every luminaire that stays",
                    "reason": "Dirt takes light that is needed",
                }
            )
    return rows


def _replacement_row(plan: Plan, status: Status, planned: PlannedRoom, index: int) -> dict[str, Any]:
    luminaire = status.luminaires[planned.first_luminaire + index]
    floor = planned.floor
    position = planned.room.model.luminaires[index]
    x, y = position.tolist()
    if any(one.kind == "failed" and luminaire.id in one.luminaires for one in status.findings):
        reason = "Failed abruptly"
    else:
        reason = followed(plan).reason_to_replace(luminaire.risk if status.next_visit else None)
    return {
        "id": luminaire.id,
        "x": round(x, 3),
        "y": round(y, 3),
        "loss": round(luminaire.loss, 4),
        "risk": round(luminaire.risk, 4),
        "room": planned.name or plan.name,
        "task": "replace",
        "type": floor.types[index] if floor.types else "not given",
        "place": ", ".join(from_walls(floor.outline, position))
        if floor.walls_known
        else f"x {x:.2f} m, y {y:.2f} m",
        "reason": f"{reason}; has lost about {luminaire.loss:.0%}",
    }


def write_work_order(path: Path, rows: list[dict[str, Any]]) -> None:
    write_table(path, {key: [row.get(key) for row in rows] for key in _COLUMNS})


def _events(status: Status) -> Iterator[tuple[str, date, bool, str, str]]:
    """Each one's name, day, whether it is sure, title and description."""
    for number, task in enumerate(status.coming):
        what = "measure the light" if task.read else "lighting maintenance"
        caveat = " This is a forecast, which readings and failures will move." if number else ""
        yield str(number), task.date, not number, what, f"{task_in_words(task, 40)}.{caveat}"
    for number, (work, by) in enumerate(status.orders):
        if status.date <= by < work.date:
            description = f"For {work.date}: {task_in_words(work, 40)}."
            yield f"order{number or ''}", by, True, "order lighting maintenance", description


def write_calendar(path: Path, status: Status) -> None:
    """RFC 5545. Events keep their ids from one version to the next, so importing again moves them."""
    site = hashlib.sha256(f"{status.name}{status.history[0].date}".encode()).hexdigest()[:16]
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", _PRODUCT]
    for name, day, is_sure, what, description in _events(status):
        lines += [
            "BEGIN:VEVENT",
            f"UID:{site}-{name}@optled",
            f"DTSTAMP:{status.date:%Y%m%d}T000000Z",
            f"SEQUENCE:{len(status.history)}",
            f"DTSTART;VALUE=DATE:{day:%Y%m%d}",
            f"DTEND;VALUE=DATE:{day + timedelta(1):%Y%m%d}",
            f"STATUS:{'CONFIRMED' if is_sure else 'TENTATIVE'}",
            f"SUMMARY:{_text(f'{status.name}: {what}')}",
            f"DESCRIPTION:{_text(description)}",
            "END:VEVENT",
        ]
    write_atomically(
        path, "".join(f"{part}\r\n" for line in [*lines, "END:VCALENDAR"] for part in _folded(line))
    )


def _text(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]+", " ", re.sub(r"([\\;,])", r"\\\1", text))


def _folded(line: str) -> Iterator[str]:
    """No line may pass 75 bytes, and no character may be cut in two."""
    part = ""
    for character in line:
        if len((part + character).encode()) > 75:
            yield part
            part = " "
        part += character
    yield part
