"""[room] and [plane], turned into a room and its grid of points."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from optled.arrays import Floats
from optled.case.room_sections import LONGEST_ROOM, ColumnSection, PartitionSection, PlaneSection, RoomSection
from optled.errors import InputError
from optled.lighting import polygons
from optled.lighting.enclosure import Enclosure, Obstacle
from optled.lighting.observation import check_size
from optled.lighting.plane import CLEARANCE, Plane, make_plane, points_along, standard_spacing
from optled.lighting.user_scene import read_scene

MARGIN = 0.5  # EN 12464-1 leaves this band beside the walls out of the task area

_POINTS_PER_LUMINAIRE = 4  # at least, on a default grid
_SIDES_OF_A_ROUND_COLUMN = 16


def given_shape(section: RoomSection) -> tuple[Floats | None, float | None]:
    """The outline and the height. A scene may come without them."""
    if section.size is not None:
        return polygons.rectangle(0, 0, *section.size[:2]), section.size[2]
    return None if section.outline is None else np.array(section.outline), section.height


def padded_box(places: Floats) -> Floats:
    """An outline to draw where the walls are not known."""
    return polygons.rectangle(*(places.min(axis=0) - MARGIN), *(places.max(axis=0) + MARGIN))


def build_room(
    section: RoomSection, outline: Floats, height: float, folder: Path, *, allow_commands: bool
) -> Enclosure:
    if np.ptp(outline, axis=0).max() > LONGEST_ROOM:
        raise InputError(
            f"[room] would be over {LONGEST_ROOM} m long. Give the area and positions in metres."
        )
    obstacles = []
    tables: dict[str, Sequence[PartitionSection | ColumnSection]] = {
        "partitions": section.partitions,
        "columns": section.columns,
    }
    for key, items in tables.items():
        for number, item in enumerate(items, 1):
            footprint = _footprint(item)
            if polygons.depth_inside(outline, footprint.mean(axis=0)[None])[0] < -1e-6:
                raise InputError(
                    f"[room] {key}, number {number}: it is outside the room. Place it in metres."
                )
            reflectance = section.reflectance.walls if item.reflectance is None else item.reflectance
            obstacles.append(Obstacle(footprint, min(item.height or height, height), reflectance))
    scene = read_scene(folder / section.scene, allow_commands=allow_commands) if section.scene else None
    shares = section.reflectance
    return Enclosure(outline, height, shares.ceiling, shares.walls, shares.floor, tuple(obstacles), scene)


def build_plane(section: PlaneSection, room: Enclosure, luminaires: int) -> Plane:
    if section.height >= room.height:
        raise InputError(
            f"[plane] height = {section.height:g} is not below the ceiling at {room.height:g} m. "
            "Give the height of the desks in metres."
        )
    margin = _margin(section)
    low, high = _corners(section, room, margin)
    extent = high - low

    def grid(shape: tuple[int, int]) -> Plane:
        check_size(shape[0] * shape[1], luminaires)
        return make_plane(room, low, high, shape, height=max(section.height, 0.001), margin=margin)

    def spaced(spacing: float) -> Plane:
        return grid((points_along(extent[0], spacing), points_along(extent[1], spacing)))

    spacing = section.spacing or standard_spacing(*extent)
    plane = grid(section.shape) if section.shape else spaced(spacing)
    # The standard gives the coarsest grid, which may leave a layout too few points to choose from.
    if section.shape is None and section.spacing is None:
        for divisor in (2, 3, 4, 6, 8):
            if plane.kept.sum() < _POINTS_PER_LUMINAIRE * luminaires:
                plane = spaced(spacing / divisor)
    if not plane.kept.any():
        raise InputError("[plane] has no point inside the room. Use a smaller margin or a finer grid.")
    return plane


def build_cells(section: PlaneSection, room: Enclosure) -> Plane | None:
    """The centres of EN 12464-1's cells, where the requirement is judged. None if the room leaves none."""
    margin = _margin(section)
    low, high = _corners(section, room, margin)
    along, across = (max(points_along(side, standard_spacing(*(high - low))) - 1, 1) for side in high - low)
    half = (high - low) / (along, across) / 2
    plane = make_plane(
        room, low + half, high - half, (along, across), height=max(section.height, 0.001), margin=margin
    )
    return plane if plane.kept.any() else None


def _margin(section: PlaneSection) -> float:
    return 0.0 if section.area else MARGIN if section.margin is None else section.margin


def _corners(section: PlaneSection, room: Enclosure, margin: float) -> tuple[Floats, Floats]:
    low, high = room.outline.min(axis=0), room.outline.max(axis=0)
    inset = max(margin, CLEARANCE)
    if (high - low < 2 * inset).any():
        raise InputError(f"[plane] margin = {margin:g} m leaves nothing of the room. Use a smaller margin.")
    if section.area is None:
        return low + inset, high - inset
    area = np.reshape(section.area, (2, 2))
    if (area < low - 1e-6).any() or (area > high + 1e-6).any():
        raise InputError(
            f"[plane] area = {list(section.area)} reaches outside the room, which runs from "
            f"{low.tolist()} to {high.tolist()}. Give [x0, y0, x1, y1] in metres."
        )
    area = np.clip(area, low + inset, high - inset)
    return area[0], area[1]


def _footprint(item: PartitionSection | ColumnSection) -> Floats:
    if isinstance(item, PartitionSection):
        dx, dy = np.subtract(item.end, item.start)
        centre = np.add(item.start, item.end) / 2
        return polygons.turned_rectangle(
            centre, (np.hypot(dx, dy), item.thickness), np.degrees(np.arctan2(dy, dx))
        )
    if item.size is not None:
        return polygons.turned_rectangle(np.array(item.position), item.size, 0)
    angles = np.linspace(0, 2 * np.pi, _SIDES_OF_A_ROUND_COLUMN, endpoint=False)
    return item.position + np.column_stack([np.cos(angles), np.sin(angles)]) * (item.diameter or 0) / 2
