"""How kernels are compiled.

Kernels never allocate, so Numba's reference counting is switched off; it would otherwise cost two atomic
operations for each array of each call.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

from optled.progress import announce

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INLINED: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _Notice(event.Listener):
    """Explains the pause of a first run."""

    given = False

    def on_start(self, started: event.Event) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("optled."):
            self.given = True
            announce("Compiling for this machine. That takes about a minute, once.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())


def kernel(function: Function) -> Function:
    """Compile a function that Python or another kernel calls, and keep it on disk."""
    return cast(Function, njit(cache=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it. Python must not call it."""
    return cast(Function, njit(**_INLINED, **_OPTIONS)(function))
