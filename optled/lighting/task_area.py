"""The part of the working plane that a grid must cover, and a fine sample of it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.lighting import polygons
from optled.lighting.frame import Frame
from optled.lighting.plane import CLEARANCE, cells_along, standard_spacing

STRIP = 0.1  # metres along the middle of an arm that no margin takes away
NARROWEST_ARM = 0.3  # anything narrower is a gap, in which nobody can stand

_MOST_CELLS = 5000
_FACING = math.cos(math.radians(30))  # walls that meet at a wider angle make a corner, not an arm
_WIDEST_COLUMN = 0.75  # metres; anything wider may wall off a part of the room
_NEAR_OBSTACLE = 0.5  # farther distances decide nothing, and take time
_LARGEST_LATTICE = 250_000  # cells in the box around the outline
_MOST_SAMPLES = 200_000
_SAMPLE_STEP = STRIP / 10
# (count, stride) of Fibonacci lattices. No two samples share a row or a column, so they find thin strips.
_LATTICES = ((34, 21), (89, 55), (233, 144), (610, 377), (987, 610))


@dataclass(frozen=True, eq=False)
class Samples:
    """Places in the task area."""

    places: Floats
    clearance: Floats  # to the nearest wall or obstacle, at least
    arm_width: Floats  # for a place in the middle of an arm, and else infinite

    def __getitem__(self, chosen: Bools | Ints) -> "Samples":
        return Samples(self.places[chosen], self.clearance[chosen], self.arm_width[chosen])


@dataclass(frozen=True, eq=False)
class Sampling:
    """The task area under a lattice of equal cells."""

    xs: Floats  # of the cells' centres
    ys: Floats
    whole: Bools  # (xs, ys): the cells that lie wholly in the task area
    cut: Samples  # spread evenly over what the other cells hold of it
    samples_per_cell: int


@dataclass(frozen=True, eq=False)
class TaskArea:
    """The floor, less the obstacles and the margin beside the walls. All places are in `frame`."""

    frame: Frame
    outline: Floats
    footprints: tuple[Floats, ...]
    margin: float
    low: Floats  # the corners of the box that the cells divide evenly
    high: Floats
    ends_at_box: bool  # else the middle of a narrow arm may lie beyond the box

    @cached_property
    def partitions(self) -> list[Floats]:
        return [one for one in self.footprints if np.ptp(one, axis=0).max() > _WIDEST_COLUMN]

    @cached_property
    def walls(self) -> Floats:
        """The sides of the room and of its partitions, (walls, 2 ends, 2)."""
        return np.array([edge for one in (self.outline, *self.partitions) for edge in polygons.edges(one)])

    @cached_property
    def finest_spacing(self) -> float:
        """What bounds the number of cells, and the work of finding them."""
        return max(
            STRIP,
            math.sqrt(min(polygons.area(self.outline), self._extent.prod()) / _MOST_CELLS),
            math.sqrt(self._extent.prod() / _LARGEST_LATTICE),
            polygons.perimeter(self.outline) / (2 * _MOST_CELLS),
        )

    @cached_property
    def spacing(self) -> float:
        """EN 12464-1's, for the rectangle with the room's area and perimeter, so as to suit its arms."""
        area = polygons.area(self.outline)
        mean_side = polygons.perimeter(self.outline) / 4
        length = mean_side + math.sqrt(max(mean_side**2 - area, 0))
        sides = np.maximum(np.array([length, area / length]) - 2 * self.margin, STRIP)
        spacing = standard_spacing(*sides)
        if self.ends_at_box:
            spacing = min(spacing, standard_spacing(*self._extent))
        return max(spacing, self.finest_spacing)

    def survey(self, spacing: float) -> Sampling:
        """Under cells that are at most `spacing` wide."""
        (xs, width), (ys, depth) = (self._centres(axis, spacing) for axis in (0, 1))
        centres = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1).reshape(-1, 2)
        radius = math.hypot(width, depth) / 2
        to_wall, _ = polygons.nearest_side(self.outline, centres, self.margin + 2 * radius)
        to_obstacle = self._to_obstacle(centres, 2 * radius + CLEARANCE)
        whole = (to_wall >= self.margin + radius) & (to_obstacle >= CLEARANCE + radius)
        unsure = np.flatnonzero(~whole & (to_wall > -radius))

        pattern = _pattern(spacing, len(unsure)) * (width, depth)
        samples, inside = self._sample((centres[unsure, None] + pattern).reshape(-1, 2), spacing)
        inside = inside.reshape(len(unsure), len(pattern))
        whole[unsure] = inside.all(axis=1) & (to_obstacle[unsure] >= CLEARANCE)
        cut = samples[(inside & ~whole[unsure, None]).ravel()]
        return Sampling(xs, ys, whole.reshape(len(xs), len(ys)), cut, len(pattern))

    def samples(self) -> Samples:
        """Places in every part of it, though not evenly spread."""
        survey = self.survey(self.spacing)
        columns, rows = np.nonzero(survey.whole)
        centres = np.column_stack([survey.xs[columns], survey.ys[rows]])
        # Only a middle strip as wide as a cell is sure to hold a centre.
        whole, _ = self._sample(centres, self.spacing, strip=self.spacing)
        return Samples(
            np.vstack([survey.cut.places, whole.places]),
            np.r_[survey.cut.clearance, whole.clearance],
            np.r_[survey.cut.arm_width, whole.arm_width],
        )

    @property
    def _extent(self) -> Floats:
        return self.high - self.low if self.ends_at_box else np.ptp(self.outline, axis=0)

    def _centres(self, axis: int, spacing: float) -> tuple[Floats, float]:
        """The cells' centres along one axis, and their width."""
        extent = max(self.high[axis] - self.low[axis], CLEARANCE if self.ends_at_box else spacing / 2)
        count = cells_along(extent, spacing)
        width = extent / count
        beyond = 0 if self.ends_at_box else math.ceil(self.margin / width - 1e-6)
        middle = (self.low[axis] + self.high[axis]) / 2
        return middle + (np.arange(-beyond, count + beyond) - (count - 1) / 2) * width, width

    def _sample(self, places: Floats, spacing: float, strip: float = STRIP) -> tuple[Samples, Bools]:
        """What is around each place, and whether it is in the task area."""
        reach = self.margin + spacing + strip
        to_wall, inward = polygons.nearest_side(self.outline, places, reach)
        # From the middle strip, a step away from one wall ends nearer still to the wall that faces it.
        ahead, back = polygons.nearest_side(self.outline, places + strip * inward, reach)
        width = to_wall + strip + ahead
        is_facing = (inward * back).sum(axis=1) < -_FACING
        in_middle = is_facing & (ahead <= to_wall) & (width >= NARROWEST_ARM - 1e-6)
        to_obstacle = self._to_obstacle(places, _NEAR_OBSTACLE)
        inside = ((to_wall >= self.margin) | in_middle) & (to_obstacle >= CLEARANCE)
        clearance = np.minimum(to_wall, to_obstacle) if self.footprints else to_wall
        return Samples(places, clearance, np.where(in_middle, width, np.inf)), inside

    def _to_obstacle(self, places: Floats, reach: float) -> Floats:
        """The distance to the nearest obstacle, up to `reach`, and negative inside one."""
        distance = np.full(len(places), reach)
        near = polygons.near_each(self.footprints, places, reach)
        for footprint, rows in zip(self.footprints, near, strict=True):
            distance[rows] = np.minimum(distance[rows], -polygons.depth_inside(footprint, places[rows]))
        return distance


def _pattern(spacing: float, cells: int) -> Floats:
    """Evenly spread places in a unit square around the origin."""
    wanted = min(spacing / _SAMPLE_STEP, _MOST_SAMPLES / max(cells, 1))
    count, stride = min(_LATTICES, key=lambda lattice: abs(math.log(lattice[0] / wanted)))
    steps = np.arange(count)
    return (np.column_stack([steps, steps * stride % count]) + 0.5) / count - 0.5
