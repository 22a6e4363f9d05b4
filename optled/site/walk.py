"""Finding the points on the floor: the order to walk them in, and where each is."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from optled.arrays import Floats, Ints
from optled.lighting.polygons import edges
from optled.planning.plan import Plan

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
    distance, count = cdist(places, places), len(places)
    path, free = [int(places.sum(axis=1).argmin())], np.ones(count, bool)
    for _ in range(count - 1):
        free[path[-1]] = False
        path.append(int(np.where(free, distance[path[-1]], np.inf).argmin()))
    # A last stop at no distance from any other leaves the path's end free.
    order, distance = np.array([*path, count]), np.pad(distance, (0, 1))
    shortened = True
    while shortened:
        shortened = False
        for start in range(1, count - 1):
            a, b, c, d = order[start - 1], order[start], order[start:-1], order[start + 1 :]
            saving = distance[a, b] + distance[c, d] - distance[a, c] - distance[b, d]
            if saving.max() > 1e-9:
                stop = start + int(saving.argmax()) + 1
                order[start:stop], shortened = order[start:stop][::-1].copy(), True
    return order[:-1]


def in_walking_order(plan: Plan, labels: list[str]) -> tuple[str, ...]:
    """Room after room."""
    wanted, route = set(labels), list[str]()
    for (_, part), (_, first) in zip(plan.parts, plan.starts, strict=False):
        if points := [point for point in range(len(part.labels)) if plan.labels[first + point] in wanted]:
            places = part.room.model.points[part.room.points[points]]
            route += [plan.labels[first + points[index]] for index in walking_order(places)]
    return tuple(route)


def stops(plan: Plan, labels: tuple[str, ...]) -> list[Stop]:
    """In a plan of one room."""
    model, floor = plan.room.model, plan.floor
    places = dict(zip(plan.labels, model.points[plan.room.points], strict=True))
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
        across, hits = 1 - axis, []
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
