"""A model fitted to a user's own table of states and illuminances."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from optled.arrays import Floats
from optled.case.room_schedule import read_schedule, unique_ids
from optled.errors import InputError
from optled.lighting.observation import ObservationModel, check_size
from optled.lighting.surrogate import fit_model
from optled.tables.reader import read_table
from optled.tables.roles import Columns, Roles
from optled.tables.table import Column

_LOSS_UNITS = {"": 1.0, "%": 0.01}
_LUX_UNITS = {"": 1.0, "lx": 1.0, "klx": 1000.0, "fc": 1 / 0.3048**2}
_BRIGHTEST = 1e7  # lux


def fit_table(
    table: Path,
    luminaires: Path,
    points: Path,
    columns: Mapping[str, str | Sequence[str]] | None,
    notes: list[str],
) -> tuple[ObservationModel, tuple[str, ...]]:
    """The model and the luminaires' ids.

    `table` has a row for each state, with a column of losses for each id in `luminaires` and a column of
    illuminances for each id in `points`.
    """
    lights, places = (
        read_schedule(path, None, columns_of(path, columns), notes=notes, is_flat=True)
        for path in (luminaires, points)
    )
    check_size(len(places), len(lights))
    ids, labels = unique_ids(lights, "L"), unique_ids(places, "P")
    if shared := {name.casefold() for name in ids} & {name.casefold() for name in labels}:
        raise InputError(f"{luminaires} and {points} both have the id {min(shared)!r}. Rename one of them.")
    roles = Roles(table, {name: (name,) for name in ids + labels}, columns_of(table, columns))
    states = {name: roles.need(name) for name in ids + labels}
    for name, column in states.items():
        roles.use(
            column,
            f"losses{', in %' if column.unit == '%' else ''}"
            if name in ids
            else f"light, in {column.unit or 'lx'}",
        )
    roles.keep_apart(lambda column: False)
    notes += roles.notes
    losses = [
        _values(states[name], _LOSS_UNITS, 1, "a loss from 0 (new) to 1 (dark), or put (%) in the header")
        for name in ids
    ]
    lux = [_values(states[name], _LUX_UNITS, _BRIGHTEST, "an illuminance in lux") for name in labels]
    point_xy, light_xy = (np.array([[entry.x, entry.y] for entry in entries]) for entries in (places, lights))
    try:
        return fit_model(np.column_stack(losses), np.column_stack(lux), point_xy, light_xy), ids
    except InputError as problem:
        raise InputError(f"{table}: {problem}") from problem


def columns_of(path: Path, columns: Mapping[str, str | Sequence[str]] | None) -> Columns:
    """One `columns` serves three files, so each takes the entries that name a header of its own."""
    if not columns:
        return None
    table = read_table(path)
    lists = {role: [given] if isinstance(given, str) else given for role, given in columns.items()}
    return {
        role: [name for name in names if table.matching(name.rpartition("=")[0] if role == "only" else name)]
        for role, names in lists.items()
    }


def _values(column: Column, units: dict[str, float], highest: float, wanted: str) -> Floats:
    if column.unit not in units:
        raise InputError(
            f"{column.table.path}: the column {column.header!r} has the wrong unit. Give {wanted}."
        )
    values = column.numbers() * units[column.unit]
    if (wrong := (values < 0) | (values > highest)).any():
        row = int(wrong.argmax())
        raise InputError(f"{column.place(row)}: {values[row]:g} is out of range. Give {wanted}.")
    return values
