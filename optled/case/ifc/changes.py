"""How a revised model differs from the one that was last imported."""

import math
from collections.abc import Iterator

import shapely

from optled.case.ifc.matching import paired
from optled.case.ifc.record import Known, Record

_STILL = 0.01  # metres that count as no move
_STRAIGHT = 1  # degrees that count as no turn

Change = dict[str, str]


def changes(before: Record, now: Record) -> list[Change]:
    """As `Imported.changes` describes them. A first import has none."""
    old, new = (
        {file: one for file, one in side.rooms.items() if not one["is_gone"]} for side in (before, now)
    )
    if not old:
        return []
    found = []
    for file in new | old:
        name = (new.get(file) or old[file])["name"]
        said = _room_changes(old.get(file), new.get(file))
        found += [change | {"kind": "room", "name": name, "room": name} for change in said]
    return found + [
        change | {"kind": "luminaire", "name": one["id"], "room": one["room"]}
        for change, one in _luminaire_changes(_luminaires(old), _luminaires(new))
    ]


def change_in_words(one: Change) -> str:
    return f"{one['change']} from {one['was']} to {one['now']}" if one["was"] else one["change"]


def _change(change: str, was: str = "", now: str = "") -> Change:
    return {"change": change, "was": was, "now": now}


def _room_changes(old: Known | None, new: Known | None) -> Iterator[Change]:
    if old is None or new is None:
        yield _change("added" if new else "removed")
        return
    if old["name"] != new["name"]:
        yield _change("renamed", old["name"], new["name"])
    apart = shapely.hausdorff_distance(*(shapely.LinearRing(one["outline"]) for one in (old, new)))
    if max(apart, abs(old["floor"] - new["floor"]), abs(old["height"] - new["height"])) > _STILL:
        yield _change("moved")


def _luminaires(rooms: dict[str, Known]) -> dict[tuple[str, str], Known]:
    return {
        (file, one["id"]): one | {"file": file, "room": room["name"]}
        for file, room in rooms.items()
        for one in room["luminaires"]
    }


def _luminaire_changes(
    old: dict[tuple[str, str], Known], new: dict[tuple[str, str], Known]
) -> Iterator[tuple[Change, Known]]:
    for at_old, at_new in paired(old, new, [["file", "place"], ["file", "id"], ["guid", "type"]]):
        was, one = old.pop(at_old), new.pop(at_new)
        turn = abs((one["heading"] - was["heading"] + 180) % 360 - 180)
        if math.dist(was["place"], one["place"]) > _STILL or turn > _STRAIGHT or was["file"] != one["file"]:
            yield _change("moved"), one
        if was["type"] != one["type"]:
            yield _change("changed", was["type"], one["type"]), one
        if was["id"] != one["id"]:
            yield _change("renamed", was["id"], one["id"]), one
    yield from ((_change("added"), one) for one in new.values())
    yield from ((_change("removed"), one) for one in old.values())
