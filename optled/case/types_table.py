"""A table that gives each type of luminaire its photometry and rating once, for many rooms."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from optled.arrays import Floats
from optled.case.defaults import has_key
from optled.case.section import as_list
from optled.errors import InputError
from optled.files import read_bytes
from optled.tables.cells import file_path, find_name
from optled.tables.flags import flags
from optled.tables.money import amounts
from optled.tables.roles import Roles
from optled.tables.table import Column
from optled.words import listing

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
_NUMBERS = ("flux", "replacement", "watts")


@lru_cache(maxsize=4)
def _types(path: Path, content: bytes, *, reads_watts: bool) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """The rows by type, and how they were read. `content` is there so that an edited file is read again."""
    roles = Roles(path, TYPE_HEADERS, None, is_summary=lambda row: False, can_name=False)
    roles.pass_over("count", "left_out", "note")
    names = roles.need("type", _found(roles, "type")).text()
    texts = {
        role: roles.need(role, _found(roles, role)).text(blanks=True) for role in ("photometry", "rated")
    }
    numbers = {
        role: _numbers(roles, column, role)
        for role in _NUMBERS
        if (role != "watts" or reads_watts) and (column := roles.take(role, _found(roles, role)))
    }
    if turns := roles.take("turn"):
        numbers["turn"] = turns.measure({"": 1, "deg": 1}, "", blanks=True)
    blank = [None] * len(names)
    answers = {
        role: flags(column) if (column := roles.take(role)) else blank for role in ("general", "merge")
    }
    counts = column.text(blanks=True) if (column := roles.table.find("count")) else blank
    rows = dict[str, dict[str, Any]]()
    for row, name in enumerate(names):
        if name in rows:
            raise InputError(f"{roles.table.place(row)}: the type {name!r} is there twice. Keep one.")
        given = {role: float(values[row]) for role, values in numbers.items() if not np.isnan(values[row])}
        rows[name] = {"place": roles.table.place(row), "is_used": counts[row] not in (None, "0")} | given
        rows[name] |= {role: answers[role][row] for role in answers}
        rows[name] |= {role: texts[role][row] for role in texts}
    return rows, roles.notes_if_unusual


def _found(roles: Roles, role: str) -> list[Column]:
    found = roles.called(role, says=_SAYS[role], may_say=_NEUTRAL, is_money=role == "replacement")
    return found or roles.candidates(role)


def _numbers(roles: Roles, column: Column, role: str) -> Floats:
    if role == "replacement":
        prices, currency = amounts(column)
        roles.use(column, f"{role}, in {currency}" if currency else role)
        return prices
    unit, units, (least, most) = _MEASURES[role]
    if "/" in column.unit:
        raise InputError(f"{roles.path}: the column {column.header!r} must be in {unit}, for one luminaire.")
    usual = next((one for one in units if one == column.name.casefold()), unit.casefold())
    values = column.measure(units, usual, blanks=True, within=(least, most))
    if (wrong := (values < least) | (values > most)).any():
        row = int(wrong.argmax())
        raise column.bad(
            row, f"gives a luminaire {values[row]:g} {unit}. Correct it, or put its unit in the header."
        )
    return values


def general_lighting(content: dict[str, Any], folder: Path) -> Any:
    """The [[luminaires]] tables that count.

    A table's `general = false` is a guess, which the row of its type overrules. Its `unless` lists the types
    that are in the very same places, and go before it.
    """
    tables = content.get("luminaires")
    if not _uses_types(content) or not all(isinstance(table, dict) for table in content["luminaires"]):
        return tables
    path = (folder / content["types"]).resolve()
    types = _types(path, read_bytes(path), reads_watts=False)[0]
    general = []
    for table in content["luminaires"]:
        typed = find_name(str(table.get("name")), types, path)
        row = {} if typed is None else types[typed]
        if table.get("general", True) if row.get("general") is None else row["general"]:
            general.append(table | {"unless": []} if row.get("merge") is False else table)
    names = [table.get("name") for table in general]
    return [
        {key: value for key, value in table.items() if key not in ("general", "unless")}
        for table in general
        if not any(name in names for name in as_list(table.get("unless", [])))
    ]


def _uses_types(content: dict[str, Any]) -> bool:
    return isinstance(content.get("types"), str) and isinstance(content.get("luminaires"), list)


def _lack_of_photometry(types: dict[str, dict[str, Any]], needed: str) -> InputError:
    """It names them all, so that one visit to the table is enough."""
    names = [
        name
        for name, row in types.items()
        if name == needed or (row["is_used"] and row["general"] is not False and not row["photometry"])
    ]
    kinds = f"type{'s' if names[1:] else ''} {listing(list(map(repr, names)), 12)}"
    return InputError(f"{types[names[0]]['place']}: name the IES or EULUMDAT file of the {kinds}.")


def fill_types(content: dict[str, Any], folder: Path) -> list[str]:
    """Complete the [[luminaires]] tables that name a type and no photometry. Returns what was assumed."""
    if not _uses_types(content):
        return []
    path = (folder / content["types"]).resolve()
    if content["luminaires"] and not (general := general_lighting(content, folder)):
        raise InputError(f"{path} has no under general for every type in this room. Put yes for one.")
    content["luminaires"] = content["luminaires"] and general
    # Until electricity has a price, a column of watts may be the user's own, in any form.
    types, said = _types(path, read_bytes(path), reads_watts=has_key(content, "costs.electricity"))
    notes = list(said)
    for table in (one for one in content["luminaires"] if isinstance(one, dict) and "photometry" not in one):
        name = str(table.get("name"))
        if (typed := find_name(name, types, path)) is None:
            raise InputError(f"{path} has no type {name!r}. Add its row again.")
        if typed != name:
            notes.append(f"{path.name}: took the row {typed!r} for the type {name!r}.")
        row = types[typed]
        if not row["photometry"]:
            raise _lack_of_photometry(types, typed)
        table["photometry"] = str(file_path(row["photometry"], path.parent))
        table |= {key: row[key] for key in _NUMBERS if key in row and key not in table}
        if row.get("turn") and isinstance(rotation := table.get("rotation", 0), int | float):
            table["rotation"] = (rotation + row["turn"]) % 360
        if row["rated"]:
            table.setdefault("ageing", {"rated": row["rated"]})
        elif "ageing" not in table:
            notes.append(
                f"Warning: {path.name} gives no rated life for {name}, so it has that of the case's [ageing]."
            )
    return notes
