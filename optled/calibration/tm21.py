"""The projection of ANSI/IES TM-21-21: an exponential through the later part of a batch's mean output."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optled.ageing.rated import PROJECTION_LIMIT
from optled.arrays import Floats
from optled.calibration.readings import Batch

EDITION = "TM-21-21"
_LEAST_DECAY = 2e-6  # an hour
_SLACK = 48  # hours by which a reading may be early or late


@dataclass(frozen=True)
class Projection:
    """Output is `initial` * exp(-`decay` * hours). `limit` is None if the test is too small to report on."""

    celsius: float | None
    initial: float
    decay: float
    limit: float | None

    def hours_to(self, loss: float) -> float | None:
        """When the curve reaches `loss`, or None if it does not fall."""
        return max(math.log(self.initial / (1 - loss)), 0) / self.decay if self.decay > 1e-12 else None

    def describe(self, loss: float) -> str:
        hours = self.hours_to(loss)
        calculated = "no decay" if hours is None else f"{hours:,.0f} h"
        if self.limit is None:
            return (
                f"{calculated} (not reportable: it needs 10 units, 5952 h and readings at most 1048 h apart)"
            )
        if hours is None or hours > self.limit:
            return f"> {self.limit:,.0f} h (calculated: {calculated})"
        return calculated


def mean_output(batch: Batch) -> tuple[Floats, Floats]:
    """The hours at which the batch was read, and its mean output at each."""
    hours, index = np.unique(np.concatenate([unit.hours for unit in batch.units]), return_inverse=True)
    loss = np.bincount(index, np.concatenate([unit.loss for unit in batch.units])) / np.bincount(index)
    return hours, 1 - loss


def project(batch: Batch) -> Projection | None:
    """Fit the last 5000 h, or the last half of a test past 10,000 h. None if that leaves under two times."""
    hours, output = mean_output(batch)
    duration = batch.duration
    start = min(duration - 5000, duration / 2)
    used = hours >= max(hours[hours <= start + _SLACK].max(initial=0), 1000 - _SLACK)
    if used.sum() < 2:
        return None
    slope, intercept = np.polyfit(hours[used], np.log(output[used]), 1)
    if -slope < _LEAST_DECAY:  # the curve then falls at the least rate from the last reading on
        slope, intercept = -_LEAST_DECAY, math.log(output[-1]) + _LEAST_DECAY * hours[-1]
    even = np.diff(hours[used]).max() <= 1000 + _SLACK
    multiple = PROJECTION_LIMIT if len(batch.units) >= 20 else 5.5
    limit = multiple * duration if len(batch.units) >= 10 and duration >= 6000 - _SLACK and even else None
    return Projection(batch.celsius, math.exp(min(intercept, 100)), float(-slope), limit)


def interpolate(projections: Sequence[Projection], celsius: float | None) -> Projection | None:
    """The projection at `celsius`, from those of the batches, coolest first. TM-21 never extrapolates."""
    if celsius is None:
        return projections[0] if projections else None
    tested = [(p.celsius, p) for p in projections if p.celsius is not None]
    above = [(at, p) for at, p in tested if at >= celsius]
    below = [(at, p) for at, p in tested if at < celsius]
    if not above or not below or above[0][0] == celsius:
        return above[0][1] if above else None
    (cold, low), (hot, high) = below[-1], above[0]
    at, start, end = (1 / (value + 273.15) for value in (celsius, cold, hot))
    decay = low.decay * (high.decay / low.decay) ** ((at - start) / (end - start))
    limit = min(low.limit, high.limit) if low.limit and high.limit else None
    return Projection(celsius, math.sqrt(low.initial * high.initial), decay, limit)
