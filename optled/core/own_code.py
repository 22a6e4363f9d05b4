"""What a user's own code is given, and the checks of what it is and of what it answers."""

import hashlib
import inspect
from collections.abc import Callable, Set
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
    # Single bytes are how Gymnasium writes flags, so such 0s and 1s are unlikely to be meant as indices.
    if values.shape == (count,) and values.dtype.itemsize == 1 and values.dtype.kind in "iu":
        raise InputError(
            f"{place} {str(given)[:60]}, which could be flags or indices. Use .astype(bool) or .astype(int)."
        )
    whole = values.ndim == 1 and values.dtype.kind in "iu"
    if whole and 0 <= values.min() <= values.max() < count and len(set(values.tolist())) == len(values):
        return values.astype(np.int64)
    raise InputError(
        f"{place} {str(given)[:60]}. Give a flag for each {thing}, True or False, or distinct indices "
        f"below {count}."
    )


def name_of(code: object) -> str:
    return getattr(code, "__name__", type(code).__name__)


def check_call(function: Callable[..., object], remedy: str, /, *arguments: str, **keywords: object) -> None:
    """Refuse a function that cannot take these arguments."""
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError as error:
        shown = ", ".join([*arguments, *(f"{name}=..." for name in keywords)])
        raise InputError(f"{name_of(function)}({shown}) cannot be called: {error}. {remedy}") from error
    except ValueError:  # some compiled functions show no signature
        pass
