"""The three parts of a policy: its timing, its choice of points and its rule.

Each is one of the values here, which run compiled, or a plain function of a `View`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats
from optled.errors import InputError


@dataclass(frozen=True, eq=False)
class View:
    """What an engineer could know. Its arrays are read-only.

    Attributes:
        month: The months since installation.
        next_visit: The month of the next visit. Only the rule knows it, and for the other parts it is None.
        horizon: The last month.
        visits: The number of visits made so far.
        spent: The cost of monitoring so far, in the case's currency.
        age: Each luminaire's age, in months.
        loss: Each luminaire's estimated loss, as a share of its new light.
        loss_sd: The standard deviation of each estimate.
        risk: Each luminaire's probability of having failed by `next_visit`, or by now if that is None.
        sensitivity: Lux per unit loss, points by luminaires. The layout's points come first.
        risk_within: A function of a number of months that gives each luminaire's risk so far ahead.
        rng: A NumPy generator that belongs to the run. A part that draws from it does the same again when
            that run is traced.
    """

    month: float
    next_visit: float | None
    horizon: int
    visits: int
    spent: float
    age: Floats = field(repr=False)
    loss: Floats = field(repr=False)
    loss_sd: Floats = field(repr=False)
    risk: Floats = field(repr=False)
    sensitivity: Floats = field(repr=False)
    risk_within: Callable[[float], Floats] = field(repr=False)
    # Belongs to the run, so that a part that draws from it does the same when that run is traced.
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0), repr=False)


class Timing(Protocol):
    """Asked in month 0 and after each visit's readings."""

    def __call__(self, view: View, /) -> int | None:
        """The month of the next visit. None, or one past the horizon, makes this visit the last.

        Args:
            view: The `View` of what is known now.
        """
        ...


class PointChoice(Protocol):
    """Asked at the start of each visit."""

    def __call__(self, view: View, /) -> ArrayLike:
        """The rows of `view.sensitivity` to read. With none, the visit is not paid for.

        Args:
            view: The `View` of what is known before the readings.
        """
        ...


class Rule(Protocol):
    """Asked after the readings of each visit but the last."""

    def __call__(self, view: View, /) -> ArrayLike:
        """Which luminaires to replace: a flag for each, or their indices.

        Args:
            view: The `View` of what is known after the readings.
        """
        ...


@dataclass(frozen=True)
class Every:
    """Visit in month `first`, and then each `interval` months up to the horizon."""

    first: int
    interval: int

    def months(self, horizon: int) -> tuple[int, ...]:
        if not 1 <= self.first <= horizon:
            raise InputError(f"first must be a month from 1 to the horizon, {horizon}, not {self.first}.")
        if self.interval < 1:
            raise InputError(f"interval must be at least 1 month, not {self.interval}.")
        return tuple(range(self.first, horizon + 1, self.interval))


@dataclass(frozen=True)
class NoPoints:
    """Read nothing."""


@dataclass(frozen=True)
class ZoneCycle:
    """Read one layout point in each zone, taking a zone's points in turn."""

    zones: int


@dataclass(frozen=True)
class ListedPoints:
    """Read the listed layout points (counted from 0) at each visit."""

    visits: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class ChosenPoints:
    """Read the `readings` points that say most about the luminaires nearest to a decision.

    A larger `focus` favours those luminaires more. `depth` is the most points read under any one of them.
    """

    readings: int
    focus: float
    depth: int


@dataclass(frozen=True)
class RiskRule:
    """Replace when the risk of failure by the next visit is above `threshold`."""

    threshold: float

    def check(self) -> None:
        if not 0 < self.threshold < 1:
            raise InputError(f"threshold must be between 0 and 1, not {self.threshold}.")


@dataclass(frozen=True)
class ValueRule:
    """Replace unless it is cheaper to keep it, short of a failure, until some later visit or for good.

    `caution` weighs the downtime of waiting. `blur` is how far off later estimates of loss are taken to be.
    """

    caution: float
    blur: float

    def check(self) -> None:
        if not (0 < self.caution < np.inf and 0 <= self.blur < 1):
            raise InputError(f"caution must be positive and blur from 0 to 1, unlike in {self}.")


@dataclass(frozen=True)
class FixedRule:
    """Replace each type of luminaire in its own listed months, whatever its state."""

    months: tuple[tuple[int, ...], ...]

    def check(self) -> None:
        if any(month < 1 for months in self.months for month in months):
            raise InputError("Replacements must be in months from 1.")
