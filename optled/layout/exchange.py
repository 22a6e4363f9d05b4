"""The default solver: a greedy start, then tabu walks from random kicks of the best layout."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from optled.arrays import Ints
from optled.layout.criterion import D_OPTIMAL
from optled.layout.descent import descents
from optled.layout.effort import Candidate, Effort, build_cost, evaluation_work, pricing_cost, swap_cost
from optled.layout.partial import PartialLayout
from optled.layout.problem import LayoutProblem
from optled.layout.swaps import price_swaps
from optled.layout.tabu import IMPROVEMENT, kick, walk

_WALKS_A_ROUND = 4  # fixed, so that the result does not depend on the workers
_ROUNDS = 50
_LONGEST_WALK = 500  # swaps; prices are then made afresh, before rounding can build up
_LARGEST_KICK = 100
_PATIENCE = 100
_TENURES = (1, 0), (11, 4)  # from and below: steps before a point may return, and may leave
_SWAP_WORK = 4e10  # multiply-adds; this limits large rooms, and _ROUNDS small ones


def exchange(problem: LayoutProblem, effort: Effort) -> Iterator[Candidate]:
    """Only the determinant has the rank-one updates that make long walks cheap."""
    return _walks(problem, effort) if problem.criterion == D_OPTIMAL else descents(problem, effort)


def _walks(problem: LayoutProblem, effort: Effort) -> Iterator[Candidate]:
    """Yield the greedy layout, then the best layout of each walk."""
    points = PartialLayout.start(problem, problem.basis).finish()
    setup, step = pricing_cost(problem) + 1, swap_cost(problem)
    spent = build_cost(problem)
    budget = effort.evaluations or spent + 4 * setup + _SWAP_WORK / evaluation_work(problem)
    best = Candidate(points, problem.logdet(points), spent, 0)
    yield best
    if problem.count in (len(problem.required), problem.most):
        return
    rng, climbing = np.random.default_rng(effort.seed), True
    with ThreadPoolExecutor(effort.workers) as pool:
        for round_ in range(_ROUNDS):
            # Kicks are wasted while the best layout still has improving swaps.
            alone = climbing or budget - spent < _WALKS_A_ROUND * (setup + _PATIENCE * step)
            walks = 1 if alone else _WALKS_A_ROUND
            steps = min(_LONGEST_WALK, int(((budget - spent) / walks - setup) / step))
            if steps < 2:
                return
            task = partial(_kick_and_walk, problem, best.points, steps, not climbing)
            climbing = False
            for points, taken in pool.map(task, rng.spawn(walks)):
                spent += setup + taken * step
                done = max(spent / budget, (round_ + 1) / _ROUNDS)
                found = Candidate(points, problem.logdet(points), spent, done)
                if found.score > best.score + IMPROVEMENT:
                    climbing = taken == steps
                if found.score > best.score - IMPROVEMENT:  # moving on a tie crosses plateaus
                    best = found
                yield found


def _kick_and_walk(
    problem: LayoutProblem, start: Ints, steps: int, kicked: bool, rng: np.random.Generator
) -> tuple[Ints, int]:
    swaps = price_swaps(problem, start)
    size = rng.integers(min(len(swaps.movable), _LARGEST_KICK, steps // 2)) + 1 if kicked else 0
    kick(swaps, rng.permutation(swaps.movable)[:size], rng.random(size))
    points, taken = walk(swaps, rng.integers(*_TENURES, size=(steps - size, 2)), _PATIENCE)
    return np.sort(points), int(size + taken)
