"""The maintenance factor that a designer types into a design program, for the simplest schedule.

It is the product of four terms in the schedule's dimmest month. It follows from the product, the dirt and the
intervals, and never from the requirement.
"""

from typing import Any

import numpy as np

from optled.lifecycle.building import Building, RoomGroup, contributions


def maintenance_factor(building: Building, group: RoomGroup, cleaning_interval: int) -> dict[str, Any]:
    """The room is renewed at its shortest rated life, and cleanings count from the last renewal."""
    luminaires = group.room.fleet.luminaires
    shortest = min(kind.rated_life for kind in luminaires)
    renew = max(1, round(min(shortest, building.horizon)))
    months = np.arange(1, building.horizon + 1)
    age = (months - 1) % renew + 1
    since_cleaned = (age - 1) % cleaning_interval + 1

    kept = {kind: kind.drive(age) * (1 - kind.ageing.mean_loss(age)) for kind in set(luminaires)}
    light = contributions(group.room.judged).mean(axis=0)
    terms = {
        "lumen": np.average([kept[kind] for kind in luminaires], axis=0, weights=light),
        "survival": np.ones(len(months)),  # one that goes dark is replaced at once
        "luminaire": np.exp(-building.dirt.depth(since_cleaned)),
        "room": np.exp(-building.dirt.walls_depth(months)),
    }
    totals = np.prod(list(terms.values()), axis=0)
    dimmest = int(totals.argmin())
    return {
        "total": float(totals[dimmest]),
        **{name: float(values[dimmest]) for name, values in terms.items()},
        "schedule": {"clean": cleaning_interval, "renew": renew, "dimmest_month": dimmest + 1},
    }
