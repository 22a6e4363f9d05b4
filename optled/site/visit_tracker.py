"""The paper's controller, driven one real event at a time."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from optled.arrays import Floats, Ints
from optled.policy.controller import NOTHING, VisitController, Work
from optled.policy.inputs import FilterInputs
from optled.policy.outlook import Task
from optled.policy.parts import FixedRule
from optled.policy.policy import Policy
from optled.site.causes import Forecast
from optled.site.tracker import UNKNOWN, Lesson
from optled.system.room import Room

# A replacement up to this share of a life early stands for the planned one.
_EARLY = 0.25


class VisitTracker(VisitController):
    """`doubt` is a covariance of the model's error at the points."""

    def __init__(self, room: Room, policy: Policy, *, doubt: Floats | None = None) -> None:
        # Nobody can tell a real building's filter each luminaire's rate.
        inputs = FilterInputs(replace(room, learned=True))
        self._optics, self._doubt, self._read = inputs.optics(room.points), doubt, 0.0
        correlated = self._optics._replace(residual=self._residual())
        if doubt is not None:
            self._optics = correlated._replace(low_rank=False)
        filter = inputs.moment_filter(correlated, skewed=policy.skewed)
        super().__init__(inputs, policy, filter)
        self.failure = np.array([ageing.failure for ageing in room.fleet.ageing])

    def _residual(self) -> Floats:
        size, own = len(self._optics.lux_new), self._optics.residual
        return (own if own.size else np.zeros((size, size))) + (0 if self._doubt is None else self._doubt)

    def advance_to(self, month: float) -> None:
        super().advance_to(month)
        self.caught_up()

    def ahead(self, month: float, work: Work) -> "VisitTracker":
        other = copy.copy(self)
        other.filter, other._fitted = self.filter.copy(), self._fitted.copy()
        other.record(work)
        other.advance_to(month)
        return other

    def risks(self, months: float) -> Floats:
        return self.filter.risks(months)

    def light(self, room: int) -> tuple[float, float, float]:
        model = self.room.judged
        lux = np.maximum(model.lux_new + model.sensitivity @ np.clip(self.filter.loss, 0, 1), 0)
        mean, weights = float(lux.mean()), model.sensitivity.mean(axis=0)
        sd = math.sqrt(max(weights @ self.filter.covariance @ weights, 0))
        return mean, sd, float(lux.min() / mean) if mean > 1e-6 else 0.0

    def lux_new(self, room: int, points: Ints) -> Floats:
        return self._optics.lux_new[points]

    def forecast(self, room: int, points: Ints) -> Forecast:
        rows, plane = self.room.readable[points].astype(float), self.room.judged.sensitivity.mean(axis=0)
        loss, P, lux = self.filter.loss, self.filter.covariance, self._expected(points)
        cross = np.vstack([P, plane @ P])
        return Forecast(
            lux=lux,
            covariance=rows @ P @ rows.T + self._shared_error(points, lux),
            noise=self.room.noise,
            sensitivity=rows,
            plane=plane,
            quantities=np.r_[loss, self.room.judged.lux_new.mean() + plane @ loss],
            variance=np.r_[np.diag(P), cross[-1] @ plane],
            cross=cross @ rows.T,
            rate=self.filter.wear.rate[self.filter.slot].astype(float),
            unseen=self.now - self._read,
        )

    def learn(self, lessons: Sequence[Lesson]) -> float:
        (lesson,), optics, self._read = lessons, self._optics, self.now
        points, lux, shift, doubt = (
            lesson.points,
            lesson.lux,
            np.zeros(len(self.failure)),
            np.zeros(len(self.failure)),
        )
        if lesson.ageing is not None:
            shift[:], doubt[:] = lesson.ageing, np.square(UNKNOWN * lesson.ageing)
        for luminaire, change in lesson.sudden.items():
            shift[luminaire] += change
            doubt[luminaire] = UNKNOWN**2
        if doubt.any():
            # Local updates leave out faint luminaires, which is safe only if their losses are roughly known.
            optics = (
                FilterInputs(self.room, negligible=0.0)
                .optics(self.room.points)
                ._replace(residual=optics.residual)
            )
            belief, slots = self.filter.belief, self.filter.slot
            belief.loss[slots] = np.clip(belief.loss[slots] + shift, 0, 1)
            belief.covariance[slots, slots] += doubt
            belief.marginal[0, slots] += doubt
        if lesson.level is not None:
            wide = optics._replace(
                gain_error=UNKNOWN,
                low_rank=False,
                residual=optics.residual if optics.residual.size else self._residual(),
            )
            self.filter.take_in(points, lux / lesson.level, wide._replace(noise=lesson.noise / lesson.level))
            return lesson.level
        before = self._expected(points)
        self.filter.take_in(points, lux, optics._replace(noise=float(lesson.noise)))
        errors = self._shared_error(points, before) + lesson.noise**2 * np.eye(len(points))
        return 1 + optics.gain_error**2 * float(
            before @ np.linalg.solve(errors, lux - self._expected(points))
        )

    def order(self) -> Work:
        if isinstance(self.policy.rule, FixedRule):
            return Work()
        following = self.schedule.following(self.now)
        return Work(self.decide(following, self.schedule.month(following)))

    def following(self, last_visit: float | None) -> int:
        return 0 if last_visit is None else self.schedule.following(last_visit)

    def tasks(self, last_visit: float | None, stop: float) -> Iterator[Task]:
        if isinstance(rule := self.policy.rule, FixedRule):
            yield from self._replacements(rule)
            return
        due = self.following(last_visit)
        visit = (
            max(due, self.schedule.following(self.now) - 1) if self.schedule.month(due) < self.now else due
        )
        month = self.schedule.month(due)
        yield Task(month, self.ahead(month, Work()).points_of(visit), Work())
        while (month := self.schedule.month(visit := visit + 1)) < stop:
            yield Task(month, self.ahead(month, Work()).points_of(visit), Work())

    def _replacements(self, rule: FixedRule) -> Iterator[Task]:
        due: dict[int, list[int]] = {}
        for luminaire, kind in enumerate(self.room.fleet.kind_index):
            for before, month in zip((0, *rule.months[kind]), rule.months[kind], strict=False):
                if self._fitted[luminaire] < month - _EARLY * (month - before):
                    due.setdefault(month, []).append(luminaire)
        return (Task(month, NOTHING, Work(np.array(due[month]))) for month in sorted(due))

    def _expected(self, points: Ints) -> Floats:
        return self._optics.lux_new[points] + self.room.readable[points] @ self.filter.loss

    def _shared_error(self, points: Ints, lux: Floats) -> Floats:
        error, residual = self.room.gain_error**2 * np.outer(lux, lux), self._optics.residual
        return error + residual[np.ix_(points, points)] if residual.size else error
