"""Reading the rows of a table of types, whose other columns are the user's own."""

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from optled.ageing.rated import parse_rating
from optled.arrays import Floats
from optled.errors import InputError
from optled.tables.flags import flags, is_flag
from optled.tables.money import amounts
from optled.tables.roles import Roles
from optled.tables.table import Column

TYPE_HEADERS = {
    "type": ("type",),
    "photometry": ("photometry",),
    "rated": ("rated", "rating", "rated life"),
    "flux": ("flux",),
    "replacement": ("replacement",),
    "watts": ("watts", "wattage", "power"),
    "general": ("general", "general lighting"),
    "turn": ("turn",),
    "merge": ("merge",),
}
# Any other header has a role if it has one of these words, and otherwise only words of `_NEUTRAL`.
_SAYS = {
    "type": {"type", "typ", "leuchtentyp"},
    "photometry": {"photometry", "photometric", "photometrie", "ies", "ldt", "eulumdat"},
    "rated": {"life", "lifetime", "lebensdauer", "vie"},
    "flux": {"flux", "lumen", "lumens", "lm", "klm", "lichtstrom"},
    "replacement": {"replacement", "price", "cost", "preis", "stuckpreis", "einzelpreis", "prix", "cout"},
    "watts": {"watts", "watt", "w", "kw", "wattage", "power", "leistung", "puissance"},
}
_NEUTRAL = {
    *("luminaire", "fixture", "fitting", "leuchte", "unit", "unitaire", "piece", "each", "per", "in", "of"),
    *("name", "file", "path", "datei", "fichier", "rated", "nominal", "initial", "net", "list", "purchase"),
    *("luminous", "lumineux", "light", "output", "delivered", "input", "system", "useful", "duree", "de"),
}
# Each measure's units, and the range of a real luminaire.
_MEASURES = {
    "flux": ("lm", {"lm": 1, "klm": 1000}, (20, 1e6)),
    "watts": ("W", {"w": 1, "kw": 1000}, (0.1, 1e5)),
}


@lru_cache(maxsize=4)
def type_rows(
    path: Path, content: bytes, *, reads_watts: bool
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """The rows by type, and how they were read. `content` is there so that an edited file is read again.

    A row's `faults` matter only if a room uses it.
    """
    roles = Roles(path, TYPE_HEADERS, None, is_summary=lambda row: False, can_name=False)
    roles.pass_over("count", "left_out", "note")
    names = roles.need("type", columns_for(roles, "type")).text()
    cells: dict[str, list[Any]] = {
        "photometry": roles.need("photometry", columns_for(roles, "photometry")).text(blanks=True)
    }
    if not (ratings := columns_for(roles, "rated")):
        roles.need("rated", ratings)
    readers: dict[str, Callable[[Column], list[Any]]] = {
        "rated": lambda column: column.text(blanks=True),
        "flux": partial(_measures, "flux"),
        "replacement": partial(_prices, roles),
        **({"watts": partial(_measures, "watts")} if reads_watts else {}),
        "turn": lambda column: _listed(column.measure({"": 1, "deg": 1}, "", blanks=True)),
        "general": flags,
        "merge": flags,
    }
    warnings: list[str] = []
    for role, read in readers.items():
        cells[role] = _cells(roles, role, read, warnings)
    counts = column.text(blanks=True) if (column := roles.table.find("count")) else [None] * len(names)
    rows = dict[str, dict[str, Any]]()
    for row, name in enumerate(names):
        if name in rows:
            raise InputError(f"{roles.table.place(row)}: the type {name!r} is there twice. Keep one.")
        given = {role: values[row] for role, values in cells.items() if values and values[row] is not None}
        rows[name] = given | {
            "place": roles.table.place(row),
            "is_used": counts[row] not in (None, "0"),
            "faults": [str(one) for one in given.values() if isinstance(one, InputError)],
        }
    return rows, [*roles.notes_if_unusual, *warnings]


def columns_for(roles: Roles, role: str) -> list[Column]:
    """Those that could serve. One of the user's own may be headed General, and have no yes or no in it."""
    if role not in _SAYS:
        has_place = is_flag if role in ("general", "merge") else lambda text: any(map(str.isdigit, text))
        return [
            column
            for column in roles.candidates(role)
            if not column.is_filled or any(map(has_place, filter(None, column.text(blanks=True))))
        ]
    found = roles.called(role, says=_SAYS[role], may_say=_NEUTRAL, is_money=role == "replacement")
    return found or roles.candidates(role)


def _cells(roles: Roles, role: str, read: Callable[[Column], list[Any]], warnings: list[str]) -> list[Any]:
    """A column that only its words suggest may be the user's own, in any form. So it never stops a case."""
    found = columns_for(roles, role)
    is_guess = not set(found) <= set(roles.candidates(role))
    try:
        values = read(column) if (column := roles.take(role, found)) else []
        if is_guess:
            _check_every(role, values)
    except InputError as error:
        if not is_guess:
            raise
        roles.leave(found)
        headers = " and ".join(repr(column.header) for column in found)
        warnings.append(f"Warning: {roles.path.name}: {headers} gave no {role}. {error}")
        return []
    return values


def _check_every(role: str, values: list[Any]) -> None:
    for value in filter(None, values):
        if isinstance(value, InputError):
            raise value
        if role == "rated":
            parse_rating(value)


def _listed(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else float(value) for value in values]


def _prices(roles: Roles, column: Column) -> list[float | None]:
    prices, currency = amounts(column)
    if currency:
        roles.use(column, f"replacement, in {currency}")
    return _listed(prices)


def _measures(role: str, column: Column) -> list[float | InputError | None]:
    unit, units, (least, most) = _MEASURES[role]
    if "/" in column.unit:
        path = column.table.path
        raise InputError(f"{path}: the column {column.header!r} must be in {unit}, for one luminaire.")
    usual = next((one for one in units if one == column.name.casefold()), unit.casefold())
    values = _listed(column.measure(units, usual, blanks=True, within=(least, most)))
    remedy = "Correct it, or put its unit in the header."
    return [
        value
        if value is None or least <= value <= most
        else column.bad(row, f"gives a luminaire {value:g} {unit}. {remedy}")
        for row, value in enumerate(values)
    ]
