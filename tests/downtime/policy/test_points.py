import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from optled.core.points import readable_points
from optled.downtime.policy.zones import zone_cycle, zones
from tests.rooms import small_model


@given(st.integers(1, 60), st.floats(0.02, 50), st.data())
def test_zones_share_out_the_points_evenly_and_the_cycle_reads_them_all(size, aspect, data):
    positions = np.random.default_rng(size).random((size, 2)) * [aspect, 1]
    count = data.draw(st.integers(1, size))
    groups = zones(positions, count)
    assert sorted(np.concatenate(groups)) == list(range(size))
    assert len(groups) == count
    assert np.ptp([len(group) for group in groups]) <= 1
    cycle = zone_cycle(positions, count, -(-size // count))
    assert [set(column) for column in cycle.T] == [set(group) for group in groups]


def test_zones_are_runs_along_a_corridor():
    positions = np.random.default_rng(0).random((30, 2)) * [2, 40]
    runs = np.concatenate(zones(positions, 7))
    np.testing.assert_array_equal(runs, np.argsort(positions[:, 1]))


def test_zones_are_compact_in_a_square_room():
    positions = small_model(8, 8).luminaires
    np.testing.assert_allclose([np.ptp(positions[zone], axis=0) for zone in zones(positions, 16)], 2.4)
    for count in (5, 7, 9, 12):
        longest = max(np.ptp(positions[zone], axis=0).max() for zone in zones(positions, count))
        assert longest < 1.8 * 2.4 * np.sqrt(64 / count)


def test_each_luminaire_gets_nearby_points_of_its_own_and_none_that_is_excluded():
    model = small_model(4, 3)
    distance = np.linalg.norm(model.points[:, None] - model.luminaires, axis=2)
    layout = distance.argmin(axis=0)
    excluded = np.setdiff1d(np.arange(0, len(model.points), 2), layout)
    points, choices = readable_points(model, layout[::-1], noise=6.48, excluded=excluded)
    assert set(points[:12]) == set(layout)
    assert not set(points) & set(excluded)
    np.testing.assert_array_equal(points[choices[:, 0]], layout)
    assert sorted(choices[choices >= 0]) == list(range(len(set(points))))
    owners = np.nonzero(choices >= 0)[0]
    assert distance[points[choices[choices >= 0]], owners].max() < 2.4
