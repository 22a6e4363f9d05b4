"""Derivatives by the complex step: f(x + ih) = f(x) + ih f'(x) to rounding, since nothing is subtracted."""

import numpy as np

from optled.arrays import Floats
from optled.lifecycle.reference.light import Numbers

_STEP = 1e-30
NUDGE = 1j * _STEP


def slope(result: Numbers) -> Floats:
    """The derivative of a function, from its result for an argument plus `NUDGE`."""
    return result.imag / _STEP


def nudged(state: Floats) -> Numbers:
    """A row for each entry of `state`, with that entry nudged."""
    return state + NUDGE * np.eye(len(state))


def linearised(results: Numbers) -> tuple[Floats, Floats]:
    """The value and the Jacobian of a function, from its results for the rows of `nudged`."""
    return results[0].real, slope(results).T


def at_least(value: Numbers, least: float) -> Numbers:
    """Raises the value and keeps its slope, so that readings can bring back a belief that overshot."""
    return np.maximum(value.real, least) + 1j * value.imag
