"""Policies for the life-cycle objective. Times are in months."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from optled import limits
from optled.errors import InputError

CALENDAR, SURVEY, UPKEEP = range(3)
NEVER = 10 * limits.HORIZON_MONTHS


class Parameters(NamedTuple):
    """Any of these policies, as kernels read it."""

    family: int
    renew: int = NEVER
    clean: int = NEVER
    interval: int = NEVER
    trigger: float = 0.0
    points: int = 0
    caution: float = 0.0
    cover: int = 0
    worth: float = 0.0
    rest: int = 0
    first: int = NEVER
    longest_gap: int = NEVER
    thrift: float = 1.0
    forgo: float = 8.0
    ahead: int = 0
    finish: bool = False
    told: bool = False


class _BuiltIn(ABC):
    @property
    def is_built_in(self) -> bool:
        return True

    @property
    @abstractmethod
    def family(self) -> str:
        """Its family's name in a plan."""

    def to_json(self) -> dict[str, Any]:
        """Its family and parameters, as plan.json has them."""
        return {"family": self.family, **vars(self)}

    def _check(self, **ranges: tuple[float, float]) -> None:
        """Every number must lie in its range, and be whole where the range's ends are."""
        for name, (low, high) in ranges.items():
            value, whole = getattr(self, name), isinstance(low, int)
            if value is None and name in ("renew", "clean", "worth"):
                continue
            kinds = (int, np.integer) if whole else (int, float, np.integer, np.floating)
            if not isinstance(value, kinds) or not low <= value <= high:
                kind = "whole number" if whole else "number"
                raise InputError(f"{name} must be a {kind} from {low:g} to {high:g}, not {value!r}.")
            object.__setattr__(self, name, int(value) if whole else float(value))


@dataclass(frozen=True)
class Calendar(_BuiltIn):
    """A life-cycle policy that renews and cleans on fixed dates, and never measures.

    Args:
        renew: The months between renewals of every luminaire. None is never.
        clean: The months between cleanings, counted from the last renewal. None is never.
    """

    renew: int | None = None
    clean: int | None = None

    def __post_init__(self) -> None:
        self._check(renew=(1, NEVER), clean=(1, NEVER))

    @property
    def family(self) -> str:
        return "do_nothing" if self == Calendar() else "calendar"


def calendar_work(since_renewal: Any, since_cleaning: Any, renew: int, clean: int) -> tuple[Any, Any]:
    """Whether a calendar renews, and whether it cleans: for numbers of months, arrays of them and kernels."""
    return since_renewal >= renew, (since_cleaning >= clean) & (since_renewal < renew)


@dataclass(frozen=True)
class Survey(_BuiltIn):
    """A life-cycle policy that reads every room at fixed intervals, and then renews or cleans it.

    Args:
        interval: The months between visits.
        trigger: A room is renewed if its mean illuminance is under this many times its requirement. Otherwise
            it is cleaned.
        points: The number of points read in each room.
    """

    interval: int
    trigger: float
    points: int = 20

    def __post_init__(self) -> None:
        self._check(interval=(1, NEVER), trigger=(0.0, 10), points=(1, limits.POINTS))

    @property
    def family(self) -> str:
        return "survey"


@dataclass(frozen=True, kw_only=True)
class Upkeep(_BuiltIn):
    """A life-cycle policy that keeps a belief, and acts when next month may fall short.

    Before any work it may read, if the readings are worth their price. For one room, their value is `worth *
    price * fall`. Here `price` is that of replacing all the room's luminaires, and `fall` is how much the
    readings would take off the standard deviation of its light, as a share of that light. The value tapers to
    nothing over the last 8 years.

    Args:
        caution: How many standard deviations of the forecast light to keep above the requirement.
        cover: The months that each round of work should make safe.
        points: The number of points to read in a room. With 0 it never reads.
        worth: The factor in the value of readings, which has no unit. With None it always reads before work.
        rest: The least months between two readings of a room.
        first: The latest month of the first visit.
        longest_gap: The most months without a visit.
        thrift: When work is chosen, a cleaning counts as this many times its price, since it wears off and a
            replacement lasts.
        forgo: A room found dimmer than its model by over this many times `doubt.level` is held to less light
            in proportion, and so falls short. That spends the allowed risk where it saves most.
        ahead: When the crew comes anyway, it also does the work that would be due within this many months.
        finish: Whether the last round of work is sized to end at the horizon.
        told: Whether it is told the truth for nothing, as a yardstick.
    """

    caution: float = 1.5
    cover: int = 24
    points: int = 8
    worth: float | None = 8.0
    rest: int = 6
    first: int = 24
    longest_gap: int = 48
    thrift: float = 1.5
    forgo: float = 8.0
    ahead: int = 6
    finish: bool = True
    told: bool = False

    def __post_init__(self) -> None:
        self._check(
            caution=(-3.0, 8), cover=(1, 240), points=(0, limits.POINTS), worth=(0.0, 1e9), rest=(1, NEVER)
        )
        self._check(
            first=(1, NEVER), longest_gap=(1, NEVER), thrift=(0.0, 1e6), forgo=(0.0, 100), ahead=(0, 240)
        )

    @property
    def family(self) -> str:
        if self.told:
            return "perfect_knowledge"
        return "monitored" if self.points else "unmonitored"


LifeCyclePolicy = Calendar | Survey | Upkeep


def parameters_of(policy: LifeCyclePolicy) -> Parameters:
    given = {name: value for name, value in vars(policy).items() if value is not None}
    if isinstance(policy, Upkeep):
        given |= {"finish": bool(policy.finish), "told": bool(policy.told)}
        return Parameters(UPKEEP, worth=math.inf)._replace(**given)
    return Parameters(CALENDAR if isinstance(policy, Calendar) else SURVEY, **given)


def policy_from_json(content: Mapping[str, Any]) -> LifeCyclePolicy:
    kind: Any = {"calendar": Calendar, "do_nothing": Calendar, "survey": Survey}.get(
        content["family"], Upkeep
    )
    return kind(**{field.name: content[field.name] for field in fields(kind)})
