"""Which rooms of a building take their light from another's model, and how that model is laid on them.

The first of the rooms that are alike is their original, and only it is simulated. Every other keeps its own
coordinates and the order of its own luminaires and points.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optled.arrays import Floats, Ints
from optled.case.installation import Installation, same_places
from optled.case.room_grids import margin_of
from optled.lighting.congruence import TOLERANCE, Congruence, Shape, congruences, moves, same_points
from optled.lighting.frame import Frame
from optled.lighting.lit_room import LitRoom
from optled.lighting.observation import ObservationModel
from optled.lighting.polygons import rectangle

# Margins that follow from a room's width are given to the centimetre.
_SAME_MARGIN = 1.5 * TOLERANCE


@dataclass(frozen=True, eq=False)
class Share:
    """How a room stands to its original. Rooms that are the very same have one of these between them."""

    original: int  # its number among the rooms
    installation: Installation  # the room, on the grid at which it is read
    points: Ints  # the original's number for each of the room's
    congruence: Congruence | None = None  # None if the room is the original

    def readable(self, model: ObservationModel) -> ObservationModel:
        """The room's own, from the original's on the grid of readings."""
        return self._laid(model, self.points, self.installation.points) if self.congruence else model

    def judged(self, cells: ObservationModel) -> ObservationModel:
        """Likewise on the cells."""
        if self.congruence is None:
            return cells
        return self._laid(cells, np.arange(len(cells.points)), self.congruence.move.to_world(cells.points))

    def _laid(self, model: ObservationModel, rows: Ints, points: Floats) -> ObservationModel:
        assert self.congruence
        return ObservationModel(
            model.sensitivity[np.ix_(rows, self.congruence.luminaires)],
            model.lux_new[rows],
            points,
            self.installation.positions,
            None if model.residual is None else model.residual[rows],
            model.held_out_error,
        )


def share_light(rooms: Sequence[Installation], *, fixed: Sequence[bool]) -> list[Share]:
    """One for each room, whatever its flux.

    A few millimetres can add a row to a room's grid. It is then read on its original's, unless it is `fixed`
    to its own.
    """
    keys = [(room.likeness, room.plane, is_fixed) for room, is_fixed in zip(rooms, fixed, strict=True)]
    shares: dict[Hashable, Share] = {}
    originals = _Originals()
    for number, key in enumerate(keys):
        if key not in shares:
            shares[key] = originals.share(number, replace(rooms[number], flux=1.0), fixed[number])
    return [shares[key] for key in keys]


def on_grids(rooms: Sequence[Installation], grids: Sequence[Floats]) -> list[Installation] | None:
    """Each room on the grid that has these points, which is its own or one that it was lent, or else None."""
    placed = []
    for room, points in zip(rooms, grids, strict=True):
        if (found := room.on_grid(points) or _on_lent_grid(room, points, rooms)) is None:
            return None
        placed.append(found)
    return placed


def _on_lent_grid(room: Installation, points: Floats, lenders: Sequence[Installation]) -> Installation | None:
    """Their light may differ by now, as where one of them has another product."""
    for lender in lenders if _can_borrow(room) else ():
        if len(lender.points) == len(points) and _can_borrow(lender) and _same_plane(lender, room):
            for move in moves(lender.outline, room.outline):
                if same_places(move.to_world(lender.points), points):
                    return room.on_grid_of(lender, move)
    return None


def _can_borrow(room: Installation) -> bool:
    """Whatever names places or counts along x and y belongs to the room's own grid."""
    plane = room.plane
    return isinstance(room.source, LitRoom) and not (
        plane.area or plane.shape or plane.exclude or plane.require
    )


class _Originals:
    """Those found so far. Their lengths rule out most of them at once."""

    def __init__(self) -> None:
        self._of_kind: dict[Hashable, list[tuple[int, Installation, Shape]]] = {}
        self._lengths: dict[Hashable, Floats] = {}

    def share(self, number: int, room: Installation, is_fixed: bool) -> Share:
        alone = Share(number, room, np.arange(len(room.points)))
        if not isinstance(room.source, LitRoom) or room.source.room.scene is not None:
            return alone
        shape = Shape(room.source)
        kind = shape.kind, room.observation.method, room.observation.samples
        known = self._of_kind.setdefault(kind, [])
        lengths = self._lengths.get(kind, np.zeros((0, len(shape.lengths))))
        for at in np.flatnonzero(np.abs(lengths - shape.lengths).max(axis=1) <= TOLERANCE):
            first, original, original_shape = known[at]
            if not _same_plane(original, room):
                continue
            ways = [way for way in congruences(original_shape, shape) if _same_area(original, room, way.move)]
            if found := _share(first, original, room, ways, may_borrow=not is_fixed):
                return found
        known.append((number, room, shape))
        self._lengths[kind] = np.vstack([lengths, shape.lengths])
        return alone


def _share(
    first: int, original: Installation, room: Installation, ways: Sequence[Congruence], *, may_borrow: bool
) -> Share | None:
    for way in ways:
        if (points := same_points(way.move.to_world(original.points), room.points)) is not None:
            return Share(first, room, points, way)
    if ways and may_borrow and _can_borrow(room) and _can_borrow(original):
        return Share(first, room.on_grid_of(original, ways[0].move), np.arange(len(original.points)), ways[0])
    return None


def _same_plane(original: Installation, room: Installation) -> bool:
    margins = margin_of(original.plane) - margin_of(room.plane)
    return original.plane.spacing == room.plane.spacing and abs(margins) <= _SAME_MARGIN


def _same_area(original: Installation, room: Installation, move: Frame) -> bool:
    """Whether the light is judged on the same part of both."""
    ours = original.plane.area
    theirs = room.plane.area
    if ours is None or theirs is None:
        return ours == theirs
    return same_points(move.to_world(rectangle(*ours)), rectangle(*theirs)) is not None
