"""A site's status page and work order."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from optled.files import write_atomically
from optled.planning.plan import PlannedRoom
from optled.report import page
from optled.report.figures import chart
from optled.site.diagnosis.replay import Replay
from optled.site.followed import followed
from optled.site.pages import history_chart, paperwork, work_order
from optled.site.pages.calendar_file import calendar_text
from optled.site.pages.expected import expected_readings
from optled.site.pages.floor_drawing import Drawing, Label, Mark, floor_drawing
from optled.site.pages.order_numbers import number_orders
from optled.site.pages.register import Register
from optled.site.pages.sheet_page import write_sheet
from optled.site.pages.summary import basis, chance_in_words, light_rows, nothing_planned, shortfall
from optled.site.record.store import Record
from optled.site.state import Z_95, Status

_PHONE_CHART = (3.3, 2.8)  # inches, which a phone shows at about their size


def write_site_pages(record: Record, replay: Replay, status: Status) -> tuple[Path, ...]:
    """The status page, the work order, the calendar, and sheets for the next visit and any points to read
    again.
    """
    folder = record.folder
    plan = replay.plan
    sheet, again = _write_sheets(folder, replay, status)
    first = record.entries()[0]
    with record.held():
        register = Register.load(folder, first)
        numbering = number_orders(status, replay.diary, register.site, register.orders, _products(replay))
        calendar = calendar_text(status, register.site, numbering, register.calendar)
        # First, so that no number is handed out and then forgotten.
        replace(register, calendar=calendar, orders=numbering.issued).save(folder)
    failure = [ageing.failure for ageing in plan.rooms[0].room.fleet.ageing]
    work = work_order.work_rows(plan, status, numbering.numbers, replay.renewing)
    content = page.render(
        "optled.site.pages",
        "status.html",
        status=status,
        drawing=None if status.rooms else _loss_drawing(plan.rooms[0], status),
        light_pictures=[page.picture(_light_figure(status, for_phone=small)) for small in (False, True)]
        if status.outlook or status.visits
        else [],
        light=light_rows(status),
        shortfall=shortfall,
        basis=basis,
        chance_in_words=chance_in_words,
        nothing_planned=nothing_planned,
        in_words=paperwork.task_in_words,
        work=work,
        orders=list(zip(numbering.numbers, status.orders, strict=True)),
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
        lambda path: work_order.write_work_order(path, work),
        lambda path: write_atomically(path, calendar),
    )
    written = []
    for name, write in zip(paperwork.PAGES, writers, strict=True):
        if paperwork.is_ours(path := folder / name):
            write(path)
            written.append(path)
    return *written[:2], *sheet, *again, *written[2:]


def _products(replay: Replay) -> str:
    """Tells a later plan's luminaires from the site's first, and is empty while they are the same."""
    first, now = (
        repr([(one.floor.types, one.floor.lumens, one.floor.watts, one.floor.ratings) for one in plan.rooms])
        for plan in (replay.first, replay.plan)
    )
    return "" if now == first else hashlib.sha256(now.encode()).hexdigest()[:16]


def _write_sheets(folder: Path, replay: Replay, status: Status) -> tuple[tuple[Path, ...], tuple[Path, ...]]:
    """For the next visit, and for the points to read again."""
    sheet: tuple[Path, ...] = ()
    again: tuple[Path, ...] = ()
    visit = next((task for task in status.coming if task.read), None)
    plan = replay.plan
    if visit:
        expected = expected_readings(replay, visit.read, visit.date, status.coming)
        sheet = write_sheet(folder, "visit", plan, visit.read, visit.date, expected)
    if status.read_again and status.last_visit:
        expected = expected_readings(replay, status.read_again, status.date, status.coming)
        again = write_sheet(folder, "read-again", plan, status.read_again, status.last_visit, expected)
    return sheet, again


def _light_figure(status: Status, *, for_phone: bool) -> Figure:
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
    figure.legend(loc="outside upper center", ncols=2 if for_phone else 4, frameon=False, fontsize="small")
    if for_phone:
        figure.set_size_inches(*_PHONE_CHART)
        axes.tick_params(axis="x", labelrotation=45)
        axes.tick_params(labelsize="small")
    return figure


def _loss_drawing(planned: PlannedRoom, status: Status) -> Drawing:
    model = planned.room.model
    marks, labels = [], []
    for (x, y), one, ageing in zip(
        model.luminaires.tolist(), status.luminaires, planned.room.fleet.ageing, strict=True
    ):
        # The darkest shades are left out, so that a cross shows on any.
        shade = min(one.loss / ageing.failure, 1.1) / 1.6
        marks.append(Mark(x, y, "luminaire", to_hex(colormaps["Oranges"](shade))))
        if one.id in status.replace:
            marks.append(Mark(x, y, "cross"))
        labels += [Label(x, y, one.id, ("above",)), Label(x, y, f"{one.loss:.0%}", ("below",))]
    again = model.points[planned.room.points[np.isin(planned.labels, status.read_again)]]
    marks += [Mark(x, y, "point") for x, y in again.tolist()]
    return floor_drawing(planned.floor, marks, labels)
