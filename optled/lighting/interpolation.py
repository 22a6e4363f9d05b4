"""Bounced light is smooth, so it is traced at a few of the plane's points and interpolated to the rest."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from optled.arrays import Bools, Floats, Ints
from optled.lighting.plane import Plane, points_along


def interpolation(
    plane: Plane, spacing: float, sees: Callable[[Floats, Floats], Bools]
) -> tuple[Ints, csr_array]:
    """The points to trace, about `spacing` apart, and the weights (points, traced) that fill in the plane.

    A point takes the bilinear mean of its cell's corners. If one is missing, or `sees` says that it is
    hidden, the point is traced itself, so that light never leaks through a wall. So is an extra point.
    """
    columns, rows = np.nonzero(plane.kept)
    own = np.arange(len(columns))
    points = plane.points
    number = np.full(plane.kept.shape, -1)
    number[columns, rows] = own
    x_ends, x_weights = _brackets(plane.xs, spacing)
    y_ends, y_weights = _brackets(plane.ys, spacing)
    corners = number[x_ends[columns, :, None], y_ends[rows, None, :]].reshape(-1, 4)
    weights = (x_weights[columns, :, None] * y_weights[rows, None, :]).reshape(-1, 4)

    usable = (weights == 0) | (corners == own[:, None])
    point, corner = np.nonzero(~usable & (corners >= 0))
    if len(point):
        places = np.column_stack([points, np.full(len(points), plane.height)])
        usable[point, corner] = sees(places[point], places[corners[point, corner]])
    alone = ~usable.all(axis=1)
    corners[alone], weights[alone] = own[alone, None], 0.25
    extra = np.arange(len(own), len(points))
    corners = np.vstack([corners, np.repeat(extra[:, None], 4, axis=1)])
    weights = np.vstack([weights, np.full((len(extra), 4), 0.25)])

    point, corner = np.nonzero(weights)
    traced, column = np.unique(corners[point, corner], return_inverse=True)
    return traced, csr_array((weights[point, corner], (point, column)), shape=(len(points), len(traced)))


def _brackets(axis: Floats, spacing: float) -> tuple[Ints, Floats]:
    """For each coordinate, the coarse grid's lines on either side and their weights."""
    count = min(points_along(axis[-1] - axis[0], spacing), len(axis))
    lines = np.round(np.linspace(0, len(axis) - 1, count)).astype(int)
    place = np.interp(np.arange(len(axis)), lines, np.arange(count))
    before, share = np.floor(place).astype(int), place % 1
    ends = np.column_stack([lines[before], lines[np.minimum(before + 1, count - 1)]])
    return ends, np.column_stack([1 - share, share])
