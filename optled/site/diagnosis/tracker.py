"""What a site asks of the controller that its plan was simulated with.

Times are months from the plan's start. Luminaires and points are numbered through the building, room after
room.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.controller import Task, Work
from optled.site.diagnosis.causes import Cause, Forecast
from optled.site.diagnosis.explanations import Diagnosis

# The sd given to a loss that has changed suddenly: wide enough for the readings alone to settle it.
UNKNOWN = 0.3
# Of what is reported, this much probability lets one cause be named and acted on.
CLEAR = 0.9
# No room gives more than so many times the light of its model.
BRIGHTEST = 2
# Readings this far over their forecast, as a share of it, are of other luminaires than the record has.
BEYOND_AGEING = 2


@dataclass(eq=False)
class Evidence:
    """What the filter is to learn from one room's readings, once they have been diagnosed."""

    room: int
    points: Ints
    lux: Floats
    noise: float
    sudden: dict[int, float]  # changes of loss, by the room's own index of the luminaire
    ageing: Floats | None = None  # a change of every loss that the readings have shown to be real
    level: float | None = None  # a factor on all the readings that must not be put down to ageing


class LevelChange(NamedTuple):
    """A visit's readings are off their forecast as a whole, by this `share` of it."""

    is_trusted: bool
    share: float
    earlier: float  # the same at the room's last visit, unless that was put down to ageing
    causes: Sequence[Cause]  # of the likeliest explanation
    diagnosis: Diagnosis
    forecast: Forecast

    @property
    def losses(self) -> Floats:
        """As forecast."""
        return np.clip(self.forecast.quantities[:-1], 0, 1)


class Believed(NamedTuple):
    """The light on a room's plane."""

    mean: float
    sd: float
    uniformity: float
    uniformity_sd: float = 0.0
    ceiling: float = math.inf  # the most that its luminaires could give, new and clean

    @classmethod
    def of(cls, lux: Floats, slopes: Floats, covariance: Floats) -> "Believed":
        """`slopes` has each point's derivatives in the states that have this covariance."""
        mean = float(lux.mean())
        of_mean = slopes.mean(axis=0)
        sd = math.sqrt(max(of_mean @ covariance @ of_mean, 0))
        if mean < 1e-6:
            return cls(mean, sd, 0.0)
        uniformity = float(lux.min() / mean)
        of_uniformity = (slopes[lux.argmin()] - uniformity * of_mean) / mean
        return cls(mean, sd, uniformity, math.sqrt(max(of_uniformity @ covariance @ of_uniformity, 0)))


class Tracker(Protocol):
    failure: Floats

    @property
    def now(self) -> float: ...

    def advance_to(self, month: float) -> None: ...

    def ahead(self, month: float, work: Work) -> "Tracker":
        """A copy, for looking only, that has had `work` done now and has reached `month`."""

    def record(self, work: Work) -> None: ...

    def estimates(self) -> tuple[Floats, Floats]: ...

    def risks(self, months: float) -> Floats: ...

    def light(self, room: int) -> Believed: ...

    def forecast(self, room: int, points: Ints) -> Forecast: ...

    def lux_new(self, room: int, points: Ints) -> Floats: ...

    def as_ageing(self, change: LevelChange) -> tuple[Floats, str] | None:
        """If the change is to be believed, what it adds to each loss, and how the sentence about it ends."""

    def learn(self, visit: Sequence[Evidence]) -> float:
        """Take in one visit. Returns the meter's gain."""

    def order(self) -> Work:
        """What the plan's rule does about a visit made now."""

    def tasks(self, last_visit: float | None, stop: float) -> Iterator[Task]:
        """What comes before month `stop`, and at least the first thing. An overdue task keeps its month."""
