import gc
import os

import pytest
from filelock import FileLock
from hypothesis import settings

# Before NumPy loads, here and in every child. The matrices are small, and idle BLAS threads spin.
for library in "OPENBLAS", "OMP", "MKL":
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # the collector would otherwise walk every imported library again and again


@pytest.fixture(scope="session", autouse=True)
def compile_once(tmp_path_factory, worker_id):
    """A worker waits for a kernel that another is compiling, and then finds it on disk."""
    from numba.core.caching import NullCache
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.dispatcher import Dispatcher

    compile_now, folder = Dispatcher.compile, tmp_path_factory.getbasetemp().parent

    def in_turn(kernel, signature):
        if isinstance(kernel._cache, NullCache):
            return compile_now(kernel, signature)
        lock = FileLock(folder / f"{kernel.__module__}.{kernel.__name__}.lock", is_singleton=True)
        with global_compiler_lock, lock:
            return compile_now(kernel, signature)

    with pytest.MonkeyPatch.context() as patch:
        if worker_id != "master":
            patch.setattr(Dispatcher, "compile", in_turn)
        yield


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["OPTLED_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["OPTLED_PROGRESS"] = "0"


@pytest.fixture
def case_file(tmp_path):
    from tests.cases import write_case

    return write_case(tmp_path)
