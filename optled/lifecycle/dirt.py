"""Dirt on a luminaire."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats


@dataclass(frozen=True)
class Dirt:
    """A luminaire lets exp(-rate * years ** power) of its light through, with years since it was clean."""

    rate: float = 0.04
    power: float = 0.6

    def depth(self, months: ArrayLike) -> Floats:
        return self.rate * (np.asarray(months) / 12) ** self.power
