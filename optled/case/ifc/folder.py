"""The case files of an imported building: written, or brought up to date."""

import json
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from optled.case.ifc import room_file
from optled.case.ifc.edits import EditedTable, Row
from optled.case.ifc.elements import Contents
from optled.case.ifc.inventory import Inventory, Room, take_inventory
from optled.case.ifc.revision import Record, changes, files_for, last_record, remembered
from optled.case.room_sections import ReflectanceSection
from optled.case.rooms_table import FACTS, GUESSED, REFLECTANCES, file_in
from optled.case.uses import USES, use_named_in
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
_TYPE_FACTS = ("type", "count", "left_out")
_GONE: Row = {"plan": "no", "luminaires": 0, "note": "It is no longer in the model."}


@dataclass(frozen=True)
class Written:
    inventory: Inventory
    files: dict[Room, str]
    changes: list[dict[str, str]]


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
    if not folder.exists():
        take_inventory(found, plans={}, generals={})  # it may refuse, and then no folder should be left
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        return _write(found, folder, photometry)


def _write(found: Contents, folder: Path, photometry: Path | None) -> Written:
    """The record is saved last, so that an import that is killed can be run again."""
    before = last_record(folder) or Record()
    files = files_for(found.spaces, before)
    names = {*before.types_table, *(one.type for one in found.fixtures)}
    rooms = EditedTable(folder / ROOMS, "case", before.rooms_table, file_in)
    types = EditedTable(
        folder / TYPES, "type", before.types_table, lambda cell: find_name(cell, names, TYPES)
    )
    deleted = {file: False for file in files.values() if rooms.is_deleted(file)}
    plans = rooms.flags("plan") | deleted
    inventory = take_inventory(
        found,
        plans={space: plans[file] for space, file in files.items() if file in plans},
        generals=types.flags("general"),
    )
    by_file = {files[room.space]: room for room in inventory.rooms}
    now = Record(
        {file: remembered(room) for file, room in by_file.items()},
        {file: _room_row(room, file) for file, room in by_file.items()},
        _type_rows(inventory, before, photometry),
    )
    gone = [file for file in before.rooms if file not in by_file]
    forced: dict[str, Row] = {file: {"plan": "no"} for file in deleted}
    # What the user typed for something that has gone is kept, since it may come back.
    for file in (file for file in gone if rooms.is_edited(file, but_for=FACTS)):
        now.rooms[file] = before.rooms[file] | {"is_gone": True}
        now.rooms_table[file] = before.rooms_table[file] | _GONE
        forced[file] = {"plan": "no"}
    for name, row in before.types_table.items():
        if name not in now.types_table and types.is_edited(name, but_for=_TYPE_FACTS):
            now.types_table[name] = row | {"count": 0, "left_out": 0, "note": _GONE["note"]}

    before.save(folder)
    cases = {
        file: room_file.room_case(room, inventory.products) for file, room in by_file.items() if room.hung
    }
    notes = [room_file.update(folder / file, cases.get(file)) for file in (*by_file, *gone)]
    types.write(now.types_table, facts=_TYPE_FACTS, forced={})
    rooms.write(now.rooms_table, facts=FACTS, forced=forced)
    if not (folder / BUILDING).exists():
        name = json.dumps(folder.resolve().name or "Building", ensure_ascii=False)
        write_atomically(folder / BUILDING, _CASE.format(name=name))
    now.save(folder)
    inventory = replace(inventory, notes=[*filter(None, notes), *inventory.notes])
    return Written(inventory, {room: file for file, room in by_file.items()}, changes(before, now))


def _room_row(room: Room, file: str) -> Row:
    space = room.space
    use = use_named_in(space.kinds)
    reason = space.doubt or ("" if room.hung else "the model has no luminaires in it")
    return {
        "name": room.name,
        "long_name": space.long_name,
        "storey": space.storey,
        "area": round(space.shape.area, 2),
        "luminaires": len(room.luminaires),
        "use": use,
        "illuminance": round(space.lux or USES[use].illuminance),
        "uniformity": USES[use].uniformity,
        "source": "model" if space.lux else f"{GUESSED} {use}",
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
        earlier = before.types_table.get(name, {}).get("photometry", "")
        rows[name] = {
            "type": name,
            "count": counts[name],
            "photometry": earlier if photometry is None else str(photometry.resolve()),
            "flux": "",
            "rated": "",
            "replacement": "",
            "watts": "",
            "general": "no" if product.doubt else "yes",
            "turn": 0,
            "left_out": len(product.fixtures) - counts[name],
            "note": product.doubt and f"Guessed to be no general lighting, since {product.doubt}.",
        }
    return dict(sorted(rows.items(), key=lambda item: not item[1]["count"]))
