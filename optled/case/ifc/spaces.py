"""A model's spaces as rooms: each once and whole, with a guess of whether it is one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from optled.case.ifc.elements import SAME_FLOOR, Contents, Space, left_out
from optled.case.ifc.space_names import VOID, named_as
from optled.case.room_sections import LONGEST_ROOM, MOST_CORNERS, MOST_OBSTACLES, TALLEST_ROOM

_LEAST_AREA = 0.25  # square metres
_LEAST_WIDTH = 0.2
_STRAIGHT = 0.005  # metres by which a corner may be cut
_SLIT = 0.01  # half the width of a cut from a hole to the outer wall
_PILLAR = 1.0  # square metres of a hole that is taken as a box, whatever its shape
_SAME_SHAPE = 0.8  # the share of the larger that doubles have in common, one being drawn to wall centres
_COVERED = 0.5  # the share of a space that other rooms must fill for it to be an area around them
_TYPED = {
    "GFA": "it is typed as a gross floor area",
    "PARKING": "it is typed as a parking bay",
    "EXTERNAL": "it is typed as outdoors",
}


def as_rooms(found: Contents) -> list[Space]:
    """By storey and name. What is skipped or changed is added to `found`."""
    pieces = [piece for space in found.spaces for piece in _pieces(space, found)]
    guessed = list(map(_guessed, pieces))
    return _sorted(_with_overlays(_without_doubles(guessed, found.skipped)))


def _pieces(space: Space, found: Contents) -> Iterator[Space]:
    west, south, east, north = space.shape.bounds
    if max(east - west, north - south) > LONGEST_ROOM or space.height > TALLEST_ROOM:
        found.skipped.append(left_out("space", space.name, "it is too large; check the file's units"))
        return
    parts = [
        part
        for part in shapely.get_parts(shapely.make_valid(space.shape))
        if part.area >= _LEAST_AREA and not part.buffer(-_LEAST_WIDTH / 2).is_empty
    ]
    if not parts:
        found.skipped.append(left_out("space", space.name, "it is too small; check the file's units"))
    if len(parts) > 1:
        found.notes.append(f"{space.name} has {len(parts)} separate parts, and each is a room.")
    for part in parts:
        yield replace(space, shape=_simple(part, space.name, found.notes))


def _simple(shape: Any, name: str, notes: list[str]) -> Any:
    """With few corners, and with no holes but boxes, which a room can hold as partitions."""
    tolerance = _STRAIGHT
    while len((shape := shape.simplify(tolerance)).exterior.coords) > MOST_CORNERS / 2:
        tolerance *= 2
    outer = shapely.Polygon(shape.exterior)
    boxes = []
    for hole in shapely.polygons(list(shape.interiors)) if shape.interiors else ():
        box = shapely.oriented_envelope(hole)
        if hole.area < _PILLAR or box.area - hole.area < 0.02 * hole.area:
            boxes.append(box)
            continue
        notes.append(f"{name} runs round a hole, and is taken to have a thin wall across it at one place.")
        cut = shapely.shortest_line(hole, outer.exterior).buffer(_SLIT, cap_style="square")
        outer = max(shapely.get_parts(outer - (hole | cut)), key=lambda part: part.area)
    inner = [box.exterior for box in boxes if outer.contains_properly(box)]
    if len(inner) > MOST_OBSTACLES:
        notes.append(f"{name} has {len(inner):,} holes. Only the largest {MOST_OBSTACLES:,} are obstacles.")
        inner = sorted(inner, key=lambda ring: -ring.length)[:MOST_OBSTACLES]
    with_boxes = shapely.Polygon(outer.exterior, inner)
    return with_boxes if with_boxes.is_valid else outer


def _guessed(space: Space) -> Space:
    if space.predefined:
        return replace(space, doubt=_TYPED[space.predefined])
    named = named_as(space.long_name or space.name)
    space = replace(space, is_void=named.kind == VOID)
    if named.kind and not named.has_use:
        return replace(space, doubt=f"it is named as {named.kind}")
    if space.is_low:
        return replace(space, doubt=f"it is only {space.height:.1f} m high")
    return replace(space, may_be=named.kind)


def _overlaps(spaces: Sequence[Space]) -> list[list[tuple[int, float]]]:
    """For each space, the others of its storey and the area that they have in common with it."""
    shapes = np.array([space.shape for space in spaces], dtype=object)
    floors = np.array([space.floor for space in spaces])
    pairs = shapely.STRtree(shapes).query(shapes)
    pairs = pairs[:, (pairs[0] != pairs[1]) & (np.abs(floors[pairs[0]] - floors[pairs[1]]) < SAME_FLOOR)]
    common = shapely.area(shapely.intersection(shapes[pairs[0]], shapes[pairs[1]]))
    overlaps: list[list[tuple[int, float]]] = [[] for _ in spaces]
    for (one, other), area in zip(pairs.T.tolist(), common.tolist(), strict=True):
        overlaps[one].append((other, area))
    return overlaps


def _without_doubles(spaces: list[Space], skipped: list[dict[str, Any]]) -> list[Space]:
    """An architect's room is often there again as an engineer's space."""
    spaces = sorted(
        spaces, key=lambda one: (bool(one.doubt), not one.long_name, one.electrical, *_order(one))
    )
    overlaps = _overlaps(spaces)
    # A floor area can be much like the largest room in it, but it holds others too.
    held = [{at for at, common in some if common > _SAME_SHAPE * spaces[at].shape.area} for some in overlaps]
    touched = [{at for at, common in some if common > 0.5 * spaces[at].shape.area} for some in overlaps]
    kept: dict[int, Space] = {}
    for number, space in enumerate(spaces):
        doubles = [
            other
            for other in sorted(held[number] & kept.keys())
            if number in held[other]
            and held[number] <= touched[other] | {other}
            and held[other] <= touched[number] | {number}
        ]
        if not doubles:
            kept[number] = replace(space, kinds=[space.long_name, space.name, *space.kinds])
            continue
        first = kept[doubles[0]]
        reason = "it is there twice" if first.name == space.name else f"it is the same space as {first.name}"
        skipped.append(left_out("space", space.name, reason))
        kinds = [*first.kinds, space.long_name, space.name, *space.kinds]
        kept[doubles[0]] = replace(
            first, lux=first.lux or space.lux, odd_lux=first.odd_lux or space.odd_lux, kinds=kinds
        )
    return list(kept.values())


def _with_overlays(spaces: list[Space]) -> list[Space]:
    """Flats, storeys and fire zones are exported as spaces too, and not always typed as such."""
    marked = []
    for space, overlaps in zip(spaces, _overlaps(spaces), strict=True):
        rooms = [(spaces[at], common) for at, common in overlaps if not spaces[at].doubt]
        smaller = [(room, common) for room, common in rooms if room.shape.area < space.shape.area]
        inside = [room for room, common in smaller if common > _SAME_SHAPE * room.shape.area]
        filled = shapely.union_all([room.shape for room in inside]).area
        if not space.doubt and filled > _COVERED * space.shape.area:
            space = replace(
                space, doubt=f"it lies over other spaces, such as {min(one.name for one in inside)}"
            )
        is_shared = sum(common for _, common in rooms) > 0.1 * space.shape.area
        # What a ceiling void holds lights the room below.
        marked.append(replace(space, is_overlay=bool(space.doubt) and (is_shared or space.is_low)))
    return marked


def _order(space: Space) -> tuple[Any, ...]:
    """What no turn or order of the files changes comes first."""
    place = np.round(space.shape.centroid.coords[0], 2).tolist()
    words = re.sub(r"\d+", lambda digits: digits[0].zfill(9), space.name)
    return words, space.name, space.long_name, -round(space.shape.area, 2), space.guid, place


def _sorted(spaces: list[Space]) -> list[Space]:
    floors: dict[str, float] = {}
    for space in spaces:
        floors[space.storey] = min(floors.get(space.storey, np.inf), round(space.floor, 2))
    return sorted(spaces, key=lambda one: (floors[one.storey], one.storey, *_order(one)))
