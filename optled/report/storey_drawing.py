"""An imported storey as shapes for an SVG, in which a browser can show names in any script."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import east_asian_width

import numpy as np
import shapely
from shapely.ops import polylabel

from optled.arrays import Floats
from optled.case.ifc.inventory import Room
from optled.case.ifc.room_file import origin_of
from optled.planning.first_light import RoomLight

_BORDER = 1.0  # metres around the plan
_NEAR = 15  # metres from the rooms within which a stray luminaire is drawn
_SMALLEST_MARK = 0.2
_LARGEST_TEXT = 0.4
_LEAST_SCALE = 18  # pixels to the metre, below which a plan scrolls


@dataclass(frozen=True)
class Drawn:
    room: Room
    light: RoomLight | None
    lines: list[str]  # its label


def storey_drawing(rooms: Sequence[Drawn], strays: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """In metres from the top left corner. Its `rooms` are in the order given."""
    low, high = shapely.total_bounds([one.room.space.shape for one in rooms]).reshape(2, 2)
    places = np.reshape([(one["x"], one["y"]) for one in strays], (-1, 2))
    is_near = ((places > low - _NEAR) & (places < high + _NEAR)).all(axis=1)
    corners = np.vstack([low, high, places[is_near]])
    low, high = corners.min(axis=0) - _BORDER, corners.max(axis=0) + _BORDER

    def on_page(points: Any) -> Floats:
        return np.asarray(((np.array(points) - [low[0], high[1]]) * [1, -1]).round(2))

    width, height = (high - low).round(2).tolist()
    return {
        "width": width,
        "height": height,
        "least_pixels": round(_LEAST_SCALE * width),
        "rooms": [
            {
                "outline": _path(on_page(ring.coords) for ring in shapely.get_rings(one.room.space.shape)),
                "luminaires": _path(map(on_page, _bodies(one))),
            }
            | _label(one, on_page)
            for one in rooms
        ],
        "strays": [
            {"name": one["name"], "place": on_page(place).tolist()}
            for one, place, near in zip(strays, places, is_near, strict=True)
            if near
        ],
        "far": int((~is_near).sum()),
    }


def _bodies(drawn: Drawn) -> list[Floats]:
    """As they are simulated, once that is known, so that a wrong turn shows."""
    bodies: list[Any]
    if drawn.light and drawn.light.luminaires:
        bodies = [one.corners + origin_of(drawn.room) for one in drawn.light.luminaires]
    else:
        bodies = [one.fixture.corners for one in drawn.room.luminaires]
    return [_visible(corners) for corners in bodies]


def _visible(corners: Floats) -> Floats:
    middle = corners.mean(axis=0)
    return np.asarray(middle + (corners - middle) * max(_SMALLEST_MARK / np.ptp(corners, axis=0).max(), 1))


def _label(drawn: Drawn, on_page: Any) -> dict[str, Any]:
    shape = drawn.room.space.shape
    middle = shape.centroid if shape.contains(shape.centroid.buffer(0.3)) else polylabel(shape, 0.1)
    west, _, east, _ = shape.bounds
    across = shape.intersection(shapely.LineString([(west, middle.y), (east, middle.y)])).length
    letters = max(sum(1 if east_asian_width(one) in "WF" else 0.6 for one in line) for line in drawn.lines)
    size = min(_LARGEST_TEXT, 0.9 * across / letters)
    return {"place": on_page(middle.coords[0]).tolist(), "size": round(size, 2), "lines": drawn.lines}


def _path(rings: Any) -> str:
    return "".join("M" + " ".join(f"{x:g},{y:g}" for x, y in ring.tolist()) + "Z" for ring in rings)
