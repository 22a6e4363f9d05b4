"""What the last import found and wrote, by which a revision tells the user's edits from the model's."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from optled.case.ifc.edits import Baseline
from optled.case.ifc.inventory import Room
from optled.case.ifc.placing import Hung
from optled.errors import InputError
from optled.files import check_format, read_bytes, write_json

FORMAT = 1
FILE = ".optled-import.json"
_MOST_BYTES = 2**30

Known = dict[str, Any]


@dataclass
class Record:
    """Rooms are known by their files, which keep their names whatever the rooms are called later."""

    rooms: dict[str, Known] = field(default_factory=dict)
    products: dict[str, Known] = field(default_factory=dict)  # by type
    rooms_table: Baseline = field(default_factory=Baseline)
    types_table: Baseline = field(default_factory=Baseline)
    # What a stopped import found, and never got to report.
    changes: list[dict[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def save(self, folder: Path) -> None:
        write_json(folder / FILE, {"format": FORMAT} | asdict(self))


def last_record(folder: Path) -> Record | None:
    path = folder / FILE
    if not path.exists():
        return None
    try:
        content = json.loads(read_bytes(path, limit=_MOST_BYTES))
        check_format(content.pop("format"), FORMAT, path)
        rooms, types = (Baseline(**content[name]) for name in ("rooms_table", "types_table"))
        return Record(
            content["rooms"], content["products"], rooms, types, content["changes"], content["notes"]
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged. Import into a new folder, and copy your entries over."
        ) from error


def remembered(room: Room, ids: Mapping[Hung, str], before: Known) -> Known:
    """`ids` in it are all that the room has ever had, since a site's record may still use them."""
    space = room.space
    lit = set(room.luminaires)
    return {
        "name": room.name,
        "given_name": space.given_name,
        "long_name": space.long_name,
        "guid": space.guid,
        "outline": [[round(x, 3), round(y, 3)] for x, y in space.shape.exterior.coords[:-1]],
        "floor": round(space.floor, 3),
        "height": round(room.height, 3),
        "is_gone": False,
        "was_planned": False,  # by the user's own yes, when it went
        "luminaires": [{"id": ids[one]} | remembered_luminaire(one) for one in room.luminaires],
        "unlit": [{"id": name} | remembered_luminaire(one) for one, name in ids.items() if one not in lit],
        "ids": sorted({*ids.values(), *before.get("ids", ())}),
    }


def remembered_luminaire(one: Hung) -> Known:
    return {
        "guid": one.fixture.guid,
        "type": one.fixture.type,
        "place": [round(value, 3) for value in (one.x, one.y, one.fixture.z)],
        "heading": round(one.fixture.heading, 1),
    }
