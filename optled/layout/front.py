"""What more points buy: NSGA-II with the number of points as a second objective."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem

from optled.arrays import Bools
from optled.layout.direct import nadir_points
from optled.layout.effort import GA_WORK, Candidate, Effort, evaluation_work
from optled.layout.genetic import population_size
from optled.layout.operators import NadirSampling, SubsetCrossover, SubsetDuplicates, SwapMutation
from optled.layout.problem import LayoutProblem

_MOST_EVALUATIONS = 40_000
_EVALUATIONS_A_POINT = 500
_RESIZED = 0.3  # the share of mutations that add or drop a point instead of swapping
_MOST_EXTRA_POINTS = 500


class FrontProblem(Problem):
    """Minimise minus the score and the number of points, up to J more than `layout` has."""

    def __init__(self, layout: LayoutProblem) -> None:
        super().__init__(n_var=layout.n_var, n_obj=2, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
        self.layout, self.excluded, self.required = layout, layout.excluded, layout.required
        self.most = min(layout.most, layout.count + min(layout.unknowns, _MOST_EXTRA_POINTS))

    def _evaluate(self, x: Bools, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        values = self.layout.scores(x)
        out["F"] = np.column_stack([-values, x.sum(axis=1)])
        out["G"] = self.layout.violations(x) + np.isinf(values)

    def resize(self, mask: Bools, change: int, rng: Generator) -> None:
        """Add random points to `mask`, or drop some, within the range of counts."""
        change = np.clip(mask.sum() + change, self.layout.fewest, self.most) - mask.sum()
        among = np.flatnonzero(self.layout.free & (mask == (change < 0)))
        mask[rng.choice(among, abs(change), replace=False)] = change > 0


class _AnySizeSampling(NadirSampling):
    def _do(
        self, problem: FrontProblem, n_samples: int, *args: Any, random_state: Generator, **kw: Any
    ) -> Bools:
        masks = super()._do(problem.layout, n_samples, random_state=random_state)
        counts = random_state.integers(problem.layout.fewest, problem.most + 1, size=n_samples)
        for mask, count in zip(masks, counts, strict=True):
            problem.resize(mask, count - problem.layout.count, random_state)
        # The run must hold a layout of the size asked for, whatever survives.
        masks[0] = problem.layout.mask(nadir_points(problem.layout))
        return masks


class _ResizingMutation(SwapMutation):
    def _do(self, problem: FrontProblem, X: Bools, *args: Any, random_state: Generator, **kw: Any) -> Bools:
        masks = super()._do(problem, X, random_state=random_state)
        for row in np.flatnonzero(random_state.random(len(X)) < _RESIZED):
            masks[row] = X[row]
            problem.resize(masks[row], random_state.choice([-1, 1]), random_state)
        return masks


def nsga2(problem: LayoutProblem, effort: Effort) -> Iterator[Candidate]:
    """Yield the best layout of the problem's own size after each generation, and then the front."""
    front = FrontProblem(problem)
    budget = effort.evaluations or min(
        _MOST_EVALUATIONS, _EVALUATIONS_A_POINT * front.most, GA_WORK / evaluation_work(problem, front.most)
    )
    size = population_size(budget, most=100)
    algorithm = NSGA2(
        pop_size=size,
        sampling=_AnySizeSampling(),
        crossover=SubsetCrossover(),
        mutation=_ResizingMutation(prob=0.9),
        eliminate_duplicates=SubsetDuplicates(),
    ).setup(front, seed=effort.seed, termination=("n_gen", max(1, int(budget / size))))
    best: dict[int, tuple[float, Bools]] = {}  # by count, since crowding can drop a point of the front
    while algorithm.has_next():
        algorithm.next()
        for individual in () if algorithm.off is None else algorithm.off:
            value, count = -individual.F[0], int(individual.F[1])
            if count not in best or value > best[count][0]:
                best[count] = value, individual.X
        value, mask = best[problem.count]
        yield Candidate(np.flatnonzero(mask), value, algorithm.evaluator.n_eval, algorithm.termination.perc)
    for count in undominated({count: value for count, (value, _) in best.items()})[-_MOST_EXTRA_POINTS - 1 :]:
        yield Candidate(np.flatnonzero(best[count][1]), best[count][0], algorithm.evaluator.n_eval, 1)


def undominated(values: dict[int, float]) -> list[int]:
    """The counts, in order, whose value beats that of every smaller count."""
    counts = np.array(sorted(values))
    record = np.maximum.accumulate([-np.inf, *(values[count] for count in counts)])
    return counts[record[1:] > record[:-1]].tolist()
