"""Uplight's first bounce off the ceiling.

It makes a small bright patch, which few of Radiance's paths would find. So the light in a cone above the
luminaire is reflected here. For direct light, it becomes small sources on the ceiling. Later bounces need
less detail: a few sources serve, or the luminaire's own downward light if it hangs close under the patch.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np

from optled.arrays import Floats
from optled.lighting.enclosure import Enclosure, Luminaire
from optled.lighting.photometry import Photometry
from optled.lighting.polygons import depth_inside

# Metres. A luminaire this near the ceiling can only give its uplight at its sides, so it shades none of it.
FLUSH = 0.03
_WIDEST_CONE = 78.0  # degrees from straight up
_RINGS = 24
_CLOSE = 0.1  # the share of the patch's light that the luminaire's body takes
_NO_SPOTS = np.zeros((0, 3))


@dataclass(frozen=True, eq=False)
class Reflected:
    direct: Photometry  # what is left to the luminaire's faces
    bounced: Photometry
    spots: Floats  # (sources, 3): x and y from the luminaire's centre, and lumens
    bounced_spots: Floats


def reflected(luminaire: Luminaire, room: Enclosure) -> Reflected:
    light, drop = luminaire.photometry, room.height - luminaire.height
    if room.scene is not None or light.flux_between(90, 180) <= 1e-4 * light.flux:
        return _reflect(light, (0, 0), 0, 0, 0, 0)
    reach = max(float(depth_inside(room.outline, luminaire.corners).min()), 0)
    cone = 90.0 if drop < FLUSH else min(3 * np.floor(np.degrees(np.arctan2(reach, drop)) / 3), _WIDEST_CONE)
    return _reflect(light, luminaire.size, luminaire.rotation, round(drop, 6), cone, room.ceiling)


@lru_cache(maxsize=256)
def _reflect(
    light: Photometry,
    size: tuple[float, float],
    rotation: float,
    drop: float,
    cone: float,
    reflectance: float,
) -> Reflected:
    if not cone:
        return Reflected(light, light, _NO_SPOTS, _NO_SPOTS)
    polars = np.unique(np.r_[light.polars, np.arange(0, 91, 3.0), 180 - cone, 180.001 - cone])
    table = np.array([np.interp(polars, light.polars, plane) for plane in light.candela])
    rest = replace(light, polars=polars, candela=table * (polars <= 180 - cone))
    flux = reflectance * (light.flux - rest.flux)

    def with_diffuse(lumens: float) -> Photometry:
        return replace(
            rest, candela=rest.candela + lumens / np.pi * np.maximum(np.cos(np.radians(polars)), 0)
        )

    if drop < FLUSH:
        whole = with_diffuse(flux)
        return Reflected(whole, whole, _NO_SPOTS, _NO_SPOTS)
    places, shares = fine = _spots(replace(rest, candela=table), size, drop, cone, _RINGS)
    # The share of each spot's light that the luminaire's own body takes, as the view factor of a rectangle.
    shaded = sum(
        sx * sy * _corner(sx * size[0] / 2 - places[:, 0], sy * size[1] / 2 - places[:, 1], drop)
        for sx, sy in product((1, -1), repeat=2)
    )
    turn = np.radians(rotation)
    axes = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    spots, few = (
        np.column_stack([where @ axes, flux * share])
        for where, share in (fine, _spots(replace(rest, candela=table), size, drop, cone, 1))
    )
    if shares @ shaded < _CLOSE:
        return Reflected(rest, rest, spots, few)
    return Reflected(rest, with_diffuse(flux * float(shares @ (1 - shaded))), spots, _NO_SPOTS)


def _corner(x: Floats, y: Floats, distance: float) -> Floats:
    a, b = np.hypot(x, distance), np.hypot(y, distance)
    return (x / a * np.arctan(y / a) + y / b * np.arctan(x / b)) / (2 * np.pi)


def _spots(
    light: Photometry, size: tuple[float, float], drop: float, cone: float, rings: int
) -> tuple[Floats, Floats]:
    """Where rays of equal flux meet the ceiling, and their shares, with the symmetries of a square."""
    angles = np.linspace(0, cone, 400)
    table = np.array([np.interp(180 - angles, light.polars, plane) for plane in light.candela])
    rising = np.cumsum(np.trapezoid(table, light.azimuths, axis=0) * np.sin(np.radians(angles)) + 1e-12)
    rows = np.searchsorted(rising, rising[-1] * (np.arange(rings) + 0.5) / rings)
    # Multiples of these irrational numbers spread the azimuths and the places on the face evenly.
    turns, u, v = ((np.arange(rings) + 0.5) * step % 1 for step in (0.8191725, 0.6710436, 0.5497005))
    heading = np.column_stack([np.cos(turns * np.pi / 4), np.sin(turns * np.pi / 4)])
    face = np.column_stack([u, v]) - 0.5
    places, weights = [], []
    for order, sx, sy in product((1, -1), repeat=3):
        way = heading[:, ::order] * (sx, sy)
        places.append(
            face[:, ::order] * (sx, sy) * size + way * drop * np.tan(np.radians(angles[rows]))[:, None]
        )
        azimuths = np.degrees(np.arctan2(way[:, 1], way[:, 0])) % 360
        weights.append(
            [
                np.interp(azimuth, light.azimuths, table[:, row])
                for azimuth, row in zip(azimuths, rows, strict=True)
            ]
        )
    shares = np.array(weights) + 1e-12
    return np.vstack(places), (shares / shares.sum(axis=0) / rings).ravel()
