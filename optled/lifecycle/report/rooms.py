"""What a life-cycle report shows of each kind of room, within a size that no building can exceed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optled.lifecycle.building import RoomGroup
from optled.lifecycle.kinds import kinds_of, members_of
from optled.lifecycle.plan import LifeCyclePlan
from optled.planning.room_json import Floor

# The report opens with so many kinds that cannot be held, and so many of the dearest.
_UNHELD_FIRST, _DEAREST_FIRST = 10, 5
_MOST_LISTED = 1000
# The bytes of all drawings, and about what a chart, a floor plan, a point and any other mark take.
_DRAWN_BYTES = 2_500_000
_CHART_BYTES, _FLOOR_BYTES, _POINT_BYTES, _MARK_BYTES = 2000, 400, 100, 20


@dataclass(frozen=True)
class ShownRooms:
    """Each entry is a kind of room."""

    every: list[dict[str, Any]]  # dearest first
    opening: list[dict[str, Any]]  # none where the table of all is as short
    listed: list[dict[str, Any]]
    drawn: list[dict[str, Any]]


def shown_rooms(plan: LifeCyclePlan) -> ShownRooms:
    by_name = {room["name"]: room for room in plan.findings["rooms"]}
    kinds = [_kind(plan, members, by_name) for members in members_of(kinds_of(plan.building))]
    kinds.sort(key=lambda kind: -kind["cost"])
    unheld = [kind for kind in kinds if kind["group"].aim]
    held = [kind for kind in kinds if not kind["group"].aim]
    opening = [*unheld[:_UNHELD_FIRST], *held[:_DEAREST_FIRST]]
    by_need = [*opening, *unheld[_UNHELD_FIRST:], *held[_DEAREST_FIRST:]][:_MOST_LISTED]
    _draw(plan, by_need)
    listed = sorted(by_need, key=lambda kind: -kind["cost"])
    drawn = [kind for kind in listed if "floors" in kind]
    return ShownRooms(kinds, opening if len(kinds) > _DEAREST_FIRST else [], listed, drawn)


def _kind(plan: LifeCyclePlan, members: list[int], by_name: dict[str, Any]) -> dict[str, Any]:
    building = plan.building
    groups = [building.groups[at] for at in members]
    figures: dict[str, Any] = by_name[groups[0].names[0]]
    return figures | {
        "index": members[0],
        "members": members,
        "group": groups[0],
        "alike": [group.name for group in groups[1:]],
        "count": sum(group.count for group in groups),
        "yearly": building.prices.yearly(figures["cost"], building.horizon),
    }


def _draw(plan: LifeCyclePlan, kinds: Sequence[dict[str, Any]]) -> None:
    """For as long as there is space: each kind's chart and first floor plan, and then its other rooms'."""
    turns = [(kind, kind["index"]) for kind in kinds]
    turns += [(kind, at) for kind in kinds for at in kind["members"][1:]]
    left = _DRAWN_BYTES
    for kind, at in turns:
        drawing = _floor(plan.building.groups[at], plan.floors[at])
        marks = len(drawing["luminaires"]) + len(drawing["outline"])
        left -= _FLOOR_BYTES + _POINT_BYTES * len(drawing["points"]) + _MARK_BYTES * marks
        if left < 0:
            return
        if at == kind["index"]:
            kind |= _chart(plan, at) | {"floors": []}
            left -= _CHART_BYTES
        kind["floors"].append(drawing)


def _chart(plan: LifeCyclePlan, index: int) -> dict[str, str]:
    light = plan.findings["light"]
    required = plan.building.groups[index].asked.illuminance
    x = 300 * np.array(light["months"]) / plan.building.horizon
    top = max(max(light["high"][index]), required)
    bottom = 0.95 * min(min(light["low"][index]), required)

    def line(values: Any, across: Any = x) -> str:
        return " ".join(
            f"{a:.0f},{5 + 80 * (top - b) / max(top - bottom, 1e-9):.0f}"
            for a, b in zip(across, values, strict=True)
        )

    return {
        "band": line([*light["high"][index], *light["low"][index][::-1]], [*x, *x[::-1]]),
        "median": line(light["median"][index]),
        "required": line([required] * 2, [0, 300]),
    }


def _floor(group: RoomGroup, floor: Floor) -> dict[str, Any]:
    """A small floor plan, which the page draws as SVG so that many rooms stay quick to open."""
    room = group.room
    low = floor.outline.min(axis=0)
    high = floor.outline.max(axis=0)
    scale = min(300 / (high - low)[0], 170 / (high - low)[1])

    def placed(places: Any) -> list[list[int]]:
        return np.rint(10 + scale * (np.asarray(places) - [low[0], high[1]]) * [1, -1]).astype(int).tolist()

    layout = room.model.points[room.points[: room.layout_size]]
    return {
        "name": group.name,
        "size": placed([[high[0], low[1]]])[0],
        "outline": placed(floor.outline),
        "luminaires": placed(room.model.luminaires),
        "points": placed(layout),
    }
