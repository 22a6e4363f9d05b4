"""The grid of points on the working plane."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from optled.arrays import Bools, Floats
from optled.lighting.enclosure import Enclosure
from optled.lighting.frame import WORLD, Frame
from optled.lighting.polygons import depth_inside

# A point on a surface is neither in the room nor out of it.
CLEARANCE = 0.01
# Corners are drawn to the millimetre, so the walls of a turned room stray by up to this from its box.
DRAWN = 0.003


@dataclass(frozen=True, eq=False)
class Plane:
    """The crossings of `xs` and `ys` that are `kept`, numbered with y varying fastest, and then `extra`."""

    xs: Floats
    ys: Floats
    kept: Bools  # (xs, ys)
    height: float
    frame: Frame = WORLD  # of `xs`, `ys` and `extra`
    extra: Floats = field(default_factory=lambda: np.zeros((0, 2)))

    @property
    def local_points(self) -> Floats:
        columns, rows = np.nonzero(self.kept)
        return np.vstack([np.column_stack([self.xs[columns], self.ys[rows]]), self.extra])

    @property
    def points(self) -> Floats:
        return self.frame.to_world(self.local_points)

    def measured_from(self, origin: Floats) -> "Plane":
        if self.frame is not WORLD:
            return replace(self, frame=replace(self.frame, origin=np.round(self.frame.origin - origin, 6)))
        return replace(
            self,
            xs=np.round(self.xs - origin[0], 6),
            ys=np.round(self.ys - origin[1], 6),
            extra=np.round(self.extra - origin, 6),
        )


def standard_spacing(length: float, width: float) -> float:
    """EN 12464-1's largest grid cell for an area: 0.2 * 5^log10(d), and at most 10 m."""
    shorter, longer = sorted((length, width))
    d = shorter if longer >= 2 * shorter > 2 * DRAWN else longer
    return min(0.2 * 5 ** math.log10(max(d, CLEARANCE)), 10.0)


def points_along(extent: float, spacing: float) -> int:
    """The fewest points that span `extent`, ends included, at most `spacing` apart."""
    return math.ceil(extent / spacing - 1e-9) + 1


def cells_along(extent: float, spacing: float) -> int:
    return max(points_along(extent, spacing) - 1, 1)


def make_plane(
    room: Enclosure,
    low: Floats,
    high: Floats,
    shape: tuple[int, int],
    *,
    height: float,
    margin: float = 0.0,
    frame: Frame = WORLD,
    slack: float = DRAWN,
) -> Plane:
    """A grid from corner `low` to corner `high`, less points within `margin` of a wall or in an obstacle.

    A point may miss the margin by `slack`.
    """
    xs, ys = (
        np.linspace(start, end, count) if count > 1 else np.array([(start + end) / 2])
        for start, end, count in zip(low, high, shape, strict=True)
    )
    points = Plane(xs, ys, np.ones(shape, dtype=bool), height, frame).points
    kept = depth_inside(room.outline, points) > max(margin, CLEARANCE) - slack
    for footprint in room.footprints_at(height):
        kept &= depth_inside(footprint, points) < 1e-6 - CLEARANCE
    return Plane(xs, ys, kept.reshape(shape), height, frame)
