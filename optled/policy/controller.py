"""A controller sees only what an engineer sees. The simulator and a real site drive the same one."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from optled.arrays import Floats, Ints
from optled.errors import InputError
from optled.policy import decisions
from optled.policy.inputs import FilterInputs, level
from optled.policy.parts import ChosenPoints, FixedRule, RiskRule, ValueRule, View
from optled.policy.policy import Policy
from optled.policy.schedule import Schedule
from optled.tracking.filters import Filter, MomentFilter

NOTHING: Ints = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Work:
    """The luminaires to replace and the rooms to clean, by index."""

    replace: Ints = field(default_factory=NOTHING.copy)
    clean: Ints = field(default_factory=NOTHING.copy)
    following: float = 0.0  # the month that the decision looked ahead to


class Controller(Protocol):
    """Within a month the calls come in this order. `record` may also follow `advance_to`, for failures."""

    def advance_to(self, month: int) -> None: ...

    def points(self) -> Ints:
        """What to read now, if anything."""

    def take_in(self, points: Ints, lux: Floats) -> None: ...

    def work(self) -> Work:
        """What to do now, if anything."""

    def record(self, work: Work, growth: Floats | None = None) -> None:
        """Work that was done. `growth` gives each new luminaire's g, where rates are known."""

    def estimates(self) -> tuple[Floats, Floats]:
        """Each luminaire's loss and its standard deviation."""


class VisitController:
    """Carries out a `Policy` with any filter."""

    def __init__(self, inputs: FilterInputs, policy: Policy, filter: Filter) -> None:
        self.room = room = inputs.room
        self.policy = policy = policy.until(room.fleet.horizon)
        policy.check(room)
        needs_kernels = isinstance(policy.points, ChosenPoints) or isinstance(policy.rule, ValueRule)
        if (needs_kernels or policy.skewed) and not isinstance(filter, MomentFilter):
            raise InputError("This filter runs no chosen points, value rule or skew. Use the moment filter.")
        self.filter: Any = filter
        monthly = replace(policy, timing=tuple(range(1, room.fleet.horizon + 1)))
        self.schedule = Schedule(
            inputs, replace(monthly if callable(policy.timing) else policy, reads_last=True)
        )
        self.now = self._believed = self._last_visit = self._spent = 0.0
        self._visits, self._fitted = 0, np.zeros(len(room.fleet.luminaires))
        self._next = self._following()

    def advance_to(self, month: float) -> None:
        self.now = max(self.now, float(month))

    def caught_up(self) -> Any:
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
            return _indices(policy.points(self._view()), len(self.room.points), "choice of points", "point")
        return self.points_of(self._visits)

    def points_of(self, visit: int) -> Ints:
        """What the visit of that number reads if it is made now."""
        compiled = self.schedule.compiled(visit)
        if not compiled.chooses:
            return self.schedule.listed(visit)
        if callable(self.policy.timing):  # the gap ahead is taken to be like the last
            compiled, visit = compiled._replace(months=np.array([self._last_visit, self.now])), 0
        filter, size = self.caught_up(), len(self.room.points)
        points = np.zeros(size, np.int64)
        return points[
            : decisions.pick_points(filter.wear, filter.belief, compiled, visit, points, np.zeros(size))
        ]

    def take_in(self, points: Ints, lux: Floats) -> None:
        self.caught_up().take_in(points, lux)
        self._spent += self.room.budget.cost(1, len(points))

    def work(self) -> Work:
        if self.now != self._next:
            return Work()
        self._visits, self._last_visit = self._visits + 1, self.now
        self._next = following = self._following()
        return (
            Work() if following is None else Work(self.decide(self._visits, following), following=following)
        )

    def decide(self, visit: int, month: float) -> Ints:
        """Whom the rule replaces now, if the next visit has that number and month."""
        rule, filter = self.policy.rule, self.caught_up()
        if isinstance(rule, RiskRule):
            return np.flatnonzero(filter.risks(month - self.now) > rule.threshold)
        if isinstance(rule, FixedRule):
            return np.flatnonzero(
                np.array([self.now in due for due in rule.months])[self.room.fleet.kind_index]
            )
        if callable(rule):
            return _indices(rule(self._view(month)), len(self._fitted), "rule", "luminaire")
        compiled, visit = self.schedule.for_decision(self.now, visit)
        marks = np.zeros(len(filter.belief.loss), bool)
        decisions.decide(filter.wear, filter.belief, compiled, level(self.policy), self.now, visit, marks)
        return np.flatnonzero(marks[filter.slot])

    def record(self, work: Work, growth: Floats | None = None) -> None:
        if len(work.replace):
            self.caught_up().renew(work.replace, np.zeros(len(work.replace)) if growth is None else growth)
            self._fitted[work.replace] = self.now

    def estimates(self) -> tuple[Floats, Floats]:
        filter = self.filter
        if self.now > self._believed:  # on a copy, so that looking changes nothing
            filter = filter.copy()
            filter.advance(self.now - self._believed)
        return filter.loss, filter.loss_sd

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
        filter, room = self.caught_up(), self.room
        ahead = 0.0 if next_visit is None else next_visit - self.now
        arrays = [
            self.now - self._fitted,
            np.array(filter.loss),
            filter.loss_sd,
            filter.risks(ahead),
            room.readable,
        ]
        for array in arrays:
            array.flags.writeable = False
        age, loss, loss_sd, risk, rows = arrays
        return View(
            self.now,
            next_visit,
            room.fleet.horizon,
            self._visits,
            self._spent,
            age,
            loss,
            loss_sd,
            risk,
            rows,
            lambda months: filter.risks(max(months, 0)),
        )


def _indices(given: Any, count: int, part: str, thing: str) -> Ints:
    """Kernels do not check their indices, so a user's are checked here."""
    values = np.asarray(given)
    if values.dtype == bool and values.shape == (count,):
        return np.flatnonzero(values)
    if values.shape == (0,):
        return NOTHING
    whole = values.ndim == 1 and values.dtype.kind in "iu"
    if whole and 0 <= values.min() <= values.max() < count and len(set(values.tolist())) == len(values):
        return values.astype(np.int64)
    raise InputError(
        f"The {part} gave {str(given)[:60]}. Give a flag for each {thing}, or distinct indices below {count}."
    )
