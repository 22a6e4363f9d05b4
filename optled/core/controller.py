"""A controller sees only what an engineer sees. The simulator and a real site drive the same one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats, Ints

NOTHING: Ints = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Work:
    """The luminaires to replace and the rooms to clean, by index."""

    replace: Ints = field(default_factory=NOTHING.copy)
    clean: Ints = field(default_factory=NOTHING.copy)
    following: float = 0.0  # the month that the decision looked ahead to
    notice: int = 0  # the months by which it was ordered ahead, which come off any lead time
    flux: Mapping[int, float] = field(default_factory=dict)  # by luminaire, where it is not the case's own
    spare: float | None = None  # the flux of those that replace dark ones from now on, if that changes

    @property
    def fluxes(self) -> Floats:
        """For each of `replace`, as a factor on the case's."""
        return np.array([self.flux.get(one, 1.0) for one in self.replace.tolist()])

    @property
    def is_empty(self) -> bool:
        return not len(self.replace) and not len(self.clean)


def with_flux(work: Work, flux: Floats | float) -> Work:
    """`flux` is one for all, or has an entry for each luminaire of the building."""
    each = flux[work.replace] if isinstance(flux, np.ndarray) else np.full(len(work.replace), flux)
    return replace(work, flux=dict(zip(work.replace.tolist(), each.tolist(), strict=True)))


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
        """What to order now, if anything."""

    def record(self, work: Work, growth: Floats | None = None) -> None:
        """Work that was done. `growth` gives each new luminaire's g, where rates are known."""

    def estimates(self) -> tuple[Floats, Floats]:
        """Each luminaire's loss and its standard deviation."""

    def trace_columns(self) -> Mapping[str, ArrayLike]:
        """What else a trace shows of its belief, by luminaire."""
