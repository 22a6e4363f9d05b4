"""pymoo operators on subsets of a fixed size, held as boolean masks.

They work on any problem with a variable for each item. Where the problem has the attributes
`excluded` and `required`, each a sequence of indices, they are respected.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from optled.arrays import Bools, Ints
from optled.errors import InputError
from optled.layout.checks import grid_indices, share, whole_number
from optled.layout.direct import nadir_points
from optled.layout.problem import LayoutProblem


class SubsetSampling(Sampling):
    """Draws random subsets of one size, all equally likely.

    Args:
        count: The number of items in a subset. By default the problem's `count`.
    """

    def __init__(self, count: int | None = None) -> None:
        super().__init__()
        self.count = count

    def _do(self, problem: Problem, n_samples: int, *args: Any, random_state: Generator, **kw: Any) -> Bools:
        required, free = fixed_and_free(problem)
        count = getattr(problem, "count", None) if self.count is None else self.count
        count = whole_number("SubsetSampling's count", count, int(required.sum()))
        if count > (usable := (required | free).sum()):
            raise InputError(f"Only {usable} items can be chosen, so a subset cannot have {count}.")
        masks = np.tile(required, (n_samples, 1))
        for mask in masks:
            mask[_pick(free, count - required.sum(), random_state)] = True
        return masks


class NadirSampling(SubsetSampling):
    """Draws slightly changed copies of the nadir layout, and random subsets for the rest.

    The nadir layout has the nearest usable point to each luminaire.

    Args:
        start: The indices, from 0, of a subset to copy instead. Any problem but a `LayoutProblem` needs it.
        fraction: The share of the population that is copied, from 0 to 1.
        swaps: The least and the most random swaps made in each copy.
    """

    def __init__(
        self, start: ArrayLike | None = None, *, fraction: float = 0.3, swaps: tuple[int, int] = (0, 5)
    ) -> None:
        super().__init__(None if start is None else len(np.unique(start)))
        self.start, self.fraction, self.swaps = start, share("fraction", fraction), _range(swaps)

    def _do(self, problem: Problem, n_samples: int, *args: Any, random_state: Generator, **kw: Any) -> Bools:
        if self.start is None and not isinstance(problem, LayoutProblem):
            raise InputError("Only a LayoutProblem has a nadir layout. Give NadirSampling a start.")
        start = nadir_points(problem) if self.start is None else np.ravel(self.start)
        seed = np.isin(np.arange(problem.n_var), grid_indices("start", start, problem.n_var))
        required, free = fixed_and_free(problem)
        if ((seed != required) & ~free).any():
            raise InputError("The start must have every required item and no excluded one.")
        copies = np.tile(seed, (int(self.fraction * n_samples + 0.5), 1))
        rest = super()._do(problem, n_samples - len(copies), random_state=random_state)
        return np.vstack([swapped(copies, free, self.swaps, random_state), rest])


class SubsetCrossover(Crossover):
    """Makes two children that keep what both parents have, and share out the rest at random.

    Args:
        prob: The probability that a pair of parents is crossed.
    """

    def __init__(self, *, prob: float = 0.9) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=share("prob", prob))

    def _do(self, problem: Problem, X: Bools, *args: Any, random_state: Generator, **kw: Any) -> Bools:
        return crossed(X[0].astype(bool), X[1].astype(bool), random_state)


class SwapMutation(Mutation):
    """Exchanges chosen items for unchosen ones, at random.

    Args:
        prob: The probability that an individual is mutated.
        swaps: The least and the most exchanges in one mutation.
    """

    def __init__(self, *, prob: float = 0.6, swaps: tuple[int, int] = (1, 2)) -> None:
        super().__init__(prob=share("prob", prob))
        self.swaps = _range(swaps)

    def _do(self, problem: Problem, X: Bools, *args: Any, random_state: Generator, **kw: Any) -> Bools:
        return swapped(X.astype(bool), fixed_and_free(problem)[1], self.swaps, random_state)


class SubsetDuplicates(DuplicateElimination):
    """Finds equal masks by hashing. pymoo's default agrees, but measures every pair's distance.

    Args:
        func: Inherited from pymoo and not used, since the masks themselves are compared.
    """

    def _do(self, pop: Population, other: Population | None, is_duplicate: Bools) -> Bools:
        seen = set() if other is None else {np.flatnonzero(individual.X).tobytes() for individual in other}
        for row, individual in enumerate(pop):
            key = np.flatnonzero(individual.X).tobytes()
            is_duplicate[row] = key in seen
            seen.add(key)
        return is_duplicate


def crossed(first: Bools, second: Bools, rng: Generator) -> Bools:
    """Children of shape (2, matings, items). Each has as many items as the parent in its place."""
    shared, differing = first & second, first ^ second
    dealt = np.zeros_like(shared)
    for row, own in enumerate((first & differing).sum(axis=1)):
        dealt[row, _pick(differing[row], own, rng)] = True
    return np.stack([shared | dealt, shared | (differing & ~dealt)])


def swapped(masks: Bools, free: Bools, swaps: tuple[int, int], rng: Generator) -> Bools:
    """Copies of `masks`, each after a random number of swaps among the `free` items."""
    masks = masks.copy()
    for mask, wanted in zip(masks, rng.integers(*swaps, size=len(masks), endpoint=True), strict=True):
        chosen, others = mask & free, ~mask & free
        size = int(min(wanted, np.count_nonzero(chosen), np.count_nonzero(others)))
        mask[_pick(chosen, size, rng)] = False
        mask[_pick(others, size, rng)] = True
    return masks


def fixed_and_free(problem: Problem) -> tuple[Bools, Bools]:
    """Masks of the items that must be chosen, and of those that may be."""
    required, excluded = np.zeros((2, problem.n_var), dtype=bool)
    required[list(getattr(problem, "required", ()))] = True
    excluded[list(getattr(problem, "excluded", ()))] = True
    return required, ~(required | excluded)


def _pick(among: Bools, size: int, rng: Generator) -> Ints:
    return rng.choice(np.flatnonzero(among), size, replace=False, shuffle=False)


def _range(swaps: tuple[int, int]) -> tuple[int, int]:
    least = whole_number("The least number of swaps", swaps[0], 0)
    return least, whole_number("The largest number of swaps", swaps[1], least)
