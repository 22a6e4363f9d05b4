import numpy as np
import pytest
from numba import njit
from scipy import special, stats

from optled.kernels.gamma_lanes import draw_gamma
from optled.kernels.streams import branch, fill_normal, root_key, uniform

KEY = root_key(1, 0)


def normals(key, count):
    out = np.empty((1, count))
    fill_normal(key, out)
    return out[0]


def gammas(shape, count):
    values = np.full(count, shape, np.float32)
    draw_gamma(KEY, values)
    return values.astype(float)


@njit
def first_uniforms(key, out):
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            out[row, column] = uniform(branch(branch(key, row), column))[0]


def test_normals_are_normal_out_to_the_far_tail():
    draws = normals(KEY, 4_000_000)
    edges = np.array([-np.inf, -4.2, -3.9, *np.linspace(-3.6, 3.6, 145), 3.9, 4.2, np.inf])
    expected = np.diff(special.ndtr(edges)) * len(draws)
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 1e-3
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 4 / np.sqrt(len(draws))


@pytest.mark.parametrize("shape", [0.3, 0.999, 1.0, 2.5, 40.0, 990.0, 1e6])
def test_gammas_follow_their_distribution(shape):
    assert stats.kstest(gammas(shape, 50_000), stats.gamma(shape).cdf).pvalue > 1e-3


@pytest.mark.parametrize("shape", [1e-4, 3e-3, 0.05])
def test_tiny_shapes_jump_as_often_and_as_far_as_they_should(shape):
    draws = gammas(shape, 1_000_000)
    edges = np.array([0, 1e-12, 1e-6, 1e-2, 0.5, np.inf])
    expected = np.diff(special.gammainc(shape, edges)) * len(draws)
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 1e-3


@pytest.mark.parametrize("shape", [0.0, 1e-300])
def test_no_shape_gives_no_step(shape):
    assert not gammas(shape, 1000).any()


def test_each_column_can_have_its_own_shape():
    out = np.tile(np.float32([0.5, 4.0, 90.0]), (20_000, 1))
    draw_gamma(KEY, out.ravel())
    np.testing.assert_allclose(out.mean(axis=0), [0.5, 4.0, 90.0], rtol=0.04)


@pytest.mark.parametrize("shape", [0.5, 1.2, 30.0, 900.0])
def test_gammas_are_right_in_both_tails_and_independent_across_lanes(shape):
    draws, tail = gammas(shape, 4_000_000), np.array([0, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.3])
    levels = np.r_[tail, 1 - tail[::-1]]
    counts = np.histogram(draws, stats.gamma(shape).ppf(levels))[0]
    assert stats.chisquare(counts, np.diff(levels) * len(draws)).pvalue > 1e-3
    assert np.abs(np.corrcoef(draws.reshape(-1, 32).T) - np.eye(32)).max() < 4.5 / np.sqrt(125_000)


def test_neighbouring_branches_are_independent():
    draws = np.empty((400, 400))
    first_uniforms(KEY, draws)
    assert len(np.unique(draws)) == draws.size
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 1e-3
    above = np.triu_indices(400, 1)
    for a, b in [(draws[1:], draws[:-1]), (draws[:, 1:], draws[:, :-1]), (draws[above], draws.T[above])]:
        assert stats.chisquare(np.histogram2d(a.ravel(), b.ravel(), 8)[0].ravel()).pvalue > 1e-3


def test_draws_depend_on_the_seed_and_the_purpose_alone():
    np.testing.assert_array_equal(normals(root_key(1, 0), 100), normals(KEY, 100))
    draws = [normals(root_key(seed, purpose), 10_000) for seed in range(3) for purpose in range(3)]
    assert np.abs(np.corrcoef(draws) - np.eye(9)).max() < 0.04
