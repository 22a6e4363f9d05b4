from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from optled.errors import InputError
from optled.layout import (
    NadirSampling,
    PaperGA,
    SubsetCrossover,
    SubsetDuplicates,
    SubsetSampling,
    SwapMutation,
)
from optled.layout.direct import nadir_points
from optled.layout.operators import crossed
from tests.layout.cases import quick, room, small, smalls


class Cheapest(Problem):
    """A user's own problem: each objective is a sum of prices."""

    def __init__(self, *prices):
        super().__init__(n_var=len(prices[0]), n_obj=len(prices))
        self.prices = np.transpose(prices)

    def _evaluate(self, x, out):
        out["F"] = x @ self.prices


def operators(sampling):
    return {"sampling": sampling, "crossover": SubsetCrossover(), "mutation": SwapMutation()}


@quick
@given(smalls)
def test_every_operator_keeps_a_layout_feasible(case):
    problem, rng = case.problem(), np.random.default_rng(0)
    pop = NadirSampling()(problem, 10, random_state=rng)
    children = SubsetCrossover()(problem, pop, parents=np.arange(10).reshape(5, 2), random_state=rng)
    masks = [*pop.get("X"), *children.get("X"), *SwapMutation()(problem, children, random_state=rng).get("X")]
    assert all(case.allows(np.flatnonzero(mask)) for mask in masks)


def test_random_subsets_are_equally_likely():
    pop = SubsetSampling(2)(Cheapest(range(4)), 3000, random_state=np.random.default_rng(0))
    assert list(Counter(map(bytes, pop.get("X"))).values()) == pytest.approx([500] * 6, abs=70)


def test_the_seeded_share_is_near_the_nadir_layout():
    problem = room(4, 3)
    pop = NadirSampling(fraction=0.25, swaps=(1, 2))(problem, 50, random_state=np.random.default_rng(0))
    swaps = 12 - pop.get("X")[:, nadir_points(problem)].sum(axis=1)
    assert set(swaps[:13]) == {1, 2}
    assert swaps[13:].min() > 6


def test_children_keep_shared_items_and_divide_the_rest():
    rng = np.random.default_rng(0)
    parents = rng.random((2, 20, 40)) < 0.4
    children = crossed(*parents, rng)
    assert (children.sum(axis=0) == parents.sum(axis=0)).all()
    assert (children.sum(axis=2) == parents.sum(axis=2)).all()
    assert (children != parents).any(axis=2).all()


def test_mutation_makes_the_number_of_swaps_asked_for():
    problem, rng = room(), np.random.default_rng(0)
    pop = SubsetSampling()(problem, 60, random_state=rng)
    before = pop.get("X")
    after = SwapMutation(prob=1, swaps=(2, 4))(problem, pop, random_state=rng).get("X")
    assert set((before & ~after).sum(axis=1)) == {2, 3, 4}


def test_hashing_finds_the_duplicates_that_distances_do():
    pop = SubsetSampling(2)(Cheapest(range(6)), 30, random_state=np.random.default_rng(0))
    kept = SubsetDuplicates().do(pop[5:], pop[:5])
    assert list(kept) == list(DefaultDuplicateElimination().do(pop[5:], pop[:5]))
    assert 0 < len(kept) < 15


def test_the_stock_ga_solves_a_layout_problem():
    case = small(extra=1, rank=2, excluded=2, required=1)
    result = minimize(case.problem(), GA(pop_size=20, **operators(NadirSampling())), ("n_gen", 15), seed=1)
    assert -result.F[0] == pytest.approx(case.optimum())


@pytest.mark.parametrize("algorithm", [GA, PaperGA])
@pytest.mark.parametrize("sampling", [SubsetSampling(4), NadirSampling([9, 10, 11, 12])])
def test_a_ga_solves_a_users_own_problem(algorithm, sampling):
    result = minimize(
        Cheapest(range(20)), algorithm(pop_size=30, **operators(sampling)), ("n_gen", 40), seed=1
    )
    assert np.flatnonzero(result.X).tolist() == [0, 1, 2, 3]


def test_stock_nsga2_finds_a_users_front():
    algorithm = NSGA2(pop_size=15, eliminate_duplicates=SubsetDuplicates(), **operators(SubsetSampling(2)))
    problem = Cheapest([0, 1, 2, 3, 9, 9, 9, 9, 9], [3, 2, 1, 0, 9, 9, 9, 9, 9])
    result = minimize(problem, algorithm, ("n_gen", 15), seed=1)
    assert set(map(tuple, result.F)) == {(1, 5), (2, 4), (3, 3), (4, 2), (5, 1)}


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: SubsetSampling()(Cheapest(range(5)), 2),
        lambda: SubsetSampling(6)(Cheapest(range(5)), 2),
        lambda: NadirSampling()(Cheapest(range(5)), 2),
        lambda: NadirSampling(range(6))(room(excluded=[0]), 2),
        lambda: NadirSampling(fraction=30),
        lambda: SwapMutation(swaps=(3, 1)),
        lambda: PaperGA(pop_size=10, elites=10),
    ],
)
def test_bad_options_are_refused(mistake):
    with pytest.raises(InputError):
        mistake()
