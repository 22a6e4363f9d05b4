from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optled.core.room import LuminaireType
from tests.downtime.filters.twin import Fast, Hidden, Twin
from tests.rooms import STEADY, office_room, small_room

TWO_KINDS = [
    LuminaireType(STEADY),
    LuminaireType(replace(STEADY.with_life(0.7), rate=700.0, failure=0.25, spread=0.08)),
]
ERRORS = {
    "independent": {},
    "residual": {"residual": 8.0},
    "gain": {"gain_error": 0.05},
    "both": {"residual": 8.0, "gain_error": 0.1},
}


def side_by_side(room, *, seed=0, visits=40, readings=7, gap=5.5, **options):
    """Yield the room and both filters after each visit. Luminaires near failure are replaced."""
    hidden = Hidden(room, seed)
    fast, twin = Fast(room, hidden.told, **options), Twin(room, hidden.told)
    for _ in range(visits):
        for one in (hidden, fast, twin):
            one.advance(gap)
        points, lux = hidden.read(readings)
        fast.assimilate(points, lux)
        twin.assimilate(points, lux)
        yield hidden, fast, twin
        for luminaire in np.flatnonzero(hidden.loss > 0.27):
            hidden.renew(luminaire)
            fast.reset(luminaire, hidden.told[luminaire])
            twin.reset(luminaire, hidden.told[luminaire])


def worst_differences(visits):
    """In the mean, in sds; in the covariance, as a correlation; and in the risk."""
    worst = np.zeros(3)
    for _, fast, twin in visits:
        sd = np.sqrt(np.diag(twin.covariance))
        differences = (
            (fast.loss - twin.loss) / sd,
            (fast.covariance - twin.covariance) / np.outer(sd, sd),
            fast.risks(4) - twin.risks(4),
        )
        worst = np.maximum(worst, [np.abs(one).max() for one in differences])
    return worst


@pytest.mark.parametrize("errors", ERRORS)
@pytest.mark.parametrize("learned", [False, True])
def test_equals_the_textbook_filter_when_nothing_is_neglected(learned, errors):
    room = small_room(7, 3, learned, kinds=TWO_KINDS, **ERRORS[errors])
    np.testing.assert_array_less(worst_differences(side_by_side(room, negligible=0)), 2e-3)


@settings(max_examples=15)
@given(st.integers(1, 6), st.integers(1, 3), st.booleans(), st.floats(0.3, 12), st.floats(1, 30))
def test_equals_it_in_any_room(across, along, learned, gap, noise):
    room = small_room(across, along, learned, noise=noise)
    visits = side_by_side(room, visits=12, readings=3, gap=gap, negligible=0)
    np.testing.assert_array_less(worst_differences(visits), 3e-3)


@pytest.mark.parametrize("learned", [False, True])
def test_local_updates_stay_close_in_the_office(learned):
    worst = worst_differences(side_by_side(office_room(learned=learned), readings=20, gap=6))
    np.testing.assert_array_less(worst, [0.2, 0.05, 0.05])
    assert worst[0] > 2e-3, "the default should be leaving faint tiles out"


@pytest.mark.parametrize("errors", ["independent", "both"])
@pytest.mark.parametrize("learned", [False, True])
def test_intervals_cover_the_truth(learned, errors):
    room = small_room(8, 4, learned, **ERRORS[errors])
    visits = side_by_side(room, visits=120, readings=16, gap=7)
    misses = [(fast.loss - hidden.loss) / np.sqrt(np.diag(fast.covariance)) for hidden, fast, _ in visits]
    assert 0.93 < np.mean(np.abs(misses) < 1.96) < 0.97


@pytest.mark.parametrize("learned", [False, True])
def test_a_nearly_perfect_meter_leaves_the_filter_sound(learned):
    room = small_room(6, 3, learned, noise=0.01)
    for hidden, fast, _ in side_by_side(room, readings=len(room.points)):
        assert np.abs(fast.loss - hidden.loss).max() < 2e-3
        assert np.diag(fast.belief.covariance)[:18].min() >= 0
        np.testing.assert_array_equal(fast.belief.covariance, fast.belief.covariance.T)


@pytest.mark.parametrize("learned", [False, True])
def test_centuries_without_replacement_overflow_nothing(learned):
    room = small_room(learned=learned)
    fast, points = Fast(room, [STEADY.growth] * 6), np.arange(6)
    for visit in range(200):
        fast.advance(24)
        if visit > 5:
            fast.assimilate(points, np.zeros(6))
    assert np.isfinite(fast.belief.covariance).all()
    np.testing.assert_allclose(fast.loss, 1, atol=0.05)
    np.testing.assert_allclose(fast.risks(600), 1, atol=1e-3)


def test_a_negative_variance_is_replaced_by_a_wide_one():
    fast = Fast(small_room(learned=False), [STEADY.growth] * 6)
    fast.advance(60)
    fast.belief.covariance[2, 2] = -1e-6
    fast.assimilate([], [])
    assert fast.belief.covariance[2, 2] == pytest.approx((STEADY.failure / 2) ** 2)
    assert fast.belief.age[2] == 60
