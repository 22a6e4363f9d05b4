"""The controller of a `Policy`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats, Ints
from optled.core.controller import NOTHING, Work
from optled.core.filter import Filter
from optled.core.own_code import checked_indices, read_only
from optled.downtime.filters.interface import MomentFilter
from optled.downtime.policy import decisions
from optled.downtime.policy.inputs import FilterInputs, level
from optled.downtime.policy.parts import ChosenPoints, FixedRule, RiskRule, ValueRule, View
from optled.downtime.policy.policy import Policy
from optled.downtime.policy.schedule import Schedule
from optled.errors import InputError

AnyFilter = TypeVar("AnyFilter", bound=Filter)


class VisitController(Generic[AnyFilter]):
    """Carries out a `Policy` with any filter."""

    def __init__(
        self, inputs: FilterInputs, policy: Policy, filter: AnyFilter, rng: np.random.Generator
    ) -> None:
        self.room = room = inputs.room
        self.policy = policy = policy.until(room.fleet.horizon)
        policy.check(room)
        needs_kernels = isinstance(policy.points, ChosenPoints) or isinstance(policy.rule, ValueRule)
        if (needs_kernels or policy.skewed) and not isinstance(filter, MomentFilter):
            raise InputError("This filter runs no chosen points, value rule or skew. Use the moment filter.")
        self.filter = filter
        self._rng = rng
        monthly = replace(policy, timing=tuple(range(1, room.fleet.horizon + 1)))
        self.schedule = Schedule(
            inputs, replace(monthly if callable(policy.timing) else policy, reads_last=True)
        )
        self.now = self._believed = self._last_visit = self._spent = 0.0
        self._visits = 0
        self._fitted = np.zeros(len(room.fleet.luminaires))
        self._next = self._following()

    def advance_to(self, month: float) -> None:
        self.now = max(self.now, float(month))

    def caught_up(self) -> AnyFilter:
        """The filter, which is moved on only when it is needed, so that a gap is one step."""
        if self.now > self._believed:
            self.filter.advance(self.now - self._believed)
            self._believed = self.now
        return self.filter

    def points(self) -> Ints:
        policy = self.policy
        is_last = not callable(policy.timing) and self._visits == len(policy.months) - 1
        if self.now != self._next or (is_last and not policy.reads_last):
            return NOTHING
        if callable(policy.points):
            return self._own_indices(
                policy.points(self._view()), len(self.room.points), "choice of points", "point"
            )
        return self.points_of(self._visits)

    def points_of(self, visit: int) -> Ints:
        """What the visit of that number reads if it is made now."""
        compiled = self.schedule.compiled(visit)
        if not compiled.chooses:
            return self.schedule.listed(visit)
        if callable(self.policy.timing):  # the gap ahead is taken to be like the last
            compiled = compiled._replace(months=np.array([self._last_visit, self.now]))
            visit = 0
        filter = self._moment_filter()
        size = len(self.room.points)
        points = np.zeros(size, np.int64)
        return points[
            : decisions.pick_points(filter.wear, filter.belief, compiled, visit, points, np.zeros(size))
        ]

    def update(self, points: Ints, lux: Floats) -> None:
        self.caught_up().update(points, lux)
        self._spent += self.room.budget.cost(1, len(points))

    def work(self) -> Work:
        if self.now != self._next:
            return Work()
        self._visits = self._visits + 1
        self._last_visit = self.now
        self._next = following = self._following()
        return (
            Work() if following is None else Work(self.decide(self._visits, following), following=following)
        )

    def decide(self, visit: int, month: float) -> Ints:
        """Whom the rule replaces now, if the next visit has that number and month."""
        rule = self.policy.rule
        filter = self.caught_up()
        if isinstance(rule, RiskRule):
            return np.flatnonzero(filter.risks(month - self.now) > rule.threshold)
        if isinstance(rule, FixedRule):
            return np.flatnonzero(
                np.array([self.now in due for due in rule.months])[self.room.fleet.kind_index]
            )
        if callable(rule):
            return self._own_indices(rule(self._view(month)), len(self._fitted), "rule", "luminaire")
        compiled, visit = self.schedule.for_decision(self.now, visit)
        moments = self._moment_filter()
        marks = np.zeros(len(moments.belief.loss), bool)
        decisions.decide(moments.wear, moments.belief, compiled, level(self.policy), self.now, visit, marks)
        return np.flatnonzero(marks[moments.slot])

    def record(self, work: Work, growth: Floats | None = None) -> None:
        if len(work.replace):
            self.caught_up().renew(work.replace, np.zeros(len(work.replace)) if growth is None else growth)
            self._fitted[work.replace] = self.now

    def estimates(self) -> tuple[Floats, Floats]:
        filter: Filter = self.filter
        if self.now > self._believed:  # on a copy, so that looking changes nothing
            filter = filter.copy()
            filter.advance(self.now - self._believed)
        return filter.loss, filter.loss_sd

    def trace_columns(self) -> Mapping[str, ArrayLike]:
        return {}

    def _moment_filter(self) -> MomentFilter:
        filter = self.caught_up()
        assert isinstance(filter, MomentFilter)  # no other is accepted for a policy that needs the kernels
        return filter

    def _own_indices(self, given: object, count: int, part: str, thing: str) -> Ints:
        return checked_indices(given, count, f"In month {self.now:g} the {part} gave", thing)

    def _following(self) -> int | None:
        timing = self.policy.timing
        if not callable(timing):
            return self.policy.months[self._visits] if self._visits < len(self.policy.months) else None
        month = timing(self._view())
        if month is not None and not (
            isinstance(month, int | float | np.number) and month > self.now and not month % 1
        ):
            raise InputError(
                f"In month {self.now:g} the timing gave {month!r}. Give a later whole month, or None."
            )
        return None if month is None or month > self.room.fleet.horizon else int(month)

    def _view(self, next_visit: float | None = None) -> View:
        filter = self.caught_up()
        ahead = 0.0 if next_visit is None else next_visit - self.now
        return View(
            month=self.now,
            next_visit=next_visit,
            horizon=self.room.fleet.horizon,
            visits=self._visits,
            spent=self._spent,
            age=read_only(self.now - self._fitted),
            loss=read_only(filter.loss),
            loss_sd=read_only(filter.loss_sd),
            risk=read_only(filter.risks(ahead)),
            sensitivity=read_only(self.room.readable),
            risk_within=lambda months: filter.risks(max(months, 0)),
            rng=self._rng,
        )
