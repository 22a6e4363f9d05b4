"""The loop that defines a run. It takes users' own parts, and the compiled loops are tested against it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from optled.ageing.protocol import Ageing
from optled.arrays import Floats, Ints
from optled.core.controller import Controller, Work
from optled.core.true_ageing import TrueAgeing
from optled.core.true_state import age_to, impose_path, install, make_true_state
from optled.errors import InputError
from optled.kernels.streams import Stream


class Ages(Protocol):
    """The luminaires now in place, in the case's order."""

    @property
    def told(self) -> Floats:
        """Each one's g where rates are known, and otherwise 0."""

    def loss(self, month: int) -> Floats: ...


class Fitted(Ages, Protocol):
    def fit(self, luminaires: Ints, month: int) -> None: ...


class World(Protocol):
    """What is really there. It knows nothing of the controller, and counts without pricing."""

    @property
    def luminaires(self) -> Ages: ...

    def advance_to(self, month: int) -> Work:
        """Age, and judge the month. Returns the replacements that occupants called for."""

    def read(self, points: Ints) -> Floats: ...

    def order(self, work: Work) -> Work:
        """Take this month's order. Returns what is to be done now, of this order and of earlier ones."""

    def carry_out(self, work: Work) -> None: ...

    def tally(self) -> Floats: ...

    def trace_columns(self, work: Work) -> Mapping[str, ArrayLike]:
        """What else a trace shows of this month, by luminaire."""


@runtime_checkable
class Resting(Protocol):
    """A world or a controller that need not be taken through the months in which it does nothing."""

    def next_event(self) -> int:
        """The first month in which it may."""


# Called each month with the points read and the work that is due, before that work is done.
Watcher = Callable[[int, Ints, Work], None]


def run(
    world: World, controller: Controller, horizon: int, watch: Watcher | None = None, *, skips: bool = False
) -> Floats:
    """One run, month by month. With `skips`, months before the last are left out where both are resting."""
    record(world, controller, Work(np.arange(len(world.luminaires.told))))
    for month in _eventful(world, controller, horizon) if skips else range(1, horizon + 1):
        failed = begin_month(world, controller, month)
        points = controller.points()
        visit(world, controller, points)
        work = world.order(controller.work())
        if watch:
            watch(month, points, Work(np.union1d(failed.replace, work.replace), work.clean))
        world.carry_out(work)
        record(world, controller, work)
    return world.tally()


def _eventful(world: World, controller: Controller, horizon: int) -> Iterator[int]:
    if not (isinstance(world, Resting) and isinstance(controller, Resting)):
        yield from range(1, horizon + 1)
        return
    month = 0
    while month < horizon:
        month = max(min(world.next_event(), controller.next_event(), horizon), month + 1)
        yield month


def begin_month(world: World, controller: Controller, month: int) -> Work:
    """Returns the replacements that occupants called for."""
    failed = world.advance_to(month)
    controller.advance_to(month)
    record(world, controller, failed)
    return failed


def visit(world: World, controller: Controller, points: Ints) -> None:
    if len(points):
        controller.update(points, world.read(points))


def record(world: World, controller: Controller, done: Work) -> None:
    controller.record(done, world.luminaires.told[done.replace])


class Luminaires:
    """One replication's hidden paths, in the case's order. `ageing` stands in for the case's process."""

    def __init__(
        self, true_ageing: TrueAgeing, key: Stream, replication: int, horizon: int, ageing: Ageing | None
    ) -> None:
        self._true_ageing = true_ageing
        self._keys = (key, replication)
        self._horizon = horizon
        self._ageing = ageing
        self.slot = np.argsort(true_ageing.luminaire)
        self.truth, self.told = make_true_state(len(self.slot), horizon, lives=1), np.zeros(len(self.slot))
        self.truth.life[:] = -1
        self.fit(np.arange(len(self.slot)), 0)

    def loss(self, month: int) -> Floats:
        age_to(self.truth, month)
        return self.truth.loss[self.slot].astype(float)

    def fit(self, luminaires: Ints, month: int) -> None:
        for luminaire in luminaires.tolist():
            slot = int(self.slot[luminaire])
            life = int(self.truth.life[slot]) + 1
            told = install(self._true_ageing, self.truth, *self._keys, slot, life, month)
            if self._ageing is None:
                self.told[luminaire] = told
                continue
            rng = np.random.default_rng([int(self._keys[0]), self._keys[1], luminaire, life])
            losses = np.asarray(self._ageing(rng, self._horizon), float)
            if losses.shape != (self._horizon,) or not np.isfinite(losses).all():
                raise InputError(
                    f"ageing(rng, months) must give {self._horizon} finite losses, not {losses.shape}."
                )
            impose_path(self.truth, slot, losses)
