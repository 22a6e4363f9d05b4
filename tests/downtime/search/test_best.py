import pytest

from optled.core.room import Budget
from optled.core.true_ageing import Purpose
from optled.downtime.search.best import search_best
from optled.downtime.search.periodic import search_periodic
from optled.downtime.search.space import make_space
from tests.rooms import JUMPY, STEADY, small_room
from tests.search.contexts import context_for


def both(room, stages):
    space = make_space(room)
    context = context_for(space, stages=stages)
    periodic = search_periodic(context, space)
    return context, periodic.policy, search_best(context, room, periodic, longest_gap=24).policy


@pytest.mark.slow
@pytest.mark.parametrize("ageing", [STEADY, JUMPY])
def test_it_beats_the_periodic_winner_on_fresh_runs_within_the_budget(ageing):
    room = small_room(ageing=ageing, horizon=300, budget=Budget(total=1700))
    context, periodic, best = both(room, (32, 256, 2048))
    old, new = context.evaluator.costs([periodic, best], 2048, purpose=Purpose.FRESH)
    assert (old - new).mean() > 3 * (old - new).std() / 2048**0.5
    assert best.monitoring_cost(room.budget) <= 1700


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
    room = small_room(**options)
    best = both(room, (4,))[2]
    best.check(room)
    assert best.monitoring_cost(room.budget) <= room.budget.total
