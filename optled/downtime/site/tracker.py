"""The paper's controller, driven one real event at a time."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.controller import NOTHING, Task, Work
from optled.core.room import Room
from optled.downtime.filters.interface import MomentFilter
from optled.downtime.policy.controller import VisitController
from optled.downtime.policy.inputs import FilterInputs
from optled.downtime.policy.parts import FixedRule
from optled.downtime.policy.policy import Policy
from optled.site.diagnosis.causes import OF_AGEING, Forecast
from optled.site.diagnosis.explanations import Explanation
from optled.site.diagnosis.tracker import CLEAR, UNKNOWN, Believed, Evidence, LevelChange

# A replacement up to this share of a life early stands for the planned one.
_EARLY = 0.25
# Ageing is blamed for a change of level once it is this probable that neither meter nor dirt has a part.
_AGEING_ALONE = 0.8


class VisitTracker(VisitController[MomentFilter]):
    """`model_error` is a covariance of the model's error at the points, in lux."""

    def __init__(self, room: Room, policy: Policy, *, model_error: Floats | None = None) -> None:
        # Nobody can tell a real building's filter each luminaire's rate.
        inputs = FilterInputs(replace(room, learned=True))
        self._optics = inputs.optics(room.points)
        self._model_error = model_error
        self._read = 0.0
        correlated = self._optics._replace(residual=self._residual())
        if model_error is not None:
            self._optics = correlated._replace(low_rank=False)
        filter = inputs.moment_filter(correlated, skewed=policy.skewed)
        # A stored policy has none of a user's own parts, so nothing draws from this generator.
        super().__init__(inputs, policy, filter, np.random.default_rng(0))
        self.failure = np.array([ageing.failure for ageing in room.fleet.ageing])

    def _residual(self) -> Floats:
        size = len(self._optics.lux_new)
        own = self._optics.residual
        return (own if own.size else np.zeros((size, size))) + (
            0 if self._model_error is None else self._model_error
        )

    def advance_to(self, month: float) -> None:
        super().advance_to(month)
        self.caught_up()

    def ahead(self, month: float, work: Work) -> "VisitTracker":
        other = copy.copy(self)
        other.filter = self.filter.copy()
        other._fitted = self._fitted.copy()
        other.record(work)
        other.advance_to(month)
        return other

    def risks(self, months: float) -> Floats:
        return self.filter.risks(months)

    def light(self, room: int) -> Believed:
        model = self.room.judged
        lux = np.maximum(model.lux_new + model.sensitivity @ np.clip(self.filter.loss, 0, 1), 0)
        return Believed.of(lux, model.sensitivity, self.filter.covariance)

    def lux_new(self, room: int, points: Ints) -> Floats:
        return self._optics.lux_new[points]

    def forecast(self, room: int, points: Ints) -> Forecast:
        rows = self.room.readable[points].astype(float)
        plane = self.room.judged.sensitivity.mean(axis=0)
        loss = self.filter.loss
        P = self.filter.covariance
        lux = self._expected(points)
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

    def as_ageing(self, change: LevelChange) -> tuple[Floats, str] | None:
        def is_ageing_alone(explanation: Explanation) -> bool:
            kinds = {cause.kind for cause in explanation.causes}
            return bool(kinds) and kinds.isdisjoint(("meter", "dirt"))

        is_brighter = change.share > 0
        # Dirt cannot brighten a room, and luminaires often outlast their model. To doubt that orders work.
        needed = 1 - CLEAR if is_brighter else _AGEING_ALONE
        explanations = filter(is_ageing_alone, change.diagnosis.explanations)
        causes = next((one.causes for one in explanations), ()) if is_brighter else change.causes
        aged = [cause for cause in causes if cause.kind in OF_AGEING]
        if not aged or (chance := change.diagnosis.chance(is_ageing_alone)) <= needed:
            return None
        direction = change.losses if aged[0].kind == "pace" else 1 - change.losses
        ending = f". Most likely the luminaires age {'more slowly' if is_brighter else 'faster'} than planned"
        if chance <= _AGEING_ALONE:
            ending = ". Unless the meter reads high, the luminaires age more slowly than planned. Check it"
            return aged[0].size * direction, f"{ending}, and if it is right, plan again."
        return aged[0].size * direction, f"{ending}, so plan again."

    def learn(self, visit: Sequence[Evidence]) -> float:
        (evidence,) = visit
        optics = self._optics
        self._read = self.now
        points = evidence.points
        lux = evidence.lux
        shift = np.zeros(len(self.failure))
        variance = np.zeros(len(self.failure))
        if evidence.ageing is not None:
            shift[:] = evidence.ageing
            variance[:] = np.square(UNKNOWN * evidence.ageing)
        for luminaire, change in evidence.sudden.items():
            shift[luminaire] += change
            variance[luminaire] = UNKNOWN**2
        if variance.any():
            # Local updates leave out faint luminaires, which is safe only if their losses are roughly known.
            optics = (
                FilterInputs(self.room, negligible=0.0)
                .optics(self.room.points)
                ._replace(residual=optics.residual)
            )
            belief, slots = self.filter.belief, self.filter.slot
            belief.loss[slots] = np.clip(belief.loss[slots] + shift, 0, 1)
            belief.covariance[slots, slots] += variance
            belief.marginal[0, slots] += variance
        if evidence.level is not None:
            wide = optics._replace(
                gain_error=UNKNOWN,
                low_rank=False,
                residual=optics.residual if optics.residual.size else self._residual(),
            )
            self.filter.update(
                points, lux / evidence.level, wide._replace(noise=evidence.noise / evidence.level)
            )
            return evidence.level
        before = self._expected(points)
        self.filter.update(points, lux, optics._replace(noise=float(evidence.noise)))
        errors = self._shared_error(points, before) + evidence.noise**2 * np.eye(len(points))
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
        error = self.room.gain_error**2 * np.outer(lux, lux)
        residual = self._optics.residual
        return error + residual[np.ix_(points, points)] if residual.size else error
