"""Reading the rows of a table of types, whose other columns are the user's own."""

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from optled.ageing.rated import parse_rating
from optled.arrays import Floats
from optled.errors import InputError
from optled.tables.flags import flags
from optled.tables.money import amounts
from optled.tables.retyped import is_retyped
from optled.tables.roles import Roles
from optled.tables.table import Column

TYPE_HEADERS = {
    "type": ("type",),
    "photometry": ("photometry",),
    "rated": ("rated", "rating", "rated life"),
    "flux": ("flux",),
    "replacement": ("replacement",),
    "watts": ("watts", "wattage"),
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
    if not columns_for(roles, "rated"):
        raise roles.lack_of("rated")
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
    counts = column.text(blanks=True) if (column := roles.table.find("count")) else ["0"] * len(names)
    rows = dict[str, dict[str, Any]]()
    for row, name in enumerate(names):
        if name in rows:
            raise InputError(f"{roles.table.place(row)}: the type {name!r} is there twice. Keep one.")
        given = {role: values[row] for role, values in cells.items() if values[row] is not None}
        rows[name] = given | {
            "place": roles.table.place(row),
            "is_used": not is_retyped("0", counts[row]),
            "faults": [str(one) for one in given.values() if isinstance(one, InputError)],
        }
    return rows, [*roles.notes_if_unusual, *warnings]


def columns_for(roles: Roles, role: str) -> list[Column]:
    """Those that could serve."""
    if role in _SAYS:
        found = roles.called(role, says=_SAYS[role], may_say=_NEUTRAL, is_money=role == "replacement")
        return found or roles.candidates(role)
    # Where no import wrote these columns, one that is headed General or Turn is the user's own.
    is_imported = bool(roles.table.matching("left_out"))
    return [column for column in roles.candidates(role) if is_imported or column.header == role]


def _cells(roles: Roles, role: str, read: Callable[[Column], list[Any]], warnings: list[str]) -> list[Any]:
    """Those of the usual column, and for its blanks those of a column that only its words suggest."""
    found = columns_for(roles, role)
    usual = roles.take(role, found) if set(found) <= set(roles.candidates(role)) else None
    values = read(usual) if usual else [None] * len(roles.table)
    blanks = [row for row, value in enumerate(values) if value in (None, "")]
    guesses = [one for one in columns_for(roles, role) if any(one.text(blanks=True)[row] for row in blanks)]
    try:
        if guess := roles.take(role, guesses):
            others = read(guess)
            _check_every(role, [others[row] for row in blanks])
            return [others[row] if row in blanks else value for row, value in enumerate(values)]
    except InputError as error:  # it may be the user's own, in any form, so it never stops a case
        roles.leave(guesses)
        headers = " and ".join(repr(column.header) for column in guesses)
        warnings.append(f"Warning: {roles.path.name}: {headers} gave no {role}. {error}")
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
