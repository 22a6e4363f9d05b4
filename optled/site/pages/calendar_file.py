"""The coming tasks as an iCalendar file (RFC 5545) that can be imported again and again.

Of two versions of an event, which share a UID, a calendar keeps the one with the higher SEQUENCE (RFC 5546,
2.1.5). It never drops an event for being absent, so one that has gone stays in the file as cancelled.
"""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta

from optled.site.pages.order_numbers import Numbering
from optled.site.pages.paperwork import PRODUCT, task_in_words
from optled.site.state import NextTask, Status

# An event's values by property, as they stand in the file.
Event = dict[str, str]

# A SEQUENCE is at least the seconds since then, so it rises even if the last one has been lost. It fits the
# standard's 32 bits until 2088.
_EPOCH = datetime(2020, 1, 1, tzinfo=UTC)
_REVISION = ("SEQUENCE", "DTSTAMP")


def calendar_text(status: Status, site: str, numbering: Numbering, earlier: str) -> str:
    """`site` tells this site's events from any other's, and `earlier` is the file as last written."""
    before = _read_events(earlier)
    events = {f"{site}-{name}@optled": event for name, event in _events(status, numbering)}
    events |= {uid: _cancelled(event) for uid, event in before.items() if uid not in events}
    now = datetime.now(UTC)
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", PRODUCT]
    for uid, event in events.items():
        properties = {"UID": uid} | _revision(event, before.get(uid, {}), now) | event
        lines += ["BEGIN:VEVENT", *(f"{key}:{value}" for key, value in properties.items()), "END:VEVENT"]
    return "".join(f"{part}\r\n" for line in [*lines, "END:VCALENDAR"] for part in _folded(line))


def _events(status: Status, numbering: Numbering) -> Iterator[tuple[str, Event]]:
    """Each is named by its turn in the site's life, as the third visit, which no change of dates alters."""
    visits = [task for task in status.coming if task.read]
    works = [task for task in status.coming if not task.read]
    names = {task: f"visit{turn}" for turn, task in enumerate(visits, status.visits)}
    names |= {task: f"work{turn}" for turn, task in enumerate(works, numbering.turn)}
    numbers = {order.work: number for order, number in zip(status.orders, numbering.numbers, strict=True)}

    def in_words(task: NextTask) -> str:
        return f"{task_in_words(task, 40)}." + (f" Work order {numbers[task]}." if task in numbers else "")

    for at, task in enumerate(status.coming):
        title = f"{status.name}: {'measure the light' if task.read else 'lighting maintenance'}"
        caveat = " This is a forecast, which readings and failures will move." if at else ""
        yield names[task], _event(task.date, title, in_words(task) + caveat, is_sure=not at)
    for work, by in status.orders:
        if status.date <= by < work.date:
            title = f"{status.name}: order lighting maintenance"
            yield (
                f"order-{names[work]}",
                _event(by, title, f"For {work.date}: {in_words(work)}", is_sure=True),
            )


def _event(day: date, title: str, description: str, *, is_sure: bool) -> Event:
    return {
        "DTSTART;VALUE=DATE": f"{day:%Y%m%d}",
        "DTEND;VALUE=DATE": f"{day + timedelta(1):%Y%m%d}",
        "STATUS": "CONFIRMED" if is_sure else "TENTATIVE",
        "SUMMARY": _text(title),
        "DESCRIPTION": _text(description),
    }


def _content(event: Event) -> Event:
    return {key: value for key, value in event.items() if key not in _REVISION}


def _cancelled(event: Event) -> Event:
    # Some calendars show a cancelled event like any other, so its title says so too.
    title = event.get("SUMMARY", "").removeprefix("No longer due: ")
    return _content(event) | {"STATUS": "CANCELLED", "SUMMARY": f"No longer due: {title}"}


def _revision(event: Event, before: Event, now: datetime) -> Event:
    last = before.get("SEQUENCE", "")
    if event == _content(before) and last.isdecimal() and "DTSTAMP" in before:
        return {key: before[key] for key in _REVISION}
    sequence = max(int(last) + 1 if last.isdecimal() else 0, int((now - _EPOCH).total_seconds()))
    return {"SEQUENCE": str(sequence), "DTSTAMP": f"{now:%Y%m%dT%H%M%SZ}"}


def _read_events(text: str) -> dict[str, Event]:
    """By UID, from a file that any release of optled wrote."""
    unfolded = text.replace("\r\n", "\n").replace("\n ", "")
    blocks = re.findall(r"^BEGIN:VEVENT\n(.*?)^END:VEVENT$", unfolded, re.MULTILINE | re.DOTALL)
    events = [dict(re.findall(r"^([^:\n]+):(.*)$", block, re.MULTILINE)) for block in blocks]
    return {event.pop("UID"): event for event in events if "UID" in event}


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
