"""The exact maximum-likelihood fit of a stationary gamma process, for readings without noise."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from optled.calibration.readings import Batch


@dataclass(frozen=True)
class StationaryFit:
    """Loss in percent after t hours is Gamma(`shape_per_hour` * t, `rate_per_percent`), for every unit."""

    celsius: float | None
    shape_per_hour: float
    rate_per_percent: float
    log_likelihood: float


def fit_stationary(batch: Batch) -> StationaryFit | None:
    """None unless every step adds to the loss, as this model demands, and the steps vary."""
    hours = np.concatenate([np.diff(unit.hours, prepend=0) for unit in batch.units])
    steps = np.concatenate([np.diff(100 * unit.loss, prepend=0) for unit in batch.units])
    if steps.min() <= 0:
        return None
    pace = steps.sum() / hours.sum()

    def score(log_shape: float) -> float:
        shape = np.exp(log_shape)
        return float(hours @ (np.log(steps * shape / pace) - special.digamma(shape * hours)))

    if score(10) >= 0:
        return None
    shape = float(np.exp(optimize.brentq(score, -30, 10)))
    likelihood = stats.gamma.logpdf(steps, shape * hours, scale=pace / shape).sum()
    return StationaryFit(batch.celsius, shape, float(shape / pace), float(likelihood))
