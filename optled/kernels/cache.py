"""Compiled kernels on disk.

Numba checks only the file that a kernel is written in, though the kernel holds code and constants from
others. So each entry's name carries a digest of all the source that its module can reach.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (optled[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def source_digest(module: str) -> str:
    reached, waiting = set[str](), [module]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            for home, names in _IMPORT.findall(_source(name)):
                waiting += [home, *(f"{home}.{one}" for one in re.findall(r"\w+", names))]
    return hashlib.sha256("".join(map(_source, sorted(reached))).encode()).hexdigest()[:12]


class _Naming(CompileResultCacheImpl):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._digest = source_digest(function.__module__)
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}-{self._digest}"


class _Cache(FunctionCache):
    _impl_class: Any = _Naming

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk only costs compiling again
            super().save_overload(sig, data)


def keep_on_disk(dispatcher: Any) -> None:
    """Where no folder can be written to, the kernel is compiled in each process instead."""
    with suppress(RuntimeError):
        dispatcher._cache = _Cache(dispatcher.py_func)
