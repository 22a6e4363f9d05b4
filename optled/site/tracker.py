"""The simulator's controller, driven one real event at a time.

Times are months from the plan's start. Luminaires are in the case's order, and points index `Room.points`.
"""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from optled.arrays import Floats, Ints
from optled.policy.controller import VisitController, Work
from optled.policy.inputs import FilterInputs
from optled.policy.policy import Policy
from optled.site.diagnosis import Forecast, usual_surprise
from optled.system.room import Room

# The sd given to a loss that has changed suddenly: wide enough for the readings alone to settle it.
_UNKNOWN = 0.3


class Tracker(VisitController):
    """`doubt` is a covariance of the model's error at the points. No visit has over `most_readings`."""

    def __init__(
        self, room: Room, policy: Policy, *, doubt: Floats | None = None, most_readings: int = 0
    ) -> None:
        # Nobody can tell a real building's filter each luminaire's rate.
        inputs = FilterInputs(replace(room, learned=True))
        optics = inputs.optics(room.points)
        if doubt is not None:
            optics = optics._replace(residual=optics.residual + doubt if optics.residual.size else doubt)
        super().__init__(
            inputs, policy, inputs.moment_filter(optics, skewed=policy.skewed, most_readings=most_readings)
        )
        self.failure = np.array([ageing.failure for ageing in room.fleet.ageing])

    def advance_to(self, month: float) -> None:
        super().advance_to(month)
        self.caught_up()

    def renew(self, luminaires: Iterable[int]) -> None:
        self.record(Work(np.array(list(luminaires), np.int64)))

    def ahead(self, month: float, renewed: Iterable[int] = ()) -> "Tracker":
        """A copy, for looking only, that has had `renewed` replaced now and has reached `month`."""
        other = copy.copy(self)
        other.filter, other._fitted = self.filter.copy(), self._fitted.copy()
        other.renew(renewed)
        other.advance_to(month)
        return other

    @property
    def loss(self) -> Floats:
        return self.filter.loss

    @property
    def loss_sd(self) -> Floats:
        return self.filter.loss_sd

    def forecast(self, points: Ints) -> Forecast:
        optics, slot = self.filter.optics, self.filter.slot
        rows, loss = optics.sensitivity[points][:, slot].astype(float), self.loss
        lux = optics.lux_new[points] + rows @ loss
        covariance = rows @ self.filter.covariance @ rows.T + self._shared_error(points, lux)
        usual = usual_surprise(self.loss_sd, self.filter.wear.rate[slot])
        return Forecast(lux, rows, covariance, optics.noise, loss, usual)

    def learn(self, points: Ints, lux: Floats, *, noise: float, changes: Mapping[int, float]) -> float:
        """Learn from readings, after freeing the losses with sudden `changes`. Returns the meter's gain."""
        belief, optics = self.filter.belief, self.filter.optics
        if changes:
            # Local updates leave out faint luminaires, which is safe only if their losses are roughly known.
            exact = FilterInputs(self.room, negligible=0.0).optics(self.room.points)
            optics = exact._replace(residual=optics.residual)
        for luminaire, change in changes.items():
            slot = self.filter.slot[luminaire]
            belief.loss[slot] = np.clip(belief.loss[slot] + change, 0, 1)
            belief.covariance[slot, slot] += _UNKNOWN**2
            belief.marginal[0, slot] += _UNKNOWN**2
        before = self._expected(points)
        self.filter.take_in(points, lux, optics._replace(noise=float(noise)))
        if not optics.gain_error:
            return 1.0
        errors = self._shared_error(points, before) + noise**2 * np.eye(len(points))
        return 1 + optics.gain_error**2 * float(
            before @ np.linalg.solve(errors, lux - self._expected(points))
        )

    def order(self) -> Ints:
        """Which luminaires the plan's rule replaces at a visit made now."""
        following = self.schedule.following(self.now)
        return self.decide(following, self.schedule.month(following))

    def _expected(self, points: Ints) -> Floats:
        return self.room.model.lux_new[self.room.points[points]] + self.room.readable[points] @ self.loss

    def _shared_error(self, points: Ints, lux: Floats) -> Floats:
        optics = self.filter.optics
        error = optics.gain_error**2 * np.outer(lux, lux)
        return error + optics.residual[np.ix_(points, points)] if optics.residual.size else error
