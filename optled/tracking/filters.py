"""The filters behind one interface. Luminaires are in the case's order, and points index `Room.points`."""

import copy
from typing import Protocol

import numpy as np
from scipy import special

from optled.ageing.protocol import AssumedAgeing
from optled.arrays import Floats, Ints
from optled.errors import InputError
from optled.system.room import Room
from optled.tracking import forecast, moment
from optled.tracking.enkf import Ensemble
from optled.tracking.skewed import take_in
from optled.tracking.state import Optics, Wear, make_belief, shared_errors

_WORKING_SPACE = ("factor", "white", "white_lux")


class Filter(Protocol):
    def copy(self) -> "Filter": ...

    @property
    def loss(self) -> Floats: ...

    @property
    def loss_sd(self) -> Floats: ...

    def advance(self, months: float) -> None: ...

    def take_in(self, points: Ints, lux: Floats) -> None: ...

    def renew(self, luminaires: Ints, growth: Floats) -> None:
        """`growth` is each one's g where rates are known, and otherwise 0."""

    def risks(self, months: float) -> Floats:
        """Each luminaire's probability of being past its failure level `months` from now."""


class MomentFilter:
    """The kernels that the compiled loop calls. No visit may have over `most_readings`."""

    def __init__(
        self, wear: Wear, optics: Optics, order: Ints, *, skewed: bool, most_readings: int, notes: int
    ) -> None:
        self.wear, self.optics, self.slot, self.skewed = wear, optics, np.argsort(order), skewed
        correlated = most_readings if optics.residual.size else 0
        self.belief = make_belief(
            wear, correlated_readings=correlated, notes=notes, shared=shared_errors(optics)
        )
        moment.start(wear, self.belief, wear.growth)

    def copy(self) -> "MomentFilter":
        other, belief = copy.copy(self), self.belief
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
        slope, (own, shared, rate) = self.belief.slope.astype(float), self.belief.marginal
        return np.sqrt(np.maximum(own + slope * (2 * shared + slope * rate), 0))[self.slot]

    @property
    def covariance(self) -> Floats:
        """Of the losses."""
        slots, lean = len(self.belief.loss), self.belief.lean
        full = self.belief.covariance.astype(float) + lean.T @ lean
        if self.wear.learned:
            full = full[:slots] + self.belief.slope[:, None] * full[slots:]
            full = full[:, :slots] + self.belief.slope * full[:, slots:]
        return full[np.ix_(self.slot, self.slot)]

    def advance(self, months: float) -> None:
        moment.advance(self.wear, self.belief, float(months), self.skewed)

    def take_in(self, points: Ints, lux: Floats, optics: Optics | None = None) -> None:
        if not (optics or self.optics).low_rank and (lean := self.belief.lean).any():
            self.belief.covariance[:] += lean.T @ lean
            lean[:] = 0
        take_in(self.wear, optics or self.optics, self.belief, self.skewed, points, lux, len(points))

    def renew(self, luminaires: Ints, growth: Floats) -> None:
        for slot, told in sorted(zip(self.slot[luminaires], growth, strict=True)):
            moment.reset(self.wear, self.belief, slot, float(told))

    def risks(self, months: float) -> Floats:
        risks = np.zeros(len(self.belief.loss))
        forecast.risks(self.wear, self.belief, float(months), risks)
        return np.clip(risks[self.slot], 0, 1)


def _linear_model(room: Room, points: Ints, loss: Floats) -> tuple[Floats, Floats, Floats]:
    """The readings' rows of C, their lux when new, and the covariance of their errors."""
    model, grid = room.model, room.points[points]
    rows, new = model.sensitivity[grid], model.lux_new[grid]
    shared = room.gain_error * (new + rows @ loss)[:, None]
    if model.residual is not None:
        shared = np.hstack([shared, model.residual[grid]])
    return rows, new, room.noise**2 * np.eye(len(grid)) + shared @ shared.T


class EnsembleFilter:
    """The paper's ensemble Kalman filter."""

    def __init__(self, room: Room, rng: np.random.Generator) -> None:
        self._room, self._growth = room, np.array([one.growth for one in room.fleet.ageing])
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

    def take_in(self, points: Ints, lux: Floats) -> None:
        rows, new, errors = _linear_model(self._room, points, self.loss)
        self._ensemble.assimilate(rows, lux - new, errors)

    def renew(self, luminaires: Ints, growth: Floats) -> None:
        self._ensemble.reset(luminaires, np.where(growth > 0, growth, self._growth[luminaires]))


class OwnAgeingFilter:
    """A Kalman filter driven by a user's ageing model."""

    def __init__(self, room: Room, ageing: AssumedAgeing) -> None:
        if not callable(getattr(ageing, "moments", None)):
            raise InputError("To drive the filter, an ageing model needs a method moments(age).")
        self._room, self._ageing = room, ageing
        self._failure = np.array([one.failure for one in room.fleet.ageing])
        self.loss, self._age = np.zeros((2, len(self._failure)))
        self._covariance = np.zeros((len(self._failure),) * 2)

    def copy(self) -> "OwnAgeingFilter":
        other = copy.copy(self)
        other.loss, other._age, other._covariance = (
            self.loss.copy(),
            self._age.copy(),
            self._covariance.copy(),
        )
        return other

    @property
    def loss_sd(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self._covariance), 0))

    def _step(self, months: float) -> Floats:
        before, after = (
            np.array(np.broadcast_arrays(*self._ageing.moments(age), age)[:2], float)
            for age in (self._age.copy(), self._age + months)
        )
        if not np.isfinite(step := after - before).all() or (step[1] < -1e-12).any():
            raise InputError(
                "moments(age) must give finite numbers, and a variance that never falls with age."
            )
        return step

    def advance(self, months: float) -> None:
        mean, variance = self._step(months)
        self.loss, self._age = self.loss + mean, self._age + months
        self._covariance += np.diag(variance)

    def take_in(self, points: Ints, lux: Floats) -> None:
        H, new, omega = _linear_model(self._room, points, self.loss)
        cross = self._covariance @ H.T
        K = np.linalg.solve(H @ cross + omega, cross.T).T
        self.loss = self.loss + K @ (lux - new - H @ self.loss)
        self._covariance -= (K @ cross.T + cross @ K.T) / 2

    def renew(self, luminaires: Ints, growth: Floats) -> None:
        self.loss[luminaires] = self._age[luminaires] = 0
        self._covariance[luminaires] = self._covariance[:, luminaires] = 0

    def risks(self, months: float) -> Floats:
        mean, variance = self._step(months)
        sd = np.sqrt(np.maximum(self.loss_sd**2 + variance, 1e-24))
        return special.ndtr((self.loss + mean - self._failure) / sd)
