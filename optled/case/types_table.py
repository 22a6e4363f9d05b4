"""A table that gives each type of luminaire its photometry and rating once, for many rooms."""

from pathlib import Path
from typing import Any

from optled.case.defaults import has_key
from optled.case.section import as_list
from optled.case.type_rows import type_rows
from optled.errors import InputError
from optled.files import read_bytes
from optled.tables.cells import file_path, find_name
from optled.words import listing

_NUMBERS = ("flux", "replacement", "watts")


def general_lighting(content: dict[str, Any], folder: Path) -> Any:
    """The [[luminaires]] tables that count.

    A table's `general = false` is a guess, which the row of its type overrules. Its `double_of` lists the
    types that are in the very same places, and go before it.
    """
    tables = content.get("luminaires")
    if not _uses_types(content) or not all(isinstance(table, dict) for table in content["luminaires"]):
        return tables
    path = (folder / content["types"]).resolve()
    types = type_rows(path, read_bytes(path), reads_watts=False)[0]
    general = []
    for table in content["luminaires"]:
        typed = find_name(str(table.get("name")), types, path)
        row = {} if typed is None else types[typed]
        if table.get("general", True) if row.get("general") is None else row["general"]:
            general.append(table | {"double_of": []} if row.get("merge") is False else table)
    names = [table.get("name") for table in general]
    return [
        {key: value for key, value in table.items() if key not in ("general", "double_of")}
        for table in general
        if not any(name in names for name in as_list(table.get("double_of", [])))
    ]


def _uses_types(content: dict[str, Any]) -> bool:
    return isinstance(content.get("types"), str) and isinstance(content.get("luminaires"), list)


def _lack_of_photometry(types: dict[str, dict[str, Any]], needed: str) -> InputError:
    """It names them all, so that one visit to the table is enough."""
    names = [
        name
        for name, row in types.items()
        if name == needed or (row["is_used"] and row.get("general") is not False and not row["photometry"])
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
    types, said = type_rows(path, read_bytes(path), reads_watts=has_key(content, "costs.electricity"))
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
        if row["faults"]:
            raise InputError(row["faults"][0])
        table["photometry"] = str(file_path(row["photometry"], path.parent))
        table |= {key: row[key] for key in _NUMBERS if key in row and key not in table}
        if row.get("turn") and isinstance(rotation := table.get("rotation", 0), int | float):
            table["rotation"] = (rotation + row["turn"]) % 360
        if row.get("rated"):
            table.setdefault("ageing", {"rated": row["rated"]})
        elif "ageing" not in table:
            notes.append(
                f"Warning: {path.name} gives no rated life for {name}, so it has that of the case's [ageing]."
            )
    return notes
