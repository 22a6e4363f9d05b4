"""How old luminaires of unknown age are, by their light."""

from datetime import date
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from optled.arrays import Floats
from optled.planning.plan import Plan, PlannedRoom
from optled.site.followed import followed
from optled.site.record.dates import months_between

if TYPE_CHECKING:
    from optled.site.record.diary import Diary

# In months. An installation is taken to have the first until a survey says otherwise, and at most the second.
USUAL_AGE = 120
OLDEST = 360


def apparent_age(plan: Plan, diary: "Diary", day: date, oldest: int = OLDEST) -> int:
    """The months that typical ageing and dirt take to dim the luminaires as far as that day's readings show.

    It allows for the meter's certificate and for the work that is recorded. A median keeps slips out.
    """
    read = {label: fmean(lux) for label, lux in diary.corrected(day, diary.visits[day]).items()}
    ages = np.arange(1.0, max(oldest, 2))
    ratios = []
    for one in plan.rooms:
        labels = [one.qualified(label) for label in one.labels]
        if points := [point for point, label in enumerate(labels) if label in read]:
            new = np.array([plan.lux_new[labels[point]] for point in points])
            expected = new + (1 - _outputs(plan, one, diary, day, ages)) @ one.room.readable[points].T
            ratios.append([read[labels[point]] for point in points] / np.maximum(expected, 1e-9))
    misfit = np.abs(np.median(np.hstack(ratios), axis=1) - 1).round(6)
    return int(ages[np.lexsort((np.abs(ages - USUAL_AGE), misfit))[0]])


def _outputs(plan: Plan, planned: PlannedRoom, diary: "Diary", day: date, ages: Floats) -> Floats:
    """(ages, luminaires): each one's share of its new light, if those that were never replaced are so old."""
    cleanings = [when for when, rooms in diary.cleanings.items() if when < day and planned.name in rooms]
    columns = []
    for name, ageing in zip(plan.ids[planned.luminaires], planned.room.fleet.ageing, strict=True):
        fitted = max(
            (when for when, ids in diary.replacements.items() if when < day and name in ids), default=None
        )
        cleaned = max(filter(None, [*cleanings, fitted]), default=None)
        age, soiled = (
            np.full(len(ages), months_between(one, day)) if one else ages for one in (fitted, cleaned)
        )
        flux = diary.fluxes.get((fitted, name), 1.0) if fitted else 1.0
        columns.append(flux * (1 - ageing.mean_loss(age)) * followed(plan).dirt_transmittance(soiled))
    return np.column_stack(columns)
