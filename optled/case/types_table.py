"""A table that gives each type of luminaire its photometry and rating once, for many rooms."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from optled.case.defaults import has_key
from optled.errors import InputError
from optled.files import read_bytes
from optled.tables.roles import Roles

_USUAL = {
    "type": ("type",),
    "photometry": ("photometry",),
    "rated": ("rated", "rating", "rated life"),
    "flux": ("flux",),
    "replacement": ("replacement",),
    "watts": ("watts", "wattage", "power"),
}
# Each number's unit and range.
_NUMBERS = {"flux": ("lm", (20, 1e6)), "replacement": ("lm", (20, 1e6)), "watts": ("w", (0.1, 1e5))}


@lru_cache(maxsize=4)
def _types(path: Path, content: bytes, *, reads_watts: bool) -> dict[str, dict[str, Any]]:
    """`content` is only there so that an edited file is read again."""
    roles = Roles(path, _USUAL, None, is_summary=lambda row: False)
    names = roles.need("type").text()
    rows = list[dict[str, Any]]()
    texts = {role: roles.need(role).text(blanks=True) for role in ("photometry", "rated")}
    numbers = {
        role: column.measure({"": 1, unit: 1}, "", blanks=True, within=within)
        for role, (unit, within) in _NUMBERS.items()
        if (role != "watts" or reads_watts) and (column := roles.take(role))
    }
    for row, name in enumerate(names):
        if name in names[:row]:
            raise InputError(f"{roles.table.place(row)}: the type {name!r} is there twice. Keep one.")
        given = {role: float(values[row]) for role, values in numbers.items() if not np.isnan(values[row])}
        rows.append(
            {"place": roles.table.place(row)} | {role: cells[row] for role, cells in texts.items()} | given
        )
    return dict(zip(names, rows, strict=True))


def fill_types(content: dict[str, Any], folder: Path) -> list[str]:
    """Complete the [[luminaires]] tables that name a type and no photometry. Returns what was assumed."""
    if not isinstance(content.get("types"), str) or not isinstance(content.get("luminaires"), list):
        return []
    path = (folder / content["types"]).resolve()
    notes = []
    # Until electricity has a price, a column of watts may be the user's own, in any form.
    types = _types(path, read_bytes(path), reads_watts=has_key(content, "costs.electricity"))
    for table in (one for one in content["luminaires"] if isinstance(one, dict) and "photometry" not in one):
        if (row := types.get(name := str(table.get("name")))) is None:
            raise InputError(f"{path} has no type {name!r}. Add its row again.")
        if not row["photometry"]:
            raise InputError(f"{row['place']}: name the IES or EULUMDAT file of the type {name!r}.")
        table["photometry"] = str(path.parent / row["photometry"])
        table |= {key: row[key] for key in _NUMBERS if key in row and key not in table}
        if row["rated"]:
            table.setdefault("ageing", {"rated": row["rated"]})
        elif "ageing" not in table:
            notes.append(
                f"Warning: {path.name} gives no rated life for {name}, so it has that of the case's [ageing]."
            )
    return notes
