"""[plane], turned into a room's two grids: where readings can be taken, and where the light is judged."""

from dataclasses import replace

import numpy as np

from optled import limits
from optled.arrays import Floats
from optled.case.room_sections import PlaneSection
from optled.case.room_shape import MARGIN
from optled.errors import InputError
from optled.lighting import polygons
from optled.lighting.cells import equal_cells
from optled.lighting.coverage import missing_points
from optled.lighting.enclosure import Enclosure
from optled.lighting.frame import WORLD, Frame, own_frame
from optled.lighting.observation import check_size
from optled.lighting.plane import (
    CLEARANCE,
    DRAWN,
    Plane,
    cells_along,
    make_plane,
    points_along,
    standard_spacing,
)
from optled.lighting.task_area import TaskArea

_POINTS_PER_LUMINAIRE = 4  # at least, on a default grid
_LOWEST_PLANE = 0.001  # a point on the floor would be in it


def build_plane(section: PlaneSection, room: Enclosure, luminaires: Floats) -> Plane:
    """Where readings can be taken: a lattice along the room's axes, and points in the arms that it misses."""
    if section.height >= room.height:
        raise InputError(
            f"[plane] height = {section.height:g} is not below the ceiling at {room.height:g} m. "
            "Give the height of the desks in metres."
        )
    area = _task_area(section, room, luminaires)
    plane, spacing = _lattice(section, room, len(luminaires), area.frame.upright())
    if area.partitions or not polygons.is_box(area.outline):
        added = missing_points(area, area.samples(), area.frame.to_local(plane.points), spacing)
        plane = replace(plane, extra=plane.frame.to_local(area.frame.to_world(added)))
        check_size(len(plane.points), len(luminaires))
    if not len(plane.points):
        raise InputError("[plane] has no point inside the room. Use a smaller margin or a finer grid.")
    return plane


def build_plane_along_xy(section: PlaneSection, room: Enclosure, luminaires: int) -> Plane:
    """The lattice alone, whichever way the room is turned."""
    return _lattice(section, room, luminaires, WORLD, slack=1e-6)[0]


def build_cells(section: PlaneSection, room: Enclosure, luminaires: Floats) -> Plane | None:
    """A point in each of EN 12464-1's cells, where the light is judged. None if the room leaves none."""
    area = _task_area(section, room, luminaires)
    if not area.footprints and polygons.is_box(area.outline):
        frame = area.frame.upright()
        low, high = _corners(section, room, frame)
        along, across = (cells_along(side, standard_spacing(*(high - low))) for side in high - low)
        half = (high - low) / (along, across) / 2
        if along * across <= limits.POINTS:
            return make_plane(
                room, low + half, high - half, (along, across), height=_height(section), frame=frame
            )
    plane = equal_cells(area, _height(section))
    return plane if len(plane.points) else None


def _lattice(
    section: PlaneSection, room: Enclosure, luminaires: int, frame: Frame, slack: float = DRAWN
) -> tuple[Plane, float]:
    """The lattice and its spacing."""
    low, high = _corners(section, room, frame)
    extent = high - low

    def grid(shape: tuple[int, int]) -> Plane:
        check_size(shape[0] * shape[1], luminaires)
        return make_plane(
            room,
            low,
            high,
            shape,
            height=_height(section),
            margin=margin_of(section),
            frame=frame,
            slack=slack,
        )

    if section.shape:
        return grid(section.shape), (extent / np.maximum(np.subtract(section.shape, 1), 1)).max()
    # The standard gives the coarsest grid, which may leave a layout too few points to choose from.
    for divisor in (1, 2, 3, 4, 6, 8):
        spacing = section.spacing or standard_spacing(*extent) / divisor
        plane = grid((points_along(extent[0], spacing), points_along(extent[1], spacing)))
        if section.spacing or plane.kept.sum() >= _POINTS_PER_LUMINAIRE * luminaires:
            break
    return plane, spacing


def _task_area(section: PlaneSection, room: Enclosure, luminaires: Floats) -> TaskArea:
    footprints = room.footprints_at(_height(section))
    obstacles = np.reshape([footprint.mean(axis=0) for footprint in footprints], (-1, 2))
    # An area is given along x and y, so its grids run that way.
    frame = WORLD if section.area else own_frame(room.outline, [obstacles, luminaires])
    low, high = _corners(section, room, frame)
    # Rounding gives a turned or moved room the very same numbers.
    return TaskArea(
        frame=frame,
        outline=frame.to_local(room.outline).round(6),
        footprints=tuple(frame.to_local(footprint).round(6) for footprint in footprints),
        margin=max(margin_of(section), CLEARANCE),
        low=low.round(6),
        high=high.round(6),
        ends_at_box=section.area is not None,
    )


def _height(section: PlaneSection) -> float:
    return max(section.height, _LOWEST_PLANE)


def margin_of(section: PlaneSection) -> float:
    return 0.0 if section.area else MARGIN if section.margin is None else section.margin


def _corners(section: PlaneSection, room: Enclosure, frame: Frame) -> tuple[Floats, Floats]:
    """Of the box that a lattice fills, in `frame`."""
    outline = room.outline if frame is WORLD else frame.to_local(room.outline).round(6)
    low, high = outline.min(axis=0), outline.max(axis=0)
    margin = margin_of(section)
    inset = max(margin, CLEARANCE)
    if (high - low < 2 * inset - DRAWN).any():
        raise InputError(f"[plane] margin = {margin:g} m leaves nothing of the room. Use a smaller margin.")
    if section.area is None:
        # Where the margins meet, the box is a line.
        inward = np.where(high - low < 2 * inset + DRAWN, (high - low) / 2, inset)
        return low + inward, np.maximum(high - inward, low + inward)
    area = np.reshape(section.area, (2, 2))
    if (area < low - 1e-6).any() or (area > high + 1e-6).any():
        raise InputError(
            f"[plane] area = {list(section.area)} reaches outside the room, which runs from "
            f"{low.tolist()} to {high.tolist()}. Give [x0, y0, x1, y1] in metres."
        )
    area = np.clip(area, low + inset, high - inset)
    return area[0], area[1]
