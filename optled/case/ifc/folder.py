"""The case files of an imported building: written, or brought up to date."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from optled.case.ifc.changes import Change
from optled.case.ifc.elements import Contents
from optled.case.ifc.inventory import Inventory, Room, check_some_placed
from optled.case.ifc.placing import locate
from optled.case.ifc.record import last_record
from optled.case.ifc.revision import ROOMS, TYPES, Revision
from optled.case.ifc.room_file import USUAL_RATING, room_case, update
from optled.errors import InputError
from optled.files import locked, write_atomically

BUILDING = "building.toml"
_CASE = f"""format = 1
name = {{name}}
objective = "life-cycle"
rooms = "{ROOMS}"                # each room's requirement, hours and reflectances

[ageing]                           # for the types that {TYPES} gives no rated life
rated = "{USUAL_RATING}"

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


@dataclass(frozen=True)
class Written:
    inventory: Inventory
    files: dict[Room, str]
    changes: list[Change]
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


@contextmanager
def written_folder(found: Contents, folder: Path, photometry: Path | None) -> Iterator[Written]:
    """The changes count as reported once the block has ended. Until then, the next import lists them too."""
    if not folder.exists():  # a model that is refused should leave no folder
        check_some_placed(locate(found.fixtures, found.spaces, planned=()))
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        revision = Revision(found, folder, photometry)
        notes = sorted(filter(None, [*_write(revision, folder), *revision.now.notes]))
        files = {room: file for file, room in revision.rooms.items()}
        yield Written(revision.inventory, files, revision.now.changes, notes)
        replace(revision.now, changes=[], notes=[]).save(folder)


def _write(revision: Revision, folder: Path) -> list[str]:
    """Returns notes. The record is saved first and last, so that a killed import can be run again."""
    before, now = revision.before, revision.now
    replace(
        before,
        rooms_table=before.rooms_table.on_the_way_to(now.rooms_table),
        types_table=before.types_table.on_the_way_to(now.types_table),
    ).save(folder)
    cases = {
        file: room_case(room, revision.ids[file], revision.inventory.products)
        for file, room in revision.rooms.items()
        if room.hung
    }
    notes = [update(folder / file, cases.get(file)) for file in revision.rooms.keys() | before.rooms.keys()]
    notes.append(revision.types_table.write(now.types_table.rows, {}))
    notes.append(revision.rooms_table.write(now.rooms_table.rows, revision.forced_cells))
    _write_case(folder)
    now.save(folder)
    return notes


def _write_case(folder: Path) -> None:
    """Only once, since all of it is the user's from then on."""
    if not (folder / BUILDING).exists():
        name = json.dumps(folder.resolve().name or "Building", ensure_ascii=False)
        write_atomically(folder / BUILDING, _CASE.format(name=name))
