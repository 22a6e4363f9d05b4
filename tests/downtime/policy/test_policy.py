import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optled.core.room import Budget
from optled.downtime.policy.parts import ChosenPoints, ListedPoints, RiskRule, ValueRule, ZoneCycle
from optled.downtime.policy.policy import Policy
from optled.downtime.simulation.simulator import RoomSimulator
from optled.errors import InputError
from tests.downtime.policy.families import FAMILIES, periodic
from tests.rooms import small_room

GOOD = periodic(60, 90, 3, 0.1)


def test_a_periodic_policy_written_as_a_matrix_runs_the_same():
    simulator, policy = RoomSimulator(small_room()), periodic(50, 4, 4, 0.2)
    matrix = np.zeros((240, 7), int)
    for month, points in zip(policy.months, simulator.trace(policy, 0).points.reshape(-1, 4), strict=True):
        matrix[month - 1, [0, *points + 1]] = 1
    general = Policy.from_matrix(matrix, threshold=0.2)
    assert general.monitoring_cost(Budget()) == policy.monitoring_cost(Budget()) == 48 * 54
    np.testing.assert_allclose(*simulator.run([general, policy], 0, 20))


@pytest.mark.parametrize(
    ("matrix", "complaint"),
    [
        ([1, 1], "matrix of 0 and 1"),
        ([[1], [0]], "matrix of 0 and 1"),
        ([[1, 2]], "matrix of 0 and 1"),
        ([[1, 1], [1]], "matrix of 0 and 1"),
        ([[0, 0], [1, 0]], "Month 2"),
        ([[0, 1]], "Month 1"),
    ],
)
def test_a_bad_matrix_is_refused(matrix, complaint):
    with pytest.raises(InputError, match=complaint):
        Policy.from_matrix(matrix, threshold=0.1)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        *[({"timing": months}, "rising months") for months in [(), (0, 5), (5, 5), (9, 3), (241,), (2.5, 9)]],
        *[({"rule": RiskRule(threshold)}, "threshold") for threshold in (0, 1, np.nan)],
        *[({"rule": ValueRule(*pair)}, "caution") for pair in [(0, 0), (np.inf, 0), (1, -0.1)]],
        *[({"points": ZoneCycle(zones)}, "zones") for zones in (0, 7)],
        *[({"points": ListedPoints(((0,), visit, (1,)))}, "distinct") for visit in [(), (1, 1), (6,), (-1,)]],
        ({"points": ListedPoints(((0,),))}, "Each visit"),
        ({"points": ChosenPoints(13, 1.0, 2)}, "no 13 points"),
        ({"points": ChosenPoints(2, np.nan, 2)}, "focus"),
        ({"points": ChosenPoints(2, 1.0, -1)}, "depth"),
    ],
)
def test_a_policy_that_cannot_be_carried_out_is_refused(change, complaint):
    with pytest.raises(InputError, match=complaint):
        replace(GOOD, **change).check(small_room())


@pytest.mark.parametrize(("first", "interval"), [(0, 3), (241, 3), (3, 0)])
def test_a_bad_period_is_refused(first, interval):
    with pytest.raises(InputError, match="must be"):
        periodic(first, interval, 1, 0.1)


@pytest.mark.parametrize("policy", [GOOD, periodic(200, 90, 1, 0.5), *FAMILIES.values()])
def test_json_round_trip(policy):
    assert Policy.from_json(json.loads(json.dumps(policy.to_json()))) == policy


def test_saved_policies_still_read_and_write_the_same():
    saved = json.loads((Path(__file__).parent / "samples" / "policies-1.json").read_text())
    policies = [
        GOOD,
        Policy((5, 9, 30), ChosenPoints(4, 5.0, 3), ValueRule(1.5, 0.01), skewed=True),
        Policy((5, 9), ListedPoints(((0, 2), (1,))), RiskRule(0.2)),
    ]
    assert [Policy.from_json(one) for one in saved] == policies
    assert json.loads(json.dumps([policy.to_json() for policy in policies])) == saved


@pytest.mark.parametrize("change", [{"months": 3}, {"rule": {"kind": "new"}}, {"points": {"kind": "chosen"}}])
def test_damaged_json_is_refused(change):
    with pytest.raises(InputError, match="not a policy"):
        Policy.from_json(GOOD.to_json() | change)


@given(st.integers(1, 300), st.floats(0, 100), st.floats(0.01, 5), st.floats(0, 20_000))
def test_the_most_readings_is_the_most_that_the_budget_allows(visits, visit, reading, total):
    budget = Budget(visit, reading, total)
    most = budget.most_readings(visits, 76)
    assert most == 0 or budget.allows(budget.cost(visits, most * visits))
    assert most == 76 or not budget.allows(budget.cost(visits, (most + 1) * visits))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_run_reads_as_many_distinct_points_as_the_policy_pays_for(family):
    policy = FAMILIES[family]
    points = RoomSimulator(small_room()).trace(policy, 0).points
    visits = np.split(points, np.cumsum(policy.readings)[:-1])
    assert [len(set(visit)) for visit in visits] == policy.readings
