import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import integrate, special, stats

from optled.downtime.filters.gamma_tables import node_weights, tail_probability, tail_table


@njit
def lookup(table, shape, variance, distance):
    return tail_probability(table, shape, variance, distance)


def by_quadrature(shape, sd, distance):
    level = shape + distance
    if sd == 0:
        return special.gammaincc(shape, max(level, 0))
    kink = float(np.clip(level / sd, -9, 9))
    below, _ = integrate.quad(
        lambda z: np.exp(-z * z / 2) * special.gammaincc(shape, max(level - sd * z, 0)), -9, kink
    )
    return below / np.sqrt(2 * np.pi) + special.ndtr(-kink)


@pytest.mark.parametrize("shape", [0.01, 0.07, 0.4, 1.5, 8.0, 30.0, 500.0, 1e5])
@pytest.mark.parametrize("share", [0.0, 0.11, 0.5, 0.83, 0.99])
def test_the_tail_matches_quadrature(shape, share):
    # Rare jumps under a far wider normal part are the hardest corner to interpolate.
    floor = 2.5e-4 if share > 0.95 and shape < 1 else 2e-5
    sd = np.sqrt(shape / (1 - share**2))
    for distance in sd * np.array([-2.0, 0.3, 0.7, 1.5, 2.5, 3.2, 6.0]):
        exact = by_quadrature(shape, share * sd, distance)
        found = lookup(tail_table(), shape, sd**2, distance)
        assert found == pytest.approx(exact, abs=min(0.004, 0.06 * exact + floor))


def test_without_a_gamma_part_the_tail_is_normal():
    for z in np.linspace(-4, 4, 33):
        assert lookup(tail_table(), 0.0, 4.0, 2 * z) == pytest.approx(stats.norm.sf(z), abs=2e-4)


@given(st.floats(0, 1e12), st.floats(0, 1e12), st.floats(-1e12, 1e12), st.floats(0, 100))
def test_the_tail_is_a_probability_that_falls_with_distance(shape, variance, distance, further):
    near, far = (lookup(tail_table(), shape, variance, d) for d in (distance, distance + further))
    assert -1e-6 <= far <= near + 1e-5 <= 1 + 2e-5


@given(st.floats(1e-6, 20))
def test_node_weights_keep_the_mass_and_the_mean(shape):
    nodes = 100 * np.linspace(0, 1, 40) ** 2
    weights = node_weights(np.array(shape), nodes)
    assert weights.sum() == pytest.approx(1)
    assert weights @ nodes == pytest.approx(shape, rel=1e-6)
