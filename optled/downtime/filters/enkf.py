"""The paper's stochastic ensemble Kalman filter.

X      (states, members): losses, followed by each member's ln g when rates are learned
H, d   the rows of the observation model that were read, and their intercepts
omega  the covariance of the readings' errors
"""

from collections.abc import Sequence

import numpy as np

from optled.ageing.model import AgeingModel, assumed_spread, shape_gained
from optled.arrays import Floats, Ints
from optled.kernels.gamma_lanes import draw_gamma
from optled.kernels.streams import fill_normal


def _key(rng: np.random.Generator) -> np.uint64:
    return rng.integers(2**64, dtype=np.uint64)


def analyse(X: Floats, H: Floats, observed: Floats, omega: Floats, rng: np.random.Generator) -> None:
    """Update X in place with perturbed observations. `observed` is the readings less d."""
    members = X.shape[1]
    xi = np.empty((len(H), members), X.dtype)
    fill_normal(_key(rng), xi)
    Y = H @ X[: H.shape[1]]
    B = Y - Y.mean(axis=1, keepdims=True)
    # B sums to zero over the members, so X needs no centring.
    Pxy = X @ B.T / (members - 1)
    Pyy = B @ B.T / (members - 1) + omega
    K = np.linalg.solve(Pyy, Pxy.T).T.astype(X.dtype)
    X += K @ (observed.astype(X.dtype)[:, None] + np.linalg.cholesky(omega).astype(X.dtype) @ xi - Y)


class Ensemble:
    """An ensemble of every luminaire's loss.

    Gamma increments add, so one draw covers all the months to the next visit. The same draw serves the risk
    forecast and, for the luminaires that stay, the step itself.
    """

    def __init__(
        self,
        ageing: Sequence[AgeingModel],
        growth: Floats,
        rng: np.random.Generator,
        *,
        learned: bool,
        members: int = 1000,
    ) -> None:
        count = len(ageing)
        spreads = {model: assumed_spread(model) for model in set(ageing)}
        columns = np.array([(one.shape, one.rate, one.failure, spreads[one]) for one in ageing], np.float32)
        self._shape, self._rate, self._failure, self._spread = columns.T[:, :, None]
        self._rng = rng
        self._learned = learned
        self._state = np.zeros((2 * count if learned else count, members), np.float32)
        self._count = count
        self._age, self._growth = np.zeros((2, count, 1), np.float32)
        self._step = np.zeros_like(self.loss)
        self._drawn_for = np.full(count, np.nan)
        self.reset(np.arange(count), growth)

    @property
    def loss(self) -> Floats:
        return self._state[: self._count]

    @property
    def _shift(self) -> Floats:
        return self._state[self._count :]

    def reset(self, luminaires: Ints, growth: Floats) -> None:
        self.loss[luminaires] = self._age[luminaires] = 0
        self._growth[luminaires, 0] = growth
        self._drawn_for[luminaires] = np.nan
        if self._learned:
            draws = self._rng.standard_normal((len(luminaires), self.loss.shape[1]))
            self._shift[luminaires] = self._spread[luminaires] * draws

    def _draw(self, months: float) -> Floats:
        stale = np.flatnonzero(self._drawn_for != months)
        g = self._growth[stale] * np.exp(self._shift[stale]) if self._learned else self._growth[stale]
        shapes = shape_gained(self._shape[stale], g, self._age[stale].astype(g.dtype), g.dtype.type(months))
        draws = np.empty((len(stale), self.loss.shape[1]), np.float32)
        np.minimum(shapes, 1e30, out=draws)
        draw_gamma(_key(self._rng), draws.ravel())
        self._step[stale] = draws / self._rate[stale]
        self._drawn_for[:] = months
        return self._step

    def advance(self, months: float) -> None:
        np.minimum(self.loss + self._draw(months), 1, out=self.loss)
        self._age += months
        self._drawn_for[:] = np.nan

    def assimilate(self, H: Floats, observed: Floats, omega: Floats) -> None:
        analyse(self._state, H.astype(np.float32), observed, omega, self._rng)
        self._drawn_for[:] = np.nan

    def risks(self, months: float) -> Floats:
        """The share of members in which each luminaire is past its failure level `months` from now."""
        return np.count_nonzero(self.loss + self._draw(months) > self._failure, axis=1) / self.loss.shape[1]
