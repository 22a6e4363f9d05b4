"""The sheet that goes round the building, and the form that its readings are typed into."""

import shlex
from collections.abc import Mapping
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from optled.errors import InputError
from optled.files import write_atomically
from optled.planning.plan import Plan, PlannedRoom
from optled.report import page
from optled.site.intake.walk import Stop, stops
from optled.site.pages.expected import Expected
from optled.site.pages.floor_drawing import Drawing, Label, Mark, Side, floor_drawing
from optled.site.pages.paperwork import is_ours
from optled.tables.reader import read_table
from optled.tables.writer import write_table

_TITLES = {"visit": "Visit", "read-again": "Points to read again", "extra": "Readings"}
_COLUMNS = ("point", "lux", "lights_off", "date", "meter")
_EARLIER_COLUMNS = _COLUMNS[:3]


def write_sheet(
    folder: Path, kind: str, plan: Plan, labels: tuple[str, ...], day: date, expected: Mapping[str, Expected]
) -> tuple[Path, Path]:
    """Write the page and the form for `labels`, which are in walking order, into the site's `folder`."""
    names = (f"{kind}-{day}{f'-{copy}' if copy > 1 else ''}.csv" for copy in count(1))
    form = next(path for name in names if _is_unused(path := folder / "sheets" / name))
    rooms: list[dict[str, Any]] = []
    turn = {label: at for at, label in enumerate(labels)}
    for one in plan.rooms:
        own = [label for label in one.labels if one.qualified(label) in turn]
        if own:
            route = stops(one, tuple(sorted(own, key=lambda label: turn[one.qualified(label)])))
            rooms.append(
                {
                    "name": one.name,
                    "floor": one.floor,
                    "route": route,
                    "drawing": _route_drawing(one, route),
                    "expected": {label: expected.get(one.qualified(label)) for label in own},
                }
            )
    rows = [(room["name"], stop.label) for room in rooms for stop in room["route"]]
    blank = [None] * len(rows)
    several = len(plan.rooms) > 1
    table: dict[str, Any] = dict.fromkeys(_COLUMNS, blank) | {"point": [label for _, label in rows]}
    write_table(form, {"room": [name for name, _ in rows]} | table if several else table)
    command = shlex.join(["optled", "site", "visit", str(folder), str(form)])
    content = page.render(
        "optled.site.pages",
        "sheet.html",
        plan=plan,
        kind=kind,
        title=_TITLES[kind],
        day=day,
        rooms=rooms,
        several=several,
        form=form.name,
        command=command,
    )
    write_atomically(form.with_suffix(".html"), content)
    return form.with_suffix(".html"), form


def _is_unused(form: Path) -> bool:
    """Whether a form can be written over without losing anything that was typed into it."""
    if not is_ours(form.with_suffix(".html")):
        return False
    if not form.exists():
        return True
    try:
        table = read_table(form, expect=_EARLIER_COLUMNS)
    except InputError:
        return False
    given = 2 if table.headers[:1] == ("room",) else 1
    return table.headers[given - 1 :] in (_COLUMNS, _EARLIER_COLUMNS) and all(
        cell == "" for row in table.rows for cell in row[given:]
    )


def _route_drawing(planned: PlannedRoom, route: list[Stop]) -> Drawing:
    places = np.array([(stop.x, stop.y) for stop in route])
    luminaires = planned.room.model.luminaires
    # A point and its luminaire are labelled on their far sides, so that each label is by its own mark.
    nearest = KDTree(luminaires).query(places)[1]
    high = places[:, 1] >= luminaires[nearest, 1] - 1e-6
    raised = np.isin(np.arange(len(luminaires)), nearest[~high])
    marks = [
        *(Mark(x, y, "luminaire") for x, y in luminaires.tolist()),
        *(Mark(stop.x, stop.y, "point") for stop in route),
        Mark(route[0].x, route[0].y, "start"),
    ]
    labels = [
        Label(stop.x, stop.y, stop.label, _sides(up), page.BLUE) for stop, up in zip(route, high, strict=True)
    ]
    labels += [
        Label(x, y, name, _sides(up), "#555555")
        for (x, y), name, up in zip(luminaires.tolist(), planned.floor.ids, raised, strict=True)
    ]
    return floor_drawing(planned.floor, marks, labels, places)


def _sides(is_above: bool) -> tuple[Side, ...]:
    return ("above", "below", "right", "left") if is_above else ("below", "above", "right", "left")
