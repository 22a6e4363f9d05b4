import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from optled.blas import one_blas_thread


def threads():
    return {one["num_threads"] for one in threadpool_info()}


def test_callers_that_overlap_neither_lift_the_limit_early_nor_leave_it_on():
    pytest.importorskip("numpy")  # which loads a BLAS
    if not threads():
        pytest.skip("this NumPy's threads cannot be limited")
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2):
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}
