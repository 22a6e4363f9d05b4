"""A site's status page and work order."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optled.files import write_atomically
from optled.planning.plan import Plan
from optled.report import page
from optled.report.floor_plan import label_points
from optled.site import history_chart
from optled.site.sheet_page import site_figure, write_sheet
from optled.site.state import Status
from optled.site.summary import light_rows, shortfall
from optled.tables.writer import write_table


def write_site_pages(folder: Path, plan: Plan, status: Status) -> tuple[Path, ...]:
    """The status page, the work order, and a sheet for the next visit and for any points to read again."""
    sheet, form = write_sheet(folder, "visit", plan, status.next_points, status.next_visit)
    again: tuple[Path, ...] = ()
    if status.read_again and status.last_visit:
        again = write_sheet(folder, "read-again", plan, status.read_again, status.last_visit)
    failure = [ageing.failure for ageing in plan.room.fleet.ageing]
    content = page.render(
        "site_status.html",
        status=status,
        picture=page.picture(_loss_figure(plan, status)),
        light=[(when, light, shortfall(light, status.plane)) for when, light in light_rows(status)],
        rows=zip(status.luminaires, history_chart.charts(status, failure), strict=True),
        size=(history_chart.WIDTH, history_chart.HEIGHT),
        sheet=sheet.name,
        again=again[0].name if again else "",
    )
    write_atomically(folder / "status.html", content)
    _write_work_order(folder / "work-order.csv", plan, status)
    return folder / "status.html", folder / "work-order.csv", sheet, form, *again


def _write_work_order(path: Path, plan: Plan, status: Status) -> None:
    due = np.isin(plan.floor.ids, status.replace)
    luminaires = [one for one in status.luminaires if one.id in status.replace]
    x, y = plan.room.model.luminaires[due].round(3).T
    columns = {key: [round(getattr(one, key), 4) for one in luminaires] for key in ("loss", "risk")}
    write_table(path, {"id": status.replace, "x": x, "y": y, **columns})


def _loss_figure(plan: Plan, status: Status) -> Figure:
    model, ids = plan.room.model, plan.floor.ids
    places, loss = model.luminaires, np.array([one.loss for one in status.luminaires])
    worn = np.minimum(loss / [ageing.failure for ageing in plan.room.fleet.ageing], 1.1)
    due = places[np.isin(ids, status.replace)]
    again = model.points[plan.room.points[np.isin(plan.labels, status.read_again)]]

    def draw(axes: Axes) -> None:
        axes.scatter(
            places[:, 0], places[:, 1], c=worn, cmap="Oranges", vmin=0, vmax=1.6, marker="s", s=55, zorder=3
        )
        if len(due):
            axes.scatter(due[:, 0], due[:, 1], marker="x", s=45, color="black", label="Replace", zorder=4)
        if len(again):
            axes.scatter(again[:, 0], again[:, 1], s=18, color=page.BLUE, label="Read again", zorder=5)
        label_points(axes, places, ids)
        label_points(axes, places, [f"{value:.0%}" for value in loss], above=False)

    return site_figure(plan, draw)
