"""What is maintained, as any problem's simulation offers it to the shared code."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np
from scipy.special import ndtri, stdtrit

from optled.ageing.protocol import Ageing, AssumedAgeing
from optled.arrays import Floats
from optled.core.controller import Controller
from optled.core.loop import World
from optled.core.room import Room
from optled.core.true_ageing import Purpose

FilterChoice = Literal["moment", "enkf"] | AssumedAgeing
# Every problem has the cost that its searches minimise in the first column of a run's outcome.
COST = 0


class AnyPolicy(Protocol):
    """A built-in one is a frozen value, which its fields identify."""

    @property
    def is_built_in(self) -> bool:
        """Whether it runs none of a user's own code."""

    def to_json(self) -> dict[str, Any]: ...


class Summary(Protocol):
    """What many runs of one policy come to."""

    @property
    def mean(self) -> float: ...

    @property
    def se(self) -> float: ...

    def to_json(self) -> dict[str, Any]: ...

    def in_words(self) -> list[str]: ...

    def warnings(self) -> list[str]: ...


class Pricing(Protocol):
    """A world counts what happens, and this turns a count into an outcome: a row of `size` numbers."""

    size: int
    scrambles: int | None  # of its runs, for `standard_error`

    def price(self, tallies: Floats) -> Floats:
        """From a tally for each run to an outcome for each."""

    def summarise(self, outcomes: Floats) -> Summary: ...

    def is_exact(self, outcomes: Floats) -> bool:
        """Whether more runs would change little of what a summary prints."""

    def table(self, outcomes: Floats) -> dict[str, Floats]:
        """Named columns, with a row for each run."""

    def by_year(self, outcomes: Floats) -> dict[str, Floats]:
        """Named columns, with a row for each year."""


class Simulator(Protocol):
    """One experiment, on common random numbers."""

    horizon: int

    @property
    def pricing(self) -> Pricing: ...

    def run(self, policies: Sequence[AnyPolicy], start: int, stop: int) -> Floats:
        """The outcomes, (policies, replications, size), of replications `start` to `stop`, on one core."""

    def plain_parts(self, policy: AnyPolicy, replication: int) -> tuple[World, Controller]:
        """The same run, for `loop.run`."""


class System(Protocol):
    """Rooms at one problem's prices. It is pickled for a cluster's workers."""

    @property
    def counted_rooms(self) -> Sequence[tuple[Room, int]]:
        """Each distinct room, and how many there are of it."""

    def accepted(self, policy: object, remake: Callable[[], object] | None = None) -> AnyPolicy:
        """What a user gave, as a policy that can run here, or else an InputError.

        `remake` makes another like it, for a policy that keeps state during a run.
        """

    def simulator(self, experiment: "Experiment") -> Simulator: ...


def luminaire_count(system: System) -> int:
    return sum(count * len(room.fleet.luminaires) for room, count in system.counted_rooms)


def standard_error(costs: Floats, scrambles: int | None = None) -> float:
    """Of the mean of independent runs, or of runs that take turns among so many independent `scrambles`.

    Those give few degrees of freedom, so it is widened until 1.96 of it is still a 95% interval.
    """
    if scrambles and len(costs) >= 2 * scrambles:
        means = np.array([costs[first::scrambles].mean() for first in range(scrambles)])
        return standard_error(means) * float(stdtrit(scrambles - 1, 0.975) / ndtri(0.975))
    return float(costs.std(ddof=1)) / math.sqrt(len(costs)) if len(costs) > 1 else math.nan


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that a simulation depends on, besides its policies and replications.

    The controller assumes `system`. The world is `actual` and ages by `ageing`, where those are given. With
    `detail`, outcomes hold all that a summary needs, and not only what a search does. With `counts`, each
    has what happened in its run, and never a chance of it.
    """

    system: System
    seed: int
    purpose: Purpose
    filter: FilterChoice = "moment"
    actual: System | None = None
    ageing: Ageing | None = None
    detail: bool = False
    counts: bool = False

    @cached_property
    def simulator(self) -> Simulator:
        return self.system.simulator(self)

    def calls_users(self, policies: Sequence[AnyPolicy]) -> bool:
        """Whether a user's own code runs, which need not be safe on threads."""
        own_policy = not all(policy.is_built_in for policy in policies)
        return own_policy or self.ageing is not None or not isinstance(self.filter, str)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Experiment, tuple(getattr(self, field.name) for field in fields(self))
