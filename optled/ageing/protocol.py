"""What your own ageing model must offer. Ages are in months, and a loss is a share of the new light."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats


class Ageing(Protocol):
    """An ageing model for the hidden world. A plain function will do."""

    def __call__(self, rng: np.random.Generator, months: int, /) -> ArrayLike:
        """One new luminaire's losses at ages 1 to `months`.

        It has failed from its first pass of the level.
        """
        ...


class AssumedAgeing(Protocol):
    """An ageing model for the filter, which takes its increments to be independent and normal."""

    def moments(self, age: Floats, /) -> tuple[ArrayLike, ArrayLike]:
        """The mean and the variance of the loss at each age."""
        ...
