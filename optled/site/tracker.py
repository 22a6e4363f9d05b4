"""The simulator's filter and rule, driven one real event at a time.

Times are months from the plan's start. Luminaires are in the case's order, and points index
`Building.points`.
"""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.policy import decisions
from optled.policy.building import Building
from optled.policy.observer import Observer, level
from optled.policy.policy import Policy
from optled.policy.rollout import make_sheet
from optled.site.diagnosis import Forecast, usual_surprise
from optled.site.schedule import Schedule
from optled.tracking import forecast, moment
from optled.tracking.state import Belief, Optics, make_belief

# The sd given to a loss that has changed suddenly: wide enough for the readings alone to settle it.
_UNKNOWN = 0.3
_WORKING_SPACE = ("factor", "white", "white_lux")


class Tracker:
    """`doubt` is a covariance of the model's error at the points. No visit has over `most_readings`."""

    def __init__(
        self, building: Building, policy: Policy, *, doubt: Floats | None = None, most_readings: int = 0
    ) -> None:
        # Nobody can tell a real building's filter each luminaire's rate.
        self.building = building = replace(building, learned=True)
        self._observer = observer = Observer(building)
        self._policy, self._wear, self._slot = policy, observer.wear, np.argsort(observer.order)
        self.schedule = Schedule(observer, policy)
        self._optics = optics = observer.optics(building.points)
        if doubt is not None:
            self._optics = optics._replace(
                residual=optics.residual + doubt if optics.residual.size else doubt
            )
        self._belief = self._new_belief(most_readings if self._optics.residual.size else 0)
        moment.start(self._wear, self._belief, self._wear.growth)
        self.failure = np.array([ageing.failure for ageing in building.fleet.ageing])
        self.now = 0.0

    def _new_belief(self, readings: int) -> Belief:
        return make_belief(self._wear, correlated_readings=readings)

    def advance_to(self, month: float) -> None:
        if month > self.now:
            moment.advance(self._wear, self._belief, float(month - self.now), self._policy.skewed)
            self.now = float(month)

    def renew(self, luminaires: Iterable[int]) -> None:
        for slot in self._slot[list(luminaires)]:
            moment.reset(self._wear, self._belief, slot, float(self._wear.growth[slot]))

    def ahead(self, month: float, renewed: Iterable[int] = ()) -> "Tracker":
        """A copy, for looking only, that has had `renewed` replaced now and has reached `month`."""
        other = copy.copy(self)
        other._belief = self._new_belief(0)
        for name, array in other._belief._asdict().items():
            if name not in _WORKING_SPACE:
                array[...] = getattr(self._belief, name)
        other.renew(renewed)
        other.advance_to(month)
        return other

    @property
    def loss(self) -> Floats:
        return self._belief.loss[self._slot].astype(float)

    @property
    def loss_sd(self) -> Floats:
        slope, (own, shared, rate) = self._belief.slope.astype(float), self._belief.marginal
        return np.sqrt(np.maximum(own + slope * (2 * shared + slope * rate), 0))[self._slot]

    @property
    def covariance(self) -> Floats:
        """Of the losses."""
        slots, full = len(self._belief.loss), self._belief.covariance.astype(float)
        if self._wear.learned:
            full = full[:slots] + self._belief.slope[:, None] * full[slots:]
            full = full[:, :slots] + self._belief.slope * full[:, slots:]
        return full[np.ix_(self._slot, self._slot)]

    def forecast(self, points: Ints) -> Forecast:
        rows, loss = self._optics.sensitivity[points][:, self._slot].astype(float), self.loss
        lux = self._optics.lux_new[points] + rows @ loss
        covariance = rows @ self.covariance @ rows.T + self._shared_error(points, lux)
        usual = usual_surprise(self.loss_sd, self._wear.rate[self._slot])
        return Forecast(lux, rows, covariance, self._optics.noise, loss, usual)

    def take_in(self, points: Ints, lux: Floats, *, noise: float, changes: Mapping[int, float]) -> float:
        """Learn from readings, after freeing the losses with sudden `changes`. Returns the meter's gain."""
        belief, optics = self._belief, self._exact_optics() if changes else self._optics
        for luminaire, change in changes.items():
            slot = self._slot[luminaire]
            belief.loss[slot] = np.clip(belief.loss[slot] + change, 0, 1)
            belief.covariance[slot, slot] += _UNKNOWN**2
            belief.marginal[0, slot] += _UNKNOWN**2
        before = self._expected(points)
        optics = optics._replace(noise=float(noise))
        decisions.take_in(self._wear, optics, belief, self._policy.skewed, points, lux, len(points))
        if not optics.gain_error:
            return 1.0
        errors = self._shared_error(points, before) + noise**2 * np.eye(len(points))
        return 1 + optics.gain_error**2 * float(
            before @ np.linalg.solve(errors, lux - self._expected(points))
        )

    def decide(self) -> Bools:
        """Which luminaires the plan's rule replaces at a visit made now."""
        routine, following = self.schedule.for_decision(self.now, self.schedule.following(self.now))
        marks = np.zeros(len(self._belief.loss), bool)
        decisions.decide(self._wear, self._belief, routine, level(self._policy), self.now, following, marks)
        return marks[self._slot]

    def risks(self, month: float) -> Floats:
        """Each luminaire's probability of having failed by `month`."""
        risks = np.zeros(len(self._belief.loss))
        forecast.risks(self._wear, self._belief, float(max(month - self.now, 0)), risks)
        return np.clip(risks[self._slot], 0, 1)

    def points(self, visit: int) -> Ints:
        """What the plan reads if its visit of that number is made now."""
        sheet, routine = make_sheet(self._wear, self._optics), self.schedule.routine(visit)
        count = decisions.pick_points(self._wear, self._belief, routine, visit, sheet.points, sheet.lux)
        return sheet.points[:count]

    def _expected(self, points: Ints) -> Floats:
        return self._optics.lux_new[points] + self._optics.sensitivity[points] @ self._belief.loss

    def _shared_error(self, points: Ints, lux: Floats) -> Floats:
        error = self._optics.gain_error**2 * np.outer(lux, lux)
        return error + self._optics.residual[np.ix_(points, points)] if self._optics.residual.size else error

    def _exact_optics(self) -> Optics:
        """Local updates leave out faint luminaires, which is safe only if their losses are roughly known."""
        exact = Observer(self.building, negligible=0.0).optics(self.building.points)
        return exact._replace(residual=self._optics.residual)
