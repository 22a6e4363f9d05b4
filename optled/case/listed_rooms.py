"""The [[rooms]] that a building's `rooms = "rooms.csv"` stands for."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from optled.case.defaults import has_key
from optled.case.overrides import apply_settings
from optled.case.rooms_table import KEYS, Listed, read_rooms
from optled.case.toml_file import read_toml, revised_beside, room_file
from optled.case.types_table import general_lighting
from optled.errors import InputError
from optled.tables.retyped import is_retyped
from optled.words import listing


def listed_rooms(building: Mapping[str, Any], folder: Path) -> tuple[list[Any], list[str]]:
    """A building's [[rooms]], whichever way it gives them, and notes on them."""
    if not isinstance(building["rooms"], str):
        return building["rooms"], []
    path = folder / building["rooms"]
    rows, notes = read_rooms(path)
    entries = []
    unlit = []
    for row in (row for row in rows if row.is_planned):
        entry = row.entry | {"case": (Path(building["rooms"]).parent / row.entry["case"]).as_posix()}
        room = _room(row, entry["case"], folder)
        if isinstance(name := room.get("name"), str) and is_retyped(name, entry.get("name", name)):
            entry["name"] = name
        if room and ("luminaires" not in room or general_lighting(room, (folder / entry["case"]).parent)):
            entries.append(entry)
        else:
            unlit.append(entry.get("name", entry["case"]))
    if not entries:
        raise InputError(
            f"{path} has no room to plan. A room needs yes under plan, and a luminaire whose type has "
            "yes under general."
        )
    if unlit:
        notes.append(f"Warning: left out for want of general lighting: {listing(unlit)}.")
    return entries, [*notes, *_warnings(building, entries, path, folder)]


def _warnings(building: Mapping[str, Any], entries: list[Any], path: Path, folder: Path) -> Iterator[str]:
    for key in KEYS:
        blank = [entry.get("name", entry["case"]) for entry in entries if not has_key(entry, key)]
        if has_key(building, key) and not blank:
            yield f"Warning: {key} is not used, since {path.name} gives every room its own. Change it there."
        elif not has_key(building, key) and 0 < len(blank) < len(entries):
            yield f"Warning: neither {path.name} nor the building gives {key} for {listing(blank)}."
    if stale := [one["case"] for one in entries if revised_beside(folder / one["case"]).exists()]:
        yield (
            f"Warning: the model has changed since you edited {listing(stale)}. Carry your edits over to the "
            ".new.toml beside it, and put that in its place."
        )


def _room(row: Listed, case: str, folder: Path) -> dict[str, Any]:
    """Empty for a space that the import found no luminaires in."""
    if row.is_unlit and not (folder / case).exists():
        return {}
    try:
        file = room_file(case, folder)
    except InputError as error:
        raise InputError(f"{row.place}: {error}") from error
    return read_toml(file, file)


def open_for(settings: Mapping[str, Any], building: dict[str, Any], folder: Path) -> list[str]:
    """Put the table's rows in its place, if a setting is about them. The building's then holds for all."""
    common = {key: None for key in KEYS if settings.get(key) is not None}
    if not isinstance(building.get("rooms"), str) or "rooms" in settings:
        return []
    if not common and not any(key.startswith("rooms.") for key in settings):
        return []
    building["rooms"], notes = listed_rooms(building, folder)
    for entry in building["rooms"]:
        apply_settings(entry, common)
    return notes
