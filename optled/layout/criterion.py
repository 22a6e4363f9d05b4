"""What makes one layout better than another. Every criterion gives a score, and the higher is the better."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from optled.arrays import Floats
from optled.errors import InputError

OwnCriterion = Callable[[Floats], float]

_SINGULAR = 1e-12  # the least eigenvalue over the largest, with luminaires scaled alike
_REMEDY = "It takes the information matrix, and returns one number to maximise, or -inf to rule a layout out."


@dataclass(frozen=True)
class Criterion:
    name: str  # "D", "A", or that of a user's function
    metric: str  # what a study calls the score
    gap_label: str  # what a figure calls its distance from the best
    function: OwnCriterion | None = None

    def own_score(self, information: Floats) -> float:
        """Rounding can give a nearly singular matrix a negative variance, which a search would seek out."""
        assert self.function
        scale = np.sqrt(information.diagonal())
        eigenvalues = np.linalg.eigvalsh(information / np.outer(scale, scale))
        if eigenvalues[0] <= _SINGULAR * eigenvalues[-1]:
            return -math.inf
        score = self.function(information)
        if isinstance(score, bool) or not isinstance(score, Real) or not float(score) < math.inf:
            raise InputError(f"The criterion {self.name} returned {repr(score)[:60]}. {_REMEDY}")
        return float(score)

    def efficiency(self, score: float, reference: float | None, unknowns: int) -> float | None:
        """A layout's information as a share of another's. A user's function has no known scale."""
        if self.function or reference is None:
            return None
        return math.exp((score - reference) / unknowns) if self == D_OPTIMAL else reference / score


D_OPTIMAL = Criterion("D", "logdet", "Log determinant below the best found")
A_OPTIMAL = Criterion("A", "minus_variance", "Total variance above the best found")
_BUILT_IN = {one.name: one for one in (D_OPTIMAL, A_OPTIMAL)}


def checked_criterion(given: str | OwnCriterion) -> Criterion:
    if isinstance(given, str) and given in _BUILT_IN:
        return _BUILT_IN[given]
    if not callable(given):
        raise InputError(
            f'There is no layout criterion {given!r}. Choose "D" or "A", or in Python give a function.'
        )
    name = getattr(given, "__name__", type(given).__name__)
    if name in _BUILT_IN or not name.isidentifier():  # as a lambda's is not
        name = "own_criterion"
    try:
        inspect.signature(given).bind("information")
    except TypeError as error:
        raise InputError(f"The criterion {name} cannot be called: {error}. {_REMEDY}") from error
    except ValueError:  # some compiled functions show no signature
        pass
    return Criterion(name, name, f"{name} below the best found", given)
