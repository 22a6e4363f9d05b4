"""The case files of an imported building: written, or brought up to date."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from optled.case.ifc.changes import changes
from optled.case.ifc.edits import EditedTable, Form, Row
from optled.case.ifc.elements import Contents
from optled.case.ifc.inventory import Inventory, Room, take_inventory
from optled.case.ifc.matching import ids_in, rooms_by_file, with_known_types
from optled.case.ifc.products import identity
from optled.case.ifc.record import Record, last_record, remembered
from optled.case.ifc.room_file import room_case, update
from optled.case.room_sections import ReflectanceSection
from optled.case.rooms_table import FACTS, FROM_USE, GUESSED, REFLECTANCES, ROOM_HEADERS, file_in
from optled.case.types_table import TYPE_HEADERS
from optled.case.uses import USES, use_called, use_named_in
from optled.errors import InputError
from optled.files import locked, write_atomically
from optled.tables.cells import find_name

BUILDING, ROOMS, TYPES = "building.toml", "rooms.csv", "types.csv"
_HOURS, _DAYS = 10, 250
_CASE = f"""format = 1
name = {{name}}
objective = "life-cycle"
rooms = "{ROOMS}"                # each room's requirement, hours and reflectances

[ageing]                           # for the types that {TYPES} gives no rated life
rated = "L80B10 50000 h"

[operation]
horizon = 300                      # months until the next refit

[costs]                            # round figures of the right order: put in your own
currency = "EUR"
visit = 150
reading = 2
room = 10
call_out = 120
replacement = 180
cleaning = 8
"""
_ROOMS_FORM = Form("case", FACTS, ROOM_HEADERS)
_TYPES_FORM = Form("type", ("type", "count", "left_out"), TYPE_HEADERS)
_GONE = "It is no longer in the model."
_GONE_ROOM: Row = {"plan": "no", "luminaires": 0, "note": _GONE}
_GONE_TYPE: Row = {"count": 0, "left_out": 0, "note": _GONE}


@dataclass(frozen=True)
class Written:
    inventory: Inventory
    files: dict[Room, str]
    changes: list[dict[str, str]]
    notes: list[str]  # on the user's edits


def check_folder(folder: Path) -> None:
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give another folder.")
    theirs = [name for name in (BUILDING, ROOMS, TYPES) if (folder / name).exists()]
    if last_record(folder) is None and theirs:
        raise InputError(
            f"{folder} has a {theirs[0]} that would be overwritten, and no record of an import from which to "
            "tell your edits. Give another folder."
        )


def write_folder(found: Contents, folder: Path, photometry: Path | None) -> Written:
    if not folder.exists():  # it may refuse, and then no folder should be left
        take_inventory(found, plans={}, generals={}, merges={})
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        return _write(found, folder, photometry)


def _write(found: Contents, folder: Path, photometry: Path | None) -> Written:
    """The record is saved last, so that an import that is killed can be run again."""
    before = last_record(folder) or Record()
    spaces = rooms_by_file(found.spaces, before)
    found = replace(found, spaces=list(spaces.values()), fixtures=with_known_types(found.fixtures, before))
    names = {*before.products, *(one.type for one in found.fixtures)}
    rooms_table = EditedTable(folder / ROOMS, _ROOMS_FORM, before.rooms_table, file_in)
    types_table = EditedTable(
        folder / TYPES, _TYPES_FORM, before.types_table, lambda cell: find_name(cell, names, TYPES)
    )
    deleted = list(filter(rooms_table.is_deleted, spaces))
    plans = rooms_table.flags("plan") | dict.fromkeys(deleted, False)
    inventory = take_inventory(
        found,
        plans={space: plans[file] for file, space in spaces.items() if file in plans},
        generals=types_table.flags("general"),
        merges=types_table.flags("merge"),
    )
    rooms = dict(zip(spaces, inventory.rooms, strict=True))
    ids = {file: ids_in(room, before.rooms.get(file, {})) for file, room in rooms.items()}
    room_rows = {
        file: _room_row(room, file, rooms_table.edits(file).get("use")) for file, room in rooms.items()
    }
    type_rows = _type_rows(inventory, before, photometry)
    # What the user typed for something that has gone is kept, since it may come back.
    gone_rooms = [file for file in before.rooms if file not in rooms and rooms_table.edits(file)]
    gone_types = [name for name in before.products if name not in type_rows and types_table.edits(name)]
    now = Record(
        {file: remembered(room, ids[file], before.rooms.get(file, {})) for file, room in rooms.items()}
        | {file: before.rooms[file] | {"is_gone": True} for file in gone_rooms},
        {name: identity(inventory.products[name].fixtures) for name in type_rows}
        | {name: before.products[name] for name in gone_types},
        rooms_table.baseline(
            room_rows | {file: before.rooms_table.rows[file] | _GONE_ROOM for file in gone_rooms}
        ),
        types_table.baseline(
            type_rows | {name: before.types_table.rows[name] | _GONE_TYPE for name in gone_types}
        ),
    )

    replace(
        before,
        rooms_table=before.rooms_table.on_the_way_to(now.rooms_table),
        types_table=before.types_table.on_the_way_to(now.types_table),
    ).save(folder)
    cases = {
        file: room_case(room, ids[file], inventory.products) for file, room in rooms.items() if room.hung
    }
    notes = [update(folder / file, cases.get(file)) for file in rooms.keys() | before.rooms.keys()]
    notes.append(types_table.write(now.types_table.rows, {}))
    notes.append(
        rooms_table.write(now.rooms_table.rows, {file: {"plan": "no"} for file in (*deleted, *gone_rooms)})
    )
    _write_case(folder)
    now.save(folder)
    notes += _notes_on_types(before, now, gone_types)
    files = {room: file for file, room in rooms.items()}
    return Written(inventory, files, changes(before, now), sorted(filter(None, notes)))


def _write_case(folder: Path) -> None:
    """Only once, since all of it is the user's from then on."""
    if not (folder / BUILDING).exists():
        name = json.dumps(folder.resolve().name or "Building", ensure_ascii=False)
        write_atomically(folder / BUILDING, _CASE.format(name=name))


def _notes_on_types(before: Record, now: Record, gone: Sequence[str]) -> Iterator[str]:
    if before.products:
        for name in now.products.keys() - before.products.keys():
            yield f"The type {name} is new. Fill in its row of {TYPES}."
    for name in gone:
        if before.types_table.rows[name]["note"] != _GONE:
            yield f"The type {name} is no longer in the model, so what you entered for it is not used."


def _room_row(room: Room, file: str, users_use: str | None) -> Row:
    space = room.space
    guess = use_named_in(space.kinds)
    use = use_called(users_use or "") or guess
    reason = space.doubt or ("" if room.hung else "the model has no luminaires in it")
    return {
        "name": room.name,
        "long_name": space.long_name,
        "storey": space.storey,
        "area": round(space.shape.area, 2),
        "luminaires": len(room.luminaires),
        "use": guess,
        "illuminance": round(space.lux or USES[use].illuminance),
        "uniformity": USES[use].uniformity,
        "source": "model" if space.lux else f"{GUESSED if use == guess else FROM_USE} {use}",
        "hours_per_day": _HOURS,
        "days_per_year": _DAYS,
        **{name: getattr(ReflectanceSection(), surface) for name, surface in REFLECTANCES.items()},
        "plan": "no" if reason else "yes",
        "note": reason and f"{'Guessed to be no room' if space.doubt else 'Not planned'}, since {reason}.",
        "case": file,
    }


def _type_rows(inventory: Inventory, before: Record, photometry: Path | None) -> dict[str, Row]:
    counts = Counter(
        one.fixture.type for room in inventory.rooms if not room.is_skipped for one in room.luminaires
    )
    rows: dict[str, Row] = {}
    hung = {one.fixture.type for room in inventory.rooms for one in room.hung}
    for name in sorted(hung):
        product = inventory.products[name]
        kind = "general lighting" if product.is_general else "no general lighting"
        earlier = before.types_table.rows.get(name, {}).get("photometry", "")
        rows[name] = {
            "type": name,
            "count": counts[name],
            "photometry": earlier if photometry is None else str(photometry.resolve()),
            "flux": "",
            "rated": "",
            "replacement": "",
            "watts": "",
            "general": "yes" if product.is_general else "no",
            "turn": 0,
            "merge": "yes",
            "left_out": len(product.fixtures) - counts[name],
            "note": product.reason and f"Guessed to be {kind}, since {product.reason}.",
        }
    return dict(sorted(rows.items(), key=lambda item: not item[1]["count"]))
