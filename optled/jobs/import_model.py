"""From a building's IFC files to its case files."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from optled.case.ifc.reading import Element
from optled.case.ifc.rooms import PLANE, Inventory, take_inventory
from optled.case.room_shape import MARGIN
from optled.errors import InputError
from optled.files import write_atomically, write_json
from optled.lighting.photometry_files import read_photometry
from optled.report.page import png
from optled.report.storey_figure import storey_figure
from optled.tables.writer import write_table

FORMAT = 1
_OURS = ("building.toml", "types.csv", "import.json", "rooms", "storey-*.png")
_GUESSES = (
    "A model holds no prices, hours, requirement or rated life. building.toml has round figures for "
    "them: put in your own.",
    "Surfaces are taken to reflect 0.7, 0.5 and 0.2, and each luminaire's C0 plane to lie along its "
    "own x axis.",
)
_SHARED = """
[ageing]                           # for the types that types.csv gives no rated life
rated = "L80B10 50000 h"

[operation]
hours_per_day = 10
days_per_year = 250
horizon = 300                      # months until the next refit

[requirement]                      # a room can have its own: requirement = { illuminance = 100 }
illuminance = 500
uniformity = 0.6

[costs]                            # round figures of the right order: put in your own
currency = "EUR"
visit = 150
reading = 2
room = 10
call_out = 120
replacement = 180
cleaning = 8
"""


@dataclass(frozen=True, repr=False)
class Imported:
    """What was found in a building's models.

    Attributes:
        rooms: A dict for each space, with its `name`, its `area` in square metres and its number of
            `luminaires`.
        unplaced: A dict for each luminaire that is in no space, with its `name` and the `reason`.
        skipped: The same for each other thing that was left out.
        notes: Sentences on what was assumed or changed.
        folder: Where the files were written.
    """

    rooms: list[dict[str, Any]]
    unplaced: list[dict[str, Any]]
    skipped: list[dict[str, Any]]
    notes: list[str]
    folder: Path

    def __repr__(self) -> str:
        lit = [room["luminaires"] for room in self.rooms if room["luminaires"]]
        return f"Imported({sum(lit)} luminaires in {len(lit)} of {len(self.rooms)} rooms)"

    def to_json(self) -> dict[str, Any]:
        """The content of import.json."""
        return {"format": FORMAT} | vars(self) | {"folder": str(self.folder)}


def import_building(
    files: str | Path | Sequence[str | Path], *, out: str | Path, photometry: str | Path | None = None
) -> Imported:
    """Turn a building's IFC models into case files.

    It writes building.toml, a case for each lit room, types.csv and a drawing of each storey.

    Args:
        files: One or more IFC2X3 or IFC4 files that share their coordinates.
        out: The folder to write. It must not hold any of those files already.
        photometry: An IES or EULUMDAT file to fill in for every type of luminaire.
    """
    paths = [Path(one) for one in ([files] if isinstance(files, str | Path) else files)]
    folder = Path(out)
    if (theirs := [path.name for name in _OURS for path in folder.glob(name)]) or folder.is_file():
        f"has a {theirs[0]} that would be overwritten" if theirs else "is a file"
        raise InputError(
            f"{folder} "
            f"{'is a file' if folder.is_file() else f'has a {theirs[0]} that would be overwritten'}. "
            "Give another folder."
        )
    if photometry is not None:
        read_photometry(photometry)
    found = take_inventory(paths)
    if not (lit := [space for space in found.spaces if space["fixtures"]]):
        raise InputError(
            f"None of the {len(found.unplaced)} luminaires is in a space: of the first, "
            f"{found.unplaced[0]['reason']}. "
            "Export the files with the same origin and orientation."
        )
    entries = []
    for number, space in enumerate(lit, 1):
        slug = re.sub(r"[^a-z0-9]+", "-", space["name"].lower())[:40].strip("-")
        file = f"rooms/{number:0{len(str(len(lit)))}}-{slug}.toml"
        write_atomically(folder / file, _room_case(space))
        entries.append(f"\n[[rooms]]\nname = {_quoted(space['name'])}\ncase = {_quoted(file)}\n")
    counts = Counter(one["type"] for space in lit for one in space["fixtures"])
    blank = [None] * len(counts)
    source = [None if photometry is None else str(Path(photometry).resolve())] * len(counts)
    write_table(
        folder / "types.csv",
        {
            "type": counts,
            "count": counts.values(),
            "photometry": source,
            "flux": blank,
            "rated": blank,
            "replacement": blank,
        },
    )
    _draw(found, folder)
    rooms = [
        {key: space[key] for key in ("name", "long_name", "storey")}
        | {"area": round(space["area"], 3), "luminaires": len(space["fixtures"])}
        for space in found.spaces
    ]
    result = Imported(rooms, found.unplaced, found.skipped, [*found.notes, *_GUESSES], folder)
    write_json(folder / "import.json", result.to_json())
    head = f'format = 1\nname = {_quoted(folder.resolve().name or "Building")}\nobjective = "life-cycle"\n'
    write_atomically(folder / "building.toml", head + _SHARED + "".join(entries))
    return result


def _quoted(value: object) -> str:
    """JSON's strings and arrays are TOML's too."""
    return json.dumps(value, ensure_ascii=False)


def _room_case(space: Element) -> str:
    """It counts from its own corner, so that rooms that are alike share their model."""
    outline = np.array(space["outline"])
    fixtures = space["fixtures"]
    corner = outline.min(axis=0)
    ids = [one["id"] for one in fixtures]
    if len({name.casefold() for name in ids if name}) < len(ids):
        ids = [f"L{number:02}" for number in range(1, len(ids) + 1)]
    outline = (outline - corner).round(3)
    outline = np.roll(outline, -np.lexsort(outline.T)[0], axis=0)
    # The band left out beside the walls must leave something of a narrow room.
    width = 2 * space["area"] / np.hypot(*(outline - np.roll(outline, 1, axis=0)).T).sum()
    lines = [
        f"# Its origin is at x = {corner[0]:.3f}, y = {corner[1]:.3f}, z = {space['floor']:.3f} m in "
        "the model.",
        "format = 1\nname = "
        f"{_quoted(' '.join(dict.fromkeys([space['name'], space['long_name']])).strip())}\ntypes = "
        '"../types.csv"\n',
        f"[room]\noutline = {_quoted(outline.tolist())}\nheight = {space['height']:.3f}\n",
        f"[plane]\nheight = {PLANE}\nmargin = {min(MARGIN, 0.3 * width):.2f}\n",
        "[ageing]                           # where neither types.csv nor the building gives "
        'one\nrated = "L80B10 50000 h"',
    ]
    tables: dict[tuple[str, float, float], list[tuple[list[float], str]]] = {}
    for one, name in zip(fixtures, ids, strict=True):
        place = (np.array([one["x"], one["y"]]) - corner).round(3).tolist()
        tables.setdefault((one["type"], round(one["height"], 3), round(one["rotation"], 1) + 0.0), []).append(
            (place, name)
        )
    for (kind, height, rotation), rows in sorted(tables.items()):
        places, names = zip(*sorted(rows), strict=True)
        lines.append(f"\n[[luminaires]]\nname = {_quoted(kind)}\nheight = {height}\nrotation = {rotation}")
        lines.append(f"positions = {_quoted(places)}\nids = {_quoted(names)}")
    return "\n".join(lines) + "\n"


def _draw(found: Inventory, folder: Path) -> None:
    storeys: dict[str, list[Element]] = {}
    for space in sorted(found.spaces, key=lambda one: one["floor"]):
        storeys.setdefault(space["storey"] or f"At {space['floor']:.0f} m", []).append(space)
    floors = [spaces[0]["floor"] for spaces in storeys.values()]
    for number, (name, spaces) in enumerate(storeys.items()):
        strays = [one for one in found.unplaced if max(np.searchsorted(floors, one["z"]) - 1, 0) == number]
        write_atomically(folder / f"storey-{number + 1}.png", png(storey_figure(name, spaces, strays)))
