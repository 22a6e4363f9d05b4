"""Each stage against the paper's algorithm read literally, with every score from scratch."""

import numpy as np
import pytest
from hypothesis import given

from optled.layout.hybrid_greedy import beam_search, construct, polish
from optled.layout.partial import PartialLayout
from tests.layout.cases import quick, small, smalls


def start(case):
    problem = case.problem()
    return PartialLayout.start(problem, problem.rows)


@quick
@given(smalls)
def test_gains_are_differences_of_the_construction_score(case):
    layout = start(case)
    while len(layout.points) < case.count:
        left = [j for j in case.free() if j not in layout.points]
        before = case.score(layout.points) if layout.points else 0
        gains = layout.gains()
        assert np.flatnonzero(np.isfinite(gains)).tolist() == left
        assert gains[left] == pytest.approx(
            [case.score([*layout.points, j]) - before for j in left], abs=1e-7
        )
        layout = layout.add(left[0])


@quick
@given(smalls)
def test_the_beam_keeps_the_best_distinct_sets(case):
    beam = [frozenset(case.required)]
    for _ in range(case.count - len(case.required)):
        grown = {kept | {j} for kept in beam for j in case.free() if j not in kept}
        beam = sorted(grown, key=case.score, reverse=True)[:4]
    assert [frozenset(points) for points in beam_search(start(case), 4)] == beam


@pytest.mark.parametrize("greediness", [0, 0.2])
def test_constructions_reach_just_the_sets_that_the_restricted_list_allows(greediness):
    case, rng = small(1, rank=2), np.random.default_rng(0)
    reachable = {frozenset()}
    for _ in range(case.count):
        grown = set()
        for kept in reachable:
            q = {j: case.score(kept | {j}) for j in case.free() if j not in kept}
            cut = max(q.values()) - greediness * (max(q.values()) - min(q.values()))
            grown |= {kept | {j} for j in q if q[j] >= cut}
        reachable = grown
    empty = start(case)
    assert {frozenset(construct(empty, greediness, rng)) for _ in range(600)} == reachable
    assert (len(reachable) > 1) == (greediness > 0)


def test_a_polish_makes_one_swap_a_round_until_none_improves():
    case, rng = small(size=30, luminaires=5, rank=2), np.random.default_rng(0)
    once, _ = polish(case.problem(), 1, np.arange(5), rng)
    assert len(set(once) - set(range(5))) == 1
    assert case.score(once) > case.score(range(5))
    points, rounds = polish(case.problem(), 50, np.arange(5), rng)
    swapped = [set(points) - {i} | {j} for i in points for j in range(30) if j not in points]
    assert rounds < 50
    assert max(map(case.score, swapped)) < case.score(points)
