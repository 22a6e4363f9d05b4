import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from optled.downtime.filters.state import slot_order
from tests.rooms import small_model


@given(st.integers(1, 90), st.integers(0, 9))
def test_each_luminaire_has_one_slot_even_where_positions_repeat(count, seed):
    positions = np.random.default_rng(seed).integers(0, 6, (count, 2)).astype(float)
    assert sorted(slot_order(positions)) == list(range(count))


def test_tiles_hold_neighbours_in_whatever_order_they_are_listed():
    positions = np.random.default_rng(0).permutation(small_model(8, 8).luminaires)
    tiles = positions[slot_order(positions)].reshape(8, 8, 2)
    np.testing.assert_allclose(np.sort(np.ptp(tiles, axis=1)), [[2.4, 7.2]] * 8)
