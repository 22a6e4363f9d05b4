"""A luminaire's intensity distribution, in one form whatever file it came from.

azimuth  C, degrees anticlockwise from +x seen from above
polar    gamma, degrees from straight down
"""

from dataclasses import dataclass, replace

import numpy as np

from optled.arrays import Floats

# Side of the square that has the area of a circle of unit diameter.
ROUND = float(np.sqrt(np.pi) / 2)

_EDGE = 1e-3  # degrees over which a table that stops short falls to zero


@dataclass(frozen=True, eq=False)
class Photometry:
    """A luminaire's intensity over the whole sphere, linear between the tabulated angles.

    Attributes:
        azimuths: The C angles, rising from 0 to 360 degrees, anticlockwise from +x seen from above.
        polars: The gamma angles, rising from 0 to 180 degrees from straight down.
        candela: The intensity in candela, azimuths by polars.
        opening: The luminous area's extent along x (C0) and y (C90), in metres.
        warnings: Sentences on what looks wrong in the file.
        watts: The power that it draws, or None if the file gives none that can be right.
    """

    azimuths: Floats
    polars: Floats
    candela: Floats
    opening: tuple[float, float]
    warnings: tuple[str, ...] = ()
    watts: float | None = None

    @property
    def flux(self) -> float:
        """Lumens emitted."""
        return self.flux_between(0, 180)

    @property
    def nadir(self) -> float:
        """Candela straight down."""
        return float(self._ring_means()[0])

    def flux_between(self, lowest: float, highest: float) -> float:
        """The lumens between two polar angles: the exact integral of the interpolated table.

        Args:
            lowest: The smaller angle, in degrees from straight down.
            highest: The larger angle, in degrees.
        """
        angles = np.unique(np.clip(self.polars, lowest, highest))
        intensity = np.interp(angles, self.polars, self._ring_means())
        g = np.radians(angles)
        mean_cosine = np.cos((g[1:] + g[:-1]) / 2) * np.sinc(np.diff(g) / (2 * np.pi))
        ends = intensity[0] * np.cos(g[0]) - intensity[-1] * np.cos(g[-1])
        return float(2 * np.pi * (ends + np.diff(intensity) @ mean_cosine))

    def with_flux(self, flux: float) -> "Photometry":
        """A copy with its intensities rescaled, and its watts in proportion.

        Args:
            flux: The lumens that the copy emits.
        """
        factor = flux / self.flux
        return replace(self, candela=self.candela * factor, watts=self.watts and self.watts * factor)

    def _ring_means(self) -> Floats:
        return np.asarray(np.trapezoid(self.candela, self.azimuths, axis=0) / 360)


def from_planes(
    azimuths: Floats,
    polars: Floats,
    candela: Floats,
    *,
    mirrors: tuple[float, ...] = (),
    opening: tuple[float, float],
) -> Photometry:
    """Complete a table of C-planes by reflecting it in the planes at the azimuths `mirrors`."""
    for mirror in mirrors:
        azimuths = np.concatenate([azimuths, 2 * mirror - azimuths])
        candela = np.concatenate([candela, candela])
    azimuths, first = np.unique(np.round(azimuths, 6) % 360, return_index=True)
    candela = candela[first]
    circle = np.union1d(azimuths, [0.0, 360.0])
    candela = np.column_stack([np.interp(circle, azimuths, ring, period=360) for ring in candela.T])

    below = np.unique([0, max(polars[0] - _EDGE, 0)]) if polars[0] > 0 else np.empty(0)
    above = np.unique([min(polars[-1] + _EDGE, 180), 180]) if polars[-1] < 180 else np.empty(0)
    candela = np.pad(candela, ((0, 0), (len(below), len(above))))
    return Photometry(circle, np.concatenate([below, polars, above]), candela, opening)


def from_beam(
    horizontals: Floats, verticals: Floats, candela: Floats, *, kind: str, opening: tuple[float, float]
) -> Photometry:
    """Resample a type "A" or "B" table, with its beam aimed straight down.

    Positive vertical angles lean to +x, and positive horizontal ones to the beam's right, -y.
    """
    from scipy.interpolate import RegularGridInterpolator

    if horizontals[0] == 0:
        horizontals = np.concatenate([-horizontals[:0:-1], horizontals])
        candela = np.concatenate([candela[:0:-1], candela])
    # A narrow beam is tabulated finely, and needs as fine a polar step.
    step = np.clip(min(np.diff(horizontals).min(), np.diff(verticals).min()) / 2, 0.1, 0.5)
    azimuths, polars = np.linspace(0, 360, 181), np.linspace(0, 180, 2 * round(90 / step) + 1)
    c, g = np.meshgrid(np.radians(azimuths), np.radians(polars), indexing="ij")
    up, right, ahead = np.sin(g) * np.cos(c), -np.sin(g) * np.sin(c), np.cos(g)
    if kind == "A":
        h, v = np.arctan2(right, ahead), np.arcsin(up)
    else:
        h, v = np.arcsin(right), np.arctan2(up, ahead)
    table = RegularGridInterpolator((horizontals, verticals), candela, bounds_error=False, fill_value=0)
    return Photometry(azimuths, polars, table(np.round(np.degrees(np.stack([h, v], axis=-1)), 9)), opening)
