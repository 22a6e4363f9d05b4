"""What a user's own code is given, and the checks of what it is and of what it answers."""

import dis
import hashlib
import inspect
from collections.abc import Callable, Set
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from optled.arrays import Ints
from optled.core.controller import NOTHING
from optled.errors import InputError
from optled.kernels.streams import Stream

Element = TypeVar("Element", bound=np.generic)


def own_rng(key: Stream, replication: int) -> np.random.Generator:
    """For a user's own code in one run. Its seed is hashed, so that it gives no way to the world's draws."""
    digest = hashlib.blake2b(f"{int(key)} {replication}".encode(), digest_size=16).digest()
    return np.random.default_rng(int.from_bytes(digest))


def read_only(array: NDArray[Element]) -> NDArray[Element]:
    """A copy for a user's own code, which can then change nothing of ours."""
    shown = np.array(array)
    shown.flags.writeable = False
    return shown


def checked_indices(given: object, count: int, place: str, thing: str) -> Ints:
    """A user's flags or indices, as indices. Kernels check none, so this must. Errors start with `place`."""
    try:
        values = np.asarray(sorted(given) if isinstance(given, Set) else given)
    except (TypeError, ValueError):
        values = np.asarray(None)
    if values.dtype == bool and values.shape == (count,):
        return np.flatnonzero(values)
    if values.shape == (0,):
        return NOTHING
    fault = _fault(values, count, thing)
    if fault is None:
        return values.astype(np.int64)
    raise InputError(
        f"{place} {str(given)[:60]}{fault}. Give a flag for each {thing}, True or False, or a list of "
        f"distinct indices below {count}."
    )


def _fault(values: NDArray[np.generic], count: int, thing: str) -> str | None:
    """None for sound indices, and else what can be said of the slip."""
    if values.dtype == bool and values.ndim == 1:
        return f", which is {len(values)} flags for {count} {thing}{'' if count == 1 else 's'}"
    if values.dtype.kind not in "iu":
        return ""
    if values.ndim != 1:
        return ", which is no flat list"
    listed = values.tolist()
    is_repeated = len(set(listed)) < len(listed)
    # Single bytes are how Gymnasium writes flags.
    if len(listed) == count and set(listed) <= {0, 1} and (is_repeated or values.dtype.itemsize == 1):
        return ", which could be flags or indices"
    return "" if is_repeated or min(listed) < 0 or max(listed) >= count else None


def name_of(code: object) -> str:
    if isinstance(code, partial):
        return (
            f"{name_of(code.func)}({', '.join(f'{name}={value}' for name, value in code.keywords.items())})"
        )
    return getattr(code, "__name__", type(code).__name__)


def rebound_names(code: object) -> list[str]:
    """The nonlocal and global variables that a function assigns to, and so keeps between its calls."""
    if isinstance(code, partial):
        return rebound_names(code.func)
    if not inspect.isfunction(code):
        return []
    names = {
        step.argval
        for step in dis.get_instructions(code)
        if step.opname == "STORE_GLOBAL"
        or (step.opname == "STORE_DEREF" and step.argval in code.__code__.co_freevars)
    }
    return sorted(names)


def check_call(function: Callable[..., object], remedy: str, /, *arguments: str, **keywords: object) -> None:
    """Refuse a function that cannot take these arguments."""
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError as error:
        shown = ", ".join([*arguments, *(f"{name}=..." for name in keywords)])
        raise InputError(f"{name_of(function)}({shown}) cannot be called: {error}. {remedy}") from error
    except ValueError:  # some compiled functions show no signature
        pass
