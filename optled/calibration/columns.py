"""Finding the readings in an ageing test's table, whether it is long or wide."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from optled.arrays import Floats, Ints
from optled.errors import InputError
from optled.tables.headers import key, known_unit, words
from optled.tables.numbers import parse_number
from optled.tables.reader import SECTION
from optled.tables.roles import Columns, Roles
from optled.tables.table import Column

_UNIT = (
    *(
        "unit",
        "unit id",
        "unit no",
        "unit number",
        "sample",
        "sample id",
        "sample no",
        "sample number",
        "led",
        "led no",
        "dut",
    ),
    *(
        "specimen",
        "device",
        "luminaire",
        "lamp",
        "serial",
        "serial number",
        "id",
        "no",
        "nr",
        "probe",
        "prüfling",
        "échantillon",
    ),
)
_HOURS = (
    *(
        "hours",
        "hour",
        "hrs",
        "h",
        "kilohours",
        "kh",
        "operating hours",
        "test hours",
        "burning hours",
        "test time",
        "operating time",
    ),
    *(
        "elapsed time",
        "time",
        "t",
        "duration",
        "age",
        "days",
        "stunden",
        "betriebsstunden",
        "brenndauer",
        "zeit",
        "heures",
        "durée",
        "temps",
    ),
)
_CELSIUS = (
    *("celsius", "case temperature", "case temp", "temperature", "temp", "test temperature", "ts", "tc"),
    *("kelvin", "fahrenheit", "temperatur", "gehäusetemperatur"),
)
LIGHT = ("luminous flux", "flux", "lumens", "lumen", "lm", "φ", "φv", "lichtstrom", "flux lumineux")
OUTPUT = (
    *(
        "lumen maintenance",
        "luminous flux maintenance",
        "flux maintenance",
        "maintenance",
        "relative flux",
        "relative output",
    ),
    *("light output", "output", "luminosity", "lichtstromerhalt", "maintien du flux", *LIGHT),
)
LOSS = (
    "loss",
    "lumen loss",
    "lumen depreciation",
    "depreciation",
    "degradation",
    "decay",
    "increase",
    "lichtstromrückgang",
    "perte",
)
_EITHER = ("percent", "%", "change", "value", "reading")
USUAL = {"unit": _UNIT, "hours": _HOURS, "celsius": _CELSIUS, "output": (*OUTPUT, *_EITHER), "loss": LOSS}
# Quantities that a test reports beside the light, and statistics of its units.
_OTHER = {
    *(
        "v",
        "vf",
        "voltage",
        "spannung",
        "tension",
        "cct",
        "cri",
        "duv",
        "ma",
        "current",
        "strom",
        "courant",
        "w",
        "power",
        "efficacy",
    ),
    *(
        "humidity",
        "rh",
        "average",
        "avg",
        "mean",
        "median",
        "min",
        "max",
        "sd",
        "std",
        "stdev",
        "mittelwert",
        "moyenne",
        "count",
    ),
}
_HOURS_IN = {"": 1, "h": 1, "kh": 1000, "days": 24}


@dataclass(frozen=True)
class Series:
    """The readings in one column. `celsius` is NaN if the table has no temperatures."""

    column: Column
    rows: Ints
    units: Sequence[str]
    hours: Floats
    celsius: Floats
    values: Floats


def read_series(path: Path, columns: Columns) -> tuple[list[Series], list[str]]:
    """Every reading that is neither blank nor a summary of others, and how the table was read."""
    roles = Roles(path, USUAL, columns)
    table, unit = roles.table, roles.take("unit", first=True)
    time = roles.take(
        "hours", [one for one in roles.candidates("hours") if one.unit not in ("c", "f", "k")], first=True
    )
    heat = roles.take(
        "celsius",
        roles.candidates("celsius") or [one for one in roles.free if one.unit in ("c", "f")],
        first=bool(roles.candidates("celsius")),
    )
    found = (
        roles.given("loss")
        or roles.given("output")
        or table.matching(*OUTPUT, *LOSS)
        or table.matching(*_EITHER)
    )
    found = [one for one in found if one in (*roles.free, *roles.given("loss"), *roles.given("output"))]
    # Flux and its maintenance say the same, and flux in a table of times is only where each unit starts.
    same = time is None or [key(one.name) in map(key, LIGHT) for one in found] in (
        [False, True],
        [True, False],
    )
    value = roles.take("loss" if roles.given("loss") else "output", found, first=same)
    celsius = _celsius(heat) if heat else _titled_celsius(roles)
    for column, meaning in (
        (time, f"hours, in {(time and (time.unit or known_unit(time.name))) or 'h'}"),
        (heat, f"temperature, in °{((heat and heat.unit) or 'c').upper()}"),
    ):
        if column:
            roles.use(column, meaning)

    def done(found: list[Series]) -> tuple[list[Series], list[str]]:
        owner = {
            (int(row), name, at)
            for one in found
            for row, name, at in zip(one.rows, one.units, np.nan_to_num(one.celsius), strict=True)
        }

        def splits(column: Column) -> bool:
            cells, said = column.text(blanks=True), words(column.header)
            if said & {"ma", "current", "strom", "courant", "if"} and column.is_numeric:
                return bool(np.ptp(column.roughly) > 0.05 * np.abs(column.roughly).max())
            units = {(name, at) for _, name, at in owner}
            groups = {(name, at, cells[row]) for row, name, at in owner}
            # One that only repeats the temperature changes nothing.
            within = len({(at, cells[row]) for row, _, at in owner}) > len({at for _, at in units})
            return within and not said & _OTHER and len(groups) == len(units) >= 2 * len(set(cells))

        roles.keep_apart(splits)
        for one in found:
            roles.use(one.column, f"readings{f', in {one.column.unit}' * (one.column.unit in ('%', 'lm'))}")
        return found, roles.notes

    others = roles.free

    def series(column: Column, units: Sequence[str], hours: Floats) -> Series:
        values = column.numbers(blanks=True)
        rows = np.flatnonzero(~np.isnan(values))
        for needed, numbers in ((time, hours), (heat, celsius)):
            if needed is not None and (gaps := rows[np.isnan(numbers[rows])]).size:
                raise InputError(f"{needed.place(gaps[0])}: the reading needs a number here. Fill it in.")
        return Series(
            column, rows, [units[row] for row in rows.tolist()], hours[rows], celsius[rows], values[rows]
        )

    if time is None:  # a row for each unit, a column for each time
        timed = {column: at for column in others if (at := _header_hours(column)) is not None}
        if len(timed) < 2:
            raise _missing(roles, "the hours", "hours")
        unit = unit or (
            table.columns[0] if table.columns[0] in others and table.columns[0] not in timed else None
        )
        labels = unit.text(blanks=True) if unit else [""] * len(table)
        labels = [label or f"on line {line}" for label, line in zip(labels, table.lines, strict=True)]
        for column in timed:
            roles.use(column, "readings")
        if unit:
            roles.use(unit, "unit")
        if value:
            roles.use(value, "a figure that is not needed")
        return done([series(column, labels, np.full(len(table), at)) for column, at in timed.items()])

    hours = _hours(time)
    repeats = len(set(zip(hours, np.nan_to_num(celsius), strict=True))) < np.isfinite(hours).sum()
    if unit is None and value is None and not repeats:  # a row for each time, a column for each unit
        lamps = [one for one in others if not words(one.header) & _OTHER and one.unit in ("", "%", "lm")]
        sizes = [np.median(np.abs(one.roughly)) for one in lamps if len(one.roughly)]
        if (
            not sizes
            or len({one.unit for one in lamps} - {""}) > 1
            or (max(sizes) > 3 * min(sizes) and max(sizes) > 50)
        ):
            raise _missing(roles, "the light output, or which are lamps", "output")
        for column in lamps:
            roles.use(column, "readings")
        return done([series(column, [column.header] * len(table), hours) for column in lamps])
    if value is None and unit is not None and len(others) == 1 and not words(others[0].header) & _OTHER:
        value = others[0]
    if value is None:
        raise _missing(roles, "the light output or the loss", "output")
    if unit is None and repeats:
        if len(others) != 1:
            raise _missing(roles, "the unit's id", "unit")
        roles.use(unit := others[0], "unit")
    roles.use(value, "readings")
    return done([series(value, unit.text() if unit else ["1"] * len(table), hours)])


def _missing(roles: Roles, what: str, role: str) -> InputError:
    return roles.ask(f"cannot tell which of the columns {roles.table.listing} holds {what}", role)


def _titled_celsius(roles: Roles) -> Floats:
    """The temperatures in the titles above blocks of rows, if that is all that the titles differ in."""
    for column in (one for one in roles.free if one.header == SECTION):
        titles = column.text(blanks=True)
        found = [re.search(r"(-?\d+(?:[.,]\d+)?) ?° ?C", title) for title in titles]
        if all(found) and len({one[0] for one in found if one}) == len(set(titles)):
            roles.use(column, "temperature, in °C")
            return np.array([float(one[1].replace(",", ".")) for one in found if one])
    return np.full(len(roles.table), np.nan)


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
