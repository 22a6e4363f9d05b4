"""A room's floor plan as SVG, in which labels keep their size and the plan grows until they fit.

A plan that grows wider than its page is cut into strips, one under the other. Lengths are in CSS pixels.
"""

import base64
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from optled.arrays import Floats
from optled.planning.room_json import Floor
from optled.report import page

Side = Literal["above", "below", "right", "left"]

# What a phone of 360 px leaves between the page's margins, and what a sheet of A4 or Letter does.
_PHONE_WIDTH, _PAPER_WIDTH = 328, 700
_FIRST_HEIGHT = 450
# On paper a room with few luminaires starts smaller, so that it shares a page with its table.
_FEW = 20  # as in the sheet's template
_SMALL_HEIGHT = 180
_FONT = 11
_CHARACTER = 0.64 * _FONT  # the width of a digit, in a font as wide as any that may stand in for Arial
_LONGEST_LABEL = 16
_RADIUS = 5  # of a mark
_AXIS = 24  # for the numbers beside and under the plan
_EDGE = 20  # for the labels of marks at a wall
_GROWTH = 1.15
_MOST_SCALE = 150  # pixels a metre. Marks that need more all but lie on each other


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    shape: Literal["luminaire", "point", "start", "cross"]
    fill: str = "white"


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    text: str
    sides: tuple[Side, ...]  # of its place, the best first
    color: str = "black"


class Drawing(NamedTuple):
    """The `src` of an image, for each kind of page."""

    paper: str
    phone: str


class _Strip(NamedTuple):
    start: float  # in metres
    stop: float
    labels: list[tuple[float, float, str, str]]  # the centre, text and colour of each
    clashes: int


def floor_drawing(
    floor: Floor, marks: Sequence[Mark], labels: Sequence[Label], route: Floats | None = None
) -> Drawing:
    sources = []
    for width in (_PAPER_WIDTH, _PHONE_WIDTH):
        svg = _best_layout(floor, marks, labels, width).svg(route)
        sources.append("data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode())
    return Drawing(*sources)


def _best_layout(floor: Floor, marks: Sequence[Mark], labels: Sequence[Label], width: int) -> "_Layout":
    """The smallest in which as few labels as can be cover another, or a mark that has one."""
    layouts = [_Layout(floor, marks, labels, width, zoom=1.0)]
    while layouts[-1].clashes and layouts[-1].scale < _MOST_SCALE:
        layouts.append(_Layout(floor, marks, labels, width, zoom=_GROWTH ** len(layouts)))
    return min(layouts, key=lambda layout: layout.clashes)


class _Layout:
    def __init__(
        self, floor: Floor, marks: Sequence[Mark], labels: Sequence[Label], width: int, *, zoom: float
    ) -> None:
        self.floor = floor
        self.marks = marks
        self.labels = labels
        self.places = np.array([(mark.x, mark.y) for mark in marks])
        self.named = np.array([(label.x, label.y) for label in labels])
        everything = np.vstack([floor.outline, self.places])
        self.low = everything.min(axis=0)
        self.high = everything.max(axis=0)
        length, depth = np.maximum(self.high - self.low, 0.1)
        self.side = max(_EDGE, max(_width(_shown(label.text)) for label in labels) / 2)
        across = width - _AXIS - 2 * self.side
        is_small = width == _PAPER_WIDTH and len(floor.ids) <= _FEW
        self.scale = zoom * min(across / length, (_SMALL_HEIGHT if is_small else _FIRST_HEIGHT) / depth)
        count = math.ceil(length * self.scale / across - 1e-9)
        self.width = _AXIS + 2 * self.side + length * self.scale / count
        self.height = _AXIS + 2 * _EDGE + depth * self.scale
        cuts = np.linspace(self.low[0], self.low[0] + length, count + 1).tolist()
        self.strips = [self._strip(start, stop) for start, stop in pairwise(cuts)]
        self.clashes = sum(strip.clashes for strip in self.strips)

    def pixels(self, places: Floats, start: float) -> Floats:
        """In the strip that begins at x = `start`."""
        corner = (start, self.high[1])
        return (np.asarray(places) - corner) * (self.scale, -self.scale) + (_AXIS + self.side, _EDGE)

    def _strip(self, start: float, stop: float) -> _Strip:
        # Boxes are a centre and half a size.
        boxes = np.column_stack([self.pixels(self.named, start), np.full((len(self.named), 2), _RADIUS)])
        placed = []
        clashes = 0
        for label in self.labels:
            if not start - 1e-6 <= label.x <= stop + 1e-6:
                continue
            text = _shown(label.text)
            place = self.pixels(np.array([label.x, label.y]), start)
            choices = [_box(place, text, side) for side in label.sides]
            box = next((one for one in choices if self._is_free(one, boxes)), None)
            if box is None:
                box = choices[0]
                clashes += 1
            boxes = np.vstack([boxes, box])
            placed.append((float(box[0]), float(box[1]), text, label.color))
        return _Strip(start, stop, placed, clashes)

    def _is_free(self, box: Floats, boxes: Floats) -> bool:
        is_inside = box[0] - box[2] >= _AXIS - 1e-6 and box[0] + box[2] <= self.width + 1e-6
        return is_inside and not (np.abs(boxes[:, :2] - box[:2]) < boxes[:, 2:] + box[2:]).all(axis=1).any()

    def svg(self, route: Floats | None) -> str:
        def path(places: Floats, start: float) -> str:
            return " ".join(f"{x:.1f},{y:.1f}" for x, y in self.pixels(places, start))

        def ticks(axis: int, low: float, high: float, start: float) -> list[tuple[float, str]]:
            locator = MaxNLocator(max(int((high - low) * self.scale / 45), 1), steps=[1, 2, 5, 10])
            values = [one for one in locator.tick_values(low, high) if low - 1e-6 <= one <= high + 1e-6]
            return [(self.pixels(np.full(2, one), start)[axis], f"{one + 0:g}") for one in values]

        strips = [
            {
                "walls": path(self.floor.outline, start),
                "obstacles": [path(one, start) for one in self.floor.obstacles],
                "route": "" if route is None else path(route, start),
                "marks": [
                    (x, y, mark)
                    for (x, y), mark in zip(self.pixels(self.places, start), self.marks, strict=True)
                    if start - 1e-6 <= mark.x <= stop + 1e-6
                ],
                "labels": labels,
                "x_ticks": ticks(0, start, stop, start),
                "y_ticks": ticks(1, self.low[1], self.high[1], start),
            }
            for start, stop, labels, _ in self.strips
        ]
        return page.render(
            "optled.site.pages",
            "floor.svg",
            strips=strips,
            width=round(self.width, 1),
            height=round(self.height, 1),
            axis=_AXIS,
            font=_FONT,
            walls_known=self.floor.walls_known,
        )


def _shown(text: str) -> str:
    """XML has no place for control characters."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)[:_LONGEST_LABEL]


def _width(text: str) -> float:
    return _CHARACTER * sum(
        1 if one.isdigit() else 1.6 if one in "MWm%" or one > "\u2e7f" else 1.1 for one in text
    )


def _box(place: Floats, text: str, side: Side) -> Floats:
    half = np.array([_width(text) / 2, _FONT / 2 + 1])
    direction = {"above": (0, -1), "below": (0, 1), "right": (1, 0), "left": (-1, 0)}[side]
    return np.concatenate([place + (half + _RADIUS + 1) * direction, half])
