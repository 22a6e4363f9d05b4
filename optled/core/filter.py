"""What a rule about single luminaires needs of a filter, and the filter for a user's own ageing model.

Luminaires are in the case's order, and points index `Room.points`.
"""

import copy
from typing import Any, Protocol, runtime_checkable

import numpy as np
from scipy import special

from optled.ageing.protocol import AssumedAgeing
from optled.arrays import Floats, Ints
from optled.core.controller import Controller
from optled.core.room import Room
from optled.errors import InputError


class Filter(Protocol):
    def copy(self) -> "Filter": ...

    @property
    def loss(self) -> Floats: ...

    @property
    def loss_sd(self) -> Floats: ...

    def advance(self, months: float) -> None: ...

    def update(self, points: Ints, lux: Floats) -> None: ...

    def renew(self, luminaires: Ints, growth: Floats) -> None:
        """`growth` is each one's g where rates are known, and otherwise 0."""

    def risks(self, months: float) -> Floats:
        """Each luminaire's probability of being past its failure level `months` from now."""


@runtime_checkable
class FilteredPolicy(Protocol):
    """A policy for one room that runs on any `Filter`, and so in any problem's world."""

    @property
    def is_built_in(self) -> bool: ...

    def to_json(self) -> dict[str, Any]: ...

    def check(self, room: Room) -> None: ...

    def until(self, horizon: int) -> "FilteredPolicy": ...

    def controller(self, room: Room, filter: Filter, rng: np.random.Generator) -> Controller: ...


def linear_model(room: Room, points: Ints, loss: Floats) -> tuple[Floats, Floats, Floats]:
    """The readings' rows of C, their lux when new, and the covariance of their errors."""
    model = room.model
    grid = room.points[points]
    rows, new = model.sensitivity[grid], model.lux_new[grid]
    shared = room.gain_error * (new + rows @ loss)[:, None]
    if model.residual is not None:
        shared = np.hstack([shared, model.residual[grid]])
    return rows, new, room.noise**2 * np.eye(len(grid)) + shared @ shared.T


class OwnAgeingFilter:
    """A Kalman filter driven by a user's ageing model."""

    def __init__(self, room: Room, ageing: AssumedAgeing) -> None:
        if not callable(getattr(ageing, "moments", None)):
            raise InputError("To drive the filter, an ageing model needs a method moments(age).")
        self._room = room
        self._ageing = ageing
        self._failure = np.array([one.failure for one in room.fleet.ageing])
        self.loss, self._age = np.zeros((2, len(self._failure)))
        self._covariance = np.zeros((len(self._failure),) * 2)

    def copy(self) -> "OwnAgeingFilter":
        other = copy.copy(self)
        other.loss = self.loss.copy()
        other._age = self._age.copy()
        other._covariance = self._covariance.copy()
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
        self.loss = self.loss + mean
        self._age = self._age + months
        self._covariance += np.diag(variance)

    def update(self, points: Ints, lux: Floats) -> None:
        H, new, omega = linear_model(self._room, points, self.loss)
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
