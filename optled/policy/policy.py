"""A policy: when to visit, what to read, and how to decide on replacement."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optled.errors import InputError
from optled.policy.building import Budget, Building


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


_PARTS = {
    "zone_cycle": ZoneCycle,
    "listed": ListedPoints,
    "chosen": ChosenPoints,
    "risk": RiskRule,
    "value": ValueRule,
}


@dataclass(frozen=True)
class Policy:
    """Visits in the given `months`. Nothing is replaced at the last one. Make one with the class methods."""

    months: tuple[int, ...]
    points: ZoneCycle | ListedPoints | ChosenPoints
    rule: RiskRule | ValueRule
    skewed: bool = False

    @classmethod
    def periodic(cls, *, first: int, interval: int, zones: int, threshold: float, horizon: int) -> "Policy":
        """The paper's family: even visits, a zone cycle and one threshold."""
        return cls(periodic_months(first, interval, horizon), ZoneCycle(zones), RiskRule(threshold))

    @classmethod
    def from_matrix(cls, schedule: ArrayLike, *, threshold: float) -> "Policy":
        """The paper's general Z: a row for each month from 1, with a visit flag and one for each point."""
        try:
            flags = np.asarray(schedule)
        except ValueError:
            flags = np.empty(0)
        if flags.ndim != 2 or flags.shape[1] < 2 or not np.isin(flags, (0, 1)).all():
            raise InputError(
                "The schedule must be a matrix of 0 and 1 with a visit column and point columns."
            )
        wrong = np.flatnonzero(flags[:, 0] != flags[:, 1:].any(axis=1))
        if wrong.size:
            raise InputError(
                f"Month {wrong[0] + 1} has a visit without readings or readings without a visit."
            )
        rows = np.flatnonzero(flags[:, 0])
        points = tuple(tuple(np.flatnonzero(flags[row, 1:]).tolist()) for row in rows)
        return cls(tuple((rows + 1).tolist()), ListedPoints(points), RiskRule(threshold))

    @property
    def readings(self) -> list[int]:
        """How many points each visit reads."""
        if isinstance(self.points, ListedPoints):
            return [len(visit) for visit in self.points.visits]
        each = self.points.zones if isinstance(self.points, ZoneCycle) else self.points.readings
        return [each] * len(self.months)

    def monitoring_cost(self, budget: Budget) -> float:
        """The same in every run, since no policy varies the number of visits or of readings."""
        return budget.cost(len(self.months), sum(self.readings))

    @property
    def is_periodic(self) -> bool:
        even = len({later - earlier for earlier, later in pairwise(self.months)}) <= 1
        return even and isinstance(self.points, ZoneCycle) and isinstance(self.rule, RiskRule)

    def check(self, building: Building) -> None:
        """Refuse a policy that cannot be carried out in `building`, whatever its budget."""
        months, horizon, layout = self.months, building.fleet.horizon, building.layout_size
        if (
            not months
            or any(month % 1 for month in months)
            or any(a >= b for a, b in pairwise((0, *months, horizon + 1)))
        ):
            raise InputError(f"Visits must be in whole, rising months from 1 to the horizon, {horizon}.")
        self.rule.check()
        match self.points:
            case ZoneCycle(zones) if not 1 <= zones <= layout:
                raise InputError(f"zones must be from 1 to the layout's {layout} points, not {zones}.")
            case ListedPoints(visits) if len(visits) != len(months) or not all(
                visit and len(set(visit) & set(range(layout))) == len(visit) for visit in visits
            ):
                raise InputError(f"Each visit must list distinct layout points from 0 to {layout - 1}.")
            case ChosenPoints(_, focus, depth) if not (0 <= focus < np.inf and depth >= 1):
                raise InputError(f"focus must be 0 or more and depth 1 or more, unlike in {self.points}.")
            case ChosenPoints(count, _, depth) if not 1 <= count <= np.sum(building.choices[:, :depth] >= 0):
                raise InputError(f"This room has no {count} points to choose from at depth {depth}.")

    def to_json(self) -> dict[str, Any]:
        names = {part: name for name, part in _PARTS.items()}
        content: dict[str, Any] = {"family": "periodic" if self.is_periodic else "best"}
        if self.is_periodic:
            # A single visit has no interval of its own.
            interval = self.months[1] - self.months[0] if len(self.months) > 1 else None
            content |= {"first": self.months[0], "interval": interval}
            content |= asdict(self.points) | asdict(self.rule)
        return content | {
            "months": list(self.months),
            "points": {"kind": names[type(self.points)], **asdict(self.points)},
            "rule": {"kind": names[type(self.rule)], **asdict(self.rule)},
            "skewed": self.skewed,
        }

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Policy":
        def part(fields: Mapping[str, Any]) -> Any:
            if fields["kind"] == "listed":
                return ListedPoints(tuple(map(tuple, fields["visits"])))
            return _PARTS[fields["kind"]](**{key: value for key, value in fields.items() if key != "kind"})

        try:
            months, points, rule = tuple(content["months"]), part(content["points"]), part(content["rule"])
            return cls(months, points, rule, content["skewed"])
        except (KeyError, TypeError) as problem:
            raise InputError(
                f"This is not a policy that optled wrote ({problem!r}). Plan again."
            ) from problem


def periodic_months(first: int, interval: int, horizon: int) -> tuple[int, ...]:
    if not 1 <= first <= horizon:
        raise InputError(f"first must be a month from 1 to the horizon, {horizon}, not {first}.")
    if interval < 1:
        raise InputError(f"interval must be at least 1 month, not {interval}.")
    return tuple(range(first, horizon + 1, interval))
