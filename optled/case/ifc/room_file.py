"""An imported room as a case file, which says whether anyone has edited it since."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from shapely.geometry.polygon import orient

from optled.arrays import Floats
from optled.case.ifc.inventory import Product, Room
from optled.case.ifc.placing import PLANE, Hung
from optled.case.room_shape import MARGIN
from optled.case.toml_file import revised_beside
from optled.files import write_atomically
from optled.tables.text import read_text

USUAL_RATING = "L80B10 50000 h"
_STAMP = re.compile(r"# As imported: (\w+)\. .*\n")
_ORIGIN = re.compile(r"\A# Its origin is at .* m in the model\.")


def origin_of(room: Room) -> Floats:
    """In the model. A room counts from its own corner."""
    return np.array(room.space.shape.bounds[:2])


def room_case(room: Room, ids: Mapping[Hung, str], products: Mapping[str, Product]) -> str:
    origin = origin_of(room)
    x, y = origin
    outline = _corners(orient(room.space.shape).exterior, origin)
    outline = np.roll(outline, -np.lexsort(outline.T)[0], axis=0)
    # The band left out beside the walls must leave something of a narrow room.
    width = 2 * room.space.shape.area / room.space.shape.length
    lines = [
        f"# Its origin is at x = {x:.3f}, y = {y:.3f}, z = {room.space.floor:.3f} m in the model.",
        *_keys(format=1, name=room.name, types="../types.csv"),
        "\n[room]",
        *_keys(outline=outline.tolist(), height=round(room.height, 3)),
    ]
    for hole in room.space.shape.interiors:
        lines += ["\n[[room.partitions]]", *_keys(**_partition(_corners(hole, origin)))]
    lines += ["\n[plane]", *_keys(height=PLANE, margin=round(min(MARGIN, 0.3 * width), 2))]
    lines += ["\n[ageing]  # where neither types.csv nor the building gives one", *_keys(rated=USUAL_RATING)]
    tables = defaultdict(list)
    for one, name in ids.items():
        place = (np.array([one.x, one.y]) - origin).round(4) + 0.0
        tables["\n".join(_keys(**_hanging(one, room, products)))].append((place.tolist(), name))
    for keys, rows in sorted(tables.items()):
        places, names = zip(*sorted(rows), strict=True)
        lines += ["\n[[luminaires]]", keys, *_keys(positions=places, ids=names)]
    return "\n".join(lines) + "\n"


def _hanging(one: Hung, room: Room, products: Mapping[str, Product]) -> dict[str, Any]:
    fixture = one.fixture
    keys = {
        "name": fixture.type,
        "height": round(min(one.height, room.height - 0.01), 3),
        "rotation": round(fixture.heading, 2) % 360,
    }
    if fixture.is_elongated:
        keys["lengthwise"] = True
    if not products[fixture.type].is_general:
        keys["general"] = False
    if one.doubles:
        keys["double_of"] = sorted({double.type for double in one.doubles})
    return keys


def _corners(ring: Any, origin: Floats) -> Floats:
    return np.asarray((np.array(ring.coords[:-1]) - origin).round(4) + 0.0)


def _partition(box: Floats) -> dict[str, Any]:
    if np.hypot(*(box[1] - box[0])) > np.hypot(*(box[2] - box[1])):
        box = np.roll(box, 1, axis=0)
    start, end = sorted(box.reshape(2, 2, 2).mean(axis=1).round(4).tolist())
    return {
        "start": start,
        "end": end,
        "thickness": max(round(float(np.hypot(*(box[1] - box[0]))), 4), 0.001),
    }


def _keys(**values: object) -> list[str]:
    """JSON's strings, numbers and arrays are TOML's too."""
    return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in values.items()]


def update(path: Path, case: str | None) -> str:
    """Write the file, or for None remove it, unless the user has edited it. Returns a note, or ""."""
    stamp, text = _stamp_and_text(path) if path.exists() else ("", None)
    if text is None or stamp == _digest(text):
        if case is None:
            path.unlink(missing_ok=True)
        elif case != text:
            head = f"# As imported: {_digest(case)}. A later import replaces this file, unless you edit it.\n"
            write_atomically(path, head + case)
        return ""
    if case is not None and stamp == _digest(case):
        return ""
    beside = revised_beside(path)
    if (note := update(beside, case)) or case is None:
        return note
    return (
        f"{path.name} has your edits, and was kept although its room has changed. Carry them over to "
        f"{beside.name}, and put that in its place."
    )


def _stamp_and_text(path: Path) -> tuple[str, str]:
    text = read_text(path)
    stamp = _STAMP.match(text)
    return (stamp[1], text[stamp.end() :]) if stamp else ("", text)


def _digest(text: str) -> str:
    """A room that has only moved is still the same."""
    return hashlib.sha256(_ORIGIN.sub("", text).strip().encode()).hexdigest()[:12]
