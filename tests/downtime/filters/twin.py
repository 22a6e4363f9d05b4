"""The moment filter as a textbook extended Kalman filter, and the fast one behind the same methods."""

import numpy as np
from scipy import special

from optled.downtime.filters import forecast, moment
from optled.downtime.filters.skewed import update
from optled.downtime.filters.state import make_belief
from optled.downtime.policy.inputs import FilterInputs

_NODES = np.linspace(-6, 6, 241)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def reading_errors(room, points, loss):
    """The covariance of the errors of readings at these positions in `room.points`."""
    model, rows = room.model, room.points[points]
    lux = model.lux_new[rows] + model.sensitivity[rows] @ loss
    omega = room.noise**2 * np.eye(len(rows)) + room.gain_error**2 * np.outer(lux, lux)
    return omega if model.residual is None else omega + model.residual[rows] @ model.residual[rows].T


class Twin:
    """Double precision, dense matrices and all of a visit's readings at once. The state is (loss, ln g)."""

    def __init__(self, room, growth):
        self.room, self.count = room, len(growth)
        columns = [(one.shape, one.rate, one.failure, one.spread) for one in room.fleet.ageing]
        self.shape, self.rate, self.failure, self.spread = np.transpose(columns)
        self.x, self.P = np.zeros(2 * self.count), np.zeros((2 * self.count,) * 2)
        self.age = np.zeros(self.count)
        for luminaire, g in enumerate(growth):
            self.reset(luminaire, g)

    @property
    def loss(self):
        return self.x[: self.count]

    @property
    def covariance(self):
        return self.P[: self.count, : self.count]

    def reset(self, luminaire, growth):
        both = [luminaire, self.count + luminaire]
        self.x[both], self.age[luminaire] = (0, np.log(growth)), 0
        self.P[both] = self.P[:, both] = 0
        self.P[both[1], both[1]] = self.room.learned * self.spread[luminaire] ** 2

    def _ahead(self, months):
        """The mean step, and the covariance before the gamma increment. Derivatives are by differences."""
        h = 1e-4
        g = np.exp(self.x[self.count :] + np.array([[-h], [0], [h]]))
        below, step, above = self.shape / self.rate * (np.exp(g * (self.age + months)) - np.exp(g * self.age))
        F = np.eye(2 * self.count) + np.diag((above - below) / (2 * h), self.count)
        bend = (above - 2 * step + below) / h**2
        return step + bend * np.diag(self.P)[self.count :] / 2, F @ self.P @ F.T

    def advance(self, months):
        step, self.P = self._ahead(months)
        self.P[: self.count, : self.count] += np.diag(step / self.rate)
        self.x[: self.count] += step
        self.age += months

    def assimilate(self, points, lux):
        model, rows = self.room.model, self.room.points[points]
        H = np.hstack([model.sensitivity[rows], np.zeros((len(rows), self.count))])
        S = H @ self.P @ H.T + reading_errors(self.room, points, self.loss)
        K = self.P @ H.T @ np.linalg.inv(S)
        self.x = self.x + K @ (lux - model.lux_new[rows] - H @ self.x)
        self.P = self.P - K @ S @ K.T

    def risks(self, months):
        step, P = self._ahead(months)
        hidden = (self.failure - self.loss)[:, None] - np.sqrt(np.diag(P)[: self.count, None]) * _NODES
        shape, rate = (self.rate * step)[:, None], self.rate[:, None]
        return special.gammaincc(shape, rate * np.maximum(hidden, 0)) @ _WEIGHTS


class Fast:
    """The compiled filter, with luminaires in the case's order. It is given no simulated truth."""

    def __init__(self, room, growth, *, skewed=False, **options):
        self.inputs = inputs = FilterInputs(room, **options)
        self.wear, self.optics, self.skewed = inputs.wear, inputs.optics(room.points), skewed
        self.slot = np.argsort(inputs.order)
        self.belief = make_belief(self.wear, correlated_readings=len(room.points))
        by_slot = np.zeros_like(self.wear.growth)
        by_slot[self.slot] = growth
        moment.start(self.wear, self.belief, by_slot)

    @property
    def loss(self):
        return self.belief.loss[self.slot]

    @property
    def covariance(self):
        mix = np.eye(len(self.belief.loss))
        if self.wear.learned:
            mix = np.hstack([mix, np.diag(self.belief.slope)])
        return mix[self.slot] @ self.belief.covariance @ mix[self.slot].T

    def reset(self, luminaire, growth):
        moment.reset(self.wear, self.belief, self.slot[luminaire], float(growth))

    def advance(self, months):
        moment.advance(self.wear, self.belief, float(months), self.skewed)

    def assimilate(self, points, lux):
        points, lux = np.array(points, np.int64), np.array(lux, float)
        update(self.wear, self.optics, self.belief, self.skewed, points, lux, len(points))

    def risks(self, months):
        out = np.zeros(len(self.belief.loss))
        forecast.risks(self.wear, self.belief, float(months), out)
        return out[self.slot]


class Hidden:
    """True losses and readings from NumPy's own generator."""

    def __init__(self, room, seed):
        self.room, self.rng = room, np.random.default_rng(seed)
        columns = [(one.shape, one.rate, one.growth, one.spread) for one in room.fleet.ageing]
        self.shape, self.rate, self.median, self.spread = np.transpose(columns)
        self.loss, self.age, self.growth = np.zeros((3, len(columns)))
        for luminaire in range(len(columns)):
            self.renew(luminaire)

    @property
    def told(self):
        """The g that the filter may know."""
        return self.median if self.room.learned else self.growth

    def renew(self, luminaire):
        self.loss[luminaire] = self.age[luminaire] = 0
        self.growth[luminaire] = self.median[luminaire] * self.rng.lognormal(0, self.spread[luminaire])

    def advance(self, months):
        shape = self.shape * (np.exp(self.growth * (self.age + months)) - np.exp(self.growth * self.age))
        self.loss += self.rng.gamma(shape, 1 / self.rate)
        self.age += months

    def read(self, count):
        """This many random points, and their readings."""
        points = self.rng.choice(len(self.room.points), count, replace=False)
        model, rows = self.room.model, self.room.points[points]
        root = np.linalg.cholesky(reading_errors(self.room, points, self.loss))
        errors = root @ self.rng.standard_normal(count)
        return points, model.lux_new[rows] + model.sensitivity[rows] @ self.loss + errors
