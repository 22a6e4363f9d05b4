"""The floor plan. A long room is drawn in several strips, so that its labels stay legible."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Polygon
from matplotlib.patheffects import withStroke
from scipy.spatial import KDTree

from optled.arrays import Floats
from optled.planning.room_json import Floor

_WIDTH, _TALLEST = 10.0, 8.0  # inches
_LUMINAIRES_ACROSS = 14
_MOST_STRIPS = 20


def label_points(
    axes: Axes, positions: Floats, labels: Sequence[str], *, above: bool = True, color: str = "black"
) -> None:
    """Write each label that falls in this strip, as plain text."""
    for position, label in zip(positions, labels, strict=True):
        axes.annotate(
            label[:16],
            (position[0], position[1]),
            xytext=(0, 6 if above else -7),
            textcoords="offset points",
            ha="center",
            va="bottom" if above else "top",
            fontsize=7,
            color=color,
            path_effects=[withStroke(linewidth=2, foreground="white")],
            parse_math=False,
            annotation_clip=True,
        )


def floor_figure(
    floor: Floor,
    luminaires: Floats,
    draw: Callable[[Axes], None],
    *,
    grid: Floats | None = None,
    lux: Floats | None = None,
) -> Figure:
    """The walls and luminaires, and what `draw` adds to each strip, over `lux` at the points of `grid`."""
    low, high = floor.outline.min(axis=0), floor.outline.max(axis=0)
    length, depth = high - low
    pitch = math.sqrt(length * depth / len(luminaires))
    strips = int(
        np.clip(min(math.ceil(length / pitch / _LUMINAIRES_ACROSS), length / depth / 1.5), 1, _MOST_STRIPS)
    )
    height = min(_WIDTH * depth * strips / length, _TALLEST)
    figure = Figure(figsize=(_WIDTH, strips * (height + 0.2) + 0.9), layout="compressed")
    panels = figure.subplots(strips, squeeze=False)[:, 0]
    edge = 0.02 * max(length / strips, depth)
    for strip, axes in enumerate(panels):
        if grid is not None and lux is not None:
            image = _draw_light(axes, grid, lux)
        _draw_walls(axes, floor)
        axes.scatter(
            *luminaires.T,
            marker="s",
            s=70,
            facecolors="white",
            edgecolors="#444444",
            label="Luminaire",
            zorder=2,
        )
        start = low[0] + strip * length / strips
        axes.set(xlim=(start - edge, start + length / strips + edge), ylim=(low[1] - edge, high[1] + edge))
        axes.set(aspect="equal", ylabel="y (m)")
        axes.spines[:].set_visible(False)
        draw(axes)
    panels[-1].set_xlabel("x (m)")
    panels[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, fontsize="small")
    if grid is not None and lux is not None:
        figure.colorbar(
            image, ax=list(panels), label="Illuminance (lx)", shrink=min(1, 1.5 / strips), aspect=30
        )
    return figure


def _draw_walls(axes: Axes, floor: Floor) -> None:
    style = "-" if floor.walls_known else ":"
    axes.add_patch(Polygon(floor.outline, fill=False, edgecolor="#222222", linewidth=1.5, linestyle=style))
    for obstacle in floor.obstacles:
        axes.add_patch(Polygon(obstacle, facecolor="#777777", edgecolor="#222222", zorder=1.5))


def _draw_light(axes: Axes, grid: Floats, lux: Floats) -> AxesImage:
    """Each pixel takes its nearest point, since the points of a user's own model need not be on a grid."""
    tree = KDTree(grid)
    gaps = tree.query(grid, k=min(4, len(grid)))[0].reshape(len(grid), -1)[:, -1]
    reach = max(0.55 * float(np.median(gaps)), 0.05)
    low = grid.min(axis=0) - reach
    high = grid.max(axis=0) + reach
    pixels = np.clip(8 * (high - low) / reach, 8, 3000).astype(int)
    x, y = np.meshgrid(*(np.linspace(*ends) for ends in zip(low, high, pixels, strict=True)))
    spots = np.stack([x, y], axis=-1)
    nearest = tree.query(spots)[1]
    shown = np.ma.masked_where(np.abs(spots - grid[nearest]).max(axis=-1) > reach * 1.001, lux[nearest])
    extent = (low[0], high[0], low[1], high[1])
    return axes.imshow(
        shown,
        origin="lower",
        extent=extent,
        cmap="YlOrBr_r",
        alpha=0.55,
        norm=Normalize(lux.min(), lux.max()),
    )
