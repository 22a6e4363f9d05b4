"""Finding the points on the floor: the order to walk them in, and where each is."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from optled.arrays import Floats, Ints
from optled.lighting.polygons import edges
from optled.planning.plan import Plan, PlannedRoom

# The sides of the plan as it is drawn, by axis and direction.
_SIDES = (("left", "right"), ("bottom", "top"))
_TOWARDS = (("left", "right"), ("down", "up"))


@dataclass(frozen=True)
class Stop:
    """A point to read. `walls` gives a distance along each axis, and `landmark` the nearest luminaire."""

    label: str
    x: float
    y: float
    walls: tuple[str, ...]
    landmark: str


def walking_order(places: Floats) -> Ints:
    """A short open path from the corner with the least x and y: nearest neighbours, then 2-opt."""
    distance = cdist(places, places)
    count = len(places)
    path = [int(places.sum(axis=1).argmin())]
    free = np.ones(count, bool)
    for _ in range(count - 1):
        free[path[-1]] = False
        path.append(int(np.where(free, distance[path[-1]], np.inf).argmin()))
    # A last stop at no distance from any other leaves the path's end free.
    order = np.array([*path, count])
    distance = np.pad(distance, (0, 1))
    shortened = True
    while shortened:
        shortened = False
        for start in range(1, count - 1):
            a = order[start - 1]
            b = order[start]
            c = order[start:-1]
            d = order[start + 1 :]
            saving = distance[a, b] + distance[c, d] - distance[a, c] - distance[b, d]
            if saving.max() > 1e-9:
                stop = start + int(saving.argmax()) + 1
                order[start:stop] = order[start:stop][::-1].copy()
                shortened = True
    return order[:-1]


def in_walking_order(plan: Plan, labels: list[str]) -> tuple[str, ...]:
    """Room after room."""
    wanted = set(labels)
    route: list[str] = []
    for one in plan.rooms:
        points = [point for point, label in enumerate(one.labels) if one.qualified(label) in wanted]
        if points:
            places = one.room.model.points[one.room.points[points]]
            route += [one.qualified(one.labels[points[index]]) for index in walking_order(places)]
    return tuple(route)


def stops(planned: PlannedRoom, labels: tuple[str, ...]) -> list[Stop]:
    """`labels` are the room's own."""
    model = planned.room.model
    floor = planned.floor
    places = dict(zip(planned.labels, model.points[planned.room.points], strict=True))
    found = []
    for label in labels:
        place = places[label]
        nearest = int(np.square(model.luminaires - place).sum(axis=1).argmin())
        walls = from_walls(np.asarray(floor.outline, float), place) if floor.walls_known else ()
        landmark = _beside(floor.ids[nearest], place - model.luminaires[nearest])
        found.append(Stop(label, float(place[0]), float(place[1]), walls, landmark))
    return found


def from_walls(outline: Floats, place: Floats) -> tuple[str, ...]:
    """Along each axis, the nearer wall that a tape would meet."""
    found = []
    for axis, sides in enumerate(_SIDES):
        across = 1 - axis
        hits = []
        for start, end in edges(outline):
            side = end - start
            if side[across] and 0 <= (part := (place[across] - start[across]) / side[across]) <= 1:
                hits.append(float(start[axis] + part * side[axis] - place[axis]))
        if hits:
            reach = min(hits, key=lambda hit: (round(abs(hit), 6), hit))
            found.append(f"{abs(reach):.2f} m from {sides[reach > 0]}")
    return tuple(found)


def _beside(name: str, offset: Floats) -> str:
    moves = [
        f"{abs(step):.2f} {words[int(step > 0)]}"
        for step, words in zip(offset, _TOWARDS, strict=True)
        if abs(step) >= 0.005
    ]
    return f"{name}: {', '.join(moves)}" if moves else f"under {name}"
