"""Where simulations run: on this machine's threads, or on a Dask cluster."""

import hashlib
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any, Protocol

from optled import __version__
from optled.arrays import Floats
from optled.blas import one_blas_thread
from optled.core.system import AnyPolicy, Experiment
from optled.cores import worker_count
from optled.errors import InputError

_CONNECT_SECONDS = 15
_WORKER_SECONDS = 120
# With fewer items than this for each thread, one large item could leave the others idle for most of the time.
_ITEMS_A_THREAD = 4

# Work on one item, with the number of threads that it may use.
Task = Callable[[Any, int], Any]


@dataclass(frozen=True)
class Job:
    policies: Sequence[AnyPolicy]
    start: int
    stop: int


class Workers(Protocol):
    count: int
    local: int  # threads on this machine, for the work that is not sent out

    def run(self, experiment: Experiment, jobs: Sequence[Job]) -> Iterator[Floats]:
        """Each job's outcomes, in order."""
        ...

    def map(self, function: Task, items: Sequence[Any]) -> Iterator[Any]:
        """Other work that is worth sending out, in order."""
        ...


class Threads:
    def __init__(self, workers: int | None = None) -> None:
        self.count = self.local = worker_count(workers)

    def run(self, experiment: Experiment, jobs: Sequence[Job]) -> Iterator[Floats]:
        threads = 1 if any(experiment.calls_users(job.policies) for job in jobs) else self.count
        simulator = experiment.simulator
        pool = ThreadPoolExecutor(threads)
        try:
            # Only the ensemble filter calls BLAS, whose own threads would change its rounding.
            with one_blas_thread() if experiment.filter == "enkf" else nullcontext():
                yield from pool.map(lambda job: simulator.run(job.policies, job.start, job.stop), jobs)
        finally:
            pool.shutdown(cancel_futures=True)

    def map(self, function: Task, items: Sequence[Any]) -> Iterator[Any]:
        """A few items each spread over the threads. Many take a thread each, which keeps all of them busy."""
        if len(items) < _ITEMS_A_THREAD * self.count:
            yield from (function(item, self.count) for item in items)
            return
        pool = ThreadPoolExecutor(self.count)
        context = copy_context()  # it says that progress is being shown already
        try:
            with one_blas_thread():
                yield from pool.map(lambda item: context.copy().run(function, item, 1), items)
        finally:
            pool.shutdown(cancel_futures=True)


_unpacked: dict[str, Experiment] = {}


def _run_on_worker(job: Job, token: str, packed: bytes, version: str) -> Floats:
    if version != __version__:
        raise InputError(f"A Dask worker has optled {__version__}. Install {version} there, as here.")
    experiment = _unpacked.get(token)
    if experiment is None:
        if len(_unpacked) > 8:
            _unpacked.clear()
        experiment = _unpacked[token] = pickle.loads(packed)  # made by `Cluster.run`, never read from a file
    return experiment.simulator.run(job.policies, job.start, job.stop)


class Cluster:
    def __init__(self, client: Any, local: int) -> None:
        self._client = client
        self.local = local
        self._sent: dict[Experiment, tuple[str, Any]] = {}
        self.count = max(1, sum(client.nthreads().values()))

    def run(self, experiment: Experiment, jobs: Sequence[Job]) -> Iterator[Floats]:
        if experiment not in self._sent:
            packed = pickle.dumps(experiment)
            token = hashlib.sha256(packed).hexdigest()
            # A task, not scattered data, so that the scheduler can make it again when a worker dies.
            self._sent[experiment] = token, self._client.submit(bytes, packed, key=f"world-{token}")
        token, packed = self._sent[experiment]
        futures = self._client.map(
            _run_on_worker, jobs, token=token, packed=packed, version=__version__, pure=False
        )
        return self._results(futures)

    def map(self, function: Task, items: Sequence[Any]) -> Iterator[Any]:
        return self._results(self._client.map(function, items, [self.local] * len(items), pure=False))

    def _results(self, futures: Sequence[Any]) -> Iterator[Any]:
        try:
            for future in futures:
                yield future.result()
        finally:
            self._client.cancel(futures)


@contextmanager
def open_workers(workers: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    if scheduler is None:
        yield Threads(workers)
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. In optled\'s folder, run pip install ".[cluster]".'
        ) from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}: {error}. Start one with `dask scheduler`."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"The scheduler has no worker. Start one with `dask worker {scheduler}`."
            ) from error
        yield Cluster(client, worker_count(workers))
