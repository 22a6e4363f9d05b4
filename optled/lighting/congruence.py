"""Rooms that have the same light: one is the other moved, turned or mirrored, to within a few millimetres."""

import hashlib
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from optled.arrays import Floats, Ints
from optled.lighting import polygons
from optled.lighting.enclosure import Luminaire, Obstacle
from optled.lighting.frame import Frame
from optled.lighting.lit_room import LitRoom
from optled.lighting.photometry import Photometry
from optled.lighting.symmetry import is_symmetric

# Metres. Two rooms that are each drawn a few millimetres off differ by less, and their light by under 1%.
TOLERANCE = 0.01
# A corner that turns by less is only a joint in a straight wall.
_STRAIGHT = np.radians(0.25)


@dataclass(frozen=True, eq=False)
class Congruence:
    move: Frame  # its `to_world` takes a place in the original to the same place in the room
    luminaires: Ints  # the original's number for each of the room's


class Shape:
    """A simulated room, ready to be compared.

    Congruent rooms have the same `kind`, and `lengths` that agree within the tolerance.
    """

    def __init__(self, lit: LitRoom) -> None:
        room = lit.room
        self.lit = lit
        self.beams = [_beam(one.photometry) for one in lit.luminaires]
        self.places = np.array([[one.x, one.y, one.height] for one in lit.luminaires])
        corners = _corners(room.outline)
        surfaces = room.ceiling, room.walls, room.floor
        self.kind: Hashable = len(corners), len(room.obstacles), surfaces, tuple(sorted(self.beams))
        from_centre = np.hypot(*(self.places[:, :2] - corners.mean(axis=0)).T)
        self.lengths = np.r_[room.height, lit.plane.height, np.sort(_sides(corners)), np.sort(from_centre)]


def congruences(original: Shape, room: Shape) -> Iterator[Congruence]:
    """Each way to lay `original` on `room`, given that their kinds and lengths agree."""
    for move in moves(original.lit.room.outline, room.lit.room.outline):
        obstacles = original.lit.room.obstacles, room.lit.room.obstacles
        if _obstacles_agree(*obstacles, move) and (order := _paired(original, room, move)) is not None:
            yield Congruence(move, order)


def moves(original: Floats, outline: Floats) -> list[Frame]:
    """Those that lay one outline on another: the least turn first, and mirror images last."""
    ours = _corners(original)
    theirs = _corners(outline)
    if len(ours) != len(theirs):
        return []
    sides = _sides(ours)
    found = []
    for corners in (theirs, theirs[::-1]):
        other_sides = _sides(corners)
        for start in range(len(corners)):
            if np.abs(np.roll(other_sides, -start) - sides).max() <= TOLERANCE:
                found.append(_fitted(ours, np.roll(corners, -start, axis=0)))
    fitting = [move for move in found if _coincide(move.to_world(original), outline)]
    return sorted(fitting, key=lambda move: (_is_mirror(move), -round(move.axes[0, 0], 1)))


def same_points(original: Floats, points: Floats) -> Ints | None:
    """For each of `points`, the number of the one of `original` at its place, if they pair off."""
    if len(original) != len(points):
        return None
    distances, nearest = KDTree(original).query(points)
    pairs_off = distances.max() <= TOLERANCE and len(np.unique(nearest)) == len(points)
    return nearest if pairs_off else None


def _beam(photometry: Photometry) -> bytes:
    parts = photometry.azimuths, photometry.polars, photometry.candela, np.array(photometry.opening)
    return hashlib.blake2b(b"".join(part.tobytes() for part in parts), digest_size=16).digest()


def _corners(outline: Floats) -> Floats:
    sides = np.roll(outline, -1, axis=0) - outline
    headings = np.arctan2(sides[:, 1], sides[:, 0])
    is_corner = np.cos(headings - np.roll(headings, 1)) < np.cos(_STRAIGHT)
    return outline[is_corner] if is_corner.sum() >= 3 else outline


def _sides(corners: Floats) -> Floats:
    return np.asarray(np.hypot(*(np.roll(corners, -1, axis=0) - corners).T))


def _fitted(ours: Floats, theirs: Floats) -> Frame:
    """The orthogonal Procrustes fit of corner to corner."""
    centre = ours.mean(axis=0)
    other_centre = theirs.mean(axis=0)
    left, _, right = np.linalg.svd((ours - centre).T @ (theirs - other_centre))
    axes = left @ right
    return Frame(other_centre - centre @ axes, axes)


def _is_mirror(move: Frame) -> bool:
    return bool(np.linalg.det(move.axes) < 0)


def _coincide(ours: Floats, theirs: Floats) -> bool:
    """Whether each polygon has its corners on the other's sides."""
    gaps = np.r_[polygons.depth_inside(ours, theirs), polygons.depth_inside(theirs, ours)]
    return bool(np.abs(gaps).max() <= TOLERANCE)


def _obstacles_agree(original: tuple[Obstacle, ...], obstacles: tuple[Obstacle, ...], move: Frame) -> bool:
    if not obstacles:
        return True
    footprints = [move.to_world(one.footprint) for one in original]
    centres = np.array([footprint.mean(axis=0) for footprint in footprints])

    def fits(first: int, second: int) -> bool:
        ours = original[first]
        theirs = obstacles[second]
        return (
            ours.reflectance == theirs.reflectance
            and abs(ours.height - theirs.height) <= TOLERANCE
            and _coincide(footprints[first], theirs.footprint)
        )

    return _pairing(centres, np.array([one.footprint.mean(axis=0) for one in obstacles]), fits) is not None


def _paired(original: Shape, room: Shape, move: Frame) -> Ints | None:
    def fits(first: int, second: int) -> bool:
        return (
            original.beams[first] == room.beams[second]
            and abs(original.places[first, 2] - room.places[second, 2]) <= TOLERANCE
            and _shines_alike(original.lit.luminaires[first], room.lit.luminaires[second], move)
        )

    return _pairing(move.to_world(original.places[:, :2]), room.places[:, :2], fits)


def _pairing(original: Floats, places: Floats, fits: Callable[[int, int], bool]) -> Ints | None:
    """For each of `places`, another of `original` that is there and `fits`. Two may share a place."""
    taken: dict[int, None] = {}
    for second, near in enumerate(KDTree(original).query_ball_point(places, TOLERANCE, return_sorted=True)):
        first = next((one for one in near if one not in taken and fits(one, second)), None)
        if first is None:
            return None
        taken[first] = None
    return np.array(list(taken), np.int64)


def _shines_alike(original: Luminaire, luminaire: Luminaire, move: Frame) -> bool:
    heading = np.radians(original.rotation)
    x, y = np.array([np.cos(heading), np.sin(heading)]) @ move.axes
    turn = float(np.degrees(np.arctan2(y, x))) - luminaire.rotation
    return is_symmetric(original.photometry, turn, mirrored=_is_mirror(move))
