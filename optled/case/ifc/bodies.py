"""The geometry of a model's elements, in metres and in the model's own coordinates."""

import math
from dataclasses import dataclass
from typing import Any

import ifcopenshell.geom
import numpy as np
import shapely
from ifcopenshell.ifcopenshell_wrapper import CURVES_SURFACES_AND_SOLIDS
from ifcopenshell.util.placement import get_local_placement, get_mappeditem_transformation
from ifcopenshell.util.shape import get_edges, get_faces, get_vertices
from ifcopenshell.util.unit import calculate_unit_scale

from optled.arrays import Floats
from optled.case.ifc.elements import ELONGATED

# The identifiers of what is drawn beside a body, and is not it.
_NOT_BODIES = {"annotation", "axis", "box", "clearance", "cog", "footprint", "lighting", "profile"}
_CRACK = 0.001  # between the faces of a surface model
_FARTHEST = 1e8
_LEVEL = math.cos(math.radians(10))
_SQUARE = 0.95  # the share of its envelope that a square body fills, and a round one does not
# A surface whose faces cover less than so many times its plan lacks its floor or its ceiling.
_BOTH_SIDES = 1.5
_NEARLY_ALL = 0.99
_HALF = 0.5 - 1e-6  # of two equal halves, the outer one counts, whatever the rounding
_HALVINGS = 40


class Unreadable(Exception):
    """Its text ends the sentence "Skipped, since ..."."""


@dataclass(frozen=True)
class Extent:
    """As in `Space`. The height is 0 if the space's shape has none."""

    shape: Any
    floor: float
    height: float
    peak: float = 0.0
    unevenness: float = 0.0


class Bodies:
    def __init__(self, model: Any) -> None:
        self._metres = calculate_unit_scale(model)
        self._corners_of: dict[int, Floats] = {}
        self._solids = ifcopenshell.geom.settings()
        self._solids.set("keep-bounding-boxes", True)
        self._curves = ifcopenshell.geom.settings()
        self._curves.set("dimensionality", CURVES_SURFACES_AND_SOLIDS)

    def place(self, element: Any) -> Floats:
        placement = element.ObjectPlacement
        if placement is None:
            raise Unreadable("it has no position")
        if not placement.is_a("IfcLocalPlacement"):
            raise Unreadable(f"its position is an {placement.is_a()}, which cannot be read")
        place = self._in_metres(get_local_placement(placement))
        if not (np.abs(place) < _FARTHEST).all():
            raise Unreadable("its position is damaged")
        return place

    def body(self, element: Any) -> tuple[Floats | None, Floats]:
        """Its corners, if it has any, and its own axes as the columns of a matrix."""
        place = self.place(element)
        for representation in (*_bodies(element), *_called(element, "box")):
            try:
                corners = _moved(self._corners(representation), place)
            except RuntimeError:
                continue
            if len(corners) and (np.abs(corners) < _FARTHEST).all():
                return corners, place @ self._mapping(representation)
        return None, place

    def extent(self, space: Any) -> Extent:
        place = np.eye(4) if space.ObjectPlacement is None else self.place(space)
        if (faces := self._faces(_bodies(space), place)) is not None:
            return _extent(faces)
        box = self._faces(_called(space, "box"), place)
        height = 0.0 if box is None else float(np.ptp(box[..., 2]))
        if footprint := self._footprint(space, place):
            return Extent(*footprint, height)
        if box is None:
            raise Unreadable("it has no shape")
        return _extent(box)

    def _faces(self, representations: list[Any], place: Floats) -> Floats | None:
        for representation in representations:
            try:
                shape = _shape(self._solids, representation)
            except RuntimeError:
                continue
            faces = _moved(get_vertices(shape), place)[get_faces(shape)]
            if len(faces) and (np.abs(faces) < _FARTHEST).all():
                return faces
        return None

    def _footprint(self, space: Any, place: Floats) -> tuple[Any, float] | None:
        for representation in _called(space, "footprint"):
            shape = _shape(self._curves, representation)
            edges = _moved(get_vertices(shape), place)[get_edges(shape)]
            area = shapely.build_area(shapely.union_all(shapely.linestrings(edges[..., :2].round(5))))
            if not area.is_empty:
                return area, float(edges[..., 2].min())
        return None

    def _corners(self, representation: Any) -> Floats:
        """Fixtures of a type map one body, which is slow to triangulate and so is kept."""
        if representation.id() not in self._corners_of:
            if mapped := _mapped(representation):
                parts = [
                    _moved(self._corners(item.MappingSource.MappedRepresentation), self._map(item))
                    for item in mapped
                ]
                return np.vstack(parts)
            self._corners_of[representation.id()] = get_vertices(_shape(self._solids, representation)).copy()
        return self._corners_of[representation.id()]

    def _mapping(self, representation: Any) -> Floats:
        mapped = _mapped(representation)
        if not mapped:
            return np.eye(4)
        return self._map(mapped[0]) @ self._mapping(mapped[0].MappingSource.MappedRepresentation)

    def _map(self, item: Any) -> Floats:
        return self._in_metres(get_mappeditem_transformation(item))

    def _in_metres(self, matrix: Any) -> Floats:
        matrix = np.array(matrix, dtype=float)
        matrix[:3, 3] *= self._metres
        return matrix


def measure(corners: Floats | None, axes: Floats) -> dict[str, Any]:
    """A fixture's place, heading and size."""
    is_level = bool(abs(axes[2, 2]) > _LEVEL * np.linalg.norm(axes[:3, 2]))
    if corners is None:
        x, y, z = axes[:3, 3].tolist()
        heading = _angle(axes[:2, 0])
        return {"x": x, "y": y, "z": z, "top": z, "heading": heading, "size": None, "is_level": is_level}
    start = corners[0, :2]
    flat = corners[:, :2] - start
    heading = _heading(flat, axes)
    cos, sin = math.cos(math.radians(heading)), math.sin(math.radians(heading))
    frame = np.array([[cos, sin], [-sin, cos]])
    own = flat @ frame.T
    x, y = (start + (own.min(axis=0) + own.max(axis=0)) / 2 @ frame).tolist()
    return {
        "x": x,
        "y": y,
        "z": float(corners[:, 2].min()),
        "top": float(corners[:, 2].max()),
        "heading": heading,
        "size": np.ptp(own, axis=0).tolist(),
        "is_level": is_level,
    }


def _heading(flat: Floats, axes: Floats) -> float:
    """Exporters put a turn in the placement, in a mapped item or in the corners themselves.

    So the body gives the line, and the own axes only say which side is which, as for a mirrored wall washer.
    """
    own_x, own_y = axes[:2, 0], axes[:2, 1]
    hull = shapely.linestrings(np.vstack([flat, flat[:1]])).convex_hull
    if not hull.area:
        return _angle(own_x)
    envelope = shapely.oriented_envelope(hull)
    across, along = sorted(np.diff(envelope.exterior.coords[:3], axis=0), key=lambda side: np.hypot(*side))
    if np.hypot(*along) > ELONGATED * np.hypot(*across):
        if abs(across @ own_x) > abs(across @ own_y):
            return _angle(np.copysign(1, across @ own_x) * across) + 90
        return _angle(np.copysign(1, across @ own_y) * across) - 90
    if hull.area > _SQUARE * envelope.area:
        return _angle(max((along, across, -along, -across), key=lambda side: side @ own_x / np.hypot(*side)))
    return _angle(own_x)


def _angle(direction: Floats) -> float:
    return math.degrees(math.atan2(direction[1], direction[0]))


def _from_above(faces: Floats) -> Any:
    # Far from the origin, as on a map, the union would lose its precision.
    start = faces[0, 0, :2]
    flat = shapely.polygons(faces[..., :2] - start)
    union = shapely.union_all(flat[shapely.area(flat) > 1e-8])
    closed = union.buffer(_CRACK, join_style="mitre").buffer(-_CRACK, join_style="mitre")
    return shapely.transform(closed, lambda corners: corners + start)


def _extent(faces: Floats) -> Extent:
    """Floor and ceiling are at their median heights by area, so a pit or a rooflight sets neither."""
    shape = _from_above(faces)
    heights = faces[..., 2]
    lowest, highest = float(heights.min()), float(heights.max())
    areas = shapely.area(shapely.polygons(faces[..., :2] - faces[0, 0, :2]))
    if not areas.sum() > _BOTH_SIDES * shape.area > 0:
        return Extent(shape, lowest, highest - lowest)
    shares = _HALF, _NEARLY_ALL
    floor, highest_floor = (_level_over(share * shape.area, heights, areas) for share in shares)
    ceiling, lowest_ceiling = (-_level_over(share * shape.area, -heights, areas) for share in shares)
    unevenness = max(highest_floor - lowest, highest - lowest_ceiling)
    return Extent(shape, floor, ceiling - floor, highest - ceiling, unevenness)


def _level_over(area: float, heights: Floats, areas: Floats) -> float:
    """The lowest that has so much of the faces under it. Each counts as rising evenly over its area."""
    bottoms, rises = heights.min(axis=1), np.maximum(np.ptp(heights, axis=1), 1e-9)
    low, high = float(heights.min()), float(heights.max())
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_enough = areas @ np.clip((middle - bottoms) / rises, 0, 1) >= area
        low, high = (low, middle) if is_enough else (middle, high)
    return round(high, 6) + 0.0


def _shape(settings: Any, representation: Any) -> Any:
    return ifcopenshell.geom.create_shape(settings, representation)


def _moved(corners: Floats, matrix: Floats) -> Floats:
    return corners @ matrix[:3, :3].T + matrix[:3, 3]


def _identifier(representation: Any) -> str:
    return str(representation.RepresentationIdentifier or "").casefold().replace(" ", "")


def _called(element: Any, identifier: str) -> list[Any]:
    return [one for one in _representations(element) if _identifier(one) == identifier]


def _bodies(element: Any) -> list[Any]:
    others = [one for one in _representations(element) if _identifier(one) not in _NOT_BODIES]
    return sorted(others, key=lambda one: _identifier(one) != "body")


def _representations(element: Any) -> tuple[Any, ...]:
    return element.Representation.Representations if element.Representation else ()


def _mapped(representation: Any) -> tuple[Any, ...]:
    """Its items, if all of them are mapped in space."""
    items = representation.Items
    is_mapped = all(
        item.is_a("IfcMappedItem") and item.MappingTarget.is_a("IfcCartesianTransformationOperator3D")
        for item in items
    )
    return items if is_mapped else ()
