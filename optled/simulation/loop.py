"""The loop that defines a run. It takes users' own parts, and the compiled loops are tested against it."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from optled.ageing.protocol import Ageing
from optled.arrays import Floats, Ints
from optled.errors import InputError
from optled.kernels.streams import Stream
from optled.policy.controller import Controller, Work
from optled.simulation.true_state import Nature, age_to, impose_path, install, make_true_state


class World(Protocol):
    """What is really there.

    It knows nothing of the controller, and counts what happens without pricing it.
    """

    luminaires: "Luminaires"

    def advance_to(self, month: int) -> Work:
        """Age, and judge the month. Returns the replacements that occupants called for."""

    def read(self, points: Ints) -> Floats: ...

    def carry_out(self, work: Work) -> None: ...

    def tally(self) -> Floats: ...


# Called each month with the points read and the work decided, before that work is done.
Watcher = Callable[[int, Ints, Work], None]


def run(world: World, controller: Controller, horizon: int, watch: Watcher | None = None) -> Floats:
    """One run, month by month."""
    hidden = world.luminaires
    everyone = np.arange(len(hidden.told))
    controller.record(Work(everyone), hidden.told[everyone])
    for month in range(1, horizon + 1):
        failed = world.advance_to(month)
        controller.advance_to(month)
        controller.record(failed, hidden.told[failed.replace])
        if len(points := controller.points()):
            controller.take_in(points, world.read(points))
        work = controller.work()
        if watch:
            watch(month, points, Work(np.union1d(failed.replace, work.replace), work.clean))
        world.carry_out(work)
        controller.record(work, hidden.told[work.replace])
    return world.tally()


class Luminaires:
    """One replication's hidden paths, in the case's order. `ageing` stands in for the case's process."""

    def __init__(
        self, nature: Nature, key: Stream, replication: int, horizon: int, ageing: Ageing | None
    ) -> None:
        self._nature, self._keys, self._horizon, self._ageing = nature, (key, replication), horizon, ageing
        self.slot = np.argsort(nature.luminaire)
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
            told = install(self._nature, self.truth, *self._keys, slot, life, month)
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
