"""A storey of an imported building, for the user to check."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from optled.report.page import BLUE, GREEN, ORANGE, PINK, RED, SKY

_MARKS = list(zip((BLUE, ORANGE, GREEN, PINK, SKY) * 3, "sov" * 5, strict=True))


def storey_figure(name: str, spaces: Sequence[dict[str, Any]], unplaced: Sequence[dict[str, Any]]) -> Figure:
    extent = np.ptp(np.vstack([space["outline"] for space in spaces]), axis=0)
    width, height = np.clip(0.4 * extent, (6, 4), 24)
    figure = Figure(figsize=(width, height + 1), layout="constrained")
    axes = figure.subplots()
    for space in spaces:
        outline = np.array(space["outline"])
        lit = bool(space["fixtures"])
        axes.add_patch(
            Polygon(outline, facecolor="#fff6d9" if lit else "#eeeeee", edgecolor="#333333", alpha=0.8)
        )
        x, y = outline[np.lexsort((outline[:, 0], -outline[:, 1].round(1)))[0]]
        axes.annotate(
            f"{space['name'][:24]}\n{space['long_name'][:16]}",
            (x, y),
            (2, -2),
            textcoords="offset points",
            va="top",
            fontsize=6,
            parse_math=False,
        )
    fixtures = [one for space in spaces for one in space["fixtures"]]
    for number, kind in enumerate(sorted({one["type"] for one in fixtures})):
        places = np.array([(one["x"], one["y"]) for one in fixtures if one["type"] == kind])
        colour, marker = _MARKS[number % len(_MARKS)]
        axes.scatter(
            places[:, 0],
            places[:, 1],
            s=24,
            color=colour,
            marker=marker,
            label=kind[:60].lstrip("_"),
            zorder=3,
        )
    if unplaced:
        axes.scatter(
            [one["x"] for one in unplaced],
            [one["y"] for one in unplaced],
            marker="x",
            color=RED,
            label="Not placed",
            zorder=3,
        )
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.autoscale_view()
    axes.set_title(f"{name}: grey rooms have no luminaires", loc="left", fontsize=10, parse_math=False)
    if fixtures or unplaced:
        for text in figure.legend(loc="outside lower center", frameon=False, fontsize="small").get_texts():
            text.set_parse_math(False)
    return figure
