"""The grid of points on the working plane."""

import math
from dataclasses import dataclass

import numpy as np

from optled.arrays import Bools, Floats
from optled.lighting.enclosure import Enclosure
from optled.lighting.polygons import depth_inside

# A point on a surface is neither in the room nor out of it.
CLEARANCE = 0.01


@dataclass(frozen=True, eq=False)
class Plane:
    """The crossings of `xs` and `ys` that are `kept`, numbered with y varying fastest."""

    xs: Floats
    ys: Floats
    kept: Bools  # (xs, ys)
    height: float

    @property
    def points(self) -> Floats:
        columns, rows = np.nonzero(self.kept)
        return np.column_stack([self.xs[columns], self.ys[rows]])


def standard_spacing(length: float, width: float) -> float:
    """EN 12464-1's largest grid cell for an area: 0.2 * 5^log10(d), and at most 10 m."""
    shorter, longer = sorted((length, width))
    d = shorter if longer >= 2 * shorter > 0 else longer
    return min(0.2 * 5 ** math.log10(max(d, CLEARANCE)), 10.0)


def points_along(extent: float, spacing: float) -> int:
    """The fewest points that span `extent`, ends included, at most `spacing` apart."""
    return math.ceil(extent / spacing - 1e-9) + 1


def make_plane(
    room: Enclosure, low: Floats, high: Floats, shape: tuple[int, int], *, height: float, margin: float = 0.0
) -> Plane:
    """A grid from corner `low` to corner `high`, less points within `margin` of a wall or in an obstacle."""
    xs, ys = (
        np.linspace(start, end, count) if count > 1 else np.array([(start + end) / 2])
        for start, end, count in zip(low, high, shape, strict=True)
    )
    points = Plane(xs, ys, np.ones(shape, dtype=bool), height).points
    kept = depth_inside(room.outline, points) > max(margin, CLEARANCE) - 1e-6
    for obstacle in room.obstacles:
        if obstacle.height >= height:
            kept &= depth_inside(obstacle.footprint, points) < 1e-6 - CLEARANCE
    return Plane(xs, ys, kept.reshape(shape), height)
