"""The page on which a wrong import is seen: what needs a look, and each storey's plan."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optled.case.ifc.changes import change_in_words
from optled.case.ifc.folder import Written
from optled.case.ifc.inventory import Room
from optled.case.rooms_table import Listed
from optled.core.requirement import is_dim, is_uneven
from optled.planning.first_light import FirstLight, RoomLight
from optled.report.page import render
from optled.report.storey_drawing import Drawn, storey_drawing

# With less than this to lose, a room needs work every few years. With more than that, check its flux.
_LITTLE_RESERVE, _SUSPECT = 1.15, 5
_OTHER_STOREY = 2  # metres between floors
STATES = {
    "dim": "Too dim when new",
    "uneven": "Uneven when new",
    "close": f"Less than {_LITTLE_RESERVE - 1:.0%} to spare",
    "bright": f"Over {_SUSPECT} times its requirement",
    "enough": "Meets its requirement when new",
    "unknown": "Light not yet known",
    "unplanned": "Not planned",
}


def import_page(name: str, written: Written, light: FirstLight) -> str:
    found = written.inventory
    rooms = [_room(room, light.rows.get(file), light.rooms.get(file)) for room, file in written.files.items()]
    return render(
        "optled.report",
        "import.html",
        name=name,
        rooms=rooms,
        states={
            state: words for state, words in STATES.items() if any(one["state"] == state for one in rooms)
        },
        storeys=_storeys(rooms, found.unplaced),
        changes=[one | {"words": change_in_words(one)} for one in written.changes],
        unplaced=found.unplaced,
        skipped=by_reason(found.skipped),
        merged=by_reason(found.merged),
        obstacles=[*written.notes, *light.notes],
        doubtful=[name for name, product in found.products.items() if product.is_general and product.reason],
        notes=[
            *found.notes,
            *(f"{one['name']}: {note}" for one in rooms if one["light"] for note in one["light"].warnings),
        ],
    )


def by_reason(left: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
    """The names for each reason, the commonest first."""
    names = defaultdict(list)
    for one in left:
        names[one["reason"]].append(one["name"])
    return dict(sorted(names.items(), key=lambda item: -len(item[1])))


def _room(room: Room, row: Listed | None, light: RoomLight | None) -> dict[str, Any]:
    is_planned = not room.is_skipped and bool(room.luminaires) and (row is None or row.is_planned)
    return {
        "room": room,
        "name": room.name,
        "row": row,
        "light": light,
        "illuminance": light.illuminance if light else row and row.illuminance,
        "state": _state(light) if light else "unknown" if is_planned else "unplanned",
    }


def _state(light: RoomLight) -> str:
    if is_dim(light.mean, light.illuminance):
        return "dim"
    if is_uneven(light.least, light.mean, light.uniformity):
        return "uneven"
    if light.mean > _SUSPECT * light.illuminance > 0:
        return "bright"
    return "close" if is_dim(light.mean, _LITTLE_RESERVE * light.illuminance) else "enough"


def _storeys(rooms: list[dict[str, Any]], unplaced: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    groups = defaultdict(list)
    levels = defaultdict[str, list[float]](list)
    for one in rooms:
        space = one["room"].space
        # Two wings, or two files, may use one name for storeys at different heights.
        alike = (level for level in levels[space.storey] if abs(level - space.floor) < _OTHER_STOREY)
        if (level := next(alike, None)) is None:
            levels[space.storey].append(level := space.floor)
        is_first = space.storey and level == levels[space.storey][0]
        name = space.storey if is_first else f"{space.storey or 'The storey'} at {level:.0f} m"
        groups[name].append(one)
    floors = np.array([min(one["room"].space.floor for one in group) for group in groups.values()])
    # A stray luminaire hangs about this far above the floor of its storey.
    storey_of = [int(np.abs(one["z"] - 1.75 - floors).argmin()) for one in unplaced]
    storeys = []
    for number, (name, group) in enumerate(groups.items()):
        shown = sorted(group, key=lambda one: -one["room"].space.shape.area)
        shown = [one for one in shown if one["room"].luminaires or not one["room"].space.is_overlay] or shown
        strays = [one for one, at in zip(unplaced, storey_of, strict=True) if at == number]
        drawing = storey_drawing([Drawn(one["room"], one["light"], _lines(one)) for one in shown], strays)
        drawing["rooms"] = [one | drawn for one, drawn in zip(shown, drawing["rooms"], strict=True)]
        storeys.append({"name": name, "rooms": group, "drawing": drawing})
    return storeys


def _lines(one: dict[str, Any]) -> list[str]:
    names = dict.fromkeys(filter(None, (one["name"][:24], one["room"].space.long_name[:24])))
    light = one["light"]
    return [*names, f"{light.mean:.0f} / {light.illuminance:.0f} lx"] if light else list(names)
