"""The rows of an import's two tables, as they are before any edit."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from optled.case.ifc.edits import Row
from optled.case.ifc.inventory import Inventory, Room
from optled.case.room_sections import ReflectanceSection
from optled.case.rooms_table import FROM_MODEL, FROM_USE, GUESSED, REFLECTANCES
from optled.case.uses import USES, use_called, use_named_in

_HOURS, _DAYS = 10, 250
_GONE = "It is no longer in the model."
GONE_ROOM: Row = {"plan": "no", "luminaires": 0, "note": _GONE}
GONE_TYPE: Row = {"count": 0, "left_out": 0, "note": _GONE}


def room_row(room: Room, file: str, users_use: str | None, lux_unit: str) -> Row:
    space = room.space
    guess = use_named_in(space.kinds)
    use = use_called(users_use or "") or guess
    lux = round(space.lux or USES[use].illuminance)
    source = f"{GUESSED if use == guess else FROM_USE} {use}"
    return {
        "name": room.name,
        "long_name": space.long_name,
        "storey": space.storey,
        "area": round(space.shape.area, 2),
        "luminaires": len(room.luminaires),
        "use": guess,
        "illuminance": lux if lux_unit in ("", "lx") else f"{lux} lx",
        "uniformity": USES[guess if space.lux else use].uniformity,
        "source": f"{FROM_MODEL} {lux} lx" if space.lux else source,
        "hours_per_day": _HOURS,
        "days_per_year": _DAYS,
        **{name: getattr(ReflectanceSection(), surface) for name, surface in REFLECTANCES.items()},
        "plan": "no" if space.doubt or not room.hung else "yes",
        "note": _note(room),
        "case": file,
    }


def _note(room: Room) -> str:
    if room.space.doubt:
        return f"Guessed to be no room, since {room.space.doubt}."
    if not room.hung:
        return "Not planned, since the model has no luminaires in it."
    return "" if room.luminaires else "Left out while none of its fixtures is general lighting."


def rows_of_types(inventory: Inventory, before: Mapping[str, Row], photometry: Path | None) -> dict[str, Row]:
    counts = Counter(
        one.fixture.type for room in inventory.rooms if not room.is_skipped for one in room.luminaires
    )
    rows: dict[str, Row] = {}
    hung = {one.fixture.type for room in inventory.rooms for one in room.hung}
    for name in sorted(hung):
        product = inventory.products[name]
        kind = "general lighting" if product.is_general else "no general lighting"
        earlier = before.get(name, {}).get("photometry", "")
        rows[name] = {
            "type": name,
            "count": counts[name],
            "photometry": earlier if photometry is None else str(photometry.resolve()),
            "flux": "",
            "rated": "",
            "replacement": "",
            "watts": "",
            "general": "yes" if product.is_general else "no",
            "turn": 0,
            "merge": "yes",
            "left_out": len(product.fixtures) - counts[name],
            "note": product.reason and f"Guessed to be {kind}, since {product.reason}.",
        }
    return dict(sorted(rows.items(), key=lambda item: not item[1]["count"]))
