"""Policies for the life-cycle objective. Times are in months."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from optled import limits
from optled.errors import InputError
from optled.kernels.compiled import bundle

# The first two keep to dates, and the next two read at fixed intervals.
CALENDAR, STAGGERED, SURVEY, RULE_OF_THUMB, UPKEEP = range(5)
NEVER = 10 * limits.HORIZON_MONTHS
# No room is found this many standard deviations too dim.
NEVER_FORGO = 100.0


@bundle
class Parameters(NamedTuple):
    """Any of these policies, as kernels read it."""

    family: int
    renew: int = NEVER
    clean: int = NEVER
    interval: int = NEVER
    trigger: float = 0.0
    restore: float = 0.0
    share: float = 0.0
    last: int = NEVER
    points: int = 0
    same_points: bool = False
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
    easing: float = 0.0
    even_caution: float = 0.0
    cleaning_lasts: float = 0.0
    flux: float = 1.0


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
        for name, (low, high) in (ranges | {"flux": (1.0, limits.BRIGHTER)}).items():
            value, whole = getattr(self, name), isinstance(low, int)
            if value is None and name in ("renew", "clean", "last", "worth", "cleaning_lasts"):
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
        flux: Of every replacement, as a factor on the case's, up to `operation.brighter`.
    """

    renew: int | None = None
    clean: int | None = None
    flux: float = 1.0

    def __post_init__(self) -> None:
        self._check(renew=(1, NEVER), clean=(1, NEVER))

    @property
    def family(self) -> str:
        return "do_nothing" if self.renew is self.clean is None else "calendar"


def calendar_work(since_renewal: Any, since_cleaning: Any, renew: int, clean: int) -> tuple[Any, Any]:
    """Whether a calendar renews, and whether it cleans: for numbers of months, arrays of them and kernels."""
    return since_renewal >= renew, (since_cleaning >= clean) & (since_renewal < renew)


@dataclass(frozen=True, kw_only=True)
class Staggered(_BuiltIn):
    """A life-cycle policy that replaces the oldest luminaires in rounds on fixed dates, and never measures.

    Among luminaires of one age, those of a round are spread over the room. One that was fitted in the last
    two months counts towards the round, and a cleaning in those months stands for the round's.

    Args:
        first: The month of the first round.
        interval: The months between rounds.
        share: The share of each room's luminaires that a round replaces.
        clean: The rooms are cleaned at the first round, and then at every so many rounds. None is never.
        last: After this month, rounds only clean. None is never.
        flux: Of every replacement, as a factor on the case's, up to `operation.brighter`.
    """

    first: int
    interval: int
    share: float
    clean: int | None = 1
    last: int | None = None
    flux: float = 1.0

    def __post_init__(self) -> None:
        self._check(first=(1, NEVER), interval=(1, NEVER), share=(0.0, 1), clean=(1, NEVER), last=(0, NEVER))

    @property
    def family(self) -> str:
        return "staggered"


@dataclass(frozen=True, kw_only=True)
class RuleOfThumb(_BuiltIn):
    """A life-cycle policy that reads the same points at fixed intervals, and mends a room that reads low.

    It cleans the room if it is time, and replaces the oldest luminaires until the room is bright enough. What
    that work adds to the light as read is reckoned from the rated life and the typical dirt.

    Args:
        interval: The months between visits.
        trigger: Work is ordered if the mean illuminance is under this many times the requirement.
        restore: The work brings the mean to this many times the trigger.
        clean: The least months between cleanings. None is never.
        points: The number of points read in each room.
        flux: Of every replacement, as a factor on the case's, up to `operation.brighter`.
    """

    interval: int = 12
    trigger: float = 1.05
    restore: float = 1.0
    clean: int | None = 24
    points: int = 8
    flux: float = 1.0

    def __post_init__(self) -> None:
        self._check(interval=(1, NEVER), trigger=(0.0, 10), restore=(1.0, 10), clean=(1, NEVER))
        self._check(points=(1, limits.POINTS))

    @property
    def family(self) -> str:
        return "rule_of_thumb"


@dataclass(frozen=True)
class Survey(_BuiltIn):
    """A life-cycle policy that reads every room at fixed intervals, and then renews or cleans it.

    Args:
        interval: The months between visits.
        trigger: A room is renewed if its mean illuminance is under this many times its requirement. Otherwise
            it is cleaned.
        points: The number of points read in each room.
        flux: Of every replacement, as a factor on the case's, up to `operation.brighter`.
    """

    interval: int
    trigger: float
    points: int = 20
    flux: float = 1.0

    def __post_init__(self) -> None:
        self._check(interval=(1, NEVER), trigger=(0.0, 10), points=(1, limits.POINTS))

    @property
    def family(self) -> str:
        return "survey"


@dataclass(frozen=True, kw_only=True)
class Upkeep(_BuiltIn):
    """A life-cycle policy that keeps a belief, and orders work just in time to keep each room safe.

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
            replacement lasts. It is not used with `cleaning_lasts`.
        forgo: A room found dimmer than its model by over this many times `doubt.level` is held to less light
            in proportion, and so falls short. That takes dirty walls for a dim room, so plans set it to 100,
            which is never.
        ahead: When the crew comes anyway, it also does the work that would be due within this many months.
        finish: Whether the last round of work is sized to end at the horizon.
        told: Whether it is told the truth for nothing, as a yardstick.
        same_points: Whether each visit reads the same points, whose lasting errors then cancel. Otherwise it
            goes on through the layout.
        easing: How far the caution falls from the start to the horizon. It equals `caution` half way.
        even_caution: How many more standard deviations to keep above the uniformity, which is cheap to hold.
        cleaning_lasts: If given, a cleaning and a replacement are compared by their cost for each month that
            their light lasts, up to the horizon. A cleaning's lasts this share of the time since the last.
        flux: Of those that replace dark luminaires, as a factor on the case's. For the work that it orders,
            it chooses among the sizes up to `operation.brighter`.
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
    same_points: bool = False
    easing: float = 0.0
    even_caution: float = 0.0
    cleaning_lasts: float | None = None
    flux: float = 1.0

    def __post_init__(self) -> None:
        self._check(
            caution=(-3.0, 8), cover=(1, 240), points=(0, limits.POINTS), worth=(0.0, 1e9), rest=(1, NEVER)
        )
        self._check(
            first=(1, NEVER), longest_gap=(1, NEVER), thrift=(0.0, 1e6), forgo=(0.0, 100), ahead=(0, 240)
        )
        self._check(easing=(-8.0, 8), even_caution=(0.0, 8), cleaning_lasts=(0.01, 100))

    @property
    def family(self) -> str:
        if self.told:
            return "perfect_knowledge"
        return "monitored" if self.points else "unmonitored"


LifeCyclePolicy = Calendar | Staggered | Survey | RuleOfThumb | Upkeep
_KINDS = {
    "calendar": Calendar,
    "do_nothing": Calendar,
    "staggered": Staggered,
    "survey": Survey,
    "rule_of_thumb": RuleOfThumb,
    "unmonitored": Upkeep,
    "monitored": Upkeep,
    "perfect_knowledge": Upkeep,
}
# What kernels read for a parameter that is None, or that a family does not have.
_UNSET = {
    Calendar: Parameters(CALENDAR),
    Staggered: Parameters(STAGGERED),
    Survey: Parameters(SURVEY),
    RuleOfThumb: Parameters(RULE_OF_THUMB, same_points=True),
    Upkeep: Parameters(UPKEEP, worth=math.inf),
}


def parameters_of(policy: LifeCyclePolicy) -> Parameters:
    unset = next(parameters for kind, parameters in _UNSET.items() if isinstance(policy, kind))
    given = {name: value for name, value in vars(policy).items() if value is not None}
    # Each keeps its type, so that the kernels are compiled once.
    return unset._replace(**{name: type(getattr(unset, name))(value) for name, value in given.items()})


def policy_from_json(content: Mapping[str, Any]) -> LifeCyclePolicy:
    """A parameter that an earlier release did not have takes its default, which is how that release acted."""
    kind: Any = _KINDS[content["family"]]
    return kind(**{field.name: content[field.name] for field in fields(kind) if field.name in content})
