"""A controller sees only what an engineer sees. The simulator and a real site drive the same one."""

import hashlib
from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optled.arrays import Floats, Ints
from optled.errors import InputError
from optled.kernels.streams import Stream

Element = TypeVar("Element", bound=np.generic)

NOTHING: Ints = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Work:
    """The luminaires to replace and the rooms to clean, by index."""

    replace: Ints = field(default_factory=NOTHING.copy)
    clean: Ints = field(default_factory=NOTHING.copy)
    following: float = 0.0  # the month that the decision looked ahead to

    @property
    def is_empty(self) -> bool:
        return not len(self.replace) and not len(self.clean)


class Task(NamedTuple):
    """What a controller will ask for in one month."""

    month: int
    points: Ints
    work: Work


class Controller(Protocol):
    """Within a month the calls come in this order. `record` may also follow `advance_to`, for failures."""

    def advance_to(self, month: int) -> None: ...

    def points(self) -> Ints:
        """What to read now, if anything."""

    def update(self, points: Ints, lux: Floats) -> None: ...

    def work(self) -> Work:
        """What to do now, if anything."""

    def record(self, work: Work, growth: Floats | None = None) -> None:
        """Work that was done. `growth` gives each new luminaire's g, where rates are known."""

    def estimates(self) -> tuple[Floats, Floats]:
        """Each luminaire's loss and its standard deviation."""

    def trace_columns(self) -> Mapping[str, ArrayLike]:
        """What else a trace shows of its belief, by luminaire."""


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
    whole = values.ndim == 1 and values.dtype.kind in "iu"
    if whole and 0 <= values.min() <= values.max() < count and len(set(values.tolist())) == len(values):
        return values.astype(np.int64)
    raise InputError(
        f"{place} {str(given)[:60]}. Give a flag for each {thing}, or distinct indices below {count}."
    )
