"""Readings that were entered under the wrong room's name."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from optled.site.diagnosis.inspection import Inspection
from optled.words import listing

# Readings fit a room unless chance would put them so far off less often than this.
_FITS = 0.01
# Fewer readings fit too many rooms by chance.
_FEWEST_READINGS = 3
_MOST_NAMED = 3


def doubt_rooms(inspections: Sequence[Inspection]) -> None:
    """A room that reads the same way after being doubted once is believed."""
    accounted_for = {one.room for one in inspections if not one.findings}
    for one in inspections:
        is_surprise = any(finding.kind != "reading" for finding in one.findings) or one.evidence.sudden
        if (
            is_surprise
            and one.diagnosis
            and len(one.lux) >= _FEWEST_READINGS
            and not one.before.awaits_reading
        ):
            others = (room for room in range(len(one.plan.rooms)) if room not in accounted_for | {one.room})
            if fitting := [one.plan.rooms[room].name for room in others if _would_fit(one, room)]:
                one.set_aside_as(listing(fitting, _MOST_NAMED))


def _would_fit(read: Inspection, room: int) -> bool:
    other = read.plan.rooms[room]
    labels = [read.planned.labels[point - read.planned.first_point] for point in read.points.tolist()]
    if not set(labels) <= set(other.labels):
        return False
    points = other.first_point + np.array([other.labels.index(label) for label in labels])
    forecast = read.tracker.forecast(room, points)
    return bool(special.chdtrc(len(points), forecast.misfit(read.lux)) > _FITS)
