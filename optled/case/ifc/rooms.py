"""Putting a model's light fixtures in its spaces. They are often in different files, and tied only to a
storey.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from optled.case.ifc.reading import Element, read_ifc
from optled.case.room_sections import LONGEST_ROOM, MOST_CORNERS, TALLEST_ROOM
from optled.errors import InputError

PLANE = 0.8
# Metres by which a luminaire may lie in a wall, or above the top of its space.
_IN_WALL, _ABOVE = 0.3, 1.0


@dataclass
class Inventory:
    """Each space has its `fixtures`, with heights above its floor."""

    spaces: list[Element] = field(default_factory=list)
    unplaced: list[Element] = field(default_factory=list)
    skipped: list[Element] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def take_inventory(paths: Sequence[Path]) -> Inventory:
    files = [read_ifc(path) for path in paths]
    found = Inventory()
    import shapely

    found.skipped = [one for file in files for one in file["skipped"]]
    shapes: list[Any] = []
    named: dict[str, list[int]] = {}
    for space in (one for file in files for one in file["spaces"]):
        shape = shapely.Polygon(space["outline"]).buffer(0)
        namesakes = named.setdefault(space["name"].casefold(), [])
        west, south, east, north = shape.bounds
        if any(
            abs(found.spaces[at]["floor"] - space["floor"]) < 1
            and shapes[at].intersection(shape).area > shape.area / 2
            for at in namesakes
        ):
            found.skipped.append({"name": space["name"], "reason": "the same space is there twice"})
        elif (
            max(east - west, north - south) > LONGEST_ROOM
            or space["height"] > TALLEST_ROOM
            or len(space["outline"]) > MOST_CORNERS
        ):
            found.skipped.append(
                {
                    "name": space["name"],
                    "reason": "it is too large or has too many corners; check the file's units",
                }
            )
        else:
            namesakes.append(len(shapes))
            shapes.append(shape)
            found.spaces.append(
                space
                | {
                    "fixtures": [],
                    "name": space["name"] + (f" ({len(namesakes)})" if len(namesakes) > 1 else ""),
                }
            )
    fixtures = {one["guid"]: one for file in files for one in file["fixtures"]}
    for what, present in (("spaces", shapes), ("light fixtures", fixtures)):
        if not present:
            raise InputError(
                f"There are no usable {what} in {', '.join(path.name for path in paths)}. Give the "
                "architect's "
                "model and the electrical one together, exported with spaces."
            )
    tree = shapely.STRtree(shapes)
    for fixture in fixtures.values():
        point = shapely.Point(fixture["x"], fixture["y"])
        near = [(at, found.spaces[at]) for at in tree.query(point, "dwithin", _IN_WALL).tolist()]
        ranked = sorted(
            (
                round(shapes[at].distance(point), 2),
                max(fixture["z"] - space["floor"] - space["height"], 0),
                space["area"],
                at,
            )
            for at, space in near
            if 0.1 < fixture["z"] - space["floor"] < space["height"] + _ABOVE
        )
        reason = (
            _place(fixture, found.spaces[ranked[0][3]], shapes[ranked[0][3]], found)
            if ranked
            else "it is above or below the spaces there"
            if near
            else "it is in no space"
        )
        if not reason and len(ranked) > 1 and ranked[0][:2] == ranked[1][:2]:
            smaller, larger = (found.spaces[one[3]]["name"] for one in ranked[:2])
            found.notes.append(
                f"{fixture['id'] or fixture['name']} could be in {larger} too, and was put in the "
                f"smaller {smaller}."
            )
        if reason:
            found.unplaced.append(
                {key: fixture[key] for key in ("id", "name", "x", "y", "z")} | {"reason": reason}
            )
    return found


def _place(fixture: Element, space: Element, shape: Any, found: Inventory) -> str:
    """Returns why it cannot be put in this space, if it cannot."""
    import shapely

    point = shapely.Point(fixture["x"], fixture["y"])
    inner = shape.buffer(-0.02)
    height = min(fixture["z"] - space["floor"], space["height"] - 0.01)
    name = fixture["id"] or fixture["name"]
    if height <= PLANE + 0.1 or inner.is_empty:
        return f"it is not above the working plane of {space['name']}"
    x, y = shapely.shortest_line(inner, point).coords[0]
    if any(
        abs(one["x"] - x) + abs(one["y"] - y) + abs(one["height"] - height) < 0.02
        for one in space["fixtures"]
    ):
        return f"another luminaire of {space['name']} is in the same place"
    remarks = (
        (not inner.contains(point), "lies in a wall and was moved just inside"),
        (
            fixture["z"] - space["floor"] > space["height"] + 0.05,
            "is above its space and was lowered to the ceiling",
        ),
        (not fixture["has_shape"], "has no shape, so its origin is taken for its centre"),
        (not fixture["level"], "is tilted, and is taken to be level"),
    )
    found.notes += [f"{name} in {space['name']} {remark}." for holds, remark in remarks if holds]
    if not space["whole"] and not space["fixtures"]:
        found.notes.append(
            f"{space['name']} has holes or several parts, and only its largest outline is used."
        )
    space["fixtures"].append(fixture | {"x": x, "y": y, "height": height})
    return ""
