"""Cells of equal area in a room of any shape, so that the plain mean of their points is the area's mean."""

from dataclasses import replace

import numpy as np

from optled.arrays import Floats
from optled.lighting.coverage import missing_points
from optled.lighting.plane import Plane
from optled.lighting.task_area import TaskArea

# A point that is added to cover an arm counts for more than its area, so such points must be few.
_MOST_ADDED_SHARE = 0.005
_REFINEMENT = 0.75


def equal_cells(area: TaskArea, height: float) -> Plane:
    """Whole cells have a point at their centre. What walls leave of the rest is pooled into new cells."""
    spacing = area.spacing
    while True:
        survey = area.survey(spacing)
        count = round(len(survey.cut.places) / survey.samples_per_cell)
        pooled = np.reshape(_pooled(survey.cut.places, count), (-1, 2))
        plane = Plane(survey.xs, survey.ys, survey.whole, height, area.frame, pooled)
        added = missing_points(area, survey.cut, plane.local_points, area.spacing)
        spacing *= _REFINEMENT
        if len(added) <= _MOST_ADDED_SHARE * len(plane.points) or spacing < area.finest_spacing:
            return replace(plane, extra=np.vstack([pooled, added]))


def _pooled(places: Floats, count: int) -> list[Floats]:
    """The middle place of each of `count` equal shares, found by halving across the longer side."""
    if count == 0:
        return []
    if count == 1:
        return [places[np.hypot(*(places - places.mean(axis=0)).T).round(6).argmin()]]
    longer = np.ptp(places, axis=0).round(6).argmax()
    ordered = places[np.argsort(places[:, longer], kind="stable")]
    first = count // 2
    split = len(places) * first // count
    return _pooled(ordered[:split], first) + _pooled(ordered[split:], count - first)
