"""[[luminaires]] tables, turned into luminaires that are known to be inside the room."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from optled.arrays import Floats
from optled.case.room_schedule import METRES, Entry, read_schedule
from optled.case.room_sections import LuminaireSection
from optled.errors import InputError
from optled.files import read_bytes
from optled.lighting.enclosure import Enclosure, Luminaire
from optled.lighting.observation import check_size
from optled.lighting.photometry import Photometry
from optled.lighting.photometry_files import read_photometry
from optled.lighting.polygons import depth_inside
from optled.lighting.uplight import FLUSH

_DROP = 0.01  # metres below the ceiling, by default
_LEAST_DROP = 0.003  # a luminaire flush with the ceiling would be hidden by it
_SAME_PLACE = 0.005
_UNIT_NAMES = {"m": "metres", "ft": "feet", "in": "inches", "cm": "centimetres", "mm": "millimetres"}


def list_entries(
    sections: Sequence[LuminaireSection], outline: Floats | None, folder: Path, notes: list[str]
) -> list[list[Entry]]:
    """Where each table's luminaires are."""
    groups: list[list[Entry]] = []
    for number, section in enumerate(sections, 1):
        place = f"[[luminaires]] table {number}"
        if isinstance(section.positions, str):
            path = folder / section.positions
            rows = read_schedule(path, section.units, section.columns, outline=outline, notes=notes)
            entries = _scheduled(rows, section, sections, path, folder, place)
        elif section.positions is not None:
            unit = section.units or "m"
            entries = [
                Entry(f"{place}, position {index}", x * METRES[unit], y * METRES[unit], unit)
                for index, (x, y) in enumerate(section.positions, 1)
            ]
        else:
            entries = _gridded(section, outline, place)
        if section.ids is not None:
            if len(section.ids) != len(entries):
                raise InputError(
                    f"{place} has {len(entries)} luminaires but {len(section.ids)} ids. Give one each."
                )
            entries = [replace(entry, id=name) for entry, name in zip(entries, section.ids, strict=True)]
        groups.append(
            [replace(entry, height=section.height) if entry.height is None else entry for entry in entries]
        )
        check_size(1, sum(map(len, groups)))
    return groups


def hang(
    section: LuminaireSection,
    entries: list[Entry],
    room: Enclosure,
    plane_height: float,
    folder: Path,
    notes: list[str],
) -> list[Luminaire]:
    """One table's luminaires."""
    _check_inside(entries, room)
    photometry = _photometry(path := folder / section.photometry, read_bytes(path))
    notes += [f"Warning: {warning}" for warning in photometry.warnings if section.flux is None]
    if section.flux is not None:
        photometry = photometry.with_flux(section.flux)
    # An IES file has a luminaire's length along C0 as a rule, and an EULUMDAT file along C90.
    to_c0 = -90 if section.lengthwise and photometry.opening[1] > photometry.opening[0] else 0
    luminaires = []
    for entry in entries:
        height = room.height - _DROP if entry.height is None else entry.height
        if not plane_height < height <= room.height + 1e-6:
            # A height just above the ceiling is a slip, not another unit.
            fitting = [
                unit
                for unit in _UNIT_NAMES
                if (plane_height + room.height) / 2 < height * METRES[unit] <= room.height
            ]
            raise InputError(
                f"{entry.place}: a height of {height:g} m is not between the working plane at "
                f"{plane_height:g} m and the ceiling at {room.height:g} m.{_unit_hint(fitting)} "
                "Give the height above the floor in metres."
            )
        rotation = (section.rotation if entry.rotation is None else entry.rotation) + to_c0
        luminaires.append(
            Luminaire(photometry, entry.x, entry.y, min(height, room.height - _LEAST_DROP), rotation)
        )
    _check_clear(entries, luminaires, room)
    if over := [
        entry
        for entry, one in zip(entries, luminaires, strict=True)
        if depth_inside(room.outline, one.corners).min() < -0.005
    ]:
        notes.append(
            f"Warning: the luminaire at ({over[0].x:g}, {over[0].y:g}) "
            f"m{f' and {len(over) - 1} more' if len(over) > 1 else ''} would reach through a wall, where "
            "part of the light is lost. Check the position and the rotation."
        )
    share = photometry.flux_between(90, 180) / photometry.flux
    if share > 0.05 and room.scene is None and any(room.height - one.height < FLUSH for one in luminaires):
        notes.append(
            f"Warning: {section.photometry} sends {share:.0%} of its light upwards, and is taken to sit "
            "at the ceiling, which reflects that light beside it. If it hangs lower, give its height."
        )
    return luminaires


@lru_cache(maxsize=32)
def _photometry(path: Path, content: bytes) -> Photometry:
    """A building's rooms share a few files. `content` is there so that an edited one is read again."""
    return read_photometry(path)


def check_distinct(entries: Sequence[Entry], ids: Sequence[str], luminaires: Sequence[Luminaire]) -> None:
    """Refuse twins here, since Radiance's sampling noise would make them look different to the layout."""
    places = np.array([[each.x, each.y, each.height] for each in luminaires])
    for second, luminaire in enumerate(luminaires):
        near = np.abs(places[:second] - places[second]).max(axis=1) < _SAME_PLACE
        for first in np.flatnonzero(near).tolist():
            pattern = luminaire.pattern
            if np.abs(pattern - luminaires[first].pattern).max() <= 0.01 * pattern.max():
                raise InputError(
                    f"{entries[second].place}: no readings can tell apart luminaires {ids[first]} and "
                    f"{ids[second]}, which give the same pattern of light from the same place "
                    f"({luminaire.x:g}, {luminaire.y:g}) m. Remove one, or enter the pair as one luminaire "
                    "with the flux of both."
                )


def _scheduled(
    entries: list[Entry],
    section: LuminaireSection,
    sections: Sequence[LuminaireSection],
    path: Path,
    folder: Path,
    place: str,
) -> list[Entry]:
    """The rows whose type is this table's name. No row may be left out or taken twice."""
    types = {entry.type.casefold() for entry in entries if entry.type}
    names = [
        (other.name or "").casefold()
        for other in sections
        if isinstance(other.positions, str) and (folder / other.positions).resolve() == path.resolve()
    ]
    if len(names) == 1 and len(types) <= 1:
        return entries
    if not types:
        raise InputError(
            f"{path} is shared by {len(names)} [[luminaires]] tables, so it needs a column 'type'."
        )
    for entry in entries:
        if (count := names.count((entry.type or "").casefold())) != 1:
            raise InputError(
                f"{entry.place}: {count} of the [[luminaires]] tables that use this file have "
                f"name = {entry.type!r}. Give each type exactly one."
            )
    own = [entry for entry in entries if (entry.type or "").casefold() == (section.name or "").casefold()]
    if not own:
        raise InputError(
            f"{place}: no row of {path} has its name as type. Correct the name or remove the table."
        )
    return own


def _gridded(section: LuminaireSection, outline: Floats | None, place: str) -> list[Entry]:
    """The centres of equal cells, row by row with x varying fastest, less those outside the outline."""
    if section.area is not None:
        low, high = np.reshape(section.area, (2, 2))
    elif outline is not None:
        low, high = outline.min(axis=0), outline.max(axis=0)
    else:
        raise InputError(f"{place}: a grid in a scene needs area = [x0, y0, x1, y1], or the room's size.")
    columns, rows = section.grid or (1, 1)
    check_size(1, columns * rows)
    cells = np.array([(column, row) for row in range(rows) for column in range(columns)])
    centres = low + (cells + 0.5) * (high - low) / (columns, rows)
    # Those beyond the room's whole extent stay, to be refused: they are a mistake, not a cut-out corner.
    if (
        outline is not None
        and (centres >= outline.min(axis=0)).all()
        and (centres <= outline.max(axis=0)).all()
    ):
        centres = centres[depth_inside(outline, centres) > 1e-6]
    if not len(centres):
        raise InputError(f"{place}: no luminaire of the grid is inside the room. Change grid or area.")
    return [Entry(f"{place}, grid position {n}", x, y) for n, (x, y) in enumerate(centres.tolist(), 1)]


def _check_inside(entries: list[Entry], room: Enclosure) -> None:
    positions = np.array([[entry.x, entry.y] for entry in entries])
    outside = depth_inside(room.outline, positions) < -1e-6
    if not outside.any():
        return
    entry = entries[outside.argmax()]
    given = positions / METRES[entry.unit]
    fitting = [
        unit for unit in _UNIT_NAMES if (depth_inside(room.outline, given * METRES[unit]) > -1e-6).all()
    ]
    # Any small unit huddles them inside a corner; the likely one centres them best.
    middle = (room.outline.min(axis=0) + room.outline.max(axis=0)) / 2
    fitting.sort(key=lambda unit: float(np.hypot(*(given.mean(axis=0) * METRES[unit] - middle))))
    likely = fitting if outside.mean() >= 0.5 else []
    mend = (
        f"correct the unit in the column {entry.header!r}"
        if entry.header
        else f'add units = "{"".join(likely[:1])}"'
    )
    remedy = f"{_unit_hint(likely)} If so, {mend}." if likely else " Check the position."
    raise InputError(
        f"{entry.place}: the luminaire at ({entry.x:g}, {entry.y:g}) m is outside the room, whose walls lie "
        f"between {room.outline.min(axis=0).tolist()} and {room.outline.max(axis=0).tolist()}.{remedy}"
    )


def _check_clear(entries: list[Entry], luminaires: list[Luminaire], room: Enclosure) -> None:
    places = np.array([[each.x, each.y, each.height] for each in luminaires])
    for obstacle in room.obstacles:
        buried = (depth_inside(obstacle.footprint, places[:, :2]) > 0) & (places[:, 2] <= obstacle.height)
        if buried.any():
            entry = entries[buried.argmax()]
            raise InputError(
                f"{entry.place}: the luminaire at ({entry.x:g}, {entry.y:g}) m is inside a partition or "
                "column. Move one of them."
            )


def _unit_hint(units: list[str]) -> str:
    return f" It looks like {_UNIT_NAMES[units[0]]} ({units[0]})." if units else ""
