"""Plane geometry of floor plans. A polygon is its corners in order, (K, 2), without a repeated first one."""

from collections.abc import Iterator, Sequence

import numpy as np

from optled.arrays import Bools, Floats, Ints

_DRAWING_ERROR = 0.002  # metres, as between corners that are rounded to the millimetre
_BATCH = 512


def rectangle(x0: float, y0: float, x1: float, y1: float) -> Floats:
    return np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], dtype=float)


def turned_rectangle(centre: Floats, size: tuple[float, float], degrees: float) -> Floats:
    """Anticlockwise corners of a rectangle turned anticlockwise about its centre."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return centre + (rectangle(-0.5, -0.5, 0.5, 0.5) * size) @ np.array([[cos, sin], [-sin, cos]])


def edges(polygon: Floats) -> list[tuple[Floats, Floats]]:
    return list(zip(polygon, np.roll(polygon, -1, axis=0), strict=True))


def area(polygon: Floats) -> float:
    return abs(float(_cross(polygon - polygon[0], np.roll(polygon, -1, axis=0) - polygon[0]).sum())) / 2


def perimeter(polygon: Floats) -> float:
    return float(np.hypot(*(np.roll(polygon, -1, axis=0) - polygon).T).sum())


def is_box(polygon: Floats) -> bool:
    """Whether it is a rectangle along x and y."""
    low, high = polygon.min(axis=0), polygon.max(axis=0)
    middles = (polygon + np.roll(polygon, -1, axis=0)) / 2
    return bool(depth_inside(rectangle(*low, *high), middles).max() < _DRAWING_ERROR)


def depth_inside(polygon: Floats, points: Floats) -> Floats:
    """Each point's distance from the polygon's boundary: positive inside, negative outside."""
    return nearest_side(polygon, points)[0]


def nearest_side(polygon: Floats, points: Floats, reach: float = np.inf) -> tuple[Floats, Floats]:
    """Each point's depth inside, and the unit vector that leads deeper from the nearest side.

    A point with no side within `reach` gets that depth and no direction, which saves time.
    """
    distance = np.full(len(points), float(reach))
    away = np.zeros((len(points), 2))
    sides = edges(polygon)
    for (start, end), rows in zip(sides, near_each(np.array(sides), points, reach), strict=True):
        side = end - start
        offset = points[rows] - start
        offset -= np.clip(offset @ side / (side @ side), 0, 1)[:, None] * side
        gap = np.sqrt(offset[:, 0] ** 2 + offset[:, 1] ** 2)
        nearer = gap < distance[rows]
        distance[rows[nearer]] = gap[nearer]
        away[rows[nearer]] = offset[nearer]
    sign = np.where(_contains(polygon, points), 1, -1)
    return sign * distance, away * (sign / np.maximum(distance, 1e-12))[:, None]


def near_each(shapes: Sequence[Floats] | Floats, points: Floats, reach: float) -> Iterator[Ints]:
    """For each shape, the indices of the points within `reach` of the box around it."""
    order = np.argsort(points[:, 0], kind="stable")
    xs, ys = points[order, 0], points[order, 1]
    for shape in shapes:
        low, high = shape.min(axis=0) - reach, shape.max(axis=0) + reach
        band = slice(*np.searchsorted(xs, [low[0], high[0]]))
        yield order[band][(ys[band] >= low[1]) & (ys[band] <= high[1])]


def crosses_any(walls: Floats, starts: Floats, ends: Floats) -> Bools:
    """Whether the line from each start to its end crosses one of `walls`, (walls, 2 ends, 2)."""
    crosses = np.zeros(len(starts), dtype=bool)
    lows, highs = walls.min(axis=1), walls.max(axis=1)
    for first in range(0, len(starts), _BATCH):
        batch = slice(first, first + _BATCH)
        both = np.vstack([starts[batch], ends[batch]])
        near = walls[((lows <= both.max(axis=0)) & (highs >= both.min(axis=0))).all(axis=1)]
        line = starts[batch, None], ends[batch, None]
        wall = near[:, 0], near[:, 1]
        crosses[batch] = (_separates(*line, *wall) & _separates(*wall, *line)).any(axis=1)
    return crosses


def crossing_edges(polygon: Floats) -> tuple[int, int] | None:
    """The first two edges that cross, if any do."""
    following = np.roll(polygon, -1, axis=0)
    separates = _separates(polygon[:, None], following[:, None], polygon, following)
    pairs = np.argwhere(separates & separates.T)
    return (int(pairs[0, 0]), int(pairs[0, 1])) if len(pairs) else None


def _contains(polygon: Floats, points: Floats) -> Bools:
    """By the number of sides that pass above each point."""
    order = np.argsort(points[:, 0], kind="stable")
    ordered = points[order]
    xs = ordered[:, 0].copy()
    inside = np.zeros(len(points), dtype=bool)
    for start, end in edges(polygon):
        side = end - start
        band = slice(*np.searchsorted(xs, sorted([start[0], end[0]])))
        inside[order[band]] ^= _cross(side, ordered[band] - start) * side[0] < 0
    return inside


def _separates(start: Floats, end: Floats, one: Floats, other: Floats) -> Bools:
    """Whether `one` and `other` lie on opposite sides of the line through `start` and `end`."""
    return _cross(end - start, one - start) * _cross(end - start, other - start) < 0


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
