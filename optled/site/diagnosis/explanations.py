"""Weighing the explanations of a visit's readings by their probability.

An explanation is a set of causes and a level of noise. Given it everything is normal, so its evidence has a
closed form. Sets are searched by adding, dropping and swapping one cause at a time.

W  the causes' directions, whitened by the forecast's covariance and scaled by their prior sds
r  the readings less their forecast, whitened likewise
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from optled.arrays import Floats
from optled.site.diagnosis.causes import Catalogue, Cause, Forecast, list_causes, subject_of

# Further scatter, as shares of the mean reading, and the odds of each.
_SCATTER = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.4)
_SCATTER_ODDS = 1e-4
# Where one reading is wrong or one luminaire has dropped, others are likely to be too.
_COMPANY = 0.3
# Explanations this far below the best, in log odds, are left out.
_DEPTH = 9.0
# An explanation less probable than this leaves a visit ordinary.
NOTABLE = 0.05
_BRANCHES, _MOST_CAUSES = 6, 120

Chosen = frozenset[int]


@dataclass(frozen=True, eq=False)
class Explanation:
    probability: float
    noise: float
    causes: tuple[Cause, ...]  # without ordinary jumps
    mean: Floats  # of the forecast's quantities
    sd: Floats


@dataclass(frozen=True, eq=False)
class Diagnosis:
    explanations: list[Explanation]  # the likeliest first
    noise: float  # the meter's own

    def chance(self, holds: Callable[[Explanation], object]) -> float:
        return sum(one.probability for one in self.explanations if holds(one))

    @property
    def ordinary(self) -> float:
        return self.chance(lambda one: not one.causes and one.noise == self.noise)

    @property
    def is_notable(self) -> bool:
        """Whether any one thing is likely enough to show, as faint doubts about many luminaires are not."""
        chances: dict[object, float] = defaultdict(float)
        for one in self.explanations:
            for subject in set(map(subject_of, one.causes)):
                chances[subject] += one.probability
            if one.noise > self.noise:
                chances["scatter"] += one.probability
        return max(chances.values(), default=0) >= NOTABLE

    @cached_property
    def interval(self) -> tuple[Floats, Floats]:
        """The 95% interval of each quantity, over all explanations."""
        weights = np.array([one.probability for one in self.explanations])
        mean, sd = (np.array([getattr(one, name) for one in self.explanations]) for name in ("mean", "sd"))
        levels = np.array([[0.025], [0.975]])
        low, high = (
            np.tile(end, (2, 1)) for end in ((mean - 3 * sd).min(axis=0), (mean + 3 * sd).max(axis=0))
        )
        for _ in range(24):
            middle = (low + high) / 2
            below = weights @ special.ndtr((middle[:, None] - mean) / (sd + 1e-12)) < levels
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return low[0], high[1]


def diagnose(forecast: Forecast, lux: Floats, level_odds: Mapping[str, float]) -> Diagnosis:
    try:
        np.linalg.cholesky(forecast.covariance + forecast.noise**2 / 2 * np.eye(len(lux)))
    except np.linalg.LinAlgError:  # the filter's local updates do not promise a positive matrix
        values, vectors = np.linalg.eigh(forecast.covariance)
        forecast = forecast._replace(covariance=vectors * np.maximum(values, 0) @ vectors.T)
    causes = list_causes(forecast, lux, level_odds)
    searches = [_Search(forecast, causes, lux, forecast.noise, 0.0)]
    for share in () if searches[0].calm or len(lux) < 3 else _SCATTER:
        if (extra := share * float(np.mean(forecast.lux))) > forecast.noise:
            searches.append(
                _Search(forecast, causes, lux, math.hypot(forecast.noise, extra), math.log(_SCATTER_ODDS))
            )
    found = [(score, search, chosen) for search in searches for chosen, score in search.scores.items()]
    found.sort(key=lambda one: -one[0])
    found = [one for one in found if one[0] >= found[0][0] - _DEPTH]
    weights = np.exp([score - found[0][0] for score, _, _ in found])
    weights /= weights.sum()
    explanations = [
        search.explain(chosen, weight) for (_, search, chosen), weight in zip(found, weights, strict=True)
    ]
    return Diagnosis(explanations, forecast.noise)


def _log_within(mean: Floats, sd: Floats, low: Floats, high: Floats) -> Floats:
    """The log probability that a normal variable lies between `low` and `high`, even far out in a tail."""
    a, b = (low - mean) / sd, (high - mean) / sd
    near, far = np.where(a > 0, -a, b), np.where(a > 0, -b, a)
    upper = special.log_ndtr(near)
    return upper + np.log(np.maximum(-np.expm1(special.log_ndtr(far) - upper), 1e-300))


class _Search:
    """At one level of noise. Sizes are in prior sds."""

    def __init__(
        self, forecast: Forecast, causes: Catalogue, lux: Floats, noise: float, log_odds: float
    ) -> None:
        self.forecast = forecast
        self.causes = causes
        self.noise = noise
        factor = np.linalg.cholesky(forecast.covariance + noise**2 * np.eye(len(lux)))
        # A triangular solve starts threads however small it is, and waits for them on a busy machine.
        whitening = np.linalg.inv(factor)
        self.W = whitening @ (causes.moves * causes.sd)
        self.r = whitening @ (lux - forecast.lux)
        self.gain = whitening @ forecast.cross.T
        self.mean, self.low, self.high = (part / causes.sd for part in (causes.mean, causes.low, causes.high))
        self.price = np.log(causes.odds + 1e-300) - _log_within(self.mean, np.ones(1), self.low, self.high)
        self.base = log_odds - float(np.log(np.diag(factor)).sum())
        self.lengths = np.square(self.W).sum(axis=0)
        self.families = causes.kinds.families
        self.sizes = np.array([len(lux), len(forecast.plane)])
        self.scores: dict[Chosen, float] = {}
        self.scores[frozenset()] = self.base - float(self.r @ self.r) / 2
        self.calm = bool(special.chdtrc(len(lux), self.r @ self.r) > 1e-3)
        if not self.calm or self._gains(frozenset())[~causes.kinds.is_jump].max() > math.log(NOTABLE / 2):
            self._climb()

    def _fit(self, members: list[int]) -> tuple[Floats, Floats, Floats]:
        """The posterior mean and covariance of the sizes, and what they leave of r."""
        if not members:  # as at nearly every visit
            return np.zeros(0), np.zeros((0, 0)), self.r
        W = self.W[:, members]
        covariance = np.linalg.inv(W.T @ W + np.eye(len(members)))
        size = covariance @ (W.T @ self.r + self.mean[members])
        return size, covariance, self.r - W @ size

    def _company(self, members: list[int]) -> Floats:
        """By cause: its log odds beside `members`, over its log odds alone."""
        bonus = np.zeros(len(self.price))
        for family, size in zip(self.families, self.sizes, strict=True):
            if count := int(family[members].sum()):
                odds = self.causes.odds[family].max()
                bonus[family] = max(math.log(_COMPANY * (count + 1) / max(size - count, 1) / odds), 0)
        return bonus

    def _score(self, chosen: Chosen) -> float:
        if chosen not in self.scores:
            members = sorted(chosen)
            size, covariance, left = self._fit(members)
            score = self.base - (left @ left + np.square(size - self.mean[members]).sum()) / 2
            score += np.linalg.slogdet(covariance)[1] / 2 + self.price[members].sum()
            sd = np.sqrt(np.abs(np.diag(covariance))) + 1e-12
            score += _log_within(size, sd, self.low[members], self.high[members]).sum()
            for family, total in zip(self.families, self.sizes, strict=True):
                later = np.arange(1, family[members].sum())
                odds = _COMPANY * (later + 1) / np.maximum(total - later, 1) / self.causes.odds[family].max()
                score += np.maximum(np.log(odds), 0).sum()
            self.scores[chosen] = float(score)
        return self.scores[chosen]

    def _gains(self, chosen: Chosen) -> Floats:
        """By cause: about how much it would add to the score."""
        members = sorted(chosen)
        _, covariance, left = self._fit(members)
        shared = self.W[:, members].T @ self.W
        precision = 1 + np.maximum(self.lengths - (shared * (covariance @ shared)).sum(axis=0), 0)
        size = (left @ self.W + self.mean) / precision
        gain = (
            (precision * size**2 - self.mean**2 - np.log(precision)) / 2 + self.price + self._company(members)
        )
        gain += _log_within(size, precision**-0.5, self.low, self.high)
        rivals = self.causes.kinds.rivals
        for member in members:
            gain[rivals == rivals[member]] = -np.inf
        return gain

    def _additions(self, chosen: Chosen) -> list[Chosen]:
        """The few most promising sets with one cause more, best first."""
        gain = self._gains(chosen)
        best = [int(one) for one in np.argsort(-gain, kind="stable")[:_BRANCHES] if gain[one] > -2 * _DEPTH]
        return sorted((chosen | {one} for one in best), key=lambda one: -self._score(one))

    def _climb(self) -> None:
        empty: Chosen = frozenset()
        levels = [one for one in self._additions(empty)[1:] if self._score(one) > self._score(empty)]
        # Several wrong readings can pass for a change of level and the reverse, so each start is followed.
        for current in (empty, *levels[:2]):
            setbacks = 0
            while setbacks < 2 and len(current) < _MOST_CAUSES and (options := self._additions(current)):
                setbacks += self._score(options[0]) < self._score(current)
                current = options[0]
        visited: set[Chosen] = set()
        while len(visited) < 12 and (best := max(self.scores, key=self.scores.__getitem__)) not in visited:
            visited.add(best)
            self._additions(best)
            for member in sorted(best):
                self._score(best - {member})
                self._additions(best - {member})

    def explain(self, chosen: Chosen, probability: float) -> Explanation:
        members = sorted(chosen)
        causes = self.causes
        forecast = self.forecast
        size, covariance, left = self._fit(members)
        direct = causes.effects[:, members] * causes.sd[members]
        effect = direct - self.gain.T @ self.W[:, members]
        variance = (
            forecast.variance
            - np.square(self.gain).sum(axis=0)
            + ((effect @ covariance) * effect).sum(axis=1)
        )
        named = tuple(
            Cause(causes.kinds.names[one], int(causes.kinds.subject[one]), float(amount * causes.sd[one]))
            for one, amount in zip(members, size, strict=True)
            if causes.kinds.names[one] != "jump"
        )
        mean = forecast.quantities + left @ self.gain + direct @ size
        return Explanation(float(probability), self.noise, named, mean, np.sqrt(np.maximum(variance, 0)))
