"""The sheet that goes round the building, and the form that its readings are typed into."""

import shlex
from collections.abc import Callable
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from optled.errors import InputError
from optled.files import write_atomically
from optled.planning.plan import Plan, PlannedRoom
from optled.report import page
from optled.report.floor_plan import floor_figure, label_points
from optled.site.intake.walk import Stop, stops
from optled.site.pages.paperwork import is_ours
from optled.tables.reader import read_table
from optled.tables.writer import write_table

_TITLES = {"visit": "Visit", "read-again": "Points to read again", "extra": "Readings"}
_FEW = 20  # as in the templates
_COLUMNS = ("point", "lux", "lights_off")


def write_sheet(folder: Path, kind: str, plan: Plan, labels: tuple[str, ...], day: date) -> tuple[Path, Path]:
    """Write the page and the form for `labels`, which are in walking order, into the site's `folder`."""
    names = (f"{kind}-{day}{f'-{copy}' if copy > 1 else ''}.csv" for copy in count(1))
    form = next(path for name in names if _is_unused(path := folder / "sheets" / name))
    rooms: list[dict[str, Any]] = []
    turn = {label: at for at, label in enumerate(labels)}
    for one in plan.rooms:
        own = [label for label in one.labels if one.qualified(label) in turn]
        if own:
            route = stops(one, tuple(sorted(own, key=lambda label: turn[one.qualified(label)])))
            picture = page.picture(_route_figure(one, route))
            rooms.append({"name": one.name, "floor": one.floor, "route": route, "picture": picture})
    rows = [(room["name"], stop.label) for room in rooms for stop in room["route"]]
    blank = [None] * len(rows)
    several = len(plan.rooms) > 1
    table = dict(zip(_COLUMNS, ([label for _, label in rows], blank, blank), strict=True))
    write_table(form, {"room": [name for name, _ in rows]} | table if several else table)
    command = shlex.join(["optled", "site", "visit", str(folder), str(form), "--date", str(day)])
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
        table = read_table(form, expect=_COLUMNS)
    except InputError:
        return False
    return table.headers in (_COLUMNS, ("room", *_COLUMNS)) and all(
        cell == "" for row in table.rows for cell in row[-2:]
    )


def _route_figure(planned: PlannedRoom, route: list[Stop]) -> Figure:
    places = np.array([(stop.x, stop.y) for stop in route])
    luminaires = planned.room.model.luminaires
    x, y = places.T
    labels = np.array([stop.label for stop in route])
    ids = np.array(planned.floor.ids)
    # A point and its luminaire are labelled on their far sides, so that the two do not collide.
    nearest = KDTree(luminaires).query(places)[1]
    high = y >= luminaires[nearest, 1] - 1e-6
    raised = np.isin(np.arange(len(ids)), nearest[~high])

    def draw(axes: Axes) -> None:
        axes.plot(x, y, color=page.SKY, linewidth=1, label="Route", zorder=1)
        axes.scatter(x, y, color=page.BLUE, s=18, label="Point", zorder=3)
        axes.scatter(x[0], y[0], facecolors="none", edgecolors=page.RED, s=130, label="Start", zorder=3)
        for up in (True, False):
            label_points(axes, places[high == up], labels[high == up].tolist(), above=up, color=page.BLUE)
            label_points(
                axes, luminaires[raised == up], ids[raised == up].tolist(), above=up, color="#555555"
            )

    return site_figure(planned, draw)


def site_figure(planned: PlannedRoom, draw: Callable[[Axes], None]) -> Figure:
    """The floor plan. A small room's is drawn smaller, so that it shares a page with its table."""
    figure = floor_figure(planned.floor, planned.room.model.luminaires, draw)
    if len(planned.floor.ids) <= _FEW:
        figure.set_size_inches(*figure.get_size_inches() * 0.6)
    return figure
