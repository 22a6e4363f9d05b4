"""Each room's light when new, as far as a building's unfinished tables allow it to be worked out."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from optled.case.listed_rooms import listed_rooms
from optled.case.loading import Case, load_case
from optled.case.rooms_table import Listed, read_rooms
from optled.case.toml_file import read_toml
from optled.core.workers import open_workers
from optled.errors import InputError
from optled.lighting.enclosure import Luminaire
from optled.lighting.lit_room import LitRoom
from optled.planning.design import judged_models

_SHOWN = 12


@dataclass(frozen=True)
class RoomLight:
    mean: float
    least: float
    illuminance: float  # what is asked of it
    uniformity: float
    luminaires: tuple[Luminaire, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class FirstLight:
    """Both are by the room's file."""

    rows: dict[str, Listed] = field(default_factory=dict)
    rooms: dict[str, RoomLight] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def first_light(building: Path, workers: int | None) -> FirstLight:
    """What would stop a plan is a note here, and costs only the rooms that it is about."""
    found = FirstLight()
    try:
        content = read_toml(building, building)
        if isinstance(table := content.get("rooms"), str):
            found.rows.update({row.entry["case"]: row for row in read_rooms(building.parent / table)[0]})
        entries, notes = listed_rooms({"rooms": []} | content, building.parent)
        found.notes.extend(notes)
        if (case := _sound_part(building, entries, found.notes)) is None:
            return found
        with open_workers(workers) as pool:
            models = judged_models(case, pool)
    except InputError as error:
        found.notes.append(f"Before a plan can be made: {error}")
        return found
    for entry, (room, _), model in zip(case.tables.rooms or (), case.rooms, models, strict=True):
        source = room.installation.source
        found.rooms[entry.case] = RoomLight(
            mean=float(model.lux_new.mean()),
            least=float(model.lux_new.min()),
            illuminance=room.tables.requirement.illuminance,
            uniformity=room.tables.requirement.uniformity,
            luminaires=source.luminaires if isinstance(source, LitRoom) else (),
            warnings=room.installation.notes,
        )
    return found


def _sound_part(building: Path, entries: list[Any], notes: list[str]) -> Case | None:
    """The building without the rooms that are refused."""
    try:
        return load_case(building, {"rooms": entries})
    except InputError as error:
        whole = error
    sound = []
    refused: dict[str, None] = {}
    for entry in entries:
        try:
            load_case(building, {"rooms": [entry]})
            sound.append(entry)
        except InputError as error:
            refused[str(error)] = None
    if not refused:
        raise whole
    notes += [f"Before a plan can be made: {complaint}" for complaint in list(refused)[:_SHOWN]]
    if len(refused) > _SHOWN:
        notes.append(f"{len(refused) - _SHOWN} more such faults are not listed.")
    return load_case(building, {"rooms": sound}) if sound else None
