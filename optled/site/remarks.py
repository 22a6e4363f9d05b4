"""What to refuse or to say of a new entry, once it has been diagnosed."""

from collections.abc import Iterator
from datetime import date

from optled.errors import InputError
from optled.site.record.diary import Diary, Entry
from optled.site.record.names import counted
from optled.site.state import Finding, Status
from optled.words import listing


def check_scale(status: Status, entry: Entry) -> None:
    for finding in _findings(status, entry):
        if finding.kind == "scale":
            complaint = finding.message.removesuffix("None was used.")
            raise InputError(f"{entry.content['source'] or 'readings'}: {complaint}Nothing was recorded.")


def remarks(before: Diary, entry: Entry, status: Status) -> list[str]:
    """What someone who has just made `entry` should know."""
    day = entry.date
    notes = list(_on_an_outdated_plan(before, entry))
    if entry.kind == "withdrawal":
        return [f"Withdrew entry {listing([str(number) for number in entry.content['entries']])}.", *notes]
    if day > date.today():
        notes.append(f"{day} is in the future. If that is a slip, withdraw entry {entry.number}.")
    if entry.kind not in ("visit", "commissioning"):
        return notes
    readings = entry.content["readings"]
    days = before.visits if entry.kind == "visit" else before.commissioning
    if day in days and entry.content["correct"]:
        notes.append(f"These readings take the place of all the earlier ones of {day}.")
    elif day in days:
        changed = sum(days[day].get(label, values) != values for label, values in readings.items())
        notes.append(
            f"{day} already had readings: {counted(changed, 'point')} changed and "
            f"{len(readings.keys() - days[day].keys())} added. To undo this, withdraw entry {entry.number}."
        )
    if twins := [other for other in days if other != day and days[other] == readings and len(readings) > 2]:
        notes.append(
            f"The very same readings are recorded for {twins[0]}. If one date is wrong, withdraw it."
        )
    if entry.kind == "visit" and status.last_visit and day < status.last_visit:
        notes.append(
            f"The visit of {day} was put in its place. The work order is that of {status.last_visit}."
        )
        notes += [f"On {day}: {finding.message}" for finding in _findings(status, entry)]
    return notes


def _on_an_outdated_plan(before: Diary, entry: Entry) -> Iterator[str]:
    since, adoption = before.adopted(date.max)
    withdrawn = entry.content.get("entries", ())
    is_earlier = min(withdrawn) < adoption and adoption not in withdrawn if withdrawn else entry.date < since
    if adoption and is_earlier:
        yield f"The plan of {since} was made without this change. Run `optled site plan` again."


def _findings(status: Status, entry: Entry) -> list[Finding]:
    visits = [seen for seen in status.history if (seen.event, seen.date) == (entry.kind, entry.date)]
    return [finding for seen in visits for finding in seen.findings]
