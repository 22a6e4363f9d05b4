"""How bright a room must be, and the one rule for falling short of that."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Requirement:
    """What the working plane must have."""

    illuminance: float = 500.0  # the least mean, in lux
    uniformity: float = 0.6  # the least ratio of its darkest point to its mean
    risk: float = 0.05  # the share of a year's months that may fall short


def is_dim(mean: float, illuminance: float) -> bool:
    return mean < illuminance


def is_uneven(least: float, mean: float, uniformity: float) -> bool:
    return least < uniformity * mean
