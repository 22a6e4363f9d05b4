"""The paper's genetic algorithm, as a pymoo algorithm."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import FitnessSurvival
from pymoo.core.algorithm import Algorithm
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling
from pymoo.core.termination import Termination
from pymoo.util.display.single import SingleObjectiveOutput

from optled.arrays import Ints
from optled.layout.checks import share, whole_number
from optled.layout.effort import GA_WORK, Candidate, Effort, evaluation_work
from optled.layout.operators import NadirSampling, SubsetCrossover, SubsetSampling, SwapMutation
from optled.layout.problem import LayoutProblem

_POPULATION = 200


class PaperGA(Algorithm):
    """The paper's genetic algorithm on subsets, for pymoo's `minimize`.

    It is generational, with elites, a restart when diversity is low, and a stop at saturation. The paper
    gives no values for its parameters, so the defaults are ours. A termination passed to `minimize` replaces
    `generations` and `saturation`.

    Args:
        pop_size: The number of individuals in a generation.
        generations: The most generations after the first.
        saturation: Stop after this many generations in a row without a better best.
        tournament: The number of individuals in each of the `pop_size / 2` tournaments that choose the
            parents.
        elites: How many of the best individuals always live on.
        diversity: Restart when the share of distinct individuals falls below this, from 0 to 1.
        restart: The share of the population, worst first, that a restart replaces at random, from 0 to 1.
        sampling: Makes the first population. By default `SubsetSampling`.
        crossover: Makes children from two parents. By default `SubsetCrossover`.
        mutation: Changes the children. By default `SwapMutation` with one swap.
    """

    pop: Population
    opt: Population

    def __init__(
        self,
        *,
        pop_size: int = _POPULATION,
        generations: int = 1900,
        saturation: int = 200,
        tournament: int = 6,
        elites: int = 2,
        diversity: float = 0.3,
        restart: float = 0.2,
        sampling: Sampling | None = None,
        crossover: Crossover | None = None,
        mutation: Mutation | None = None,
    ) -> None:
        stop = _Saturation(
            whole_number("generations", generations, 1), whole_number("saturation", saturation, 1)
        )
        super().__init__(termination=stop, output=SingleObjectiveOutput())
        self.elites = whole_number("elites", elites, 0)
        self.tournament = whole_number("tournament", tournament, 1)
        self.pop_size = whole_number("pop_size", pop_size, max(4, elites + 1))
        self.diversity, self.restart = share("diversity", diversity), share("restart", restart)
        self.sampling = sampling or SubsetSampling()
        self.crossover = crossover or SubsetCrossover()
        # In a good layout nearly every random swap does harm, so a second one spoils a lucky first.
        self.mutation = mutation or SwapMutation(swaps=(1, 1))
        self.stalled = 0

    def _initialize_infill(self) -> Population:
        return self.sampling(self.problem, self.pop_size, random_state=self.random_state)

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        self.pop = self._ranked(infills)

    def _infill(self) -> Population:
        rng, wanted = self.random_state, self.pop_size - self.elites
        # The population is ranked, so the lowest index wins a tournament.
        parents = self._draw(self.pop_size // 2, self.tournament, self.pop_size).min(axis=1)
        pairs = parents[self._draw(math.ceil(wanted / 2), 2, len(parents))]
        children = self.crossover(self.problem, self.pop, parents=pairs, random_state=rng)[:wanted]
        children = self.mutation(self.problem, children, random_state=rng)
        # A copy of a living individual takes its fitness and costs no evaluation.
        living = {individual.X.tobytes(): individual for individual in self.pop}
        return Population.create(*(living.get(child.X.tobytes(), child) for child in children))

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        pop = self._ranked(Population.merge(self.pop[: self.elites], infills))
        replaced = min(int(self.restart * self.pop_size), self.pop_size - self.elites)
        if replaced and len({individual.X.tobytes() for individual in pop}) < self.diversity * self.pop_size:
            sampling = SubsetSampling(int(np.count_nonzero(pop[0].X)))
            fresh = sampling(self.problem, replaced, random_state=self.random_state)
            self.evaluator.eval(self.problem, fresh, algorithm=self)
            pop = self._ranked(Population.merge(pop[:-replaced], fresh))
        self.pop = pop

    def _set_optimum(self) -> None:
        leader = self.pop[0]
        if self.opt is None or (leader.cv, leader.f) < (self.opt[0].cv, self.opt[0].f):
            self.opt, self.stalled = self.pop[:1], 0
        else:
            self.stalled += 1

    def _ranked(self, pop: Population) -> Population:
        return FitnessSurvival().do(self.problem, pop, n_survive=len(pop))

    def _draw(self, groups: int, size: int, among: int) -> Ints:
        """Groups of `size` distinct indices below `among`."""
        return self.random_state.random((groups, among)).argsort(axis=1)[:, :size]


class _Saturation(Termination):
    def __init__(self, generations: int, saturation: int) -> None:
        super().__init__()
        self.generations, self.saturation = generations, saturation

    def _update(self, algorithm: PaperGA) -> float:
        return 1.0 if algorithm.stalled >= self.saturation else (algorithm.n_iter - 1) / self.generations


def ga(problem: LayoutProblem, effort: Effort) -> Iterator[Candidate]:
    """Yield the best layout so far after each generation, from a random start."""
    return _generations(problem, effort, SubsetSampling())


def ga_nadir(problem: LayoutProblem, effort: Effort) -> Iterator[Candidate]:
    """The same from a start that is partly seeded with the nadir layout."""
    return _generations(problem, effort, NadirSampling())


def population_size(evaluations: float, most: int = _POPULATION) -> int:
    """`most`, or fewer where the budget would otherwise allow only a few generations."""
    return int(np.clip(math.sqrt(evaluations) / 2, 10, most))


def _generations(problem: LayoutProblem, effort: Effort, sampling: Sampling) -> Iterator[Candidate]:
    budget = effort.evaluations or GA_WORK / evaluation_work(problem)
    algorithm = PaperGA(pop_size=population_size(budget), sampling=sampling).setup(problem, seed=effort.seed)
    dearest = algorithm.pop_size * (1 + algorithm.restart)
    while algorithm.has_next():
        algorithm.next()
        best, spent = algorithm.opt[0], algorithm.evaluator.n_eval
        done = max(spent / budget, algorithm.termination.perc)
        yield Candidate(np.flatnonzero(best.X), -best.f, spent, done)
        if spent + dearest > budget:
            return
