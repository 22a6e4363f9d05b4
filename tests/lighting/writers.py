"""Photometric files written from a formula, and the rooms that the tests light with them."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from optled.lighting.enclosure import Enclosure
from optled.lighting.photometry import from_planes
from optled.lighting.polygons import rectangle


def ies_text(
    intensity,
    *,
    horizontals=(0,),
    verticals=tuple(range(0, 181, 5)),
    edition="IESNA:LM-63-2002",
    tilt="NONE",
    lumens=-1,
    multiplier=1,
    kind=1,
    unit=2,
    size=(0, 0, 0),
    factors=(1, 1),
):
    """`intensity` takes the horizontal and the vertical angle in radians."""
    rows = [
        (1, lumens, multiplier, len(verticals), len(horizontals), kind, unit, *size),
        (*factors, 10),
        verticals,
        horizontals,
        *([intensity(np.radians(h), np.radians(v)) for v in verticals] for h in horizontals),
    ]
    numbers = [" ".join(f"{value:.7g}" for value in row) for row in rows]
    return "\n".join([edition, "[MANUFAC] Süd", f"TILT={tilt}", *numbers]) + "\n"


def eulumdat_text(intensity, *, symmetry=0, size=(0, 0), lamps=((1, 1000),), factor=1, planes=None):
    """`intensity` takes C and gamma in radians and gives cd/klm. `size` is length and width in mm."""
    planes = list(planes or range(0, 360, 15))
    gammas = range(0, 181, 5)
    count = len(planes)
    first, stored = [
        (0, count),
        (0, 1),
        (0, count // 2 + 1),
        (3 * count // 4, count // 2 + 1),
        (0, count // 4 + 1),
    ][symmetry]
    lines = ["Süd", 1, symmetry, count, 15, len(gammas), 5, "report", "name", "", "file", "date"]
    lines += [*size, 50, *size, 0, 0, 0, 0, 100, 100, factor, 0, len(lamps)]
    for number, flux in lamps:
        lines += [number, "LED", flux, "4000 K", "", 10]
    lines += [0.5] * 10 + planes + list(gammas)
    for plane in (planes * 2)[first : first + stored]:
        lines += [f"{intensity(np.radians(plane), np.radians(gamma)):.7g}" for gamma in gammas]
    return "\n".join(map(str, lines)) + "\n"


def lambertian(_, gamma):
    return 1000 * max(np.cos(gamma), 0)


def leaning(degrees):
    """A Lambertian downlight that throws more light towards one azimuth."""
    return lambda c, gamma: lambertian(c, gamma) * (1 + 0.8 * np.sin(gamma) * np.cos(c - np.radians(degrees)))


def axial(intensity=lambertian, opening=(0, 0)):
    polars = np.arange(181.0)
    candela = np.array([[intensity(0, gamma) for gamma in np.radians(polars)]])
    return from_planes(np.zeros(1), polars, candela, opening=opening)


def box(length, width, height, reflectance=0.0, **extras):
    return Enclosure(rectangle(0, 0, length, width), height, reflectance, reflectance, reflectance, **extras)


def facing_up(points, height):
    return np.array([[x, y, height, 0, 0, 1] for x, y in points], dtype=float)


def candela(photometry, azimuth, polar):
    table = RegularGridInterpolator((photometry.azimuths, photometry.polars), photometry.candela)
    return float(table((azimuth % 360, polar)))
