"""How kernels are compiled.

Kernels never allocate, so Numba's reference counting is switched off; it would otherwise cost two atomic
operations for each array of each call.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

from optled.kernels.cache import keep_on_disk
from optled.progress import announce

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "fastmath": False}
_SUMMING: dict[str, Any] = _OPTIONS | {"fastmath": {"reassoc", "contract", "nsz"}}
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
    """Compile a function and keep it on disk. If its name is private, only other kernels may call it."""
    return _compiled(function, _OPTIONS)


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that its plain loops vectorise."""
    return _compiled(function, _SUMMING)


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    # Unpacking arguments from Python takes longer to compile than most kernels do.
    private = function.__name__.startswith("_")
    options = options | {"no_cfunc_wrapper": True, "no_cpython_wrapper": private}
    dispatcher = njit(**options)(function)
    if not private:
        keep_on_disk(dispatcher)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it. Python must not call it."""
    return cast(Function, njit(**_INLINED, **_OPTIONS)(function))


def summing(function: Function) -> Function:
    """As `inlined`, with sums that may be reordered."""
    return cast(Function, njit(**_INLINED, **_SUMMING)(function))


def slicing(function: Function) -> Function:
    """As `inlined`, for a function that returns part of an array, which only its caller may make."""
    return cast(Function, njit(inline="always", **_OPTIONS)(function))
