"""A site's status page and work order."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optled.files import write_atomically
from optled.planning.plan import Plan, PlannedRoom
from optled.report import page
from optled.report.figures import chart
from optled.report.floor_plan import label_points
from optled.site.followed import followed
from optled.site.pages import history_chart, paperwork
from optled.site.pages.sheet_page import site_figure, write_sheet
from optled.site.pages.summary import light_rows, shortfall
from optled.site.state import Z_95, Status


def write_site_pages(folder: Path, plan: Plan, status: Status) -> tuple[Path, ...]:
    """The status page, the work order, the calendar, and sheets for the next visit and any points to read
    again.
    """
    sheet: tuple[Path, ...] = ()
    again: tuple[Path, ...] = ()
    if visit := next((task for task in status.coming if task.read), None):
        sheet = write_sheet(folder, "visit", plan, visit.read, visit.date)
    if status.read_again and status.last_visit:
        again = write_sheet(folder, "read-again", plan, status.read_again, status.last_visit)
    failure = [ageing.failure for ageing in plan.rooms[0].room.fleet.ageing]
    work = paperwork.work_rows(plan, status)
    content = page.render(
        "optled.site.pages",
        "status.html",
        status=status,
        picture="" if status.rooms else page.picture(_loss_figure(plan.rooms[0], status)),
        light_picture=page.picture(_light_figure(status)) if status.outlook or status.visits else "",
        light=light_rows(status),
        shortfall=shortfall,
        in_words=paperwork.task_in_words,
        work=work,
        currency=followed(plan).currency,
        rows=[]
        if status.rooms
        else zip(status.luminaires, history_chart.charts(status, failure), strict=True),
        size=(history_chart.WIDTH, history_chart.HEIGHT),
        sheet=sheet[0].name if sheet else "",
        again=again[0].name if again else "",
    )
    writers = (
        lambda path: write_atomically(path, content),
        lambda path: paperwork.write_work_order(path, work),
        lambda path: paperwork.write_calendar(path, status),
    )
    written = []
    for name, write in zip(paperwork.PAGES, writers, strict=True):
        if paperwork.is_ours(path := folder / name):
            write(path)
            written.append(path)
    return *written[:2], *sheet, *again, *written[2:]


def _light_figure(status: Status) -> Figure:
    figure, axes = chart(2.8)
    now = status.plane.now
    if seen := [(one.date, one.light) for one in status.history if one.event == "visit" and not status.rooms]:
        axes.plot(*zip(*seen, strict=True), "o", color=page.BLUE, label="Measured")
    ahead: list[tuple[Any, float, float]] = list(status.outlook)
    if not ahead and status.next_visit:
        ends = (status.date, now), (status.next_visit, status.plane.next_visit)
        ahead = [(day, one.mean, (one.mean_high - one.mean_low) / (2 * Z_95)) for day, one in ends]
    if ahead:
        days, mean, sd = map(np.array, zip(*ahead, strict=True))
        label = "Forecast, with the coming work" if status.outlook else "Forecast"
        axes.fill_between(
            days,
            mean - Z_95 * sd,
            mean + Z_95 * sd,
            color=page.SKY,
            alpha=0.35,
            linewidth=0,
            label="95% interval",
        )
        axes.plot(days, mean, color=page.BLUE, linewidth=1, label=label)
    axes.axhline(status.plane.required_illuminance, color=page.RED, linestyle="--", label="Required")
    axes.set_ylabel("Mean illuminance (lx)")
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return figure


def _loss_figure(planned: PlannedRoom, status: Status) -> Figure:
    model, ids = planned.room.model, planned.floor.ids
    places = model.luminaires
    loss = np.array([one.loss for one in status.luminaires])
    worn = np.minimum(loss / [ageing.failure for ageing in planned.room.fleet.ageing], 1.1)
    due = places[np.isin(ids, status.replace)]
    again = model.points[planned.room.points[np.isin(planned.labels, status.read_again)]]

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

    return site_figure(planned, draw)
