"""What a folder is to hold after an import, given what it held and the user's edits. Nothing is written."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from optled.case.ifc.changes import changes
from optled.case.ifc.edits import EditedTable, Form, Row
from optled.case.ifc.elements import Contents
from optled.case.ifc.inventory import take_inventory
from optled.case.ifc.matching import ids_in, rooms_by_file, with_known_types
from optled.case.ifc.products import identity
from optled.case.ifc.record import Record, last_record, remembered
from optled.case.ifc.rows import GONE_ROOM, GONE_TYPE, room_row, rows_of_types
from optled.case.ifc.shift import shift_of, shifted
from optled.case.rooms_table import FACTS, ROOM_HEADERS, file_in
from optled.case.type_rows import TYPE_HEADERS, columns_for
from optled.tables.cells import find_name

ROOMS, TYPES = "rooms.csv", "types.csv"
_ROOMS_FORM = Form("case", FACTS, ROOM_HEADERS)
_TYPES_FORM = Form("type", ("type", "count", "left_out"), TYPE_HEADERS, columns_for)


class Revision:
    """A first import is the revision of an empty folder. Rooms are by their files.

    What the user typed for something that has gone is kept, since it may come back.
    """

    def __init__(self, found: Contents, folder: Path, photometry: Path | None) -> None:
        record = last_record(folder) or Record()
        self._shift = shift_of(found.spaces, record)
        self.before = before = shifted(record, self._shift)
        spaces = rooms_by_file(found.spaces, before)
        fixtures = with_known_types(found.fixtures, before)
        names = {*before.products, *(one.type for one in fixtures)}
        self.rooms_table = EditedTable(folder / ROOMS, _ROOMS_FORM, before.rooms_table, file_in)
        self.types_table = EditedTable(
            folder / TYPES, _TYPES_FORM, before.types_table, lambda cell: find_name(cell, names, TYPES)
        )
        self._forced = {file: True for file, one in before.rooms.items() if one["was_planned"]}
        self._forced |= dict.fromkeys(filter(self.rooms_table.is_deleted, spaces), False)
        self._plans = self.rooms_table.flags("plan") | self._forced
        self.inventory = take_inventory(
            replace(found, spaces=list(spaces.values()), fixtures=fixtures),
            plans={space: self._plans[file] for file, space in spaces.items() if file in self._plans},
            generals=self.types_table.flags("general"),
            merges=self.types_table.flags("merge"),
        )
        self.rooms = dict(zip(spaces, self.inventory.rooms, strict=True))
        self.ids = {file: ids_in(room, before.rooms.get(file, {})) for file, room in self.rooms.items()}
        self.now = Record()
        self._record_rooms()
        self._record_types(photometry)
        self.now.changes = [*before.changes, *changes(before, self.now)]
        self.now.notes = sorted({*before.notes, *self._notes_on_rooms(), *self._notes_on_types()})

    @property
    def forced_cells(self) -> dict[str, Row]:
        """Of the table of rooms: those that no edit there decides."""
        return {file: {"plan": "yes" if is_planned else "no"} for file, is_planned in self._forced.items()}

    def _record_rooms(self) -> None:
        before, table = self.before, self.rooms_table
        rows = {}
        for file, room in self.rooms.items():
            self.now.rooms[file] = remembered(room, self.ids[file], before.rooms.get(file, {}))
            rows[file] = room_row(room, file, table.edits(file).get("use"), table.unit_of("illuminance"))
        for file, known in before.rooms.items():
            was_planned = self._plans.get(file, False) and not table.is_deleted(file)
            if file not in self.rooms and (was_planned or table.edits(file)):
                self.now.rooms[file] = known | {"is_gone": True, "was_planned": was_planned}
                rows[file] = before.rooms_table.rows[file] | GONE_ROOM
                self._forced[file] = False
        self.now.rooms_table = table.baseline(rows)

    def _record_types(self, photometry: Path | None) -> None:
        before = self.before
        rows = rows_of_types(self.inventory, before.types_table.rows, photometry)
        for name in rows:
            earlier = before.products.get(name, {}).get("details", ())
            fixtures = self.inventory.products[name].fixtures
            self.now.products[name] = identity(fixtures, earlier) | {
                "is_gone": False,
                "called": fixtures[0].now_called,
            }
        for name, known in before.products.items():
            if name not in rows and self.types_table.edits(name):
                self.now.products[name] = known | {"is_gone": True}
                rows[name] = before.types_table.rows[name] | GONE_TYPE
        self.now.types_table = self.types_table.baseline(rows)

    def _notes_on_rooms(self) -> Iterator[str]:
        if self._shift.any():
            x, y, z = (f"{metres:,.3f}" for metres in self._shift + 0.0)
            yield f"The whole building has moved by x = {x}, y = {y} and z = {z} m. Edits follow it."
        for file, room in self.rooms.items():
            was, now = self.before.rooms.get(file, {}).get("long_name"), room.space.long_name
            if was and now and was != now and self.rooms_table.edits(file):
                yield f"{room.name} was {was} and is now {now}. Check your edits in its row of {ROOMS}."

    def _notes_on_types(self) -> Iterator[str]:
        for name, known in self.now.products.items():
            was = self.before.products.get(name)
            if was is None and self.before.products:
                yield f"The type {name} is new. Fill in its row of {TYPES}."
            if was and known["is_gone"] and not was["is_gone"]:
                yield f"The type {name} is no longer in the model, so what you entered for it is not used."
            if was and (called := known["called"]) and called != was["called"]:
                yield f"The row {name} of {TYPES} serves what the model now calls {called}. Check it."
            elif was and (gained := sorted({*known["details"]} - {*was["details"]})):
                yield f"The model now says {', '.join(gained)} of the type {name}. Check its row of {TYPES}."
