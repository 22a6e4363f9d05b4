"""The exchange solver for criteria other than the determinant: descents from random kicks of the best layout.

With v and g as in swaps.py, let K turn the coefficients of B into the losses, and

h_j   K inv(M) b_j

Swapping i for j lowers the total variance by ((1 - v_i) h_j'h_j + 2 g_ij h_i'h_j - (1 + v_j) h_i'h_i) over
(1 - v_i)(1 + v_j) + g_ij^2. A user's function has no such formula, so it is called for each swap.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.linalg import solve_triangular

from optled.arrays import Ints
from optled.layout.criterion import A_OPTIMAL
from optled.layout.effort import Candidate, Effort, build_cost, evaluation_work, pricing_cost
from optled.layout.partial import PartialLayout
from optled.layout.problem import LayoutProblem
from optled.layout.swaps import price_swaps, swap_ratios
from optled.layout.tabu import kick

_DESCENTS = 200
_WORK = 4e10  # multiply-adds; this limits large rooms, and _DESCENTS small ones
_MOST_CALLS = 50_000  # of a user's function, whose own cost is unknown
_LARGEST_KICK = 8
_SHORTLIST = 8  # swaps of each point that are tried first, and the factor by which that list grows
_IMPROVEMENT = 1e-10  # of the score; anything smaller may be rounding
_SINGULAR = 1e-9  # a swap that leaves less of the determinant than this has no reliable price


def descents(problem: LayoutProblem, effort: Effort) -> Iterator[Candidate]:
    """Yield the greedy layout, then the end of each descent."""
    points = PartialLayout.start(problem, problem.basis).finish()
    search = _Search(problem, effort)
    best = search.candidate(points, problem.score(points), 0)
    yield best
    if problem.count in (len(problem.required), problem.most):
        return
    descend = search.by_prices if problem.criterion == A_OPTIMAL else search.by_calls
    for number in range(_DESCENTS):
        if not search.pays(pricing_cost(problem) + 1 if number else 0):
            return
        start = search.kicked(best.points) if number else best.points
        found = search.candidate(*descend(start), (number + 1) / _DESCENTS)
        if found.score >= best.score:  # moving on a tie crosses plateaus
            best = found
        yield found
        if search.is_spent:
            return


class _Search:
    """The steps of one run, and its account of evaluations."""

    def __init__(self, problem: LayoutProblem, effort: Effort) -> None:
        self.problem = problem
        self.rng: Generator = np.random.default_rng(effort.seed)
        self.spent = build_cost(problem)
        self.is_spent = False
        usual = _WORK / evaluation_work(problem)
        if problem.criterion.function:
            usual = min(usual, _MOST_CALLS)
        self.budget = effort.evaluations or self.spent + 4 * _variance_pricing_cost(problem) + usual

    def pays(self, evaluations: float) -> bool:
        """Charge for a step, if the budget allows it."""
        self.is_spent = self.spent + evaluations > self.budget
        if not self.is_spent:
            self.spent += evaluations
        return not self.is_spent

    def candidate(self, points: Ints, score: float, done: float) -> Candidate:
        return Candidate(np.sort(points), score, self.spent, min(1, max(done, self.spent / self.budget)))

    def kicked(self, points: Ints) -> Ints:
        swaps = price_swaps(self.problem, points)
        size = self.rng.integers(min(len(swaps.movable), _LARGEST_KICK)) + 1
        kick(swaps, self.rng.permutation(swaps.movable)[:size], self.rng.random(size))
        return swaps.points

    def by_prices(self, points: Ints) -> tuple[Ints, float]:
        """Make the swap that lowers the total variance most, until none does."""
        score = self.problem.score(points)
        while self.pays(_variance_pricing_cost(self.problem) + 1):
            swapped = best_variance_swap(self.problem, points)
            if not _improves(after := self.problem.score(swapped), score):
                break
            points, score = swapped, after
        return points, score

    def by_calls(self, points: Ints) -> tuple[Ints, float]:
        """Give each place in turn its best point, from a shortlist that grows when it stops helping."""
        score = self.problem.score(points)
        width = _SHORTLIST
        while not self.is_spent:
            before = score
            points, score = self._sweep(points, score, width)
            if _improves(score, before):
                width = _SHORTLIST
            elif width >= self.problem.most - self.problem.count:
                break
            else:
                width *= _SHORTLIST
        return points, score

    def _sweep(self, points: Ints, score: float, width: int) -> tuple[Ints, float]:
        """The shortlists are the swaps that best keep the determinant, as a cheap guess at any criterion."""
        if not self.pays(pricing_cost(self.problem)):
            return points, score
        swaps = price_swaps(self.problem, points)
        ratios = np.empty(self.problem.n_var)
        for slot in self.rng.permutation(swaps.movable):
            swap_ratios(swaps, slot, ratios)
            is_open = self.problem.free & ~self.problem.mask(points)
            ranked = np.argsort(-ratios, kind="stable")
            entering = ranked[is_open[ranked]][: min(width, max(1, int(self.budget - self.spent)))]
            if not self.pays(len(entering)):
                break
            layouts = np.tile(points, (len(entering), 1))
            layouts[:, slot] = entering
            scores = self.problem._scores_of(np.sort(layouts))
            if _improves(scores.max(), score):
                points, score = layouts[scores.argmax()], float(scores.max())
        return points, score


def best_variance_swap(problem: LayoutProblem, points: Ints) -> Ints:
    """`points` after the swap that leaves the least total variance, or as they are if none may be made."""
    rank = problem.residual.shape[1]
    B = np.hstack([problem.residual, problem.basis])
    root = np.linalg.qr(np.vstack([np.eye(rank, B.shape[1]), B[points]]), mode="r")
    whitening = solve_triangular(root, np.eye(len(root)))
    B = B @ whitening
    h = B @ (problem._to_losses @ whitening[rank:]).T
    v = np.einsum("ij,ij->i", B, B)
    hh = np.einsum("ij,ij->i", h, h)
    g = B[points] @ B.T
    slack = np.maximum(1 - v[points, None], 0)
    ratio = slack * (1 + v) + g**2
    fall = slack * hh + 2 * g * (h[points] @ h.T) - (1 + v) * hh[points, None]
    allowed = problem.free[points, None] & problem.free & ~problem.mask(points) & (ratio > _SINGULAR)
    fall = np.divide(fall, ratio, out=np.full(fall.shape, -np.inf), where=allowed)
    slot, entering = np.unravel_index(fall.argmax(), fall.shape)
    swapped = points.copy()
    if allowed.any():
        swapped[slot] = entering
    return swapped


def _variance_pricing_cost(problem: LayoutProblem) -> float:
    """Evaluations to price every swap's total variance from scratch."""
    width = problem.unknowns + problem.residual.shape[1]
    return problem.n_var * (width + problem.count) * (width + problem.unknowns) / evaluation_work(problem)


def _improves(score: float, on: float) -> bool:
    return score > on and score - on > _IMPROVEMENT * abs(score)
