"""The belief: one normal distribution over the whole building, and how time and work change it.

m, P    the mean and covariance of the state
state   a value of the state, or a row for each of many. Its entries may be complex: see `derivatives`
"""

from dataclasses import dataclass, replace

import numpy as np

from optled.ageing.model import shape_gained
from optled.arrays import Floats, Ints
from optled.core.controller import Work
from optled.lifecycle.building import Building
from optled.lifecycle.reference import light
from optled.lifecycle.reference.derivatives import NUDGE, at_least, slope
from optled.lifecycle.reference.light import Numbers
from optled.lifecycle.reference.states import States

# A forecast of no light at all would have no logarithm.
LEAST_LUX = 1e-6


@dataclass(frozen=True, eq=False)
class Belief:
    states: States
    mean: Floats
    covariance: Floats
    fitted: Ints  # by luminaire: the month
    cleaned: Ints
    carried_to: Ints  # the age for which its deviation stands
    flux: Floats
    visits: int = 0
    last_visit: int = 0

    @classmethod
    def when_new(cls, building: Building) -> "Belief":
        states = States(building)
        months = np.zeros(len(building.luminaires), np.int64)
        mean = np.zeros(len(states.variance))
        return cls(states, mean, np.diag(states.variance), months, months, months, np.ones(len(months)))

    def age(self, luminaires: Ints, month: int) -> Ints:
        return np.minimum(month - self.fitted[luminaires], self.states.oldest)

    def driven(self, luminaires: Ints, month: int) -> Floats:
        """Each one's flux, times its driver's factor."""
        return self.flux[luminaires] * self.states.drives.at(luminaires, self.age(luminaires, month))

    def _wear(self, unknown: light.Unknowns, luminaires: Ints, age: Ints, own: complex = 0.0) -> Numbers:
        """The mean of the gamma process, for luminaires whose ln g is `own` above their product's."""
        states = self.states
        growth = states.growth[luminaires] * light.pace(unknown, self.fitted[luminaires] > 0) * np.exp(own)
        return shape_gained(states.shape[luminaires], growth, 0, age) / states.rate[luminaires]  # (13)

    def _deviation_covariance(self, luminaires: Ints, ages: Ints) -> Floats:
        """(2, 2, luminaires): of each one's deviation at an earlier and a later age, the rows of `ages`."""
        unknown = self.states.unknowns(self.mean, luminaires)
        wear = self._wear(unknown, luminaires, ages)
        by_pace = slope(light.loss(unknown, self._wear(unknown, luminaires, ages, own=NUDGE)))
        by_wear = slope(light.loss(unknown, wear + NUDGE))
        of_pace = self.states.own_variance[luminaires]
        of_wear = np.minimum(wear[:, None], wear) / self.states.rate[luminaires]
        return by_pace[:, None] * of_pace * by_pace + by_wear[:, None] * of_wear * by_wear  # (14)

    def carried(self, luminaires: Ints, month: int) -> "Belief":
        """With these luminaires' deviations standing for `month`."""
        carried_to = self.carried_to.copy()
        carried_to[luminaires] = self.age(luminaires, month)
        ages = np.array([self.carried_to[luminaires], carried_to[luminaires]])
        (before, between), (_, after) = self._deviation_covariance(luminaires, ages)
        factor = np.divide(between, before, out=np.zeros(len(luminaires)), where=before > 0)  # (15)
        added = np.maximum(after - factor * between, 0)  # (15)
        unknown = self.states.unknowns(self.mean, luminaires)
        earlier, later = light.loss(unknown, self._wear(unknown, luminaires, ages)).real
        deviation = self.mean[self.states.deviations[luminaires]]
        falls = (deviation < 0) & (later + factor * deviation < earlier + deviation)
        factor[falls] = 1 - (later - earlier)[falls] / deviation[falls]  # (15)
        scaled = self.scaled(self.states.deviations[luminaires], factor, added)
        return replace(scaled, carried_to=carried_to)

    def scaled(self, places: Ints, factor: Floats | float, added: Floats | float) -> "Belief":
        """With the states at `places` multiplied by `factor`, plus independent errors of variance `added`."""
        F = np.ones(len(self.mean))
        F[places] = factor
        P = F[:, None] * self.covariance * F
        P[places, places] += added
        return replace(self, mean=F * self.mean, covariance=P)

    def after(self, work: Work, month: int) -> "Belief":
        """Equation 16. A replacement forgets only its own deviation."""
        is_new = np.zeros(len(self.fitted), bool)
        is_new[work.replace] = True
        flux = self.flux.copy()
        flux[work.replace] = work.fluxes
        is_clean = is_new.copy()
        for room in work.clean:
            is_clean[self.states.rooms[room].luminaires] = True
        return replace(
            self.scaled(self.states.deviations[is_new], 0.0, 0.0),
            fitted=np.where(is_new, month, self.fitted),
            cleaned=np.where(is_clean, month, self.cleaned),
            carried_to=np.where(is_new, 0, self.carried_to),
            flux=flux,
        )

    def kept(self, state: Numbers, luminaires: Ints) -> Numbers:
        """The share of their light that ageing has left, in the month to which they were carried."""
        unknown = self.states.unknowns(state, luminaires)
        curve = light.loss(unknown, self._wear(unknown, luminaires, self.carried_to[luminaires]))  # (13)
        deviation = state[..., self.states.deviations[luminaires]]
        return np.where(curve.real < 1, at_least(1 - curve - deviation, 0.0), 0.0)  # (17)

    def outputs(self, state: Numbers, luminaires: Ints, month: int) -> Numbers:
        """The one function for the light. The luminaires must have been carried to `month`."""
        states = self.states
        since_cleaned = np.minimum(month - self.cleaned[luminaires], states.oldest)
        unknown = states.unknowns(state, luminaires)
        kept = self.driven(luminaires, month) * self.kept(state, luminaires)
        return light.output(unknown, kept, states.building.dirt, since_cleaned, min(month, states.oldest))


def regression(P: Floats, given: Ints) -> Floats:
    """B: how the mean of every state moves with those at the places `given`."""
    B = P[:, given] @ np.linalg.pinv(P[np.ix_(given, given)], hermitian=True)  # (18)
    B[given] = np.eye(len(given))  # even for one that is known exactly
    return B


def explained(P: Floats, given: Ints) -> Floats:
    """The part of P that knowing the states at `given` would remove."""
    return regression(P, given) @ P[given]  # (18)
