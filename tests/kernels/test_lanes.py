import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numba import njit
from numba.core.errors import TypingError
from scipy import special

from optled.kernels import lanes
from optled.kernels.lanes import WIDTH, load, store
from optled.kernels.products import add_product

VECTORS = arrays(np.float32, WIDTH, elements=st.floats(-1000, 1000, width=32))


@njit
def operate(x, y, out):
    a, b = load(x, 0), load(y, 0)
    results = (a + b, 2.0 - b, a * 3, a / (b * b + 1.0), lanes.lesser(a, b), lanes.greater(a, 0.5))
    for row, result in enumerate((*results, lanes.exceeds(a, b), lanes.repeat(x, 5), lanes.splat(7))):
        store(out, row * WIDTH, result)
    return lanes.total(a), lanes.any_nonzero(a)


@njit
def exponentials(x, out):
    for at in range(0, len(x), WIDTH):
        store(out, at, lanes.exp(load(x, at)))
        store(out, len(x) + at, lanes.expm1(load(x, at)))


@given(VECTORS, VECTORS)
def test_operations_match_numpy(a, b):
    out = np.empty((9, WIDTH), np.float32)
    total, nonzero = operate(a, b, out)
    expected = [a + b, 2 - b, a * 3, a / (b * b + 1), np.minimum(a, b), np.maximum(a, 0.5), a > b, a[5], 7]
    np.testing.assert_allclose(out, np.broadcast_arrays(*expected), rtol=3e-7, atol=1e-37)
    assert total == pytest.approx(a.sum(dtype=float), abs=1e-3)
    assert nonzero == a.any()


def test_exponentials_keep_single_precision():
    tiny = np.geomspace(1e-20, 1, 400)
    x = np.concatenate([np.linspace(-80, 80, 8000), tiny, -tiny]).astype(np.float32)
    out = np.empty((2, len(x)), np.float32)
    exponentials(x, out)
    # Reducing the argument in single precision costs an error in proportion to it.
    allowed = 1e-6 + 1e-7 * np.abs(x)
    for found, exact in zip(out, (np.exp(x, dtype=float), np.expm1(x, dtype=float)), strict=True):
        assert (np.abs(found / exact - 1) < allowed).all()


def test_the_functions_refuse_double_precision():
    with pytest.raises(TypingError):
        exponentials(np.zeros(WIDTH), np.zeros((2, WIDTH)))


def test_counts_are_padded_to_whole_vectors():
    assert [lanes.padded(count) for count in (0, 1, 8, 9, 76)] == [0, 8, 8, 16, 80]


@njit
def tails(z, out):
    for at in range(0, len(z), WIDTH):
        store(out, at, lanes.normal_tail(load(z, at)))


def test_the_normal_tail_is_scipy_s():
    z = np.r_[np.linspace(-9, 9, 4000), -1e30, 1e30, 0, 0, 40, -40, 13, -13].astype(np.float32)
    out = np.empty_like(z)
    tails(z, out)
    np.testing.assert_allclose(out, special.ndtr(-z.astype(float)), rtol=0, atol=4e-7)


@njit
def transposed_product(out, left, right, shape):
    add_product((out, 0, out.shape[1]), (left, 0, 1), left.shape[1], (right, 0, right.shape[1]), shape)


@given(st.integers(1, 20), st.integers(0, 9), st.integers(1, 20))
def test_a_product_of_doubles_is_numpy_s(rows, terms, columns):
    out, left, right = np.random.default_rng(0).normal(size=(3, 24, 24))
    expected = out + left[:terms].T @ right[:terms]
    transposed_product(out, left, right, (rows, terms, columns))
    np.testing.assert_allclose(out[:rows, :columns], expected[:rows, :columns], rtol=0, atol=1e-13)
