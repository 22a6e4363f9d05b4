"""From a building's IFC files to its case files."""

import importlib.util
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optled.errors import InputError
from optled.files import write_atomically, write_json
from optled.lighting.photometry_files import read_photometry

if TYPE_CHECKING:
    from optled.case.ifc.folder import Written
    from optled.planning.first_light import FirstLight

FORMAT = 1
PAGE = "import.html"
_GUESSES = (
    "A model holds no prices, hours, reflectances or rated life. The tables and building.toml have round "
    "figures for them: put in your own."
)


@dataclass(frozen=True, repr=False)
class Imported:
    """What was found in a building's models.

    Each light fixture is counted in one of `rooms`, or is in one of `merged`, `unplaced` and `skipped`.

    Attributes:
        rooms: A dict for each space, with its `name`, its `area` in square metres and its number of
            `luminaires`. Where they are known, it has the `illuminance` that is asked of it and its mean
            `lux_new`.
        unplaced: A dict for each luminaire that lights no space, with its `name` and the `reason`.
        skipped: The same for each other thing that was left out. Its `kind` is luminaire, space or file.
        notes: Sentences on what was assumed or changed.
        folder: Where the files were written.
        merged: A dict for each fixture that is a part or a double of another, with its `name` and the
            `reason`.
        changes: A dict for each difference from the last import into this folder, with the `kind` of
            thing, its `name` and its `room`. The `change` is added, removed, moved, renamed, or changed to
            another type. For the last two, `was` and `now` have the names.
    """

    rooms: list[dict[str, Any]]
    unplaced: list[dict[str, Any]]
    skipped: list[dict[str, Any]]
    notes: list[str]
    folder: Path
    merged: list[dict[str, Any]] = field(default_factory=list)
    changes: list[dict[str, str]] = field(default_factory=list)

    def __repr__(self) -> str:
        lit = [room["luminaires"] for room in self.rooms if room["luminaires"]]
        return f"Imported({sum(lit)} luminaires in {len(lit)} of {len(self.rooms)} rooms)"

    def to_json(self) -> dict[str, Any]:
        """The content of import.json."""
        return {"format": FORMAT} | vars(self) | {"folder": str(self.folder)}


def import_building(
    files: str | Path | Sequence[str | Path],
    *,
    out: str | Path,
    photometry: str | Path | None = None,
    workers: int | None = None,
) -> Imported:
    """Turn a building's IFC models into case files.

    It writes building.toml, rooms.csv, types.csv, a case for each lit room, and import.html to check them by.

    Args:
        files: One or more IFC2X3 or IFC4 files, which may be zipped.
        out: The folder to write. If it holds an earlier import, the edits in it are kept.
        photometry: An IES or EULUMDAT file to fill in for every type of luminaire.
        workers: How many cores work out the light when new. By default, all.
    """
    if not all(map(importlib.util.find_spec, ("ifcopenshell", "shapely"))):
        raise InputError('Reading IFC needs the extra ifc. In optled\'s folder, run: pip install ".[ifc]"')
    from optled.case.ifc.folder import BUILDING, check_folder, written_folder
    from optled.case.ifc.reading import read_building
    from optled.planning.first_light import FirstLight, first_light

    paths = [Path(one) for one in ([files] if isinstance(files, str | Path) else files)]
    folder = Path(out)
    check_folder(folder)
    if photometry is not None:
        read_photometry(photometry)
    for_all = None if photometry is None else Path(photometry)
    with written_folder(read_building(paths), folder, for_all) as written:
        _publish(written, FirstLight(), folder)  # the light can take minutes
        return _publish(written, first_light(folder / BUILDING, workers), folder)


def _publish(written: "Written", light: "FirstLight", folder: Path) -> Imported:
    from optled.report.import_page import import_page

    found = written.inventory
    rooms = []
    for room in (room for room in found.rooms if not room.is_skipped):
        row = light.rows.get(written.files[room])
        lit = light.rooms.get(written.files[room])
        rooms.append(
            {
                "name": room.name,
                "long_name": room.space.long_name,
                "storey": room.space.storey,
                "area": round(room.space.shape.area, 3),
                "luminaires": len(room.luminaires),
                "illuminance": lit.illuminance if lit else row and row.illuminance,
                "lux_new": lit and round(lit.mean, 1),
            }
        )
    notes = [*written.notes, *light.notes, *found.notes, _GUESSES]
    result = Imported(rooms, found.unplaced, found.skipped, notes, folder, found.merged, written.changes)
    write_json(folder / "import.json", result.to_json())
    write_atomically(folder / PAGE, import_page(folder.resolve().name, written, light))
    return result
