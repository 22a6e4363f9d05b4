"""Tables of places: a luminaire schedule, or a list of points."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from optled.arrays import Floats
from optled.errors import InputError
from optled.tables.reader import read_table
from optled.tables.table import Column

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}

_ID = ("id", "luminaire id", "point", "tag", "label", "mark", "ref", "reference", "luminaire", "name", "no")
_TYPE = ("type", "luminaire type", "fixture type", "type mark", "kind")
_X = ("x", "position x", "x position", "pos x", "x coordinate", "location x")
_Y = tuple(name.replace("x", "y") for name in _X)
_HEIGHT = ("mounting height", *(name.replace("x", "z") for name in _X), "height")
_ROTATION = ("rotation", "rotation z", "rot", "angle", "orientation")


@dataclass(frozen=True)
class Entry:
    """One luminaire or point. Lengths are in metres, and None means that its row does not say."""

    place: str  # where it was given, to start a message with
    x: float
    y: float
    unit: str = "m"  # that x and y were given in
    id: str | None = None
    type: str | None = None
    height: float | None = None
    rotation: float | None = None


def read_schedule(path: Path, units: str | None = None) -> list[Entry]:
    """Every row of a CSV file or workbook. `units` applies where the headers name none."""
    table = read_table(path, expect=_ID + _TYPE + _X + _Y + _HEIGHT + _ROTATION)
    x, y = table.column(*_X), table.column(*_Y)
    unit = x.unit or y.unit or units or "m"
    xs, ys = _metres(x, unit), _metres(y, unit)
    if units not in (None, unit):
        raise InputError(
            f'{path} gives {x.header!r} in {unit}, but the case says units = "{units}". Remove it.'
        )
    blank = np.full(len(table), np.nan)
    heights = _metres(column, unit, blanks=True) if (column := table.find(*_HEIGHT)) else blank
    rotations = _degrees(column) if (column := table.find(*_ROTATION)) else blank
    ids, types = (
        column.text() if (column := table.find(*names)) else [""] * len(table) for names in (_ID, _TYPE)
    )
    return [
        Entry(
            table.place(row),
            float(xs[row]),
            float(ys[row]),
            unit,
            ids[row] or None,
            types[row] or None,
            None if np.isnan(heights[row]) else float(heights[row]),
            None if np.isnan(rotations[row]) else float(rotations[row]),
        )
        for row in range(len(table))
    ]


def unique_ids(entries: list[Entry], prefix: str) -> tuple[str, ...]:
    """Each entry's own id, or else its number after `prefix`."""
    digits = max(2, len(str(len(entries))))
    ids = tuple(entry.id or f"{prefix}{number:0{digits}}" for number, entry in enumerate(entries, 1))
    first: dict[str, int] = {}
    for index, name in enumerate(ids):
        if (other := first.setdefault(name.casefold(), index)) != index:
            raise InputError(
                f"{entries[index].place}: the id {name!r} is already used at {entries[other].place}. "
                "Give each its own."
            )
    return ids


def _metres(column: Column, default: str, *, blanks: bool = False) -> Floats:
    unit = column.unit or default
    if unit not in METRES:
        raise InputError(
            f"{column.table.path}: the column {column.header!r} is in {unit!r}. Use {', '.join(METRES)}."
        )
    metres = column.numbers(blanks=blanks) * METRES[unit]
    if (absurd := np.abs(metres) > 1e8).any():
        raise InputError(f"{column.place(int(absurd.argmax()))}: no length is that large. Correct it.")
    return metres


def _degrees(column: Column) -> Floats:
    if column.unit not in ("", "deg", "rad"):
        raise InputError(f"{column.table.path}: the column {column.header!r} must be in deg or rad.")
    degrees = column.numbers(blanks=True) * (180 / np.pi if column.unit == "rad" else 1)
    if (absurd := np.abs(degrees) > 720).any():
        raise InputError(f"{column.place(int(absurd.argmax()))}: give a rotation from -360 to 360 degrees.")
    return degrees
