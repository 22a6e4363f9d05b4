"""The points that a grid lacks, if it is to reach every arm and every walled-off part of a room."""

import numpy as np

from optled.arrays import Bools, Floats
from optled.lighting import polygons
from optled.lighting.task_area import Samples, TaskArea

_REACH = 1.5  # in grid spacings; a whole grid needs 0.71
_SHORTEST_REACH = 0.5  # metres; light changes little over less
_NEIGHBOURS = 6  # the nearest point may be behind a wall


def missing_points(area: TaskArea, samples: Samples, points: Floats, spacing: float) -> Floats:
    """Points to add, so that each sample sees one nearby: in an arm, within the arm's width."""
    from scipy.spatial import KDTree

    reach = np.minimum(_REACH * spacing, samples.arm_width)
    reach = np.maximum(reach, max(_SHORTEST_REACH, area.finest_spacing))
    lacking = np.ones(len(reach), dtype=bool)
    grid = KDTree(points)
    for rank in range(1, min(_NEIGHBOURS, len(points)) + 1):
        rows = np.flatnonzero(lacking)
        _, nearest = grid.query(samples.places[rows], k=[rank])
        lacking[rows] = ~_served(area, samples[rows], reach[rows], points[nearest[:, 0]])

    # The most open places go first, so that points land in the middle of what they serve.
    rows = np.flatnonzero(lacking)
    rows = rows[np.argsort(-samples.clearance[rows].round(2), kind="stable")]
    waiting = KDTree(samples.places[rows])
    farthest = reach.max(initial=0)
    added = []
    for row in rows:
        if lacking[row]:
            point = samples.places[row]
            added.append(point)
            near = rows[waiting.query_ball_point(point, farthest)]
            near = near[lacking[near]]
            lacking[near] = ~_served(area, samples[near], reach[near], np.tile(point, (len(near), 1)))
    return np.reshape(added, (-1, 2))


def _served(area: TaskArea, samples: Samples, reach: Floats, points: Floats) -> Bools:
    """Whether each sample has its point within reach and in sight."""
    distance = np.hypot(*(points - samples.places).T)
    served = distance <= reach
    unsure = served & (distance > samples.clearance)
    served[unsure] = ~polygons.crosses_any(area.walls, samples.places[unsure], points[unsure])
    return served
