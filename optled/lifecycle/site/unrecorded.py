"""Luminaires that went dark before a takeover, and were replaced with no record.

Taken for the first ones, their light would make the product seem to last and the room seem bright. So a
room's first readings weigh each luminaire's possible ages, before the filter learns from them.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optled.arrays import Floats, Ints
from optled.lifecycle.driver import hazard
from optled.lifecycle.filter.shared_filter import bring_forward
from optled.lifecycle.filter.state import (
    BY_PACE,
    BY_WEAR,
    LOSS,
    OWN_VARIANCE,
    SUDDEN,
    WEAR_OUT,
    WITH_WEAR,
    room_part,
)
from optled.lifecycle.policy.controller import UpkeepController
from optled.site.diagnosis.tracker import UNKNOWN

# The ages are weighed afresh so many times, as the filter's estimates settle, and each time in so many steps.
_ROUNDS, _STEPS = 4, 10
# All luminaires move at once, and neighbours explain the same readings, so each takes part of its step.
_DAMPING = 0.6
# The chance that one is broken at the survey. Without it, its neighbours would all seem to be the first ones.
_BROKEN = 0.01
_BROKEN_VARIANCE = (UNKNOWN / 2) ** 2
_LEAST_VARIANCE = 1e-6


@lru_cache(maxsize=64)
def chances_of_ages(age: int, recorded: int, sudden: float, wear_out: float) -> Floats:
    """By age up to the record's `age`, if dark ones were replaced and only the last months were recorded."""
    lit = np.exp(-hazard(np.arange(age + 1), sudden, wear_out))
    goes_dark = -np.diff(lit)
    fitted = np.zeros(age + 1)  # by month
    fitted[0] = 1
    for month in range(1, age - recorded + 1):
        fitted[month] = fitted[month - 1 :: -1] @ goes_dark[:month]
    chances = fitted[::-1] * lit
    return chances / chances.sum() if chances.any() else np.eye(1, age + 1, age)[0]


class _Mixture(NamedTuple):
    """(luminaires, parts): each deviation as a mixture of normals."""

    chances: Floats
    means: Floats
    variances: Floats

    def moments(self) -> tuple[Floats, Floats]:
        chances = self.chances / self.chances.sum(axis=1, keepdims=True)
        mean = (chances * self.means).sum(axis=1)
        return mean, (chances * (self.variances + (self.means - mean[:, None]) ** 2)).sum(axis=1)

    def given(self, precision: Floats, pull: Floats) -> "_Mixture":
        """After a normal likelihood for each luminaire: its precision, and that times its mean."""
        variances = 1 / (1 / self.variances + precision[:, None])
        means = variances * (self.means / self.variances + pull[:, None])
        fit = means**2 / variances - self.means**2 / self.variances + np.log(variances / self.variances)
        fit[self.chances == 0] = -np.inf
        chances = self.chances * np.exp((fit - fit.max(axis=1, keepdims=True)) / 2)
        return _Mixture(chances / chances.sum(axis=1, keepdims=True), means, variances)


def _propagate(mixture: _Mixture, precision: Floats, pull: Floats) -> Floats:
    """The chances of each mixture's parts given a joint normal likelihood, by expectation propagation."""
    mean, widest = mixture.moments()
    weight, weighed = 1 / widest, mean / widest
    for _ in range(_STEPS):
        covariance = np.linalg.inv(precision + np.diag(weight))
        told = np.maximum(1 / np.diag(covariance) - weight, 0)
        pulled = covariance @ (pull + weighed) * (told + weight) - weighed
        after = mixture.given(told, pulled)
        mean, variance = after.moments()
        wanted = np.maximum(1 / variance - told, 1 / widest)  # two likely ages may ask for a negative one
        weight = weight + _DAMPING * (wanted - weight)
        weighed = weighed + _DAMPING * (mean * (wanted + told) - pulled - weighed)
    return after.chances


class _ByAge(NamedTuple):
    """(luminaires, ages): what each would give at that age, but for its flux, the walls and the level."""

    output: Floats
    variance: Floats
    through: Floats  # the output that a deviation of 1 takes away


class UnknownAges:
    """Some luminaires of a room that has never been read. Its last `recorded` months are in the record."""

    def __init__(self, controller: UpkeepController, room: int, luminaires: Ints, recorded: int) -> None:
        prior, belief = controller.prior, controller.belief
        oldest = np.minimum(controller.now - belief.born[luminaires], len(prior.depth) - 1)
        chances = np.zeros((len(luminaires), oldest.max(initial=0) + 1))
        for row, (age, product) in enumerate(zip(oldest.tolist(), belief.product[luminaires], strict=True)):
            rates = prior.products[product, [SUDDEN, WEAR_OUT]]
            chances[row, : age + 1] = chances_of_ages(age, recorded, *rates)
        in_doubt = np.count_nonzero(chances, axis=1) > 1
        self.room = room
        self.luminaires = luminaires[in_doubt]
        self._states = self.luminaires - prior.geometry.first[room]
        self._rows = np.arange(len(self.luminaires))
        self._chances = chances[in_doubt]
        self._ages = self._oldest = oldest[in_doubt]
        self._soiled = controller.now - belief.cleaned[self.luminaires]
        self._was_replacement = belief.is_replacement[self.luminaires]
        self._is_broken = np.zeros(len(self.luminaires), bool)
        before = _Mixture(self._chances, *self._deviations(self._by_age(controller)))
        self._mean, self._variance = before.moments()

    @property
    def replaced(self) -> Ints:
        """Those that more likely than not are newer than the record says."""
        return self.luminaires[self._ages < self._oldest]

    def _by_age(self, controller: UpkeepController) -> _ByAge:
        prior, belief = controller.prior, controller.belief
        ages = np.arange(self._chances.shape[1])
        product = belief.product[self.luminaires, None]
        is_replacement = self._was_replacement[:, None] | (ages < self._oldest[:, None])
        curve = belief.curves[product, is_replacement.astype(int), ages]
        through = prior.drive[product, ages] * belief.dirt[np.minimum(ages, self._soiled[:, None]), 1]
        own = prior.products[product, OWN_VARIANCE] * curve[..., BY_PACE] ** 2
        own += curve[..., WITH_WEAR] * curve[..., BY_WEAR]
        return _ByAge(through * (1 - curve[..., LOSS]), through**2 * own, np.maximum(through, 1e-9))

    def _deviations(self, by_age: _ByAge) -> tuple[Floats, Floats]:
        """The mean and the variance at each age, as a deviation from the age that is assumed."""
        output, _, through = (one[self._rows, self._ages, None] for one in by_age)
        return (output - by_age.output) / through, by_age.variance / through**2 + _LEAST_VARIANCE

    def assume(self, controller: UpkeepController, *, broken_too: bool = True) -> None:
        """Put them in a belief that has yet to take the survey in."""
        belief = controller.belief
        bring_forward(controller.prior, belief, self.room, controller.now)
        states, covariance = room_part(belief, self.room)
        chosen = broken_too | ~self._is_broken
        belief.local[states][self._states[chosen]] = self._mean[chosen]
        covariance[self._states[chosen], self._states[chosen]] = self._variance[chosen]
        newer, ages = self.replaced, self._ages[self._ages < self._oldest]
        belief.born[newer] = controller.now - ages
        belief.cleaned[newer] = np.maximum(belief.cleaned[newer], belief.born[newer])
        belief.stamp[newer] = ages
        belief.is_replacement[newer] = True

    def refine(self, learned: UpkeepController) -> None:
        """By a belief that has assumed them and then taken the survey in."""
        precision, pull = self._told(learned)
        by_age = self._by_age(learned)
        means, variances = self._deviations(by_age)
        dark = (by_age.output / by_age.through)[self._rows, self._ages]
        or_broken = _Mixture(
            np.column_stack([self._chances, np.full(len(dark), _BROKEN)]),
            np.column_stack([means, dark]),
            np.column_stack([variances, np.full(len(dark), _BROKEN_VARIANCE)]),
        )
        chances = _propagate(or_broken, precision, pull)
        self._is_broken = chances[:, -1] > 0.5
        chances = np.where(self._is_broken[:, None], self._chances, chances[:, :-1])
        chances /= chances.sum(axis=1, keepdims=True)
        self._mean, self._variance = _Mixture(chances, means, variances).moments()
        self._mean[self._is_broken] = dark[self._is_broken]
        self._variance[self._is_broken] = _BROKEN_VARIANCE
        newer = chances * (np.arange(chances.shape[1]) < self._oldest[:, None])
        # A replacement's age comes from its light, so that light must not also tell how the product ages.
        reach = np.minimum(np.abs(means[self._rows, self._oldest] - means[:, 0]), UNKNOWN)
        self._variance += newer.sum(axis=1) * reach**2
        self._redate(newer, by_age)

    def _told(self, learned: UpkeepController) -> tuple[Floats, Floats]:
        """What the survey alone says of the deviations: their precision, and that times their mean."""
        belief = learned.belief
        states, own = room_part(belief, self.room)
        regression = belief.regression[:, states][:, self._states]
        covariance = own[np.ix_(self._states, self._states)]
        precision = np.linalg.inv(covariance + regression.T @ belief.shared_covariance @ regression)
        pull = precision @ belief.local[states][self._states] - self._mean / self._variance
        return precision - np.diag(1 / self._variance), pull

    def _redate(self, newer: Floats, by_age: _ByAge) -> None:
        """A likely replacement gets its mean age as one, and the deviation that keeps its output."""
        ages = np.arange(newer.shape[1])
        chance = newer.sum(axis=1)
        likely = np.rint(newer @ ages / np.maximum(chance, 1e-300)).astype(np.int64)
        was, self._ages = self._ages, np.where(chance > 0.5, likely, self._oldest)
        output, _, through = (one[self._rows, was] for one in by_age)
        new_output, _, new_through = (one[self._rows, self._ages] for one in by_age)
        self._mean = (new_output - output + through * self._mean) / new_through
        self._variance = self._variance * (through / new_through) ** 2


def settle(controller: UpkeepController, rooms: list[UnknownAges], points: Ints, lux: Floats) -> None:
    """Give the belief the ages that this survey suggests. It has then yet to take the survey in."""
    for _ in range(_ROUNDS):
        trial = controller.copy()
        for one in rooms:
            one.assume(trial)
        trial.believe(points, lux)
        for one in rooms:
            one.refine(trial)
    for one in rooms:
        one.assume(controller, broken_too=False)  # those are left for the diagnosis to find
    controller.reconsider()
