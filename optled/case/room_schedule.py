"""Tables of places: a luminaire schedule, or a list of points."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from optled.arrays import Floats
from optled.errors import InputError
from optled.tables.headers import key, known_unit, words
from optled.tables.numbers import parse_number
from optled.tables.roles import Columns, Roles
from optled.tables.table import Column

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}

_ID = (
    "id",
    "luminaire id",
    "point",
    "tag",
    "lum no",
    "label",
    "mark",
    "ref",
    "reference",
    "luminaire",
    "name",
    "no",
    "nr",
    "n°",
    "repère",
    "leuchte",
)
_TYPE = ("type", "luminaire type", "fixture type", "type mark", "kind", "typ", "leuchtentyp")
_X = (
    "x",
    "position x",
    "x position",
    "pos x",
    "x coordinate",
    "coordinate x",
    "location x",
    "x koordinate",
    "coordonnée x",
)
_MOUNTING = (
    "mounting height",
    "mount height",
    "mh",
    "elevation",
    "elevation from level",
    "montagehöhe",
    "lichtpunkthöhe",
    "hauteur de montage",
    "hauteur de pose",
)
_USUAL = {
    "id": _ID,
    "type": _TYPE,
    "x": _X,
    "y": tuple(name.replace("x", "y") for name in _X),
    "height": (*_MOUNTING, *(name.replace("x", "z") for name in _X)),
    "rotation": (
        "rotation",
        "rotation z",
        "z rotation",
        "rot",
        "rot z",
        "angle",
        "orientation",
        "orient",
        "drehung",
        "drehung z",
        "drehwinkel",
    ),
    "unit": ("unit", "units", "einheit", "unité"),
}
_BODY = ("width", "length", "diameter", "breite", "länge", "largeur", "longueur")
_TILTS = (
    "tilt",
    "roll",
    "rotation x",
    "rotation y",
    "rot x",
    "rot y",
    "neigung",
    "inclinaison",
    "drehung x",
    "drehung y",
)
# Numbers under these names are no height and no rotation.
_HARMLESS = {
    *(
        "width",
        "length",
        "diameter",
        "breite",
        "lange",
        "largeur",
        "longueur",
        "w",
        "watts",
        "wattage",
        "power",
        "leistung",
        "puissance",
    ),
    *(
        "flux",
        "lumens",
        "lm",
        "cct",
        "cri",
        "voltage",
        "circuit",
        "factor",
        "wartungsfaktor",
        "facteur",
        "mf",
        "llf",
        "count",
        "quantity",
    ),
    *("no", "nr", "index", "lux", "price", "cost", "weight", "kg"),
}


@dataclass(frozen=True)
class Entry:
    """One luminaire or point. Lengths are in metres, and None means that its row does not say."""

    place: str  # where it was given, to start a message with
    x: float
    y: float
    unit: str = "m"  # that x and y were given in
    id: str | None = None
    type: str | None = None
    height: float | None = None
    rotation: float | None = None
    header: str = ""  # that states the unit, if one does


def read_schedule(
    path: Path,
    units: str | None = None,
    columns: Columns = None,
    *,
    outline: Floats | None = None,
    notes: list[str] | None = None,
    is_flat: bool = False,
) -> list[Entry]:
    """Every row of a CSV file or workbook. `units` applies where the table names none.

    With `is_flat`, only ids and places in plan are wanted, so any other column is noted as unused.
    """
    roles = Roles(
        path,
        _USUAL,
        columns,
        is_summary=lambda row: (
            sum(bool(parse_number(cell)) for cell in row[1:]) < 2 or "total" in row[0].casefold()
        ),
    )
    table = roles.table
    x = roles.need("x")
    y = roles.need("y")
    unit_column = roles.take("unit")
    unit = x.unit or y.unit or units or "m"
    if units not in (None, unit):
        raise InputError(
            f'{path} gives {x.header!r} in {unit}, but the case says units = "{units}". Remove it, or '
            "correct the header."
        )
    default = (
        [known_unit(cell) or cell or unit for cell in unit_column.text(blanks=True)] if unit_column else unit
    )
    low, high = (
        (np.full(2, -np.inf), np.full(2, np.inf))
        if outline is None
        else (outline.min(axis=0), outline.max(axis=0))
    )
    xs, ys = (
        _metres(roles, column, "xy"[axis], default, (low[axis], high[axis]))
        for axis, column in enumerate((x, y))
    )
    blank = np.full(len(table), np.nan)
    height = None if is_flat else _height_column(roles)
    rotation = None if is_flat else roles.take("rotation")
    heights = _metres(roles, height, "height", default, (0, 100)) if height else blank
    rotations = _degrees(roles, rotation) if rotation else blank
    names = roles.candidates("id")
    # A label that repeats names a type.
    kinds = [
        one
        for one in names
        if key(one.name) in ("label", "luminaire", "name", "leuchte")
        and _repeats(one)
        and not roles.given("id")
    ]
    ids = _ids(roles, [one for one in names if one not in kinds])
    kind = None if is_flat else roles.take("type", roles.candidates("type") or kinds, first=True)
    types = kind.text() if kind and kind.is_filled else [""] * len(table)
    roles.keep_apart(lambda column: False)
    if not is_flat:
        _check_unused(roles, unit, has_height=height is not None, has_rotation=rotation is not None)
    if notes is not None:
        notes += roles.notes
    return [
        Entry(
            table.place(row),
            float(xs[row]),
            float(ys[row]),
            unit,
            ids[row] or None,
            types[row] or None,
            None if np.isnan(heights[row]) else float(heights[row]),
            None if np.isnan(rotations[row]) else float(rotations[row]),
            x.header if x.unit else "",
        )
        for row in range(len(table))
    ]


def _height_column(roles: Roles) -> Column | None:
    bare = [column for column in roles.table.matching("height", "höhe", "hauteur") if column in roles.free]
    if bare and not roles.candidates("height") and roles.table.matching(*_BODY):
        raise roles.doubt(bare[0], "may be the height of mounting, or that of the luminaire's body", "height")
    return roles.take("height", roles.candidates("height") or bare)


def _repeats(column: Column) -> bool:
    names = list(filter(None, column.names()))
    return len(set(names)) < len(names)


def _ids(roles: Roles, among: list[Column]) -> list[str]:
    """With "" for a row that has none, which `unique_ids` numbers."""
    if (column := roles.take("id", among, first=True)) is None:
        return [""] * len(roles.table)
    ids = column.names()
    if lines := [line for line, name in zip(roles.table.lines, ids, strict=True) if not name]:
        more = f" and {len(lines) - 1} more" if len(lines) > 1 else ""
        roles.say(
            f"{column.header!r} is blank in row {lines[0]}{more}, so an id is made from the row's place."
        )
    return ids


def _check_unused(roles: Roles, unit: str, *, has_height: bool, has_rotation: bool) -> None:
    for column in (one for one in roles.free if one.is_numeric and one.roughly.any()):
        if column in roles.table.matching(*_TILTS):
            raise InputError(
                f"{roles.path}: the column {column.header!r} tilts luminaires, and optled mounts them "
                "level. To go "
                f'on all the same, add columns = {{ ignore = "{column.header}" }}.'
            )
        if words(column.header) & _HARMLESS or column in roles.table.matching(*_ID, *_TYPE):
            continue
        values = column.roughly
        metres = column.roughly * METRES.get(column.unit or unit, np.nan)
        if not has_height and ((metres > 1.5) & (metres < 30)).all():
            raise roles.doubt(column, "may be the height of mounting", "height")
        if not has_rotation and (
            column.unit in ("deg", "rad")
            or (not column.unit and (np.abs(values) <= 360).all() and not (values % 15).any())
        ):
            raise roles.doubt(column, "may be a rotation", "rotation")


def unique_ids(entries: list[Entry], prefix: str) -> tuple[str, ...]:
    """Each entry's own id, or else its number after `prefix`, or the next number that is free."""
    digits = max(2, len(str(len(entries))))
    ids = [entry.id or f"{prefix}{number:0{digits}}" for number, entry in enumerate(entries, 1)]
    own = {entry.id.casefold() for entry in entries if entry.id}
    numbered = (f"{prefix}{number:0{digits}}" for number in count(len(entries) + 1))
    spare = (name for name in numbered if name.casefold() not in own)
    for index, entry in enumerate(entries):
        if not entry.id and ids[index].casefold() in own:
            ids[index] = next(spare)
    first: dict[str, int] = {}
    for index, name in enumerate(ids):
        if (other := first.setdefault(name.casefold(), index)) != index:
            raise InputError(
                f"{entries[index].place}: the id {name!r} is already used at {entries[other].place}. "
                "Give each its own."
            )
    return tuple(ids)


def _metres(
    roles: Roles, column: Column, role: str, default: str | list[str], within: tuple[float, float]
) -> Floats:
    if column.unit and column.unit not in METRES:
        raise InputError(
            f"{roles.path}: the column {column.header!r} is in {column.unit!r}. Use {', '.join(METRES)}."
        )
    roles.use(
        column,
        f"{role}, in {column.unit or (default if isinstance(default, str) else 'the unit of each row')}",
    )
    metres = column.measure(METRES, default, blanks=role == "height", within=within)
    if (absurd := np.abs(metres) > 1e8).any():
        raise InputError(f"{column.place(int(absurd.argmax()))}: no length is that large. Correct it.")
    return metres


def _degrees(roles: Roles, column: Column) -> Floats:
    if column.unit not in ("", "deg", "rad"):
        raise InputError(f"{column.table.path}: the column {column.header!r} must be in deg or rad.")
    roles.use(column, f"rotation, in {column.unit or 'deg'}")
    degrees = column.measure({"deg": 1.0, "rad": 180 / np.pi}, "deg", blanks=True, within=(-720, 720))
    if (absurd := np.abs(degrees) > 720).any():
        raise InputError(f"{column.place(int(absurd.argmax()))}: give a rotation from -360 to 360 degrees.")
    return degrees
