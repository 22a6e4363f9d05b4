"""How kernels are compiled.

Kernels never allocate, so Numba's reference counting is switched off; it would otherwise cost two atomic
operations for each array of each call. With a Numba whose internals are not those that `linking`, `bundles`,
`cache` or `notice` knows, kernels are compiled plainly, in each process, or unannounced.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])
Fields = TypeVar("Fields", bound=type)

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": False}
try:
    from optled.kernels.linking import Helper, HelperCompiler, Kernel
except ImportError:
    _IS_PLAIN = True
else:
    _IS_PLAIN = False
    _OPTIONS["_nrt"] = False
_SUMMING: dict[str, Any] = _OPTIONS | {"fastmath": {"reassoc", "contract", "nsz"}}

with suppress(ImportError):
    from optled.kernels.notice import announce_compiling

    announce_compiling("up to several minutes with this Numba" if _IS_PLAIN else "about half a minute")


def kernel(function: Function) -> Function:
    """Compile a function and keep it on disk. If its name is private, only other kernels may call it."""
    return _compiled(function, _OPTIONS)


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that its plain loops vectorise."""
    return _compiled(function, _SUMMING)


def allocating(**options: Any) -> Callable[[Function], Function]:
    """Numba's `njit`, kept on disk, for a function that makes its own arrays."""
    return lambda function: _kept_on_disk(njit(**options)(function))


def _helper(function: Function, options: dict[str, Any], *, is_inlined: bool) -> Any:
    plain = njit(**options)(function)
    if _IS_PLAIN or not is_jitted(plain):
        return plain
    # Unless `forceinline` is given, a helper takes that of its first caller.
    own = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": is_inlined}
    return Helper(function, targetoptions=options | own, pipeline_class=HelperCompiler)


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    helper = _helper(function, options, is_inlined=False)
    if function.__name__.startswith("_") or not is_jitted(helper):
        return cast(Function, helper)
    if _IS_PLAIN:
        return cast(Function, _kept_on_disk(helper))
    kernel: Any = Kernel(function, targetoptions=options | {"nopython": True, "no_cfunc_wrapper": True})
    kernel.helper = helper
    return cast(Function, _kept_on_disk(kernel))


def _kept_on_disk(dispatcher: Any) -> Any:
    with suppress(ImportError):  # Numba's own cache would outlive a change in another file
        from optled.kernels.cache import keep_on_disk

        keep_on_disk(dispatcher)
    return dispatcher


def bundle(kind: Fields) -> Fields:
    """For a named tuple that Python makes and kernels only read, field by field."""
    with suppress(ImportError):
        from optled.kernels.bundles import pass_by_address

        pass_by_address(kind)
    return kind


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it. Python must not call it."""
    return cast(Function, _helper(function, _OPTIONS, is_inlined=True))


def summing(function: Function) -> Function:
    """As `inlined`, with sums that may be reordered."""
    return cast(Function, _helper(function, _SUMMING, is_inlined=True))


def slicing(function: Function) -> Function:
    """As `inlined`, for a function that returns part of an array, which only its caller may make."""
    return cast(Function, njit(inline="always", **_OPTIONS)(function))
