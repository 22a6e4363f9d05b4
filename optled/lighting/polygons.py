"""Plane geometry of floor plans. A polygon is its corners in order, (K, 2), without a repeated first one."""

import numpy as np

from optled.arrays import Bools, Floats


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


def depth_inside(polygon: Floats, points: Floats) -> Floats:
    """Each point's distance from the polygon's boundary: positive inside, negative outside."""
    inside = np.zeros(len(points), dtype=bool)
    distance = np.full(len(points), np.inf)
    for start, end in edges(polygon):
        side, offset = end - start, points - start
        straddles = (start[1] > points[:, 1]) != (end[1] > points[:, 1])
        inside ^= straddles & (_cross(side, offset) * side[1] > 0)
        along = np.clip(offset @ side / (side @ side), 0, 1)
        distance = np.minimum(distance, np.linalg.norm(offset - along[:, None] * side, axis=1))
    return np.where(inside, distance, -distance)


def crossing_edges(polygon: Floats) -> tuple[int, int] | None:
    """The first two edges that cross, if any do."""
    sides = np.roll(polygon, -1, axis=0) - polygon
    turns = np.sign(_cross(sides[:, None], polygon[None] - polygon[:, None]))
    separates: Bools = turns * np.roll(turns, -1, axis=1) < 0
    pairs = np.argwhere(separates & separates.T)
    return (int(pairs[0, 0]), int(pairs[0, 1])) if len(pairs) else None


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
