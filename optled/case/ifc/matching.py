"""Which rooms, types and luminaires of a revised model were there before, and so keep their names."""

import hashlib
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import shapely

from optled.case.ifc.elements import SAME_FLOOR, Fixture, Space
from optled.case.ifc.inventory import Room
from optled.case.ifc.placing import Hung
from optled.case.ifc.products import identity, same_size
from optled.case.ifc.record import Known, Record, remembered_luminaire
from optled.tables.retyped import folded

_SAME_PLACE = 0.7  # the share of two outlines that they have in common, if they are of one room
# Rooms are renumbered, buildings are moved, and some exporters number their GlobalIds afresh. So a GlobalId
# needs a second sign, and so does a number or a place that is now a room of another kind.
_WEIGHTS = {"place": 1.5, "name": 1.0, "guid": 0.9, "long_name": 1.0, "area": 0.4, "other_long_name": -1.0}
_ENOUGH = 1.0


def rooms_by_file(spaces: Sequence[Space], record: Record) -> dict[str, Space]:
    """Each under a name of its own. A room that was there before keeps its file, and any number."""
    files = _recognised(spaces, record.rooms)
    names = {
        space: record.rooms[file]["name"]
        for space, file in files.items()
        if record.rooms[file]["given_name"] == space.name
    }
    # A name that the model gives goes before one that was made up for another room.
    given = {folded(space.name) for space in spaces}
    names = {space: name for space, name in names.items() if name == space.name or folded(name) not in given}
    taken = set(map(folded, names.values()))
    taken_files = set(record.rooms)
    named = {}
    for space in spaces:
        if space not in names:
            numbered = (one for number in count(2) if folded(one := f"{space.name} ({number})") not in given)
            is_free = folded(space.name) not in taken
            names[space] = (
                space.name if is_free else next(one for one in numbered if folded(one) not in taken)
            )
            taken.add(folded(names[space]))
        file = files.get(space) or _new_file(names[space], taken_files)
        taken_files.add(file)
        named[file] = replace(space, name=names[space])
    return named


def _recognised(spaces: Sequence[Space], known: Mapping[str, Known]) -> dict[Space, str]:
    files = list(known)
    shapes = {file: shapely.make_valid(shapely.Polygon(known[file]["outline"])) for file in files}
    tree = shapely.STRtree(list(shapes.values()))
    by_word = defaultdict(list)
    for file, room in known.items():
        for word in (room["guid"], room["given_name"]):
            by_word[word].append(file)
    scored = []
    for number, space in enumerate(spaces):
        near = (files[at] for at in tree.query(space.shape))
        # A name that very many rooms have tells nothing.
        alike = (
            file for word in (space.guid, space.name) for file in by_word[word] if len(by_word[word]) < 20
        )
        for file in {*near, *alike}:
            scored.append(
                (-_likeness(space, known[file], shapes[file]), known[file]["is_gone"], number, file)
            )
    found: dict[Space, str] = {}
    left = set(files)
    for negative, _, number, file in sorted(scored):
        if -negative >= _ENOUGH and file in left and spaces[number] not in found:
            found[spaces[number]] = file
            left.remove(file)
    return found


def _likeness(space: Space, known: Known, before: Any) -> float:
    shape = shapely.Polygon(space.shape.exterior)
    is_level = abs(space.floor - known["floor"]) < SAME_FLOOR
    signs = {
        "place": is_level and before.intersection(shape).area > _SAME_PLACE * max(before.area, shape.area),
        "name": space.name == known["given_name"],
        "guid": space.guid == known["guid"],
    }
    if any(signs.values()):
        if space.long_name and known["long_name"]:
            signs["long_name" if space.long_name == known["long_name"] else "other_long_name"] = True
        signs["area"] = abs(shape.area - before.area) < 0.01 * before.area
    return sum(_WEIGHTS[sign] for sign, holds in signs.items() if holds)


def _new_file(name: str, taken: set[str]) -> str:
    """In ASCII and lower case, for any file system. The prefix keeps clear of Windows' CON and AUX."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    slug = re.sub(r"[^a-z0-9]+", "-", letters)[:40].strip("-")
    file = f"rooms/room-{slug}.toml"
    while file in taken or not slug:
        slug = f"{slug}-{hashlib.sha256((name + file).encode()).hexdigest()[:6]}".strip("-")
        file = f"rooms/room-{slug}.toml"
    return file


def with_known_types(fixtures: Sequence[Fixture], record: Record) -> list[Fixture]:
    """A product keeps its type's name, and so its row, when it gains a description or a larger sibling."""
    groups = defaultdict(list)
    for one in fixtures:
        groups[one.type].append(one)
    products = {name: identity(group) for name, group in groups.items()}
    names: dict[str, str] = {}
    for is_exact in (True, False):
        pairs = [
            (new, old)
            for new in products.keys() - names.keys()
            for old in record.products.keys() - set(names.values())
            if (new == old or not is_exact) and _is_same_product(products[new], record.products[old])
        ]
        counts = [Counter(side) for side in zip(*pairs, strict=True)]
        names |= {new: old for new, old in pairs if counts[0][new] == counts[1][old] == 1}
    renamed = {new for new, old in names.items() if new != old}
    for new in sorted(products.keys() - names.keys()):
        others = (new if number == 1 else f"{new} ({number})" for number in count(1))
        # Under an earlier product's name it would take that one's photometry and price.
        names[new] = next(name for name in others if name not in {*names.values(), *record.products})
    return [
        replace(one, type=names[one.type], now_called=one.type if one.type in renamed else "")
        for one in fixtures
    ]


def _is_same_product(ours: Known, theirs: Known) -> bool:
    fewer, more = sorted((set(one["details"]) for one in (ours, theirs)), key=len)
    return ours["family"] == theirs["family"] and fewer <= more and same_size(ours["size"], theirs["size"])


def ids_in(room: Room, before: Known) -> dict[Hung, str]:
    """The model's tag where that is unique in the room, and else the number that it had, or a new one."""
    kept = [one for one in room.hung if all(first.type != one.fixture.type for first in one.doubles)]
    tags = Counter(one.fixture.id.casefold() for one in kept)
    ids = {one: one.fixture.id for one in kept if one.fixture.id and tags[one.fixture.id.casefold()] == 1}
    known = [one for key in ("luminaires", "unlit") for one in before.get(key, ())]
    old = {one["id"]: one for one in known if one["id"].casefold() not in tags}
    untagged = {one: remembered_luminaire(one) for one in kept if one not in ids}
    ids |= dict(paired(untagged, old, [["place", "type"], ["place"], ["guid"]]))
    used = {*tags, *map(str.casefold, [*old, *before.get("ids", ())])}
    numbers = (name for number in count(1) if (name := f"L{number:02}").casefold() not in used)
    lit = set(room.luminaires)
    kept.sort(key=lambda one: (one not in lit, round(one.y, 2), round(one.x, 2)))
    return {one: ids.get(one) or next(numbers) for one in kept}


def paired(
    ours: Mapping[Any, Known], theirs: Mapping[Any, Known], ways: Iterable[Sequence[str]]
) -> list[tuple[Any, Any]]:
    """Each way in turn pairs those that agree on its keys, as no other on either side does."""
    left = [dict(ours), dict(theirs)]
    pairs = []
    for keys in ways:
        sides: dict[Hashable, tuple[list[Any], list[Any]]] = defaultdict(lambda: ([], []))
        for side, items in enumerate(left):
            for item, known in items.items():
                sides[repr([known[key] for key in keys])][side].append(item)
        for one, other in sides.values():
            if len(one) == len(other) == 1:
                pairs.append((one[0], other[0]))
                del left[0][one[0]], left[1][other[0]]
    return pairs
