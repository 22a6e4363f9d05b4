"""Simulated lumen maintenance tests whose true life is known, for checking the calibration."""

from dataclasses import dataclass

import numpy as np

from optled.ageing.model import DAYS_PER_MONTH, AgeingModel, shape_gained
from optled.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class SyntheticTest:
    """A simulated lumen maintenance test whose truth is known, for checking `calibrate`.

    A unit's loss after t thousand hours is a gamma variable with the shape `shape * (exp(g * t) - 1)` and the
    rate `rate`. The parameters hold at the first temperature.

    Args:
        shape: The factor of the gamma shape, which has no unit.
        growth_per_kh: The median of g, per 1000 operating hours.
        rate: The gamma rate, per unit loss.
        spread: The standard deviation of ln g between units.
        energy: The activation energy by which temperature acts on `rate`, in eV.
        temperatures: The temperature of each batch, in °C.
        units: The number of units in each batch.
        duration: The length of the test, in hours.
        readings: The number of evenly spaced readings of each unit, with the one at 0 h.
        noise: The standard deviation of a reading, as a share of the new light.
        session_error: The standard deviation of the relative error that a batch's readings at one time share.
        brightening: The mean early gain in output, as a share of the new light.
        settling: The time constant of that gain, in hours.
    """

    shape: float = 14.933
    growth_per_kh: float = 0.091502
    rate: float = 967.05
    spread: float = 0.05417
    energy: float = 0.15
    temperatures: tuple[float, ...] = (55, 85, 105)
    units: int = 25
    duration: float = 10_000
    readings: int = 13
    noise: float = 0.002
    session_error: float = 0.0
    brightening: float = 0.01
    settling: float = 500

    def truth(self, hours_per_day: float = 12) -> AgeingModel:
        """The true model at the first temperature. Its `life` is the mean and sd of life, in months.

        Args:
            hours_per_day: The operating hours a day, by which hours are turned into months.
        """
        growth = self.growth_per_kh * hours_per_day * DAYS_PER_MONTH / 1000
        return AgeingModel(self.shape, growth, self.rate, self.spread)

    def run(self, rng: np.random.Generator) -> dict[str, Floats]:
        """The columns of a long table, with each unit's output in percent of its noisy first reading.

        Args:
            rng: The source of random numbers.
        """
        hours = np.linspace(0, self.duration, self.readings)
        celsius = np.repeat(self.temperatures, self.units)[:, None]
        size = (len(celsius), 1)
        rate = self.rate * np.exp(
            self.energy / 8.617e-5 * (1 / (celsius + 273.15) - 1 / (celsius[0] + 273.15))
        )
        growth = self.growth_per_kh / 1000 * rng.lognormal(0, self.spread, size)
        steps = np.diff(shape_gained(self.shape, growth, 0, hours), prepend=0)
        loss = np.cumsum(rng.gamma(steps) / rate, axis=1)
        gain = self.brightening * rng.normal(1, 0.2, size) * -np.expm1(-hours / self.settling)
        drift = rng.normal(0, self.session_error, (len(self.temperatures), len(hours))).repeat(self.units, 0)
        light = np.maximum((1 - loss) * (1 + gain) * (1 + drift) + rng.normal(0, self.noise, loss.shape), 0)
        columns = {
            "Unit": np.arange(1, len(celsius) + 1)[:, None],
            "Celsius": celsius,
            "Hours": hours.round(1),
            "Lumen maintenance (%)": (100 * light / light[:, :1]).round(2),
        }
        return {name: np.broadcast_to(values, loss.shape).ravel() for name, values in columns.items()}
