import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optled.downtime.search.packing import packed_months, replacement_rate
from optled.downtime.simulation.simulator import RoomSimulator
from tests.downtime.policy.families import periodic
from tests.rooms import small_room

MONTHS = np.arange(1, 241)
WAVES = np.exp(-(((MONTHS - 85) / 6) ** 2)) + 0.5 * np.exp(-(((MONTHS - 170) / 12) ** 2))


@given(st.integers(1, 240), st.floats(0, 3), st.floats(1, 300), st.sampled_from([0.0, 1.0, 1e-9]))
def test_the_visits_asked_for_are_made_and_no_gap_is_too_long(visits, packing, longest, scale):
    months = packed_months(scale * WAVES, visits, packing=packing, longest_gap=longest)
    gaps = np.diff((0, *months))
    assert (len(months), months[-1]) == (visits, 240)
    assert 1 <= gaps.min() <= gaps.max() <= max(longest, 240 / visits) + 1


def test_no_packing_gives_even_visits():
    assert packed_months(WAVES, 40, packing=0.0, longest_gap=240) == tuple(range(6, 241, 6))


def test_visits_follow_the_rate():
    rate = np.where(MONTHS <= 120, 1.0, 9.0)
    months = np.array(packed_months(rate, 40, packing=0.5, longest_gap=240))
    assert (months <= 120).sum() == 10


def test_the_rate_adds_up_to_the_replacements_and_peaks_before_the_mean_life():
    simulator, pilot = RoomSimulator(small_room(8, 5)), periodic(3, 3, 10, 0.1)
    rate = replacement_rate(simulator, pilot)
    assert rate.sum() == pytest.approx(simulator.run([pilot], 0, 100)[0, :, 1:3].sum() / 100, rel=0.01)
    assert 80 < MONTHS[rate.argmax()] < 90
