"""Finding the readings in an ageing test's table, whether it is long or wide."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from optled.arrays import Floats, Ints
from optled.errors import InputError
from optled.tables.headers import key, known_unit
from optled.tables.numbers import parse_number
from optled.tables.reader import read_table
from optled.tables.table import Column, Table

_UNIT = (
    *("unit", "unit id", "unit no", "unit number", "sample", "sample id", "sample no", "sample number"),
    *(
        "led",
        "led no",
        "dut",
        "specimen",
        "device",
        "luminaire",
        "lamp",
        "serial",
        "serial number",
        "id",
        "no",
    ),
)
_HOURS = (
    *("hours", "hour", "hrs", "h", "kilohours", "kh", "operating hours", "test hours", "burning hours"),
    *("test time", "operating time", "elapsed time", "time", "duration", "age", "days"),
)
_CELSIUS = (
    *("celsius", "case temperature", "case temp", "temperature", "temp", "test temperature"),
    *("ts", "tc", "kelvin", "fahrenheit"),
)
LIGHT = ("luminous flux", "flux", "lumens", "lumen", "lm")
OUTPUT = (
    *("lumen maintenance", "luminous flux maintenance", "flux maintenance", "maintenance", "relative flux"),
    *("relative output", "light output", "output", "luminosity", *LIGHT),
)
LOSS = ("loss", "lumen loss", "lumen depreciation", "depreciation", "degradation", "decay", "increase")
_EITHER = ("percent", "%", "change", "value", "reading")
_SUMMARIES = {
    *("average", "avg", "ave", "mean", "median", "med", "min", "minimum", "max", "maximum", "total"),
    *("sd", "std", "stdev", "stddev", "standarddeviation", "\N{GREEK SMALL LETTER SIGMA}"),
}
_HOURS_IN = {"": 1, "h": 1, "kh": 1000, "days": 24}


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The user's names for columns that are not found by their usual ones."""

    unit: str | None = None
    hours: str | None = None
    celsius: str | None = None
    value: str | None = None


@dataclass(frozen=True)
class Series:
    """The readings in one column. `celsius` is NaN if the table has no temperatures."""

    column: Column
    rows: Ints
    units: Sequence[str]
    hours: Floats
    celsius: Floats
    values: Floats


def read_series(path: Path, names: Columns) -> tuple[list[Series], list[str]]:
    """Every reading that is neither blank nor a summary of others, and the headers of unused columns."""
    given = [name for name in vars(names).values() if name]
    table = read_table(path, expect=(*given, *_UNIT, *_HOURS, *_CELSIUS, *OUTPUT, *LOSS, *_EITHER))
    taken = [table.column(name) for name in given]

    def pick(name: str | None, usual: Sequence[str]) -> Column | None:
        return table.column(name) if name else next((c for n in usual if (c := free(n))), None)

    def free(name: str) -> Column | None:
        return column if (column := table.find(name)) not in taken else None

    unit, time = pick(names.unit, _UNIT), pick(names.hours, _HOURS)
    heat, value = pick(names.celsius, _CELSIUS), pick(names.value, (*OUTPUT, *LOSS, *_EITHER))
    in_degrees = [column for column in table.columns if column.unit in ("c", "f") and column not in taken]
    heat = heat or (in_degrees[0] if len(in_degrees) == 1 else None)
    others = [c for c in table.columns if c not in (unit, time, heat, value) and any(c.text(blanks=True))]
    celsius = np.full(len(table), np.nan) if heat is None else _celsius(heat)

    def series(column: Column, units: Sequence[str], hours: Floats) -> Series:
        values = column.numbers(blanks=True)
        rows = np.flatnonzero(~np.isnan(values) & [key(name) not in _SUMMARIES for name in units])
        for needed, numbers in ((time, hours), (heat, celsius)):
            if needed is not None and (gaps := rows[np.isnan(numbers[rows])]).size:
                raise InputError(f"{needed.place(gaps[0])}: the reading needs a number here. Fill it in.")
        return Series(
            column, rows, [units[row] for row in rows.tolist()], hours[rows], celsius[rows], values[rows]
        )

    if time is None:  # a row for each unit, a column for each time
        timed = {column: at for column in others if (at := _header_hours(column)) is not None}
        if len(timed) < 2:
            raise _missing(table, "the hours", "hours")
        unit = unit or (
            table.columns[0] if table.columns[0] in others and table.columns[0] not in timed else None
        )
        labels = unit.text(blanks=True) if unit else [""] * len(table)
        labels = [label or f"on line {line}" for label, line in zip(labels, table.lines, strict=True)]
        unused = [column.header for column in others if column is not unit and column not in timed]
        return [series(column, labels, np.full(len(table), at)) for column, at in timed.items()], unused

    hours = _hours(time)
    repeats = len(set(zip(hours, np.nan_to_num(celsius), strict=True))) < np.isfinite(hours).sum()
    if unit is None and value is None and not repeats:  # a row for each time, a column for each unit
        return [series(column, [column.header] * len(table), hours) for column in others], []
    if value is None and unit is not None and len(others) == 1:
        value = others[0]
    if value is None:
        raise _missing(table, "the light output or the loss", "output")
    if unit is None and repeats:
        if len(others) != 1:
            raise _missing(table, "the unit's id", "unit")
        unit = others[0]
    unused = [column.header for column in others if column not in (unit, value)]
    return [series(value, unit.text() if unit else ["1"] * len(table), hours)], unused


def _missing(table: Table, what: str, option: str) -> InputError:
    return InputError(
        f"{table.path}: cannot tell which of the columns {table.listing} holds {what}. Head it "
        f"{option!r}, or name it with --{option}-column ({option}_column in a case file)."
    )


def _header_hours(column: Column) -> float | None:
    number = parse_number(column.name)
    if number is None:
        return None
    unit = number.unit or (column.unit if column.unit in _HOURS_IN else "")
    readings = [value for value in (number.point, number.comma) if value is not None]
    # Nobody reads a lamp after 1.000 hours or after 1,000 thousand.
    return (min if unit == "kh" else max)(readings) * _HOURS_IN[unit] if unit in _HOURS_IN else None


def _hours(column: Column) -> Floats:
    unit = column.unit or known_unit(column.name) or ""
    if unit not in _HOURS_IN:
        raise InputError(f"{column.table.path}: the column {column.header!r} must be in h, kh or days.")
    return column.numbers(blanks=True) * _HOURS_IN[unit]


def _celsius(column: Column) -> Floats:
    values, unit = column.numbers(blanks=True), column.unit or known_unit(column.name)
    celsius = values - 273.15 if unit == "k" else (values - 32) / 1.8 if unit == "f" else values
    if (absurd := np.flatnonzero((celsius < -60) | (celsius > 270))).size:
        raise InputError(
            f"{column.place(absurd[0])}: {celsius[absurd[0]]:g} °C is not a test temperature. "
            "Correct it, or put (K) or (°F) in the header."
        )
    return celsius
