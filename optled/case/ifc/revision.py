"""What the last import found, and how a revised model differs from that."""

import hashlib
import json
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import shapely

from optled.case.ifc.edits import Row
from optled.case.ifc.elements import Space
from optled.case.ifc.inventory import Room
from optled.case.ifc.room_file import ids_of
from optled.errors import InputError
from optled.files import check_format, read_bytes, write_json

FORMAT = 1
FILE = ".optled-import.json"
_STILL = 0.01  # metres that count as no move
_SAME_PLACE = 0.7  # the share of two outlines that they have in common, if they are of one room
_MOST_BYTES = 2**30

Known = dict[str, Any]  # a room, as `remembered` gives it


@dataclass
class Record:
    """Rooms are known by their files, which keep their names whatever the rooms are called later."""

    rooms: dict[str, Known] = field(default_factory=dict)
    rooms_table: dict[str, Row] = field(default_factory=dict)  # as it would be with no edits
    types_table: dict[str, Row] = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        write_json(folder / FILE, {"format": FORMAT} | asdict(self))


def last_record(folder: Path) -> Record | None:
    path = folder / FILE
    if not path.exists():
        return None
    try:
        content = json.loads(read_bytes(path, limit=_MOST_BYTES))
        check_format(content.pop("format"), FORMAT, path)
        return Record(**content)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged. Import into a new folder, and copy your entries over."
        ) from error


def remembered(room: Room) -> Known:
    ids = ids_of(room)
    return {
        "name": room.name,
        "guid": room.space.guid,
        "outline": [[round(x, 3), round(y, 3)] for x, y in room.space.shape.exterior.coords[:-1]],
        "floor": round(room.space.floor, 3),
        "height": round(room.height, 3),
        "is_gone": False,
        "luminaires": [
            {"id": ids[one], "guid": one.fixture.guid, "type": one.fixture.type}
            | {"place": [round(value, 3) for value in (one.x, one.y, one.fixture.z)]}
            | {"heading": round(one.fixture.heading, 1)}
            for one in room.luminaires
        ],
    }


def files_for(spaces: Sequence[Space], record: Record) -> dict[Space, str]:
    """A room that was there before keeps its file. Any of its name, id and place may have changed."""
    files: dict[Space, str] = {}
    left = dict(record.rooms)
    ways: list[Callable[[str, str], Hashable]] = [
        lambda *both: both,
        lambda guid, _: guid,
        lambda _, name: name,
    ]
    for way in ways:
        pairs = _pairs(
            {space: way(space.guid, space.name) for space in spaces if space not in files},
            {file: way(known["guid"], known["name"]) for file, known in left.items()},
        )
        for space, file in pairs:
            # Programs that number their GlobalIds afresh give an old one to another room.
            if space.name == left[file]["name"] or _is_in_place(space, left[file]):
                files[space] = file
                del left[file]
    shapes = {file: shapely.Polygon(known["outline"]) for file, known in left.items()}
    tree = shapely.STRtree(list(shapes.values()))
    names = list(shapes)
    taken = set(record.rooms)
    for space in (space for space in spaces if space not in files):
        near = (names[at] for at in tree.query(space.shape))
        same = next((file for file in near if file in left and _is_in_place(space, left[file])), None)
        files[space] = same or _new_file(space.name, taken)
        left.pop(files[space], None)
        taken.add(files[space])
    return files


def _pairs(ours: Mapping[Any, Hashable], theirs: Mapping[Any, Hashable]) -> list[tuple[Any, Any]]:
    """Those with a value that no other has on either side."""
    sides: dict[Hashable, tuple[list[Any], list[Any]]] = defaultdict(lambda: ([], []))
    for side, items in enumerate((ours, theirs)):
        for item, value in items.items():
            sides[value][side].append(item)
    return [(one[0], other[0]) for one, other in sides.values() if len(one) == len(other) == 1]


def _is_in_place(space: Space, known: Known) -> bool:
    before = shapely.make_valid(shapely.Polygon(known["outline"]))
    common = before.intersection(space.shape).area
    return abs(space.floor - known["floor"]) < 1 and common > _SAME_PLACE * max(before.area, space.shape.area)


def _new_file(name: str, taken: set[str]) -> str:
    """In ASCII and lower case, for any file system. The prefix keeps clear of Windows' CON and AUX."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    slug = re.sub(r"[^a-z0-9]+", "-", letters)[:40].strip("-")
    file = f"rooms/room-{slug}.toml"
    while file in taken or not slug:
        slug = f"{slug}-{hashlib.sha256((name + file).encode()).hexdigest()[:6]}".strip("-")
        file = f"rooms/room-{slug}.toml"
    return file


def changes(before: Record, now: Record) -> list[dict[str, str]]:
    """Each has the `change`, the `kind` of thing, its `name` and its `room`. A first import has none."""
    old, new = (
        {file: one for file, one in side.rooms.items() if not one["is_gone"]} for side in (before, now)
    )
    if not old:
        return []
    found = []
    for file in new | old:
        name = (new.get(file) or old[file])["name"]
        said = _room_changes(old.get(file), new.get(file))
        found += [{"change": change, "kind": "room", "name": name, "room": name} for change in said]
    return found + _luminaire_changes(old, new)


def _room_changes(old: Known | None, new: Known | None) -> Iterator[str]:
    if old is None or new is None:
        yield "added" if new else "removed"
        return
    if old["name"] != new["name"]:
        yield f"renamed from {old['name']}"
    apart = shapely.hausdorff_distance(*(shapely.LinearRing(one["outline"]) for one in (old, new)))
    if max(apart, abs(old["floor"] - new["floor"]), abs(old["height"] - new["height"])) > _STILL:
        yield "moved"


def _luminaire_changes(old: dict[str, Known], new: dict[str, Known]) -> list[dict[str, str]]:
    sides = [
        [
            one | {"file": file, "room": room["name"]}
            for file, room in rooms.items()
            for one in room["luminaires"]
        ]
        for rooms in (old, new)
    ]
    gone, added = (dict(enumerate(side)) for side in sides)
    found = []
    for keys in (["file", "place"], ["guid"], ["file", "id"]):
        values = (
            {at: repr([one[key] for key in keys]) for at, one in side.items()} for side in (gone, added)
        )
        for at_old, at_new in _pairs(*values):
            was, one = gone.pop(at_old), added.pop(at_new)
            turn = abs((one["heading"] - was["heading"] + 180) % 360 - 180)
            if math.dist(was["place"], one["place"]) > _STILL or turn > 1 or was["file"] != one["file"]:
                found.append(("moved", one))
            if was["type"] != one["type"]:
                found.append((f"changed to {one['type']}", one))
    found += [*(("added", one) for one in added.values()), *(("removed", one) for one in gone.values())]
    return [
        {"change": change, "kind": "luminaire", "name": one["id"], "room": one["room"]}
        for change, one in found
    ]
