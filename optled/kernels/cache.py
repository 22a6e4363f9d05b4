"""Compiled kernels on disk.

Numba checks only the file that a kernel is written in, though the kernel holds code and constants from
others. So each entry's name carries a digest of all the source that its module can reach.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache

from optled.kernels.internals import require
from optled.kernels.source import source_digest

require(CompileResultCacheImpl, "get_filename_base")
require(FunctionCache, "_impl_class", "load_overload", "save_overload", "flush")


class _Naming(CompileResultCacheImpl):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._digest = source_digest(function.__module__)
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}-{self._digest}"


class _Cache(FunctionCache):
    _impl_class: Any = _Naming

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged entry can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced
            super().save_overload(sig, data)


def keep_on_disk(dispatcher: Any) -> None:
    """Where no folder can be written to, the kernel is compiled in each process instead."""
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _Cache(dispatcher.py_func)
