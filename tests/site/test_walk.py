from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optled.site.intake.walk import from_walls, stops, walking_order
from tests.site.sites import plan_of


def length(places):
    return np.linalg.norm(np.diff(places, axis=0), axis=1).sum()


@given(st.integers(0, 999), st.integers(1, 7))
def test_the_walk_is_close_to_the_shortest_from_its_start(seed, count):
    places = np.random.default_rng(seed).uniform(0, 10, (count, 2))
    first, *rest = order = walking_order(places)
    assert sorted(order) == list(range(count))
    assert length(places[order]) <= 1.2 * min(length(places[[first, *other]]) for other in permutations(rest))


@pytest.mark.parametrize(
    ("place", "walls"),
    [
        ((1, 5), ("1.00 m from left", "1.00 m from top")),
        ((3.5, 4), ("0.50 m from right", "2.00 m from top")),
        ((7, 2.25), ("3.00 m from right", "0.75 m from top")),
        ((3.5, 1), ("3.50 m from left", "1.00 m from bottom")),
    ],
)
def test_distances_in_an_l_shaped_room(place, walls):
    outline = np.array([(0, 0), (10, 0), (10, 3), (4, 3), (4, 6), (0, 6)], float)
    assert from_walls(outline, np.array(place, float)) == walls


def test_points_are_found_from_the_nearest_luminaire():
    plan = plan_of()
    landmarks = {(round(stop.x, 1), round(stop.y, 1)): stop.landmark for stop in stops(plan, plan.labels)}
    assert landmarks[1.2, 1.2] == "under L01"
    assert landmarks[0.4, 1.2] == "L01: 0.80 left"
