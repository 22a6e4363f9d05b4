"""A user's pymoo algorithm as a layout solver."""

import copy
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import NoTermination
from pymoo.termination.default import DefaultTermination

from optled.arrays import Bools, Ints
from optled.errors import InputError
from optled.layout.effort import GA_WORK, MOST_TRIALS, Candidate, Effort, evaluation_work
from optled.layout.problem import LayoutProblem

_EVALUATIONS = 20_000  # for an algorithm with no termination of its own
_IDLE_GENERATIONS = 200  # in a row with nothing to score, after which no budget would ever end the run
_FAIR_CHANCE = 50  # children, of which sound operators make at least one layout
_THINNING = 1.02  # late in a long run, each recorded generation's number over the last one's
_REMEDY = (
    "Build it with sampling=SubsetSampling(), crossover=SubsetCrossover(), mutation=SwapMutation() and "
    "eliminate_duplicates=SubsetDuplicates(), from optled.layout."
)


class _BudgetSpentError(Exception):
    """Ends a run in the middle of a generation."""


class _Meter:
    """Scores masks for an algorithm within its budget, and keeps the best whatever survives."""

    def __init__(self, problem: LayoutProblem, budget: int, name: str) -> None:
        self.problem = problem
        self.budget = budget
        self.name = name
        self.spent = 0
        self.sound = 0  # masks of the right size, with the required points and none excluded
        self.points: Ints | None = None
        self.score = -math.inf
        self.is_scoring = False
        self._seen: set[bytes] = set()
        self._layouts = math.comb(int(problem.free.sum()), problem.count - len(problem.required))

    @property
    def is_done(self) -> bool:
        return self.spent >= self.budget or len(self._seen) == self._layouts

    def __call__(self, x: Bools, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        if not np.isin(x, (0, 1)).all():
            raise InputError(f"{self.name} makes real numbers, and a layout is a mask of flags. {_REMEDY}")
        masks = x[: self.budget - self.spent].astype(bool)
        self.is_scoring = True
        self.problem._evaluate(masks, out)
        self.is_scoring = False
        self.spent += len(masks)
        is_sound = (masks.sum(axis=1) == self.problem.count) & (self.problem.violations(masks) == 0)
        self.sound += int(is_sound.sum())
        for mask, score in zip(masks[is_sound], -out["F"][is_sound], strict=True):
            if self._layouts <= self.budget:
                self._seen.add(np.packbits(mask).tobytes())
            if self.points is None or score > self.score:
                self.points, self.score = np.flatnonzero(mask), float(score)
        if len(masks) < len(x):
            raise _BudgetSpentError


def check_algorithm(given: Any) -> None:
    if isinstance(given, type) and issubclass(given, Algorithm):
        raise InputError(f"{given.__name__} is a class, and a solver is an algorithm made from it. {_REMEDY}")
    if isinstance(given, Algorithm) and given.problem is not None:
        raise InputError(f"This {type(given).__name__} has already been set up or run. Give a new one.")


def run_algorithm(problem: LayoutProblem, effort: Effort, given: Algorithm) -> Iterator[Candidate]:
    """Yield the best layout so far after each generation of a copy of `given`."""
    algorithm = copy.deepcopy(given)
    budget = max(1, int(GA_WORK / evaluation_work(problem)))
    # pymoo's default stops by tolerances that suit neither masks nor a comparison on one budget.
    if algorithm.termination is None or isinstance(algorithm.termination, DefaultTermination):
        algorithm.termination = NoTermination()
        budget = min(budget, _EVALUATIONS)
    meter = _Meter(problem, effort.evaluations or budget, type(given).__name__)
    due = 1.0
    for generation, is_last in enumerate(_generations(algorithm, meter, effort.seed), 1):
        if meter.points is not None and (is_last or generation >= due):
            done = max(meter.spent / meter.budget, algorithm.termination.perc)
            yield Candidate(meter.points, meter.score, meter.spent, min(done, 1))
            # A study has room for only so many trials, and the last must be among them.
            due = generation * _THINNING if generation >= MOST_TRIALS // 2 else generation + 1


def _generations(algorithm: Algorithm, meter: _Meter, seed: int) -> Iterator[bool]:
    """Run one generation at a time, and say whether it was the last."""
    metered = copy.copy(meter.problem)
    metered._evaluate = meter  # type: ignore[method-assign]
    first: tuple[int, int] | None = None
    idle = 0
    is_last = False
    while not is_last:
        before = meter.spent
        try:
            if first is None:
                algorithm.setup(metered, seed=seed, verbose=algorithm.verbose)
            algorithm.next()
        except _BudgetSpentError:
            pass
        except Exception as error:  # pymoo has no error of its own for operators that do not fit
            if meter.is_scoring or isinstance(error, InputError):
                raise
            reason = f"{type(error).__name__}: {str(error).rstrip('.')}"
            raise InputError(f"{meter.name} failed on masks of points ({reason}). {_REMEDY}") from error
        first = first or (meter.spent, meter.sound)
        idle = idle + 1 if meter.spent == before else 0
        is_last = meter.is_done or not algorithm.has_next() or idle >= _IDLE_GENERATIONS
        if is_last:
            _check_yield(meter, *first)
        yield is_last


def _check_yield(meter: _Meter, first_spent: int, first_sound: int) -> None:
    """Operators that lose the count would otherwise pass off the first population's best as a result."""
    is_barren = meter.sound == first_sound and meter.spent - first_spent >= _FAIR_CHANCE
    if meter.points is None or is_barren:
        raise InputError(
            f"{meter.name} bred no layout of {meter.problem.count} points, with the required and none "
            f"excluded, in {meter.spent} evaluations. {_REMEDY}"
        )
