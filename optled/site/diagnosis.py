"""Explaining readings that are far from the forecast.

Each cause moves the readings along one direction: a luminaire's sudden change along its column of C, a wrong
reading along that reading alone, and a change of level along the forecast itself. Causes are added one at a
time while they explain enough, and each is then weighed against its rivals.

W  the causes' directions, whitened by the forecast's covariance, less their part along those already chosen
r  the whitened readings less their forecast, likewise
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from optled.arrays import Bools, Floats

# A cause must stand this many standard deviations out, which chance does once in 26 million tries.
_FAR = 5.5
# It is named only if it is this much likelier than any other.
_CLEAR = math.log(20)
# How much likelier than a fault is a jump that the ageing model itself allows.
_ORDINARY = math.log(1000)
# A whole room that ages faster or slower than planned must not make a failure look like a wrong reading.
_LEVEL_SD = 0.05
_CHANCE = 1e-7
_MOST_CAUSES = 100


class Forecast(NamedTuple):
    """What was expected of a visit's readings."""

    lux: Floats  # (readings,)
    sensitivity: Floats  # (readings, luminaires)
    covariance: Floats  # (readings, readings), without the meter's noise
    noise: float
    loss: Floats  # (luminaires,)
    usual: Floats  # (luminaires,): the largest surprise in a loss that ordinary ageing brings


@dataclass(frozen=True)
class Cause:
    """A luminaire's change in loss, a reading's error in lux, or else a relative change of level."""

    luminaire: int | None
    reading: int | None
    size: float


@dataclass(frozen=True)
class Diagnosis:
    """Each group of `causes` explains one anomaly: the likeliest first, then its close rivals."""

    causes: list[list[Cause]]
    noise: float  # above the meter's if the readings scatter more widely than any few causes explain


def usual_surprise(sd: Floats, rate: Floats) -> Floats:
    """The sub-gamma bound on a loss's distance from its forecast, at the odds of `_FAR`."""
    return _FAR * sd + _FAR**2 / 2 / rate


def diagnose(forecast: Forecast, lux: Floats) -> Diagnosis:
    try:
        linalg.cholesky(forecast.covariance + forecast.noise**2 / 2 * np.eye(len(lux)))
    except linalg.LinAlgError:  # the filter's local updates do not promise a positive matrix
        values, vectors = linalg.eigh(forecast.covariance)
        forecast = forecast._replace(covariance=vectors * np.maximum(values, 0) @ vectors.T)
    search = _Search(forecast, lux, forecast.noise)
    if search.scatters():
        for _ in range(8):
            search = _Search(forecast, lux, search.noise * min(search.spread(), 2.0))
            if search.spread() < 1.1:
                break
    return Diagnosis(search.settle(), search.noise)


class _Search:
    def __init__(self, forecast: Forecast, lux: Floats, noise: float) -> None:
        self.forecast, self.lux, self.noise = forecast, lux, noise
        count, self.luminaires = forecast.sensitivity.shape
        factor = linalg.cholesky(forecast.covariance + noise**2 * np.eye(count), lower=True)
        columns = np.column_stack([forecast.sensitivity, np.eye(count), forecast.lux, lux - forecast.lux])
        self.white = self.left = linalg.solve_triangular(factor, columns, lower=True)
        self.floor = 1e-9 * np.square(self.white[:, :-1]).sum(axis=0) + 1e-30
        self.chosen: list[int] = []
        while len(self.chosen) < min(count // 2 + 1, _MOST_CAUSES):
            _, z, score = self._weigh(self.left)
            if not (z > _FAR).any():
                break
            self.chosen.append(best := int(score.argmax()))
            unit = self.left[:, best] / np.linalg.norm(self.left[:, best])
            self.left = self.left - np.outer(unit, unit @ self.left)

    def spread(self) -> float:
        """The root mean square of what is still unexplained, in standard deviations."""
        return float(np.linalg.norm(self.left[:, -1]) / math.sqrt(max(len(self.lux) - len(self.chosen), 1)))

    def scatters(self) -> bool:
        """Whether readings are off in general. The median keeps a few large jumps from counting as that."""
        free, misses = len(self.lux) - len(self.chosen), np.abs(self.left[:, -1])
        if free < 3 or special.chdtrc(free, misses @ misses) > _CHANCE:
            return False
        return bool(np.median(np.sort(misses)[-free:]) > 1.0)

    def settle(self) -> list[list[Cause]]:
        """Judge each cause with all the others allowed for, since a first choice can stand in for two."""
        groups: list[list[Cause]] = []
        for _ in range(4):
            before, groups = list(self.chosen), []
            for cause in before:
                self.chosen.remove(cause)
                basis = np.linalg.qr(self.white[:, self.chosen])[0]
                size, z, score = self._weigh(self.white - basis @ (basis.T @ self.white))
                if (z > _FAR).any():
                    close = [int(i) for i in np.argsort(-score) if score[i] > score.max() - _CLEAR]
                    self.chosen.append(close[0])
                    if not self._ordinary(size)[close].any():
                        groups.append([self._cause(index, size[index]) for index in close])
            if self.chosen == before:
                break
        return groups

    def _weigh(self, left: Floats) -> tuple[Floats, Floats, Floats]:
        """The forecast decides whether anything is wrong. What is wrong is judged with its level in doubt."""
        size, z, score = self._evidence(left)
        level = left[:, -2]
        if not (z > _FAR).any() or score.argmax() == len(score) - 1 or level @ level <= self.floor[-1]:
            return size, z, score
        share = (1 - 1 / math.sqrt(1 + _LEVEL_SD**2 * (level @ level))) / (level @ level)
        size, _, score = self._evidence(left - share * np.outer(level, level @ left))
        return size, z, score

    def _evidence(self, left: Floats) -> tuple[Floats, Floats, Floats]:
        """Each cause's size, its z score, and its log evidence under a flat prior over its possible sizes."""
        w, r = left[:, :-1], left[:, -1]
        information = np.square(w).sum(axis=0)
        seen = information > self.floor
        sd = 1 / np.sqrt(np.where(seen, information, 1.0))
        size = np.where(seen, r @ w * sd**2, 0.0)
        z, loss = np.abs(size) / sd, np.clip(self.forecast.loss, 0, 1)
        # A luminaire can end up anywhere from new to dark; a wrong reading is off by about its own value.
        mean, width = size[: self.luminaires] + loss, sd[: self.luminaires]
        middle = np.abs(mean - 0.5)
        upper, lower = special.log_ndtr((0.5 - middle) / width), special.log_ndtr((-0.5 - middle) / width)
        possible = upper + np.log(np.maximum(-np.expm1(lower - upper), 1e-300))
        ranges = np.r_[np.ones(self.luminaires), 2 * np.maximum(self.forecast.lux, 10 * self.noise), 1.0]
        score = z**2 / 2 + np.log(math.sqrt(2 * math.pi) * sd / ranges) + _ORDINARY * self._ordinary(size)
        score[: self.luminaires] += possible
        return size, z, np.where(seen, score, -np.inf)

    def _ordinary(self, size: Floats) -> Bools:
        return np.r_[np.abs(size[: self.luminaires]) < self.forecast.usual, np.zeros(len(self.lux) + 1, bool)]

    def _cause(self, index: int, size: float) -> Cause:
        reading = index - self.luminaires
        return Cause(
            index if reading < 0 else None, reading if 0 <= reading < len(self.lux) else None, float(size)
        )
