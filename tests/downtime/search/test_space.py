from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optled import InputError
from optled.core.room import Budget
from optled.downtime.search.space import make_space
from tests.rooms import JUMPY, STEADY, small_room
from tests.search.contexts import small_space


def affordable(space, first, interval, zones, threshold):
    return len(range(first, 241, interval)) * (50 + zones) <= space.room.budget.total


def test_the_candidates_are_the_grid_within_the_budget():
    space = small_space()
    grid = list(product(*space.grids.values()))
    expected = [values for values in grid if affordable(space, *values)]
    assert [tuple(one.values()) for one in space.candidates()] == expected != grid


def test_repair_changes_only_what_breaks_the_budget():
    space = small_space()
    for values in product(*space.grids.values()):
        repaired = tuple(space.repaired(dict(zip(space.grids, values, strict=True))).values())
        assert affordable(space, *repaired)
        assert (repaired == values) == affordable(space, *values)


@settings(max_examples=30)
@given(
    total=st.floats(51, 1e6),
    visit=st.sampled_from([0, 50]),
    reading=st.sampled_from([0, 1]),
    horizon=st.sampled_from([2, 13, 240]),
    ageing=st.sampled_from([STEADY, JUMPY, STEADY.with_life(0.1)]),
    downtime=st.sampled_from([0, 1, 1e4]),
)
def test_the_default_grid_suits_any_budget_that_buys_a_visit(
    total, visit, reading, horizon, ageing, downtime
):
    room = small_room(horizon=horizon, ageing=ageing, downtime=downtime, budget=Budget(visit, reading, total))
    space = make_space(room)
    policies = list(map(space.policy, space.candidates()))
    assert 0 < len(policies) < 400
    for policy in policies:
        policy.check(room)
        assert policy.monitoring_cost(room.budget) <= total * (1 + 1e-9)


@pytest.mark.parametrize(
    ("grids", "message"),
    [
        ({"interval": (1,)}, "cheapest costs"),
        ({"zones": (7,)}, "search.zones"),
        ({"first": (241,)}, "horizon"),
    ],
)
def test_a_grid_with_no_usable_policy_is_refused(grids, message):
    with pytest.raises(InputError, match=message):
        small_space(**grids)
