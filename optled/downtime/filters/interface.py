"""The moment filter and the ensemble filter, each as a `Filter`."""

import copy

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.filter import linear_model
from optled.core.room import Room
from optled.downtime.filters import forecast, moment
from optled.downtime.filters.enkf import Ensemble
from optled.downtime.filters.skewed import update
from optled.downtime.filters.state import Optics, Wear, make_belief, shared_errors

_WORKING_SPACE = ("factor", "white", "white_lux")


class MomentFilter:
    """The kernels that the compiled loop calls. No visit may have over `most_readings`."""

    def __init__(
        self, wear: Wear, optics: Optics, order: Ints, *, skewed: bool, most_readings: int, notes: int
    ) -> None:
        self.wear = wear
        self.optics = optics
        self.slot = np.argsort(order)
        self.skewed = skewed
        correlated = most_readings if optics.residual.size else 0
        self.belief = make_belief(
            wear, correlated_readings=correlated, notes=notes, shared=shared_errors(optics)
        )
        moment.start(wear, self.belief, wear.growth)

    def copy(self) -> "MomentFilter":
        other = copy.copy(self)
        belief = self.belief
        other.belief = make_belief(
            self.wear,
            correlated_readings=len(belief.factor),
            notes=len(belief.notes),
            shared=shared_errors(self.optics),
        )
        for name, array in other.belief._asdict().items():
            if name not in _WORKING_SPACE:
                array[...] = getattr(belief, name)
        return other

    @property
    def loss(self) -> Floats:
        return self.belief.loss[self.slot].astype(float)

    @property
    def loss_sd(self) -> Floats:
        slope = self.belief.slope.astype(float)
        own, shared, rate = self.belief.marginal
        return np.sqrt(np.maximum(own + slope * (2 * shared + slope * rate), 0))[self.slot]

    @property
    def covariance(self) -> Floats:
        """Of the losses."""
        slots = len(self.belief.loss)
        patterns = self.belief.patterns
        full = self.belief.covariance.astype(float) + patterns.T @ patterns
        if self.wear.learned:
            full = full[:slots] + self.belief.slope[:, None] * full[slots:]
            full = full[:, :slots] + self.belief.slope * full[:, slots:]
        return full[np.ix_(self.slot, self.slot)]

    def advance(self, months: float) -> None:
        moment.advance(self.wear, self.belief, float(months), self.skewed)

    def update(self, points: Ints, lux: Floats, optics: Optics | None = None) -> None:
        if not (optics or self.optics).low_rank and (patterns := self.belief.patterns).any():
            self.belief.covariance[:] += patterns.T @ patterns
            patterns[:] = 0
        update(self.wear, optics or self.optics, self.belief, self.skewed, points, lux, len(points))

    def renew(self, luminaires: Ints, growth: Floats) -> None:
        for slot, told in sorted(zip(self.slot[luminaires], growth, strict=True)):
            moment.reset(self.wear, self.belief, slot, float(told))

    def risks(self, months: float) -> Floats:
        risks = np.zeros(len(self.belief.loss))
        forecast.risks(self.wear, self.belief, float(months), risks)
        return np.clip(risks[self.slot], 0, 1)


class EnsembleFilter:
    """The paper's ensemble Kalman filter."""

    def __init__(self, room: Room, rng: np.random.Generator) -> None:
        self._room = room
        self._growth = np.array([one.growth for one in room.fleet.ageing])
        self._ensemble = Ensemble(room.fleet.ageing, self._growth, rng, learned=room.learned)

    def copy(self) -> "EnsembleFilter":
        other = copy.copy(self)
        other._ensemble = copy.deepcopy(self._ensemble)
        return other

    def advance(self, months: float) -> None:
        self._ensemble.advance(months)

    def risks(self, months: float) -> Floats:
        return self._ensemble.risks(months)

    @property
    def loss(self) -> Floats:
        return self._ensemble.loss.mean(axis=1).astype(float)

    @property
    def loss_sd(self) -> Floats:
        return self._ensemble.loss.std(axis=1).astype(float)

    def update(self, points: Ints, lux: Floats) -> None:
        rows, new, errors = linear_model(self._room, points, self.loss)
        self._ensemble.assimilate(rows, lux - new, errors)

    def renew(self, luminaires: Ints, growth: Floats) -> None:
        self._ensemble.reset(luminaires, np.where(growth > 0, growth, self._growth[luminaires]))
