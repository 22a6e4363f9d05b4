"""Commissioning readings, checked against the model before they may correct it."""

from datetime import date

import numpy as np

from optled.errors import InputError
from optled.planning.plan import Plan
from optled.site.record.dates import months_between
from optled.site.record.diary import Diary, PointReadings
from optled.words import listing


def check_commissioning(
    plan: Plan, diary: Diary, day: date, readings: PointReadings, source: str
) -> list[str]:
    """Refuse what must be a slip, since it would bend the model for good, and return notes on the rest."""
    room = plan.rooms[0].room
    model = plan.lux_new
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
