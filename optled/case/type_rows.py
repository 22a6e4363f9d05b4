"""Reading the rows of a table of types, whose other columns are the user's own."""

import re
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from optled.ageing.rated import parse_rating
from optled.arrays import Floats
from optled.errors import InputError
from optled.tables.flags import flags
from optled.tables.money import amounts, is_currency
from optled.tables.retyped import is_zero
from optled.tables.roles import Roles, best_headed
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
    *("ex", "excl", "vat", "netto", "h", "hours", "deg"),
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
    counts = column.text(blanks=True) if (column := roles.table.find("count")) else []
    rows = dict[str, dict[str, Any]]()
    for row, name in enumerate(names):
        if name in rows:
            raise InputError(f"{roles.table.place(row)}: the type {name!r} is there twice. Keep one.")
        given = {role: values[row] for role, values in cells.items() if values and values[row] is not None}
        rows[name] = given | {
            "place": roles.table.place(row),
            "is_used": bool(counts) and not is_zero(counts[row]),
            "faults": [str(one) for one in given.values() if isinstance(one, InputError)],
        }
    return rows, [*roles.notes_if_unusual, *warnings]


def columns_for(roles: Roles, role: str) -> list[Column]:
    """Those that could serve."""
    usual = _usual(roles, role)
    return [column for column in usual if column.is_filled] or _guesses(roles, role) or usual


def _usual(roles: Roles, role: str) -> list[Column]:
    """Those that surely have the role. Where no import wrote the table, a column `turn` may be anything."""
    if role not in _SAYS and not roles.table.matching("left_out"):
        return []
    return best_headed(role, roles.candidates(role))


def _guesses(roles: Roles, role: str) -> list[Column]:
    """Of the columns that have no role yet."""
    if role in _SAYS:
        return roles.called(role, says=_SAYS[role], may_say=_NEUTRAL, is_money=role == "replacement")
    return [column for column in roles.candidates(role) if column.name == role]


def _cells(roles: Roles, role: str, read: Callable[[Column], list[Any]], warnings: list[str]) -> list[Any]:
    """A column that is only guessed may be the user's own, in any form. So it never stops a case."""
    usual = roles.take(role, _usual(roles, role))
    guesses = _guesses(roles, role)
    warning = (
        f"Warning: {roles.path.name}: {' and '.join(repr(one.header) for one in guesses)} gave no {role}."
    )
    if usual and usual.is_filled:
        blanks = [row for row, text in enumerate(usual.text(blanks=True)) if not text]
        if any(one.cells[row] != "" for one in guesses for row in blanks):
            warnings.append(f"{warning} Copy what it has into the blank cells of {usual.header!r}.")
        return read(usual)
    try:
        if guess := roles.take(role, guesses):
            _check_every(role, values := read(guess))
            _check_brackets(role, guess)
            return values
    except InputError as error:
        roles.leave(guesses)
        warnings.append(f"{warning} {error}")
    return []


def _check_brackets(role: str, column: Column) -> None:
    """`Cost (total)` and `Lumens (emergency)` are something else."""
    for word in re.findall(r"[^\W\d_]+", "".join(re.split(r"[(\[]", column.header)[1:])):
        if word.casefold() not in {*_SAYS.get(role, ()), *_NEUTRAL} and not is_currency(word):
            raise InputError(f"Its header says {word!r}. If it is meant, head it {role!r}.")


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
