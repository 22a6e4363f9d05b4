import pytest

from optled.policy.building import Budget
from optled.policy.simulator import Purpose
from optled.search.best import search_best
from optled.search.periodic import search_periodic
from optled.search.space import make_space
from tests.buildings import JUMPY, STEADY, small_building
from tests.search.benches import bench_for


def both(building, stages):
    space = make_space(building)
    bench = bench_for(space, stages=stages)
    periodic = search_periodic(bench, space)
    return bench, periodic.policy, search_best(bench, periodic, longest_gap=24).policy


@pytest.mark.parametrize("ageing", [STEADY, JUMPY])
def test_it_beats_the_periodic_winner_on_fresh_runs_within_the_budget(ageing):
    building = small_building(ageing=ageing, horizon=300, budget=Budget(total=1700))
    bench, periodic, best = both(building, (32, 256))
    old, new = bench.evaluator.costs([periodic, best], 2048, purpose=Purpose.FRESH)
    assert (old - new).mean() > 3 * (old - new).std() / 2048**0.5
    assert best.monitoring_cost(building.budget) <= 1700


@pytest.mark.parametrize(
    "options",
    [
        {"budget": Budget(total=51)},
        {"budget": Budget(0, 0, 0), "horizon": 30},
        {"horizon": 2},
        {"across": 1, "along": 1},
    ],
)
def test_odd_buildings_still_get_a_policy(options):
    building = small_building(**options)
    best = both(building, (4,))[2]
    best.check(building)
    assert best.monitoring_cost(building.budget) <= building.budget.total
