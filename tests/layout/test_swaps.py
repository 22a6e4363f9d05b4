import numpy as np
import pytest
from hypothesis import given

from optled.layout.direct import nadir_points
from optled.layout.swaps import make_swap, price_swaps, swap_ratios
from optled.layout.tabu import walk
from tests.layout.cases import quick, room, small, smalls


@quick
@given(smalls)
def test_prices_equal_fresh_determinants_after_each_swap(case):
    problem, rng = case.problem(), np.random.default_rng(0)
    swaps, ratios = price_swaps(problem, nadir_points(problem)), np.empty(len(case.C))
    for slot in np.tile(swaps.movable, 3):
        kept, before = np.delete(swaps.points, slot), case.score(swaps.points)
        expected = [
            np.exp(case.score([*kept, j]) - before) if j in case.free() and j not in swaps.points else 0
            for j in range(len(case.C))
        ]
        swap_ratios(swaps, slot, ratios)
        assert ratios == pytest.approx(expected, rel=1e-6, abs=1e-9)
        if ratios.any():
            make_swap(swaps, slot, rng.choice(len(ratios), p=ratios / ratios.sum()))
        assert case.allows(swaps.points)


@pytest.mark.parametrize("count", [6, 7, 12])
def test_a_long_walk_leaves_the_prices_accurate(count):
    problem = room(count=count, residual=np.random.default_rng(0).normal(size=(117, 4)))
    swaps = price_swaps(problem, nadir_points(problem))
    assert walk(swaps, np.full((500, 2), [9, 2]), 500)[1] == 500
    fresh = price_swaps(problem, swaps.points)
    assert swaps.signal.cross == pytest.approx(fresh.signal.cross, abs=1e-8)
    assert swaps.error.variance == pytest.approx(fresh.error.variance, abs=1e-8)


def test_tabu_moves_leave_a_local_optimum():
    escapes = 0
    for seed in range(20):
        problem = small(seed, size=60, luminaires=8).problem()
        tenures = np.full((200, 2), [7, 2])
        stalled, _ = walk(price_swaps(problem, np.arange(8)), tenures, 0)
        onward, _ = walk(price_swaps(problem, stalled), tenures, 100)
        assert problem.logdet(onward) >= problem.logdet(stalled)
        escapes += problem.logdet(onward) > problem.logdet(stalled)
    assert escapes >= 5
