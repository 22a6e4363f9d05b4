"""A visit's readings, from a table or a mapping, as lux of electric light."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from optled.errors import InputError
from optled.site.dates import without_time
from optled.site.diary import PointReadings
from optled.site.names import Names, counted, listing
from optled.tables.headers import key, known_unit
from optled.tables.reader import read_table
from optled.tables.table import Column, Table

Given = str | Path | Mapping[str, float]

_LUX = {"lx": 1.0, "fc": 1 / 0.3048**2}
_POINT = ("point", "points", "point id", "point label", "label", "id")
_FOOT_CANDLES = ("fc", "foot-candles", "foot-candle")
_ON = ("lights on", "lux on", "fc on", "on", "lux", "lx", "illuminance", "reading", *_FOOT_CANDLES)
_OFF = ("lights off", "lux off", "fc off", "lux lights off", "off", "daylight", "daylight lux", "ambient")
# The columns of the plan's points.csv and of the visit's form.
_OURS = {"x", "y", "gridindex", "luxnew", "order", "where"}
_MOST_LUX = 200_000
_MOST_REPEATS = 10


class _Row(NamedTuple):
    place: str
    label: str
    on: float
    off: float = math.nan


def read_readings(
    given: Given, labels: Sequence[str], *, unit: str | None
) -> tuple[PointReadings, list[str]]:
    """The readings, and notes on what was left out or assumed."""
    if unit is not None and known_unit(unit) not in _LUX:
        raise InputError(f"unit must be lux or fc, not {unit!r}.")
    unit = unit and known_unit(unit)
    if isinstance(given, str | Path):
        source, (rows, notes) = str(given), _table_rows(Path(given), unit)
    else:
        source, rows, notes = "readings", _mapping_rows(given, _LUX[unit or "lx"]), []
    names, found = Names(labels, "point"), dict[str, set[float]]()
    read = [row for row in rows if not math.isnan(row.on)]
    for row in read:
        values = found.setdefault(names.find(row.label, row.place), set())
        values.add(_electric(row))
        if len(values) > _MOST_REPEATS:
            raise InputError(f"{row.place}: {row.label} has over {_MOST_REPEATS} readings. Give their mean.")
    if not found:
        raise InputError(f"{source}: no point has a reading. Fill in the lux column and save the file.")
    if blank := [row.label for row in rows if row.label and math.isnan(row.on)]:
        notes.append(f"No reading was given for {listing(blank)}.")
    if 0 < (unlit := sum(math.isnan(row.off) for row in read)) < len(read):
        notes.append(f"With no lights-off value, {counted(unlit, 'reading')} had no daylight taken off.")
    return {label: sorted(values) for label, values in found.items()}, notes


def _electric(row: _Row) -> float:
    off = 0.0 if math.isnan(row.off) else row.off
    for value in (row.on, off):
        if not 0 <= value <= _MOST_LUX:
            raise InputError(f"{row.place}: a meter cannot read {value:g} lx. Correct it, or leave it blank.")
    if off > row.on:
        raise InputError(
            f"{row.place}: {row.label} reads more with the lights off ({off:g} lx) than on ({row.on:g} lx). "
            "Are the two swapped?"
        )
    return float(row.on - off)


def _mapping_rows(given: Mapping[str, float], scale: float) -> list[_Row]:
    rows = []
    for label, value in given.items():
        try:
            rows.append(_Row("readings", str(label), math.nan if value is None else scale * float(value)))
        except (TypeError, ValueError) as error:
            raise InputError(f"readings: {value!r}, for {label}, is not a number. Correct it.") from error
    return rows


def _table_rows(path: Path, unit: str | None) -> tuple[list[_Row], list[str]]:
    table = read_table(path, expect=(*_POINT, *_ON, *_OFF))
    points, off = table.column(*_POINT), table.find(*_OFF)
    on = table.find(*_ON)
    if on is None or on is off:
        raise InputError(
            f"{path} has no column 'lux'. Its columns are {table.listing}. Rename the one with the readings."
        )
    _check_one_day(table)
    on_unit = _unit(on, unit) or "lx"
    lit = on.numbers(blanks=True) * _LUX[on_unit]
    dark = off.numbers(blanks=True) * _LUX[_unit(off, unit) or on_unit] if off else np.full(len(lit), np.nan)
    rows = [
        _Row(table.place(row), label, float(lit[row]), float(dark[row]))
        for row, label in enumerate(points.text(blanks=True))
    ]
    unused = [repr(c.header) for c in table.columns if c not in (points, on, off) and _may_be_light(c)]
    remedy = "If it holds readings with the lights off, name it lights_off and enter the visit again."
    return rows, [f"The column {listing(unused)} was not used. {remedy}"] if unused else []


def _unit(column: Column, asked: str | None) -> str | None:
    """A column named just `lux` says nothing, since the form's column is named so for any meter."""
    stated = "" if key(column.unit) in ("on", "off", "lightson", "lightsoff") else column.unit
    stated = known_unit(key(stated)) or stated
    if not stated and key(column.name) in map(key, (*_FOOT_CANDLES, "fc on", "fc off")):
        stated = "fc"
    if stated and stated not in _LUX:
        raise InputError(f"{column.table.path}: the column {column.header!r} is in {stated}. Give lux or fc.")
    if stated and asked and stated != asked:
        raise InputError(
            f"{column.table.path}: the column {column.header!r} is in {stated}, but the unit was given as "
            f"{asked}. Remove the wrong one."
        )
    return stated or asked


def _check_one_day(table: Table) -> None:
    if column := table.find("date"):
        days = sorted({without_time(text) for text in column.text(blanks=True)} - {""})
        if len(days) > 1:
            raise InputError(
                f"{table.path} has readings of {days[0]} and {days[1]}. Give each day its own file."
            )


def _may_be_light(column: Column) -> bool:
    if key(column.name) not in _OURS:
        with suppress(InputError):
            return not np.isnan(column.numbers(blanks=True)).all()
    return False
