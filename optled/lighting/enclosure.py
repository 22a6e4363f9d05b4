"""A room and what hangs in it. Lengths are in metres, with the floor at z = 0."""

from dataclasses import dataclass

import numpy as np

from optled.arrays import Floats
from optled.lighting.photometry import Photometry
from optled.lighting.polygons import turned_rectangle
from optled.lighting.user_scene import UserScene

_SMALLEST_OPENING = 0.01  # stands in for a point source


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A partition or column that stands on the floor."""

    footprint: Floats
    height: float
    reflectance: float


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Matt grey surfaces around a floor polygon, unless `scene` stands in for them."""

    outline: Floats
    height: float
    ceiling: float = 0.7
    walls: float = 0.5
    floor: float = 0.2
    obstacles: tuple[Obstacle, ...] = ()
    scene: UserScene | None = None

    def footprints_at(self, height: float) -> list[Floats]:
        """Of the obstacles that reach this height."""
        return [obstacle.footprint for obstacle in self.obstacles if obstacle.height >= height]


@dataclass(frozen=True, eq=False)
class Luminaire:
    photometry: Photometry
    x: float
    y: float
    height: float
    rotation: float = 0.0  # degrees anticlockwise, seen from above

    @property
    def size(self) -> tuple[float, float]:
        along, across = self.photometry.opening
        return max(along, _SMALLEST_OPENING), max(across, _SMALLEST_OPENING)

    @property
    def corners(self) -> Floats:
        return turned_rectangle(np.array([self.x, self.y]), self.size, self.rotation)

    @property
    def pattern(self) -> Floats:
        """Candela per lumen in a fixed set of the room's directions."""
        from scipy.interpolate import RegularGridInterpolator

        light = self.photometry
        azimuths, polars = np.mgrid[0:360:15, 1:180:4]
        table = RegularGridInterpolator((light.azimuths, light.polars), light.candela / light.flux)
        return np.asarray(table(((azimuths - self.rotation) % 360, polars)))
