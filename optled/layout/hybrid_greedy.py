"""The paper's hybrid greedy search: randomised constructions and a beam, then a polish."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from optled.arrays import Ints
from optled.layout.effort import Candidate, Effort, build_cost, evaluation_work, pricing_cost, swap_cost
from optled.layout.partial import PartialLayout
from optled.layout.problem import LayoutProblem
from optled.layout.swaps import make_swap, price_swaps, swap_ratios
from optled.layout.tabu import IMPROVEMENT

_WORK = 1e11  # multiply-adds, past which a large room gets a smaller search


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """The paper's parameters. It gives a value only for the last."""

    greediness: float = 0.005  # alpha: 0 always takes the best point, 1 any point
    constructions: int = 300  # N_grasp
    retained: int = 40  # N_seed
    beam: int = 60  # B
    polished: int = 40  # N_polish
    rounds: int = 50  # N_swap

    def within(self, problem: LayoutProblem, evaluations: float) -> Self:
        """These sizes, scaled down to fit `evaluations` but to no less than one of each."""
        build, setup, step = build_cost(problem), pricing_cost(problem) + 1, swap_cost(problem)
        room = (self.constructions + self.beam) * build
        if evaluations >= room + self.polished * (setup + self.rounds * step):
            return self
        # Rounds that a short layout would never use are better spent on constructions.
        rounds = int(np.clip((evaluations - 2 * build - setup) / step, 1, min(self.rounds, problem.count)))
        polish = setup + rounds * step
        share = min(1, evaluations / (room + self.polished * polish))
        polished, beam = max(1, int(share * self.polished)), max(1, int(share * self.beam))
        constructions = int(np.clip((evaluations - polished * polish) / build - beam, 1, self.constructions))
        return replace(self, constructions=constructions, beam=beam, polished=polished, rounds=rounds)


def hybrid_greedy(problem: LayoutProblem, effort: Effort) -> Iterator[Candidate]:
    """Yield each polished candidate."""
    sizes = Sizes().within(problem, effort.evaluations or _WORK / evaluation_work(problem))
    rng = np.random.default_rng(effort.seed)
    start = PartialLayout.start(problem, problem.rows)
    spent = (sizes.constructions + sizes.beam) * build_cost(problem)
    with ThreadPoolExecutor(effort.workers) as pool:
        beam = pool.submit(beam_search, start, sizes.beam)
        built = pool.map(partial(construct, start, sizes.greediness), rng.spawn(sizes.constructions))
        pooled = _best(problem, [*_best(problem, built, sizes.retained), *beam.result()], sizes.polished)
        polished = pool.map(partial(polish, problem, sizes.rounds), pooled, rng.spawn(len(pooled)))
        for number, (points, swaps) in enumerate(polished, 1):
            spent += pricing_cost(problem) + swaps * swap_cost(problem) + 1
            yield Candidate(points, problem.logdet(points), spent, number / len(pooled))


def construct(layout: PartialLayout, greediness: float, rng: np.random.Generator) -> Ints:
    """Add points drawn from those whose gain is in the top `greediness` of the range of gains."""
    while len(layout.points) < layout.problem.count:
        gains = layout.gains()
        finite = gains[np.isfinite(gains)]
        if not len(finite):
            break
        listed = np.flatnonzero(gains >= finite.max() - greediness * np.ptp(finite))
        layout = layout.add(listed[rng.integers(len(listed))])
    return layout.finish()


def beam_search(start: PartialLayout, width: int) -> list[Ints]:
    """Keep the `width` best distinct layouts of each size."""
    beam = [start]
    for _ in range(start.problem.count - len(start.points)):
        scores = np.concatenate([layout.score + layout.gains() for layout in beam])
        # A set arises at most once from each layout of the beam, so this many are enough.
        enough = min(width * len(beam), len(scores))
        leading = np.flatnonzero((scores >= np.partition(scores, -enough)[-enough]) & np.isfinite(scores))
        grown: dict[frozenset[int], PartialLayout] = {}
        for index in leading[np.argsort(-scores[leading], kind="stable")]:
            parent, point = divmod(int(index), start.problem.n_var)
            if (key := frozenset((*beam[parent].points, point))) not in grown:
                grown[key] = beam[parent].add(point)
            if len(grown) == width:
                break
        beam = list(grown.values())
        if not beam:
            break
    return [np.sort(layout.points) for layout in beam]


def polish(problem: LayoutProblem, rounds: int, points: Ints, rng: np.random.Generator) -> tuple[Ints, int]:
    """Make the first improving swap in a random order, at most `rounds` times. Count the rounds."""
    swaps = price_swaps(problem, points)
    ratios = np.empty(problem.n_var)
    for round_ in range(rounds):
        for slot in rng.permutation(swaps.movable):
            swap_ratios(swaps, slot, ratios)
            if len(better := np.flatnonzero(ratios > 1 + IMPROVEMENT)):
                # The first of them in a random order is any of them with equal odds.
                make_swap(swaps, slot, rng.choice(better))
                break
        else:
            return np.sort(swaps.points), round_ + 1
    return np.sort(swaps.points), rounds


def _best(problem: LayoutProblem, layouts: Iterable[Ints], most: int) -> list[Ints]:
    distinct = np.unique(list(layouts), axis=0)
    values = problem.logdets(np.array([problem.mask(points) for points in distinct]))
    return [distinct[k] for k in np.argsort(-values, kind="stable")[:most] if np.isfinite(values[k])]
