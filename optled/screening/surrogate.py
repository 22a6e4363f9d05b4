"""A Gaussian process through noisy means.

scikit-learn's cannot take errors that are correlated, as those of common random numbers are.

gaps   (d, n, m): the squared distance along each of d parameters between two sets of points
theta  the logarithms of each parameter's length, of the signal's variance, and of the variance of
       roughness, which differs even between neighbours
"""

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from optled.arrays import Floats

_FIT_STEPS = 15
# The normal prior of each part of theta. A length's centre is for one parameter, and grows as their root.
_LENGTH, _LENGTH_SD = np.log(0.3), 0.8
_SIGNAL, _SIGNAL_SD = 1.0, 1.5
_ROUGH, _ROUGH_SD = -7.0, 2.5


def _matern(squared: Floats) -> tuple[Floats, Floats]:
    """Matérn's 5/2 correlation, and minus twice its slope in the squared distance."""
    r = np.sqrt(5 * squared)
    decay = np.exp(-r)
    return (1 + r + r * r / 3) * decay, 5 / 3 * (1 + r) * decay


class Surrogate:
    """`means` should be of the order of 1, and `errors` is the covariance of their errors."""

    def __init__(self, gaps: Floats, means: Floats, errors: Floats) -> None:
        self._gaps = gaps
        self._errors = errors
        self._level = float(means.mean())
        self._residuals = means - self._level
        dimensions = len(gaps)
        self._centre = np.r_[np.full(dimensions, _LENGTH + np.log(dimensions) / 2), _SIGNAL, _ROUGH]
        self._spread = np.r_[np.full(dimensions, _LENGTH_SD), _SIGNAL_SD, _ROUGH_SD]
        fit = minimize(
            self._misfit,
            np.zeros(dimensions + 2),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-4, 4)] * (dimensions + 2),
            options={"maxfun": _FIT_STEPS, "ftol": 1e-4},
        )
        self._misfit(fit.x)

    def _misfit(self, scores: Floats) -> tuple[float, Floats]:
        """Set theta to so many prior sds from its centre. Give minus its log posterior, and the slope."""
        theta = self._centre + self._spread * scores
        self._weights = np.exp(-2 * theta[:-2])
        self._signal, self._rough = np.exp(theta[-2:])
        correlation, slope = _matern(np.tensordot(self._weights, self._gaps, 1))
        covariance = self._signal * correlation + self._errors
        covariance.flat[:: len(covariance) + 1] += self._rough + 1e-9 * self._signal
        factor, _ = lapack.dpotrf(covariance, lower=True)
        self._whitening, _ = lapack.dtrtri(factor, lower=True)
        precision = self._whitening.T @ self._whitening
        self._pull = precision @ self._residuals
        value = self._residuals @ self._pull / 2 + np.log(factor.diagonal()).sum() + scores @ scores / 2
        pressure = (precision - np.outer(self._pull, self._pull)) / 2
        gradient = np.r_[
            self._signal * self._weights * np.tensordot(self._gaps, pressure * slope, 2),
            self._signal * (pressure * correlation).sum(),
            self._rough * pressure.trace(),
        ]
        return float(value), self._spread * gradient + scores

    def prior(self, gaps: Floats) -> Floats:
        return self._signal * _matern(np.tensordot(self._weights, gaps, 1))[0]

    def mean(self, gaps: Floats) -> Floats:
        """`gaps` are from some points to those that were measured."""
        return self._level + self.prior(gaps) @ self._pull

    def posterior(self, gaps: Floats) -> "Posterior":
        prior = self.prior(gaps)
        explained = self._whitening @ prior.T
        variance = self._signal + self._rough - (explained**2).sum(axis=0)
        return Posterior(self, self._level + prior @ self._pull, variance, explained)


class Posterior:
    """At some points, of which those that are chosen count as measured from then on."""

    def __init__(self, surrogate: Surrogate, mean: Floats, variance: Floats, explained: Floats) -> None:
        self.mean = mean
        self._surrogate = surrogate
        self._variance = variance
        self._explained = explained

    @property
    def sd(self) -> Floats:
        return np.sqrt(np.maximum(self._variance, 1e-12))

    def expect(self, point: int, gaps: Floats, error_variance: float) -> None:
        """`gaps` are from all the points to that one."""
        covariance = self._surrogate.prior(gaps)[:, 0] - self._explained[:, point] @ self._explained
        learned = covariance / np.sqrt(self.sd[point] ** 2 + error_variance)
        self._explained = np.vstack([self._explained, learned])
        self._variance = self._variance - learned**2
