"""Dirt on luminaires and on walls. A depth is minus the logarithm of the share of light that is left."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats

# Walls are about two thirds as dirty as they will get after so many months.
_WALLS_MONTHS = 60


@dataclass(frozen=True)
class Dirt:
    """A luminaire lets exp(-rate * years ** power) of its light through, with years since it was clean.

    Walls take up to `walls` more, and nobody cleans them.
    """

    rate: float = 0.04
    power: float = 0.6
    walls: float = 0.05

    def depth(self, months: ArrayLike) -> Floats:
        return self.rate * (np.asarray(months) / 12) ** self.power

    def walls_depth(self, months: ArrayLike) -> Floats:
        return -self.walls * np.expm1(-np.asarray(months) / _WALLS_MONTHS)
