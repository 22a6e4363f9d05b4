"""Rooms and luminaires as Radiance input. No text of the user's goes into it, only numbers.

A luminaire is a flat black body with an emitting face just below it and, if it has uplight, one just
above. Each face's radiance is intensity / (area * cosine), so the far field is the photometric table.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from optled.arrays import Floats
from optled.lighting.enclosure import Enclosure, Luminaire
from optled.lighting.photometry import Photometry
from optled.lighting.polygons import edges, turned_rectangle

LUMENS_PER_WATT = 179.0  # Radiance's fixed efficacy of white light

# A ray's direction D points at the luminaire. These are evaluated for every shadow ray, and take less
# time than their general forms in Radiance's source.cal.
FUNCTIONS_FILE = "optled.cal"
FUNCTIONS = """
face(candela) = arg(1) * candela / Rdot;
azimuth = atan2(Dy, Dx) * 57.2957795 + 180;
polar = acos(Dz * 0.9999999999) * 57.2957795;
"""

_GAP = 0.0005  # metres between a luminaire's body and each face
_SPOT = 0.002


def room_text(room: Enclosure) -> str:
    if room.scene is not None:
        return room.scene.text + "\n"
    parts = [
        _matt("floor", room.floor),
        _level("floor", room.outline, 0),
        _matt("ceiling", room.ceiling),
        _level("ceiling", room.outline, room.height),
        _matt("walls", room.walls),
        _sides("walls", room.outline, room.height),
    ]
    for obstacle in room.obstacles:
        parts += [
            _matt("obstacle", obstacle.reflectance),
            _sides("obstacle", obstacle.footprint, obstacle.height),
        ]
        if obstacle.height < room.height:
            parts.append(_level("obstacle", obstacle.footprint, obstacle.height))
    return "".join(parts)


def bodies_text(luminaires: Sequence[Luminaire]) -> str:
    """What shades and absorbs light whether or not the luminaire is lit."""
    bodies = [_level("optled_body", each.corners, each.height + _GAP) for each in luminaires]
    # Two invisible specks stretch the octree, so that the faces fit in when they are added.
    heights = [each.height for each in luminaires]
    specks = [
        f"void sphere speck 0 0 4 {_numbers([luminaires[0].x, luminaires[0].y, z])} 0.001\n"
        for z in (min(heights) - 0.01, max(heights) + 0.01)
    ]
    return "".join([_matt("optled_body", 0), *bodies, *specks])


def light_text(name: str, luminaire: Luminaire, table: str, *, output: float, uplight: bool) -> str:
    """Faces of the material `name` that emit `output` times the intensities in the file `table`."""
    scale = output / (LUMENS_PER_WATT * luminaire.size[0] * luminaire.size[1])
    return (
        f"void brightdata {name}_table 7 face {table} {FUNCTIONS_FILE} azimuth polar "
        f"-rz {luminaire.rotation:.9g} 0 1 {scale:.9g}\n"
        f"{name}_table light {name} 0 0 3 1 1 1\n"
        + _level(name, luminaire.corners[::-1], luminaire.height)
        + (_level(name, luminaire.corners, luminaire.height + 2 * _GAP) if uplight else "")
    )


def spots_text(name: str, luminaire: Luminaire, spots: Floats, ceiling: float, output: float) -> str:
    """Small diffuse sources just under the ceiling. Their material shares `name`, so their light counts as
    one.
    """
    parts = []
    for x, y, lumens in spots:
        radiance = output * lumens / (np.pi * LUMENS_PER_WATT * _SPOT**2)
        corners = turned_rectangle(np.array([luminaire.x + x, luminaire.y + y]), (_SPOT, _SPOT), 0)
        parts += [
            f"void light {name} 0 0 3 {_numbers([radiance] * 3)}\n",
            _level(name, corners[::-1], ceiling - _GAP),
        ]
    return "".join(parts)


def table_text(photometry: Photometry) -> str:
    """A Radiance data file of candela by azimuth and polar angle."""
    axes = [f"0 0 {len(angles)}\n{_numbers(angles)}" for angles in (photometry.azimuths, photometry.polars)]
    return "\n".join(["2", *axes, *map(_numbers, photometry.candela)]) + "\n"


def _matt(name: str, reflectance: float) -> str:
    return f"void plastic {name} 0 0 5 {_numbers([reflectance] * 3)} 0 0\n"


def _level(material: str, corners: Floats, height: float) -> str:
    return _polygon(material, np.column_stack([corners, np.full(len(corners), height)]))


def _sides(material: str, corners: Floats, height: float) -> str:
    return "".join(
        _polygon(material, np.array([[*start, 0], [*end, 0], [*end, height], [*start, height]]))
        for start, end in edges(corners)
    )


def _polygon(material: str, vertices: Floats) -> str:
    return f"{material} polygon surface 0 0 {vertices.size} {_numbers(vertices.ravel())}\n"


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value:.12g}" for value in values)
