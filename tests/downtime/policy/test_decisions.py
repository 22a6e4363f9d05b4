import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optled.downtime.policy.decisions import decide, pick_points
from optled.downtime.policy.parts import ChosenPoints, RiskRule, ValueRule, ZoneCycle
from optled.downtime.policy.policy import Policy
from tests.downtime.filters.twin import Fast, Hidden, Twin
from tests.rooms import JUMPY, STEADY, small_room


def after_some_visits(room, seed, months=(40, 60, 72, 84)):
    hidden = Hidden(room, seed)
    fast, twin = Fast(room, hidden.told, negligible=0), Twin(room, hidden.told)
    for gap in np.diff((0, *months)):
        for one in (hidden, fast, twin):
            one.advance(gap)
        readings = hidden.read(8)
        fast.assimilate(*readings)
        twin.assimilate(*readings)
    return fast, twin


def picked(fast, policy):
    points = np.full(policy.points.readings, -1)
    pick_points(fast.wear, fast.belief, fast.inputs.compiled(policy), 0, points, np.zeros(len(points)))
    return points


def replaced(fast, policy, level, now, following):
    due = np.zeros(len(fast.belief.loss), bool)
    decide(fast.wear, fast.belief, fast.inputs.compiled(policy), level, float(now), following, due)
    return due[fast.slot]


@settings(max_examples=40)
@given(st.integers(0, 99), st.booleans(), st.integers(1, 18), st.floats(0, 30), st.integers(1, 7))
def test_chosen_points_are_those_that_a_plain_greedy_choice_takes(seed, learned, readings, focus, depth):
    room = small_room(6, 3, learned)
    fast, twin = after_some_visits(room, seed)
    variance = np.diag(twin.covariance).copy()
    twin.advance(6)
    weight, scores = np.exp(-focus * np.abs(1 - twin.loss / twin.failure)), {}
    for luminaire, choices in enumerate(room.choices[:, :depth]):
        for point in choices[choices >= 0]:
            clarity = (room.model.sensitivity[room.points[point], luminaire] / room.noise) ** 2
            left = 1 / (1 / variance[luminaire] + clarity)
            scores[point], variance[luminaire] = weight[luminaire] * (variance[luminaire] - left), left
    points = picked(fast, Policy((84, 90), ChosenPoints(readings, focus, depth), RiskRule(0.1)))
    assert (np.diff(points) > 0).all()
    best = sorted(scores.values())[-readings:]
    np.testing.assert_allclose(sorted(scores[point] for point in points), best, rtol=0.01)


@pytest.mark.parametrize("age", [0, 50, 600])
@pytest.mark.parametrize("focus", [0.0, 1e4])
def test_equal_scores_still_give_distinct_points(age, focus):
    room = small_room(5, 2)
    fast = Fast(room, [STEADY.growth] * 10)
    fast.advance(age)
    for readings in (1, 7, 23, len(room.points)):
        points = picked(fast, Policy((84, 90), ChosenPoints(readings, focus, 5), RiskRule(0.1)))
        assert len(set(points) & set(range(len(room.points)))) == readings


@settings(max_examples=40)
@given(st.integers(0, 99), st.sampled_from([STEADY, JUMPY]), st.floats(-9, -0.01), st.integers(1, 12))
def test_the_risk_rule_replaces_exactly_those_above_the_threshold(seed, ageing, exponent, gap):
    fast, _ = after_some_visits(small_room(6, 3, ageing=ageing), seed)
    policy, threshold = Policy((84, 84 + gap), ZoneCycle(1), RiskRule(0.5)), np.exp(exponent)
    np.testing.assert_array_equal(replaced(fast, policy, threshold, 84, 1), fast.risks(gap) > threshold)


def test_the_value_rule_leaves_failures_that_are_too_near_the_horizon_to_matter():
    for downtime, worthwhile in [(0.2, False), (0.3, True)]:
        fast = Fast(small_room(horizon=124, downtime=downtime), [STEADY.growth] * 6)
        fast.advance(120)
        policy = Policy((120, 122), ZoneCycle(1), ValueRule(1.0, 0.0))
        assert (replaced(fast, policy, 1.0, 120, 1) == worthwhile).all()


@pytest.mark.parametrize("now", [119.5, 120, 120.5])
def test_the_value_rule_replaces_failures_at_a_visit_that_is_early_or_late(now):
    fast = Fast(small_room(horizon=150), [STEADY.growth] * 6)
    fast.advance(now)
    assert replaced(fast, Policy((60, 120, 150), ZoneCycle(1), ValueRule(1.0, 0.0)), 1.0, now, 2).all()
