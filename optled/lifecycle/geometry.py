"""A building as the flat arrays that kernels read.

Each group has a block of rows, with a column for each of a room's luminaires: the plane's mean, the points
that can be read, the points to watch, and then every judged point. The last two run from dark to
bright.
"""

from typing import Any, NamedTuple

import numpy as np

from optled.arrays import Floats, Ints
from optled.kernels.compiled import bundle, inlined, slicing, summing
from optled.lifecycle.building import Building, RoomGroup, contributions

# The columns of `Geometry.rows`: where each part of a group's block starts.
MEAN, READABLE, WATCHED, JUDGED, END = range(5)
# The columns of `Geometry.limits`.
ILLUMINANCE, UNIFORMITY, AIM_ILLUMINANCE, AIM_UNIFORMITY = range(4)
_DARKEST_WATCHED = 4
# Of one luminaire over its neighbours: gone out, faded, and new among faded ones.
_OUTPUTS_WATCHED = (0.0, 0.7, 1 / 0.7)


@bundle
class Geometry(NamedTuple):
    light: Floats  # lux from each new luminaire, row after row
    start: Ints  # (rows + 1,): where each row starts in `light`
    lux_new: Floats  # (rows,)
    rows: Ints  # (groups, 5)
    limits: Floats  # (groups, 4)
    layout: Ints  # (groups,): how many of the readable points are the layout's
    turn: Ints  # (rows,): from a group's READABLE on, its layout's points in the order that they are read
    group: Ints  # (rooms,)
    first: Ints  # (rooms + 1,): each room's first luminaire
    rota: Ints  # from a room's first luminaire on, its luminaires in an order that spreads over it
    first_point: Ints  # (rooms + 1,): the building's number for each room's first readable point


@slicing
def row_of(geometry: Geometry, row: int) -> Floats:
    return geometry.light[geometry.start[row] : geometry.start[row + 1]]


def row_of_point(geometry: Geometry, room: Any, point: Any) -> Any:
    """From the building's number for a readable point: for numbers, arrays and kernels."""
    return geometry.rows[geometry.group[room], READABLE] + point - geometry.first_point[room]


readable_row = inlined(row_of_point)


@summing
def inner(a: Floats, b: Floats) -> float:
    total = 0.0
    for index in range(len(a)):
        total += a[index] * b[index]
    return total


def spans(first: Ints, rooms: Ints) -> Ints:
    """The luminaires or the points of these rooms, where `first` has each room's first."""
    return np.array([one for room in rooms.tolist() for one in range(first[room], first[room + 1])], np.int64)


def rooms_of(geometry: Geometry, points: Ints) -> Ints:
    """The room of each readable point."""
    return np.searchsorted(geometry.first_point, points, side="right").astype(np.int64) - 1


def first_points(geometry: Geometry, most: int | None) -> Ints:
    """The first so many that each room's visits read, or else every layout, by the building's numbers."""
    counts = np.minimum(geometry.layout, most or geometry.layout)[geometry.group]
    place = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    rows = np.repeat(geometry.rows[geometry.group, READABLE], counts) + place
    return np.repeat(geometry.first_point[:-1], counts) + geometry.turn[rows]


def spread_out(places: Floats) -> Ints:
    """Each point in turn is the farthest from those before, so that the first few cover the room."""
    order = [int(np.square(places - places.mean(axis=0)).sum(axis=1).argmin())]
    nearest = np.full(len(places), np.inf)
    for _ in range(len(places) - 1):
        nearest = np.minimum(nearest, np.square(places - places[order[-1]]).sum(axis=1))
        nearest[order] = -1
        order.append(int(nearest.argmax()))
    return np.array(order)


def watched(judged: Floats) -> Ints:
    """Of rows from dark to bright: the darkest few, and some for each luminaire.

    Those are the darkest that it lights most, and the darkest if it gave more or less than the others.
    """
    darkest = np.arange(min(_DARKEST_WATCHED, len(judged)))
    lit_most = np.unique(judged.argmax(axis=1), return_index=True)[1]
    lux = judged.sum(axis=1, keepdims=True)
    beside_others = [(lux + (output - 1) * judged).argmin(axis=0) for output in _OUTPUTS_WATCHED]
    return np.unique(np.concatenate([darkest, lit_most, *beside_others]))


def _block(group: RoomGroup) -> list[Floats]:
    judged = contributions(group.room.judged)
    judged = judged[np.argsort(judged.sum(axis=1), kind="stable")]
    return [
        judged.mean(axis=0)[None],
        contributions(group.room.model, group.room.points),
        judged[watched(judged)],
        judged,
    ]


def make_geometry(building: Building) -> Geometry:
    groups = building.groups
    parts = [part for group in groups for part in _block(group)]
    edges = np.cumsum([0, *map(len, parts)])
    rows = np.array([edges[4 * index : 4 * index + 5] for index in range(len(groups))], np.int64)
    turn = np.zeros(edges[-1], np.int64)
    for group, row in zip(groups, rows[:, READABLE], strict=True):
        room = group.room
        turn[row : row + room.layout_size] = spread_out(room.model.points[room.points[: room.layout_size]])
    rotas = {group: spread_out(group.room.model.luminaires) for group in groups}
    pairs = [(group.requirement, group.held_to) for group in groups]
    return Geometry(
        light=np.concatenate([part.ravel() for part in parts]),
        start=np.cumsum(
            np.concatenate([[0], *(np.full(len(part), part.shape[1]) for part in parts)]), dtype=np.int64
        ),
        lux_new=np.concatenate([part.sum(axis=1) for part in parts]),
        rows=rows,
        limits=np.array(
            [(a.illuminance, a.uniformity, b.illuminance, b.uniformity) for a, b in pairs], float
        ),
        layout=np.array([group.room.layout_size for group in groups], np.int64),
        turn=turn,
        group=np.repeat(np.arange(len(groups), dtype=np.int64), [group.count for group in groups]),
        first=np.cumsum([0, *(len(one.room.fleet.luminaires) for one in building.rooms)], dtype=np.int64),
        rota=np.concatenate([rotas[group] for group in building.rooms], dtype=np.int64),
        first_point=np.cumsum([0, *(len(one.room.points) for one in building.rooms)], dtype=np.int64),
    )
