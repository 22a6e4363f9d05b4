"""When a luminaire goes dark: at a steady rate, or when its driver wears out, whichever is first."""

import math
from typing import Any

import numpy as np

from optled.ageing.driver_life import WEAR_OUT_SHAPE as _SHAPE

# Wear-out is a Weibull, and its stated age is that by which a tenth have gone.
_HAZARD_BY_THEN = -math.log(0.9)


def hazard(age: Any, sudden: Any, wear_out: Any) -> Any:
    """Minus the logarithm of the chance of being lit at `age`: for numbers, arrays and kernels."""
    return sudden * age + _HAZARD_BY_THEN * (age / wear_out) ** _SHAPE


def dark_age(first: Any, second: Any, sudden: Any, wear_out: Any, age: Any = 0) -> Any:
    """From two uniform numbers, for a luminaire that is still lit at `age`."""
    at_random = age - np.log(first) / (sudden + 1e-300)
    worn_out = wear_out * ((age / wear_out) ** _SHAPE - np.log(second) / _HAZARD_BY_THEN) ** (1 / _SHAPE)
    return np.minimum(at_random, worn_out)
