"""A building's rooms as a table, which stands for its [[rooms]]."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from optled import limits
from optled.arrays import Floats
from optled.case.uses import LUX_IN, OTHER, USES, use_called
from optled.errors import InputError
from optled.tables.flags import flags
from optled.tables.retyped import folded, is_zero
from optled.tables.roles import Roles
from optled.words import listing

# A row's source starts with one of these, and is read back.
GUESSED, FROM_USE, FROM_MODEL = "guessed as", "usual for", "model asks for"
# These columns only help the reader to know the room.
FACTS = ("long_name", "storey", "area", "luminaires", "case")
REFLECTANCES = {"ceiling_reflectance": "ceiling", "wall_reflectance": "walls", "floor_reflectance": "floor"}


@dataclass(frozen=True)
class _Number:
    key: str  # in [[rooms]]
    units: dict[str, float]
    within: tuple[float, float]
    also_called: tuple[str, ...] = ()
    per: tuple[str, ...] = ()  # what its header may say that it is counted by


_SHARE = {"": 1, "%": 0.01}
_RATE = re.compile(r"(?:/|\b(?:per|pro|par) )\s*(\w+)")
_A_DAY, _A_YEAR = ("day", "d", "tag", "jour"), ("year", "yr", "y", "a", "annum", "jahr", "an")
_NUMBERS = {
    "illuminance": _Number("requirement.illuminance", LUX_IN, (5, 1e5), ("lux",)),
    "uniformity": _Number("requirement.uniformity", _SHARE, (0, 1), ("u0", "uo")),
    "hours_per_day": _Number("operation.hours_per_day", {"": 1, "h": 1}, (0.1, 24), ("hours",), _A_DAY),
    "days_per_year": _Number("operation.days_per_year", {"": 1, "days": 1}, (1, 366), ("days",), _A_YEAR),
    **{name: _Number(f"reflectance.{key}", _SHARE, (0, 0.95), (key,)) for name, key in REFLECTANCES.items()},
}
ROOM_HEADERS = {name: (name,) for name in ("case", "name", "luminaires", "use", "source", "plan")} | {
    name: (name, *number.also_called) for name, number in _NUMBERS.items()
}
# The keys of a building's case that the table gives room by room.
KEYS = tuple(number.key for number in _NUMBERS.values() if not number.key.startswith("reflectance"))


@dataclass(frozen=True)
class Listed:
    """A row. Its `entry` is a table of [[rooms]], whose name a spreadsheet may have changed."""

    entry: dict[str, Any]
    place: str
    is_planned: bool
    is_unlit: bool
    use: str
    is_guessed: bool  # whether its requirement still is the import's guess

    @property
    def illuminance(self) -> float | None:
        given: dict[str, float] = self.entry.get("requirement", {})
        return given.get("illuminance")


def file_in(cell: str) -> str:
    return cell.replace("\\", "/")


def read_rooms(path: Path) -> tuple[list[Listed], list[str]]:
    """With notes on how it was read."""
    roles = Roles(
        path, ROOM_HEADERS, None, is_summary=lambda row: ".toml" not in "".join(row), can_name=False
    )
    limits.check_limit(f"rooms in {path}", len(roles.table), limits.ROOMS, "Plan each wing by itself.")
    roles.pass_over(*FACTS, "note")
    files = roles.need("case").text()
    names, counts, uses, sources = (_texts(roles, role) for role in ("name", "luminaires", "use", "source"))
    plans = flags(column) if (column := roles.take("plan")) else [None] * len(files)
    numbers = {name: _numbers(roles, name) for name in _NUMBERS}
    rows = []
    remarks = defaultdict(list)
    for row, file in enumerate(files):
        given = {name: float(values[row]) for name, values in numbers.items() if not np.isnan(values[row])}
        source = folded(sources[row])
        required, remark = _required(given, uses[row], source)
        entry = (
            {"case": file_in(file)} | ({"name": names[row]} if names[row] else {}) | _tables(given | required)
        )
        use = use_called(uses[row])
        is_guessed = use is not None and source == f"{GUESSED} {use}"
        listed = Listed(
            entry,
            roles.table.place(row),
            is_planned=plans[row] is not False,
            is_unlit=is_zero(counts[row]),
            use=uses[row],
            is_guessed=is_guessed and given.get("illuminance") == USES[use or OTHER].illuminance,
        )
        rows.append(listed)
        if remark and listed.is_planned:
            remarks[remark].append(names[row] or file)
    _check_once(rows)
    notes = [f"Warning: {path.name}, {listing(rooms)}: {remark}" for remark, rooms in remarks.items()]
    return rows, [*roles.notes_if_unusual, *notes]


def _required(given: dict[str, float], use_cell: str, source: str) -> tuple[dict[str, float], str]:
    """What a row takes from its use, and a remark where its cells disagree.

    Whoever gives or corrects a use means its requirement too, unless they have typed one.
    """
    if of_model := re.fullmatch(rf"{FROM_MODEL} (\d+) lx", source):
        return _required_by_model(given, use_called(use_cell) or OTHER, int(of_model[1]))
    written = next(
        (_requirement(use) for use in USES if source in (f"{GUESSED} {use}", f"{FROM_USE} {use}")), {}
    )
    lux = given.get("illuminance")
    if (use := use_called(use_cell)) is None:
        is_kept = bool(use_cell) and lux is not None and lux == written.get("illuminance")
        return {}, f"the use {use_cell!r} is not known, so {lux:g} lx stays. Check it." if is_kept else ""
    asked = _requirement(use)
    taken = {name: value for name, value in asked.items() if given.get(name) in (None, written.get(name))}
    if use == OTHER:  # it says nothing, so a blank is the building's
        taken = {name: value for name, value in taken.items() if name in given}
    if lux is None or lux == asked["illuminance"]:
        return taken, ""
    if "illuminance" in taken:
        return (
            taken,
            f"the use {use} gives {asked['illuminance']:g} lx, in place of the {lux:g} that was written.",
        )
    if lux < asked["illuminance"] and use != OTHER:
        return taken, f"{lux:g} lx is used, where {asked['illuminance']:g} is usual for the use {use}."
    return taken, ""


def _required_by_model(given: dict[str, float], use: str, asked: int) -> tuple[dict[str, float], str]:
    for_blanks = ({} if use == OTHER else _requirement(use)) | {"illuminance": asked}
    lux = given.get("illuminance", asked)
    remark = f"{lux:g} lx is used, where the {FROM_MODEL} {asked} lx." if round(lux) < asked else ""
    return for_blanks | given, remark


def _texts(roles: Roles, role: str) -> list[str]:
    return column.text(blanks=True) if (column := roles.take(role)) else [""] * len(roles.table)


def _numbers(roles: Roles, name: str) -> Floats:
    if (column := roles.take(name)) is None:
        return np.full(len(roles.table), np.nan)
    number = _NUMBERS[name]
    least, most = number.within
    rate = _RATE.search(column.unit)
    if rate and number.per and rate[1] not in number.per:
        raise InputError(f"{roles.path}: the column {column.header!r} must be per {number.per[0]}.")
    values = column.measure(number.units, [""] * len(roles.table), blanks=True, within=number.within)
    if number.units is _SHARE:
        # Lighting programs give shares in percent. Just over 1 is a slip, and no percentage.
        values = np.where(values >= 5, values / 100, values)
        # Under a header in percent, 0.5 still means a half.
        values = np.where(values < 0.01, values * 100, values).round(6)
    if (wrong := ((values < least) | (values > most)) & ((values != 0) | (name != "illuminance"))).any():
        raise column.bad(int(wrong.argmax()), f"is not between {least:g} and {most:g}. Correct it.")
    return values


def _requirement(use: str) -> dict[str, float]:
    return {"illuminance": USES[use].illuminance, "uniformity": USES[use].uniformity}


def _tables(given: dict[str, float]) -> dict[str, dict[str, float]]:
    tables: dict[str, dict[str, float]] = {}
    for name, value in given.items():
        table, key = _NUMBERS[name].key.split(".")
        tables.setdefault(table, {})[key] = value
    return tables


def _check_once(rows: list[Listed]) -> None:
    seen = set()
    for row in rows:
        if (key := (row.entry["case"], row.entry.get("name"))) in seen:
            raise InputError(f"{row.place}: the room {key[1] or key[0]!r} is there twice. Keep one.")
        seen.add(key)
