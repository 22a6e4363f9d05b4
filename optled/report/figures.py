"""Figures that any plan's report has."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optled.planning.plan import Plan
from optled.report.floor_plan import floor_figure, label_points
from optled.report.page import BLUE, GREY


def chart(height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9, height), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def points_figure(plan: Plan) -> Figure:
    """Of a plan for one room."""
    planned = plan.rooms[0]
    model = planned.room.model
    layout, spare = np.split(model.points[planned.room.points], [planned.room.layout_size])

    def draw(axes: Axes) -> None:
        if plan.reads_spare_points and len(spare):
            axes.scatter(spare[:, 0], spare[:, 1], s=6, color=GREY, label="Spare point", zorder=3)
        axes.scatter(layout[:, 0], layout[:, 1], s=16, color=BLUE, label="Measuring point", zorder=3)
        label_points(axes, layout, planned.labels[: len(layout)])

    return floor_figure(planned.floor, model.luminaires, draw, grid=model.points, lux=model.lux_new)
