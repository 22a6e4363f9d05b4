"""The kinds of room in a large building: groups with the same light, luminaires and requirement.

Each room is simulated where it stands, but those of a kind share their figures, as those of a group do. That
takes less memory, and the luck of one room among a thousand does not decide the plan.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from optled.arrays import Ints
from optled.lifecycle.building import Building, RoomGroup

# Up to so many groups, each has figures of its own.
_MOST_GROUPS_APART = 30


def kinds_of(building: Building, actual: Building | None = None) -> Ints:
    """Each group's, numbered as they first appear. Groups that differ in `actual` are kept apart too."""
    if len(building.groups) <= _MOST_GROUPS_APART or building.present:  # a site's rooms age apart
        return np.arange(len(building.groups))
    keys = zip(*(map(_likeness, one.groups) for one in (building, actual) if one), strict=True)
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def firsts_of(kinds: Ints) -> Ints:
    """The first group of each kind."""
    return np.unique(kinds, return_index=True)[1]


def members_of(kinds: Ints) -> list[list[int]]:
    """The groups of each kind."""
    return [np.flatnonzero(kinds == kind).tolist() for kind in range(kinds.max() + 1)]


def pooled(building: Building, kinds: Ints) -> Building:
    """With one group for each kind: its first, counted for all."""
    groups = building.groups
    merged = (
        replace(groups[members[0]], count=sum(groups[at].count for at in members))
        for members in members_of(kinds)
    )
    return replace(building, groups=tuple(merged))


def _likeness(group: RoomGroup) -> Hashable:
    """Rooms that share a model have the very same numbers, in the order of their own luminaires."""
    room = group.room
    light = (column.tobytes() for column in room.judged.sensitivity.T)
    watts = group.watts or [0.0] * len(room.fleet.luminaires)
    return (
        tuple(sorted(zip(light, room.fleet.kind_index.tolist(), watts, strict=True))),
        tuple(room.fleet.kinds),
        np.sort(room.model.lux_new[room.points[: room.layout_size]]).tobytes(),
        room.noise,
        group.asked,
        group.held_to,
    )
