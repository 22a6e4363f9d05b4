"""Where an ageing test's table gives its temperatures: in a column, in titles, or in its headers."""

import re
from collections.abc import Sequence

import numpy as np

from optled.arrays import Floats
from optled.errors import InputError
from optled.tables.headers import COLDEST, HOTTEST, in_celsius, known_unit, split_temperature
from optled.tables.reader import SECTION
from optled.tables.roles import Roles
from optled.tables.table import Column

CURRENT = re.compile(r"(\d+(?:[.,]\d+)?) ?(m?A)\b")
_USUAL_SETTINGS = {str(celsius) for celsius in range(25, 155, 5)}


def in_column(column: Column) -> Floats:
    celsius = in_celsius(column.numbers(blanks=True), column.unit or known_unit(column.name))
    if (absurd := np.flatnonzero((celsius < COLDEST) | (celsius > HOTTEST))).size:
        raise InputError(
            f"{column.place(absurd[0])}: {celsius[absurd[0]]:g} °C is not a test temperature. "
            "Correct it, or put (K) or (°F) in the header."
        )
    return celsius


def in_titles(roles: Roles) -> Floats:
    """The temperatures in the titles above blocks of rows, if that is all that the titles differ in."""
    for column in (one for one in roles.free if one.header == SECTION):
        titles = column.text(blanks=True)
        found = [re.search(r"(-?\d+(?:[.,]\d+)?) ?° ?C", title) for title in titles]
        if all(found) and len({one[0] for one in found if one}) == len(set(titles)):
            roles.use(column, "temperature, in °C")
            return np.array([float(one[1].replace(",", ".")) for one in found if one])
    return np.full(len(roles.table), np.nan)


def in_headers(roles: Roles, columns: Sequence[Column]) -> dict[Column, float]:
    """Those of `columns` that each hold the readings at the temperature in their header."""
    if len(columns) > 1 and {column.name for column in columns} <= _USUAL_SETTINGS:
        first = columns[0].name
        raise InputError(
            f"{roles.path}: the headers {first!r} and {columns[1].name!r} could be temperatures or the "
            f"ids of units. Write '{first} °C' or 'Unit {first}'."
        )
    stated = {one: at for one in columns if (at := split_temperature(one.header)[1]) is not None}
    if len(stated) < len(columns):  # 10C may then be an id, and a lone 55 °C the oven's own log
        stated = {one: at for one, at in stated.items() if re.search("[°º℃]|deg", one.header)}
        if len(set(stated.values())) < 2:
            return {}
    currents = {found.groups(): one for one in stated if (found := CURRENT.search(one.header))}
    if len(currents) > 1:
        one, other, *_ = currents.values()
        raise InputError(
            f"{roles.path}: the columns {one.header!r} and {other.header!r} are at different currents. Leave "
            f'out all but one current, as with --column "ignore={other.header}".'
        )
    return stated
