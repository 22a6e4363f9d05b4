"""Policies that never measure, in closed form: block replacement and replacement by age."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from optled.ageing.model import AgeingModel
from optled.arrays import Floats
from optled.core.room import Fleet, LuminaireType


@dataclass(frozen=True)
class Block:
    """Block replacement: every luminaire is replaced at a fixed interval, but not at the horizon itself.

    Attributes:
        interval: The months between replacements.
        cost: The expected cost of downtime and replacement over the horizon, in the case's currency.
        replacements: The number of luminaires replaced over the horizon.
        downtime: The expected luminaire-months spent failed.
    """

    interval: int
    cost: float
    replacements: float
    downtime: float


@lru_cache(maxsize=16)
def _downtime_by_age(ageing: AgeingModel, horizon: int) -> Floats:
    """The expected months spent failed by each whole age, by Simpson's rule."""
    failed = ageing.failed_by(np.arange(2 * horizon + 1) / 2)
    return np.concatenate([[0], np.cumsum(failed[:-2:2] + 4 * failed[1::2] + failed[2::2]) / 6])


def block_cost(fleet: Fleet, interval: int) -> Block:
    rounds = (fleet.horizon - 1) // interval
    cost = downtime = 0.0
    for kind, count in fleet.kinds.items():
        by_age = _downtime_by_age(kind.ageing, fleet.horizon)
        months = rounds * by_age[min(interval, fleet.horizon)] + by_age[fleet.horizon - rounds * interval]
        downtime += count * float(months)
        cost += count * (rounds * kind.replacement + fleet.downtime * float(months))
    return Block(interval, cost, float(rounds * len(fleet.luminaires)), downtime)


def best_block(fleet: Fleet, step: int = 1) -> Block:
    """The cheapest interval among the multiples of `step`. The horizon itself means never."""
    intervals = [*range(step, fleet.horizon, step), fleet.horizon]
    return min((block_cost(fleet, interval) for interval in intervals), key=lambda block: block.cost)


def _best_ages(fleet: Fleet, kind: LuminaireType) -> tuple[float, list[int]]:
    lost = fleet.downtime * _downtime_by_age(kind.ageing, fleet.horizon)
    cost = lost.copy()
    age = np.arange(fleet.horizon + 1)
    for left in range(2, fleet.horizon + 1):
        options = lost[1:left] + kind.replacement + cost[left - 1 : 0 : -1]
        if options.min() < cost[left]:
            cost[left] = options.min()
            age[left] = options.argmin() + 1
    ages = []
    left = fleet.horizon
    while age[left] < left:
        ages.append(int(age[left]))
        left -= ages[-1]
    return float(cost[-1]), ages


def best_by_age(fleet: Fleet) -> tuple[float, list[list[int]]]:
    """The least cost without monitoring, and for each kind the ages at which to replace it, life by life.

    Failures go unseen, so this differs from block replacement only in that kinds and lives may differ.
    """
    best = [_best_ages(fleet, kind) for kind in fleet.kinds]
    cost = sum(count * each for count, (each, _) in zip(fleet.kinds.values(), best, strict=True))
    return cost, [ages for _, ages in best]
