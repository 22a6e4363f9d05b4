"""[room], turned into walls and obstacles."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from optled.arrays import Floats
from optled.case.room_sections import LONGEST_ROOM, ColumnSection, PartitionSection, RoomSection
from optled.errors import InputError
from optled.lighting import polygons
from optled.lighting.enclosure import Enclosure, Obstacle
from optled.lighting.user_scene import read_scene

MARGIN = 0.5  # EN 12464-1 leaves this band beside the walls out of the task area

_SIDES_OF_A_ROUND_COLUMN = 16


def given_shape(section: RoomSection) -> tuple[Floats | None, float | None]:
    """The outline and the height. A scene may come without them."""
    if section.size is not None:
        return polygons.rectangle(0, 0, *section.size[:2]), section.size[2]
    return None if section.outline is None else np.array(section.outline), section.height


def padded_box(places: Floats) -> Floats:
    """An outline to draw where the walls are not known."""
    return polygons.rectangle(*(places.min(axis=0) - MARGIN), *(places.max(axis=0) + MARGIN))


def build_room(section: RoomSection, outline: Floats, height: float, folder: Path) -> Enclosure:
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
    scene = read_scene(folder / section.scene) if section.scene else None
    shares = section.reflectance
    return Enclosure(outline, height, shares.ceiling, shares.walls, shares.floor, tuple(obstacles), scene)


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
