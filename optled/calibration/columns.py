"""Finding the readings in an ageing test's table, whether it is long or wide."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from optled.arrays import Floats, Ints
from optled.calibration import temperatures
from optled.calibration.vocabulary import EITHER, LIGHT, LOSS, MEANS, OTHER, OUTPUT, USUAL
from optled.errors import InputError
from optled.tables import summary_rows
from optled.tables.headers import key, known_unit, split_temperature, words
from optled.tables.numbers import parse_number
from optled.tables.roles import Columns, Roles
from optled.tables.summary_rows import Match
from optled.tables.table import Column
from optled.tables.workbook import CELLS

_HOURS_IN = {"": 1, "h": 1, "kh": 1000, "days": 24}
# Each row's hours or temperature, and the column that gives them, if one does.
_Given = tuple[Column | None, Floats]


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
    unit = roles.take("unit", first=True)
    time = roles.take(
        "hours", [one for one in roles.candidates("hours") if one.unit not in ("c", "f", "k")], first=True
    )
    if time:
        roles.use(time, f"hours, in {time.unit or known_unit(time.name) or 'h'}")
    if time and (stated := _headed_by_temperature(roles)):
        found = _column_for_each_temperature(roles, stated, unit, time)
    else:
        found = _at_temperatures_of_rows(roles, unit, time)
    _keep_apart(roles, found)
    return found, roles.notes


def _headed_by_temperature(roles: Roles) -> dict[Column, float]:
    if roles.given("celsius") or any(
        split_temperature(one.header)[1] is None for one in roles.candidates("celsius")
    ):
        return {}
    said = {one: words(temperatures.CURRENT.sub("", one.header)) for one in roles.free if _may_be_light(one)}
    return temperatures.in_headers(
        roles,
        roles.given("loss")
        or roles.given("output")
        or [one for one in said if not said[one] & OTHER]
        or [one for one in said if said[one] & OTHER <= MEANS],
    )


def _may_be_light(column: Column) -> bool:
    return column.is_numeric and (
        column.unit in ("", "%", "lm") or bool(temperatures.CURRENT.search(column.header))
    )


def _column_for_each_temperature(
    roles: Roles, stated: dict[Column, float], unit: Column | None, time: Column
) -> list[Series]:
    hours = _hours(time)
    if unit is None:
        stated = {
            one: stated[one] for one in _without_summary_columns(roles, list(stated), list(stated.values()))
        }
    elif len(stated) > len(set(stated.values())):
        raise _missing(roles, "the light output at each temperature", "output")
    found = []
    for column, at in stated.items():
        celsius = np.full(len(hours), at)
        units = unit.text() if unit else [column.header] * len(hours)
        values = column.numbers(blanks=True)
        if unit:
            values = _without_summary_units(roles, units, hours, celsius, values)
        found.append(_series(roles, column, values, units, (time, hours), (None, celsius), f" at {at:g} °C"))
    return found


def _at_temperatures_of_rows(roles: Roles, unit: Column | None, time: Column | None) -> list[Series]:
    heat = roles.take(
        "celsius",
        roles.candidates("celsius") or [one for one in roles.free if one.unit in ("c", "f")],
        first=bool(roles.candidates("celsius")),
    )
    value = _value_column(roles, has_time=time is not None)
    celsius = temperatures.in_column(heat) if heat else temperatures.in_titles(roles)
    if heat:
        roles.use(heat, f"temperature, in °{(heat.unit or 'c').upper()}")
    if time is None:
        if value:
            roles.use(value, "a figure that is not needed")
        return _column_for_each_time(roles, unit, (heat, celsius))

    others, hours = roles.free, _hours(time)
    repeats = len(set(zip(hours, np.nan_to_num(celsius), strict=True))) < np.isfinite(hours).sum()
    if unit is None and value is None and not repeats:
        return [
            _series(
                roles,
                one,
                one.numbers(blanks=True),
                [one.header] * len(hours),
                (time, hours),
                (heat, celsius),
            )
            for one in _lamp_columns(roles)
        ]
    if value is None and unit is not None and len(others) == 1 and not words(others[0].header) & OTHER:
        value = others[0]
    if value is None:
        raise _missing(roles, "the light output or the loss", "output")
    if unit is None and repeats:
        if len(others) != 1:
            raise _missing(roles, "the unit's id", "unit")
        roles.use(unit := others[0], "unit")
    units = unit.text() if unit else ["1"] * len(hours)
    values = _without_summary_units(roles, units, hours, celsius, value.numbers(blanks=True))
    return [_series(roles, value, values, units, (time, hours), (heat, celsius))]


def _value_column(roles: Roles, *, has_time: bool) -> Column | None:
    given = roles.given("loss") or roles.given("output")
    named = roles.table.matching(*OUTPUT, *LOSS) or roles.table.matching(*EITHER)
    found = given or [one for one in named if one in roles.free]
    # Flux and its maintenance say the same, and flux in a table of times is only where each unit starts.
    same = not has_time or sorted(key(one.name) in map(key, LIGHT) for one in found) == [False, True]
    return roles.take("loss" if roles.given("loss") else "output", found, first=same)


def _column_for_each_time(roles: Roles, unit: Column | None, heat: _Given) -> list[Series]:
    table, others = roles.table, roles.free
    timed = {column: at for column in others if (at := _header_hours(column)) is not None}
    if len(timed) < 2:
        raise _missing(roles, "the hours", "hours")
    if unit is None and table.columns[0] in others and table.columns[0] not in timed:
        roles.use(unit := table.columns[0], "unit")
    labels = unit.text(blanks=True) if unit else [""] * len(table)
    units = [label or f"on line {line}" for label, line in zip(labels, table.lines, strict=True)]
    values = np.column_stack([column.numbers(blanks=True) for column in timed])
    # The figure at 0 h is often in lumens, beside percentages.
    later = values[:, np.array(list(timed.values())) > 0]
    matches = summary_rows.by_numbers(labels, later, np.nan_to_num(heat[1]).tolist())
    values[_left_out(roles, units, matches)] = np.nan
    return [
        _series(roles, column, own, units, (None, np.full(len(table), at)), heat)
        for (column, at), own in zip(timed.items(), values.T, strict=True)
    ]


def _lamp_columns(roles: Roles) -> list[Column]:
    lamps = [one for one in roles.free if _may_be_light(one) and not words(one.header) & OTHER]
    lamps = _without_summary_columns(roles, lamps, None) if lamps else []
    sizes = [np.median(np.abs(one.roughly)) for one in lamps]
    if (
        not sizes
        or len({one.unit for one in lamps} - {""}) > 1
        or (max(sizes) > 3 * min(sizes) and max(sizes) > 50)
    ):
        raise _missing(roles, "the light output, or which are lamps", "output")
    return lamps


def _without_summary_columns(
    roles: Roles, columns: list[Column], celsius: list[float] | None
) -> list[Column]:
    names = [split_temperature(one.header)[0] for one in columns]
    matches = summary_rows.by_numbers(names, np.array([one.numbers(blanks=True) for one in columns]), celsius)
    summaries = _left_out(roles, [one.header for one in columns], matches, "columns")
    return [one for one, is_summary in zip(columns, summaries, strict=True) if not is_summary]


def _without_summary_units(
    roles: Roles, units: Sequence[str], hours: Floats, celsius: Floats, values: Floats
) -> Floats:
    """With a row for each reading: `values`, with NaN where the unit is a summary of others."""
    owners = list(zip(units, np.nan_to_num(celsius).tolist(), strict=True))
    numbers = {owner: number for number, owner in enumerate(dict.fromkeys(owners))}
    rows = np.array([numbers[owner] for owner in owners])
    times, sessions = np.unique(hours, return_inverse=True)
    if len(numbers) * len(times) > CELLS:  # each unit has its own times, so none can sum up others
        return values
    paths = np.full((len(numbers), len(times)), np.nan)
    paths[rows, sessions] = values
    labels, groups = zip(*numbers, strict=True)
    summaries = _left_out(roles, labels, summary_rows.by_numbers(labels, paths[:, times > 0], groups))
    return np.where(np.array(summaries)[rows], np.nan, values)


def _left_out(roles: Roles, names: Sequence[str], matches: Sequence[Match], what: str = "rows") -> list[bool]:
    """Only sure summaries are: to lose the worst lamp would lengthen the life."""
    for kind, note in ((Match.SURELY, summary_rows.note_on), (Match.PERHAPS, summary_rows.doubt_on)):
        if named := [name for name, match in zip(names, matches, strict=True) if match is kind]:
            roles.say(note(named, what))
    return [match is Match.SURELY for match in matches]


def _series(
    roles: Roles,
    column: Column,
    values: Floats,
    units: Sequence[str],
    time: _Given,
    heat: _Given,
    at: str = "",
) -> Series:
    rows = np.flatnonzero(~np.isnan(values))
    for source, numbers in (time, heat):
        if source is not None and (gaps := rows[np.isnan(numbers[rows])]).size:
            raise InputError(f"{source.place(gaps[0])}: the reading needs a number here. Fill it in.")
    roles.use(column, f"readings{at}, in {column.unit}" if column.unit in ("%", "lm") else f"readings{at}")
    return Series(
        column, rows, [units[row] for row in rows.tolist()], time[1][rows], heat[1][rows], values[rows]
    )


def _keep_apart(roles: Roles, found: list[Series]) -> None:
    owner = {
        (int(row), name, at)
        for one in found
        for row, name, at in zip(one.rows, one.units, np.nan_to_num(one.celsius), strict=True)
    }

    def splits(column: Column) -> bool:
        cells, said = column.text(blanks=True), words(column.header)
        if (
            said & {"ma", "current", "strom", "courant", "if"}
            and column.is_numeric
            and not temperatures.CURRENT.search(column.header)
        ):
            return bool(np.ptp(column.roughly) > 0.05 * np.abs(column.roughly).max())
        units = {(name, at) for _, name, at in owner}
        groups = {(name, at, cells[row]) for row, name, at in owner}
        # One that only repeats the temperature changes nothing.
        within = len({(at, cells[row]) for row, _, at in owner}) > len({at for _, at in units})
        return within and not said & OTHER and len(groups) == len(units) >= 2 * len(set(cells))

    roles.keep_apart(splits)


def _missing(roles: Roles, what: str, role: str) -> InputError:
    return roles.ask(f"cannot tell which of the columns {roles.table.listing} holds {what}", role)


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
