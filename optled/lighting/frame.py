"""A room's own axes, which turn, move and mirror with it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optled.arrays import Floats
from optled.lighting import polygons

_PARALLEL = np.radians(0.1)  # walls drawn to the millimetre differ by less
_TIE = 1e-7  # above the rounding of a map's coordinates
_SLANT = np.array([1, 0.618])  # no turn or mirror image of a square keeps this direction
_SQUARE_SYMMETRIES = [
    np.diag([along, across]) @ order
    for order in (np.eye(2), np.eye(2)[::-1])
    for along in (1, -1)
    for across in (1, -1)
]


@dataclass(frozen=True, eq=False)
class Frame:
    """Plan coordinates with another origin and other axes."""

    origin: Floats
    axes: Floats  # (2, 2): each row is a unit vector in the case's coordinates

    def to_local(self, places: Floats) -> Floats:
        return (places - self.origin) @ self.axes.T

    def to_world(self, places: Floats) -> Floats:
        return places @ self.axes + self.origin

    def upright(self) -> "Frame":
        """The same pair of directions, with the first as near to x as it can be and no mirroring."""
        angle = np.arctan2(self.axes[0, 1], self.axes[0, 0])
        angle = (angle + np.pi / 4 + _TIE) % (np.pi / 2) - np.pi / 4 - _TIE
        return WORLD if abs(angle) < _TIE else Frame(self.origin, _turned(angle))


WORLD = Frame(np.zeros(2), np.eye(2))


def own_frame(outline: Floats, contents: Sequence[Floats] = ()) -> Frame:
    """The axes that most of the walls follow, from a corner of the box around the outline.

    A symmetric outline has several such frames. Each set of places in `contents` then chooses among them.
    """
    corners = outline - outline[0]
    choices = [order @ _turned(angle) for angle in _main_directions(corners) for order in _SQUARE_SYMMETRIES]
    frames = [Frame(outline[0] + (corners @ axes.T).min(axis=0) @ axes, axes) for axes in choices]
    size = polygons.perimeter(outline)
    frames = _least(frames, [np.ptp(frame.to_local(outline) / size, axis=0).prod() for frame in frames])
    for places in (outline, *contents):
        if len(places):
            scores = [np.sin(frame.to_local(places) @ _SLANT * 4 / size).mean() for frame in frames]
            frames = _least(frames, scores)
    return frames[0]


def _main_directions(outline: Floats) -> Floats:
    """The angle of the longest wall among those with the most wall parallel or square to them, and ties."""
    sides = np.roll(outline, -1, axis=0) - outline
    lengths = np.hypot(*sides.T) / polygons.perimeter(outline)
    angles = np.arctan2(sides[:, 1], sides[:, 0])
    aligned = np.abs(np.sin(2 * (angles[:, None] - angles))) < 2 * _PARALLEL
    support = aligned @ lengths
    main = support > support.max() - _TIE
    return angles[main & (lengths > lengths[main].max() - _TIE)]


def _least(frames: list[Frame], scores: Sequence[float]) -> list[Frame]:
    limit = min(scores) + _TIE
    return [frame for frame, score in zip(frames, scores, strict=True) if score <= limit]


def _turned(angle: float) -> Floats:
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
