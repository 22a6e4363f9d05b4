"""The nonhomogeneous gamma process and the life distribution that follows from it.

A luminaire's loss at a given age is Gamma(shape * (exp(g * age) - 1), rate). Each luminaire draws its own
g, and ln g is normal about ln(growth) with standard deviation `spread`. Ages are in months.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from optled.arrays import Floats

DAYS_PER_MONTH = 365.25 / 12
# Far past total loss for any usable model, and still within single precision.
LARGEST_EXPONENT = 40.0
# A curve of another shape leaves this loss where it is, since ratings are mostly for L80.
PIVOT = 0.2

Draw = tuple[float, float, float, float]


def normal_nodes(count: int) -> tuple[Floats, Floats]:
    """Evenly spaced nodes and weights for a standard normal.

    Unlike Gauss-Hermite nodes, they stay accurate when the integrand is close to a step.
    """
    nodes = np.linspace(-1, 1, count) * min(5.0, np.sqrt(count)) if count > 1 else np.zeros(1)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def shape_gained(shape: Any, growth: Any, age: Any, months: Any) -> Any:
    """The gamma shape added over `months` from `age`: the ageing curve, for numbers, arrays and kernels."""
    before = np.minimum(growth * age, LARGEST_EXPONENT)
    rise = np.minimum(growth * months, LARGEST_EXPONENT)
    return np.exp(before) * np.expm1(rise) * shape


def bent_loss(wear: Any, power: Any) -> Any:
    """The loss where the gamma process has reached `wear`. With a `power` above 1 it comes late and fast."""
    return np.minimum(PIVOT * (wear / PIVOT) ** power, 1.0)


@dataclass(frozen=True)
class AgeingModel:
    """How one type of luminaire dims.

    `draws` holds equally likely values of (shape, growth, rate, spread) when these are uncertain. All the
    luminaires of a building share one draw, whereas `spread` differs from one luminaire to the next.
    """

    shape: float
    growth: float  # per month
    rate: float
    spread: float = 0.0
    failure: float = 0.3
    draws: tuple[Draw, ...] = ()

    def scenarios(self) -> list["AgeingModel"]:
        """One model without parameter uncertainty for each draw."""
        return [AgeingModel(*draw, failure=self.failure) for draw in self.draws] or [self]

    def with_life(self, factor: float) -> "AgeingModel":
        """The same process with every life multiplied by `factor`."""
        draws = tuple((shape, growth / factor, rate, spread) for shape, growth, rate, spread in self.draws)
        return replace(self, growth=self.growth / factor, draws=draws)

    def accumulated_shape(self, age: ArrayLike, deviation: ArrayLike = 0.0) -> Floats:
        """The gamma shape at `age` of a luminaire whose ln g is `deviation` spreads above the median."""
        growth = self.growth * np.exp(self.spread * np.asarray(deviation))
        return shape_gained(self.shape, growth, 0, np.asarray(age))

    def mean_loss(self, age: ArrayLike) -> Floats:
        """Of a median luminaire."""
        return np.minimum(self.accumulated_shape(age) / self.rate, 1)

    @property
    def typical_life(self) -> float:
        """The age at which the mean loss of a median luminaire reaches the failure level."""
        return float(np.log1p(self.failure * self.rate / self.shape) / self.growth)

    def failed_by(self, age: ArrayLike) -> Floats:
        """The life distribution function, over the spread and the draws."""
        ages = np.asarray(age, dtype=float)[..., None]
        scenarios = self.scenarios()
        total = np.zeros(ages.shape[:-1])
        for one in scenarios:
            nodes, weights = normal_nodes(1 if one.spread == 0 else 21 if self.draws else 101)
            shapes = np.maximum(one.accumulated_shape(ages, nodes), 1e-300)
            total = total + special.gammaincc(shapes, one.rate * one.failure) @ weights
        return total / len(scenarios)

    def life_quantile(self, probability: float) -> float:
        """The age by which this share of luminaires has failed."""
        if not 0 < probability < 1 - 1e-12:
            raise ValueError(f"probability must be between 0 and 1, not {probability}")
        upper = self.typical_life
        while self.failed_by(upper) < probability:
            upper *= 2
        return float(optimize.brentq(lambda age: self.failed_by(age) - probability, 0, upper, rtol=1e-7))

    @cached_property
    def life(self) -> tuple[float, float]:
        """The mean and standard deviation of life, in months."""
        means, variances = np.transpose([_life_moments(one) for one in self.scenarios()])
        return float(means.mean()), float(np.sqrt(variances.mean() + means.var()))


def _life_moments(model: AgeingModel) -> tuple[float, float]:
    """Life is u / g, where u, the exponent at failure, does not depend on g. So the moments factorise."""
    level = model.rate * model.failure
    reach = 8 * np.sqrt(level)
    first, last = np.log1p(np.array([max(level - reach, 0), level + reach + 20]) / model.shape)
    beyond, step = np.linspace(0, last - first, 257, retstep=True)
    survival = special.gammainc(np.maximum(shape_gained(model.shape, 1.0, 0, first + beyond), 1e-300), level)
    weights = np.r_[1, np.tile([4, 2], 127), 4, 1] * step / 3  # Simpson's rule
    excess = survival @ weights
    mean, variance = first + excess, 2 * (beyond * survival) @ weights - excess**2
    widening = np.exp(model.spread**2)
    scale = np.sqrt(widening) / model.growth
    return mean * scale, (variance * widening + mean**2 * (widening - 1)) * scale**2


def own_spread(ageing: AgeingModel) -> float:
    """The sd of ln g from one luminaire to the next."""
    return float(np.sqrt(np.mean([one.spread**2 for one in ageing.scenarios()])))


def assumed_spread(ageing: AgeingModel) -> float:
    """The prior sd of ln g. The filter treats doubt about the shared parameters as further spread."""
    scenarios = ageing.scenarios()
    misses = np.log([one.typical_life / ageing.typical_life for one in scenarios])
    return float(np.sqrt(np.mean([one.spread**2 for one in scenarios]) + np.mean(misses**2)))
