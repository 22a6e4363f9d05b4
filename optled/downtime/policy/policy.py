"""A policy: when to visit, what to read, and how to decide on replacement."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import accumulate, pairwise
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optled.core.controller import Controller
from optled.core.filter import Filter
from optled.core.room import Budget, Room
from optled.downtime.policy.parts import (
    ChosenPoints,
    Every,
    FixedRule,
    ListedPoints,
    NoPoints,
    PointChoice,
    RiskRule,
    Rule,
    Timing,
    ValueRule,
    ZoneCycle,
)
from optled.errors import InputError

_PARTS = {
    "none": NoPoints,
    "zone_cycle": ZoneCycle,
    "listed": ListedPoints,
    "chosen": ChosenPoints,
    "risk": RiskRule,
    "value": ValueRule,
    "fixed": FixedRule,
}


@dataclass(frozen=True)
class Policy:
    """When to visit, what to read and what to replace. Nothing is replaced at the last visit.

    Args:
        timing: The months of the visits, or a `Timing`.
        points: The number of zones, of which each visit reads one point each, or a `PointChoice`.
        rule: The probability of failing by the next visit above which to replace, or a `Rule`.
        skewed: Whether the filter allows for ageing that comes in rare jumps.
        reads_last: Whether the last visit, which can change nothing, is made and paid for as in the paper.
    """

    timing: Sequence[int] | Every | Timing
    points: NoPoints | ZoneCycle | ListedPoints | ChosenPoints | PointChoice
    rule: RiskRule | ValueRule | FixedRule | Rule
    skewed: bool = False
    reads_last: bool = True

    def __post_init__(self) -> None:
        given: dict[str, Any] = dict(vars(self))
        if isinstance(given["timing"], list | range | np.ndarray):
            object.__setattr__(self, "timing", tuple(np.asarray(given["timing"]).tolist()))
        if isinstance(given["points"], Integral):
            object.__setattr__(self, "points", ZoneCycle(int(given["points"])))
        if isinstance(given["rule"], float):
            object.__setattr__(self, "rule", RiskRule(float(given["rule"])))
        for name, kinds in (
            ("timing", (tuple, Every)),
            ("points", tuple(_PARTS.values())[:4]),
            ("rule", tuple(_PARTS.values())[4:]),
        ):
            if not isinstance(part := getattr(self, name), kinds) and not callable(part):
                raise InputError(f"{part!r} is no {name} of a policy. See help(optled.Policy).")

    def __repr__(self) -> str:
        months = self.timing
        timing = (
            f"{len(months)} visits from month {months[0]}" if isinstance(months, tuple) and months else months
        )
        parts = (getattr(part, "__name__", str(part))[:70] for part in (timing, self.points, self.rule))
        return f"Policy({', '.join(parts)})"

    @classmethod
    def periodic(
        cls,
        *,
        first: int,
        interval: int,
        zones: int,
        threshold: float | None = None,
        rule: Rule | None = None,
        horizon: int | None = None,
    ) -> "Policy":
        """The paper's family: evenly spaced visits that read the next point of each zone.

        Args:
            first: The month of the first visit.
            interval: The months between visits.
            zones: The number of zones that the layout is cut into, and so of points read at a visit.
            threshold: The probability of failing by the next visit above which a luminaire is replaced.
            rule: Your own `Rule`, in place of `threshold`.
            horizon: The last month, if the visits are to be listed now. By default they run to the horizon of
                the case that is simulated.
        """
        chosen = rule if threshold is None else RiskRule(float(threshold))
        if chosen is None or (rule is not None and threshold is not None):
            raise InputError("Give either a threshold or a rule.")
        if not all(isinstance(one, Integral) for one in (first, interval, zones)):
            raise InputError(
                f"first, interval and zones must be whole numbers, not {first, interval, zones}."
            )
        policy = cls(Every(int(first), int(interval)), ZoneCycle(int(zones)), chosen)
        return policy if horizon is None else policy.until(horizon)

    @classmethod
    def unmonitored(cls, ages: Sequence[Sequence[int]], horizon: int) -> "Policy":
        """A policy that never reads, and replaces each type of luminaire at fixed ages.

        Args:
            ages: For each type of luminaire, the months that each of its lives in turn lasts.
            horizon: The last month. Nothing is replaced in it or after it.
        """
        months = tuple(tuple(month for month in accumulate(lives) if month < horizon) for lives in ages)
        return cls(tuple(sorted({horizon}.union(*months))), NoPoints(), FixedRule(months))

    @classmethod
    def from_matrix(cls, schedule: ArrayLike, *, threshold: float) -> "Policy":
        """A policy with the paper's general schedule Z: any points of the layout in any month.

        Args:
            schedule: A matrix of 0 and 1, with a row for each month from 1. Its first column flags a visit,
                and each further column a reading of one point of the layout.
            threshold: The probability of failing by the next visit above which a luminaire is replaced.
        """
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

    def until(self, horizon: int) -> "Policy":
        """With even visits listed month by month."""
        return replace(self, timing=self.timing.months(horizon)) if isinstance(self.timing, Every) else self

    @property
    def months(self) -> tuple[int, ...]:
        """The months of the visits, if they are listed."""
        if not isinstance(self.timing, tuple):
            raise InputError("This policy's months are not listed, so they are known only in a run.")
        return self.timing

    @property
    def is_built_in(self) -> bool:
        return not any(map(callable, (self.timing, self.points, self.rule)))

    @property
    def readings(self) -> list[int]:
        """How many points each visit reads."""
        match self.points:
            case ListedPoints(visits):
                counts = [len(visit) for visit in visits]
            case ZoneCycle(each) | ChosenPoints(each):
                counts = [each] * len(self.months)
            case NoPoints():
                counts = [0] * len(self.months)
            case _:
                raise InputError("This policy's points are known only in a run.")
        return counts if self.reads_last else [*counts[:-1], 0]

    def monitoring_cost(self, budget: Budget) -> float:
        """The same in every run, since no built-in part varies the number of visits or of readings."""
        readings = self.readings
        return budget.cost(len(readings) - readings.count(0), sum(readings))

    @property
    def is_periodic(self) -> bool:
        even = len({later - earlier for earlier, later in pairwise(self.months)}) <= 1
        return even and isinstance(self.points, ZoneCycle) and isinstance(self.rule, RiskRule)

    def check(self, room: Room) -> None:
        """Refuse a policy that cannot be carried out in `room`, whatever its budget."""
        horizon = room.fleet.horizon
        layout = room.layout_size
        months = (horizon,) if callable(self.timing) else self.until(horizon).months
        if (
            not months
            or any(month % 1 for month in months)
            or any(a >= b for a, b in pairwise((0, *months, horizon + 1)))
        ):
            raise InputError(f"Visits must be in whole, rising months from 1 to the horizon, {horizon}.")
        if callable(self.timing) and any(
            map(isinstance, (self.rule, self.rule, self.points), (ValueRule, FixedRule, ListedPoints))
        ):
            raise InputError("This rule or list of points needs the months of the visits in advance.")
        if not callable(self.rule):
            self.rule.check()
        if isinstance(self.rule, FixedRule) and len(self.rule.months) != len(room.fleet.kinds):
            raise InputError(f"The policy must list months for each of {len(room.fleet.kinds)} types.")
        match self.points:
            case ZoneCycle(zones) if not 1 <= zones <= layout:
                raise InputError(f"zones must be from 1 to the layout's {layout} points, not {zones}.")
            case ListedPoints(visits) if len(visits) != len(months) or not all(
                visit and len(set(visit) & set(range(layout))) == len(visit) for visit in visits
            ):
                raise InputError(f"Each visit must list distinct layout points from 0 to {layout - 1}.")
            case ChosenPoints(_, focus, depth) if not (0 <= focus < np.inf and depth >= 1):
                raise InputError(f"focus must be 0 or more and depth 1 or more, unlike in {self.points}.")
            case ChosenPoints(count, _, depth) if not 1 <= count <= np.sum(room.choices[:, :depth] >= 0):
                raise InputError(f"This room has no {count} points to choose from at depth {depth}.")

    def controller(self, room: Room, filter: Filter, rng: np.random.Generator) -> Controller:
        from optled.downtime.policy.controller import VisitController
        from optled.downtime.policy.inputs import FilterInputs

        return VisitController(FilterInputs(room), self, filter, rng)

    def to_json(self) -> dict[str, Any]:
        """The policy as plan.json holds it. One with your own functions cannot be saved."""
        if not self.is_built_in:
            raise InputError("A policy with your own functions cannot be saved.")
        names: dict[type, str] = {part: name for name, part in _PARTS.items()}
        points, rule = (_as_json(part) for part in (self.points, self.rule))
        family = "periodic" if self.is_periodic else "best" if any(self.readings) else "unmonitored"
        content: dict[str, Any] = {"family": family}
        if self.is_periodic:
            # A single visit has no interval of its own.
            interval = self.months[1] - self.months[0] if len(self.months) > 1 else None
            content |= {"first": self.months[0], "interval": interval}
            content |= points | rule
        return (
            content
            | {
                "months": list(self.months),
                "points": {"kind": names[type(self.points)], **points},
                "rule": {"kind": names[type(self.rule)], **rule},
                "skewed": self.skewed,
            }
            | ({} if self.reads_last else {"reads_last": False})
        )

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Policy":
        """Rebuild a policy that was saved.

        Args:
            content: What `to_json` gave.
        """

        def part(fields: Mapping[str, Any]) -> Any:
            if fields["kind"] == "listed":
                return ListedPoints(tuple(map(tuple, fields["visits"])))
            if fields["kind"] == "fixed":
                return FixedRule(tuple(map(tuple, fields["months"])))
            return _PARTS[fields["kind"]](**{key: value for key, value in fields.items() if key != "kind"})

        try:
            months, points, rule = tuple(content["months"]), part(content["points"]), part(content["rule"])
            return cls(months, points, rule, content["skewed"], content.get("reads_last", True))
        except (KeyError, TypeError) as problem:
            raise InputError(
                f"This is not a policy that optled wrote ({problem!r}). Plan again."
            ) from problem


def as_policy(given: object) -> Policy:
    if isinstance(given, Policy):
        return given
    if callable(given) or hasattr(given, "is_built_in"):
        raise InputError(
            f'{getattr(given, "__name__", given)} needs a case with objective = "life-cycle". For this case, '
            "give an optled.Policy, which can have your own timing, points and rule."
        )
    raise InputError(f"{given!r} is no policy. Make one with optled.Policy, or give a plan.")


def _as_json(part: Any) -> dict[str, Any]:
    fields = asdict(part)
    return {"months": list(map(list, part.months))} if isinstance(part, FixedRule) else fields
