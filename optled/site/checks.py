"""What to refuse in a new entry, and what to say about it."""

from datetime import date

import numpy as np

from optled.errors import InputError
from optled.planning.plan import Plan
from optled.site.dates import months_between
from optled.site.diary import Diary, Entry, PointReadings
from optled.site.names import counted, listing
from optled.site.state import Finding, Status


def check_commissioning(
    plan: Plan, diary: Diary, day: date, readings: PointReadings, source: str
) -> list[str]:
    """Refuse what must be a slip, since it would bend the model for good, and return notes on the rest."""
    room, new = (
        plan.room,
        np.concatenate([part.room.model.lux_new[part.room.points] for _, part in plan.parts]),
    )
    model = dict(zip(plan.labels, new, strict=True))
    pairs = [(label, lux) for label, values in readings.items() for lux in values]
    ratios = np.array([lux / max(model[label], room.noise) for label, lux in pairs])
    usual = float(np.median(ratios))
    if not 0.25 < usual < 4:
        raise InputError(
            f"{source}: the readings are about {usual:.0%} of the model's light. If they are in "
            "foot-candles, add --unit fc. Otherwise check the lights, the daylight and the case file."
        )
    notes, odd = [], []
    for (label, lux), ratio in zip(pairs, ratios / usual, strict=True):
        if abs(ratio - 1) * usual * model[label] < 6 * room.noise or 0.8 < ratio < 1.25:
            continue
        if not 0.4 < ratio < 2.5:
            raise InputError(
                f"{source}: {label} reads {lux:.0f} lx where the others suggest "
                f"{usual * model[label]:.0f} lx. Read it again, or leave it blank."
            )
        odd.append(label)
    if odd:
        notes.append(
            f"Far from the rest: {listing(odd)}. Check that the lights there work and nothing shades them."
        )
    age = months_between(diary.start, day)
    if age > min(kind.ageing.typical_life for kind in room.fleet.kinds) / 4:
        notes.append(
            f"These readings come {age:.0f} months after the installation. Any loss beyond the expected "
            "may be mistaken for a darker room, so commission when the luminaires are new if you can."
        )
    return notes


def check_scale(status: Status, entry: Entry) -> None:
    for finding in _findings(status, entry):
        if finding.kind == "scale":
            complaint = finding.message.removesuffix("None was used.")
            raise InputError(f"{entry.content['source'] or 'readings'}: {complaint}Nothing was recorded.")


def remarks(before: Diary, entry: Entry, status: Status) -> list[str]:
    """What someone who has just made `entry` should know."""
    day, notes = entry.date, []
    if entry.kind == "withdrawal":
        return [f"Withdrew entry {listing([str(number) for number in entry.content['entries']])}."]
    if day > date.today():
        notes.append(f"{day} is in the future. If that is a slip, withdraw entry {entry.number}.")
    if entry.kind not in ("visit", "commissioning"):
        return notes
    readings, days = (
        entry.content["readings"],
        before.visits if entry.kind == "visit" else before.commissioning,
    )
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


def _findings(status: Status, entry: Entry) -> list[Finding]:
    visits = [seen for seen in status.history if (seen.event, seen.date) == (entry.kind, entry.date)]
    return [finding for seen in visits for finding in seen.findings]
