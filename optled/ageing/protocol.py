"""What your own ageing model must offer. Ages are in months, and a loss is a share of the new light."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats


class Ageing(Protocol):
    """An ageing model for the hidden world. A plain function will do."""

    def __call__(self, rng: np.random.Generator, months: int, /) -> ArrayLike:
        """One new luminaire's losses, as shares of its new light, at ages 1 to `months`.

        It counts as failed from the moment when its loss first passes the failure level.

        Args:
            rng: The source of random numbers, which belongs to this one life of this luminaire.
            months: The last age to give, in months.
        """
        ...


class AssumedAgeing(Protocol):
    """An ageing model for the filter, which takes its increments to be independent and normal."""

    def moments(self, age: Floats, /) -> tuple[ArrayLike, ArrayLike]:
        """The mean and the variance of the loss at each age.

        Args:
            age: An array of ages, in months.
        """
        ...
