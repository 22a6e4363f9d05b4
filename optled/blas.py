"""Linear algebra on one thread, whose rounding does not depend on the number of cores."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from threading import Lock

from threadpoolctl import ThreadpoolController


@lru_cache(maxsize=1)
def _libraries(modules: int) -> ThreadpoolController:
    """Finding them is slow. Only an import loads another, so the number of modules says when to look."""
    return ThreadpoolController()


class _Limit:
    """It holds for the whole process, so only the last caller to leave may lift it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._callers = 0
        self._limited: ThreadpoolController | None = None
        self._undo = ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            libraries = _libraries(len(sys.modules))
            limit = libraries.limit(limits=1)
            # The first limit on these libraries knows their threads. Undoing a later one would restore 1.
            if libraries is not self._limited:
                self._undo.enter_context(limit)
                self._limited = libraries
            self._callers += 1
        try:
            yield
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._undo.close()
                    self._limited = None


one_blas_thread = _Limit()
