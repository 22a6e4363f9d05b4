"""What a run costs under the paper's objective: downtime and replacement, with nothing discounted."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from optled.arrays import Floats
from optled.core.room import Room
from optled.core.system import COST, standard_error
from optled.downtime.simulation import rollout
from optled.errors import InputError
from optled.report.page import amount

# The columns of an outcome, after the cost. Monitoring stands beside the cost, and is no part of it.
TRUE_POSITIVE, FALSE_POSITIVE, DOWNTIME, MONITORING = range(1, 5)
Z_95 = 1.96
# A cost is exact enough when its 95% interval reaches this share to either side.
_EXACT = 0.001


@dataclass(frozen=True)
class Evaluation:
    """A policy's means over the horizon, under the paper's objective. Costs are in the case's currency.

    Attributes:
        mean: The cost of downtime and replacement.
        se: The standard error of `mean`.
        replacements: The number of luminaires replaced.
        true_positive: How many of those had failed, or would have by the next visit.
        false_positive: How many would not.
        downtime: The luminaire-months spent failed.
        monitoring_cost: The cost of visits and readings, which is not part of `mean`.
        within_budget: Whether that fits the case's budget.
        replications: The number of runs that were averaged.
    """

    mean: float
    se: float
    replacements: float
    true_positive: float
    false_positive: float
    downtime: float
    monitoring_cost: float
    within_budget: bool
    replications: int

    def to_json(self) -> dict[str, Any]:
        """The same as plain values."""
        return asdict(self)

    def in_words(self) -> list[str]:
        return [
            f"{cost_in_words(self.to_json())}, from {self.replications} runs.",
            f"{amount(self.replacements)} replacements ({amount(self.true_positive)} due by the next visit, "
            f"{amount(self.false_positive)} early), {amount(self.downtime)} luminaire-months of downtime.",
            f"Monitoring costs {amount(self.monitoring_cost)}.",
        ]

    def warnings(self) -> list[str]:
        if self.within_budget:
            return []
        return [f"this policy's monitoring, {self.monitoring_cost:g}, is over the budget."]


class DowntimePricing:
    scrambles: int | None = None

    size = MONITORING + 1

    def __init__(self, room: Room) -> None:
        self._room = room
        self._replacement = np.array([kind.replacement for kind in room.fleet.kinds], float)

    def price(self, tallies: Floats) -> Floats:
        downtime = tallies[..., rollout.DOWNTIME]
        replacement = (tallies[..., rollout.REPLACED :] * self._replacement).sum(axis=-1)
        outcomes = np.empty((*tallies.shape[:-1], self.size))
        outcomes[..., COST] = replacement + self._room.fleet.downtime * downtime
        outcomes[..., TRUE_POSITIVE] = tallies[..., rollout.TRUE_POSITIVE]
        outcomes[..., FALSE_POSITIVE] = tallies[..., rollout.FALSE_POSITIVE]
        outcomes[..., DOWNTIME] = downtime
        outcomes[..., MONITORING] = self._room.budget.cost(
            tallies[..., rollout.VISITS], tallies[..., rollout.READINGS]
        )
        return outcomes

    def summarise(self, outcomes: Floats) -> Evaluation:
        means = outcomes.mean(axis=0).tolist()
        return Evaluation(
            mean=means[COST],
            se=standard_error(outcomes[:, COST]),
            replacements=means[TRUE_POSITIVE] + means[FALSE_POSITIVE],
            true_positive=means[TRUE_POSITIVE],
            false_positive=means[FALSE_POSITIVE],
            downtime=means[DOWNTIME],
            monitoring_cost=float(f"{means[MONITORING]:.14g}"),  # a mean of equal values should be that value
            within_budget=self._room.budget.allows(float(outcomes[:, MONITORING].max())),
            replications=len(outcomes),
        )

    def is_exact(self, outcomes: Floats) -> bool:
        """Runs that are all alike may only have missed a rare failure."""
        return bool(0 < Z_95 * standard_error(outcomes[:, COST]) <= _EXACT * outcomes[:, COST].mean())

    def table(self, outcomes: Floats) -> dict[str, Floats]:
        return {
            "cost": outcomes[:, COST],
            "replacements": outcomes[:, TRUE_POSITIVE] + outcomes[:, FALSE_POSITIVE],
            "true_positive": outcomes[:, TRUE_POSITIVE],
            "false_positive": outcomes[:, FALSE_POSITIVE],
            "downtime": outcomes[:, DOWNTIME],
            "monitoring_cost": outcomes[:, MONITORING],
        }

    def by_year(self, outcomes: Floats) -> dict[str, Floats]:
        raise InputError('by_year needs a case with objective = "life-cycle".')


def cost_in_words(cost: Mapping[str, Any]) -> str:
    """With the decimals that it takes to tell the interval's ends apart."""
    reach = Z_95 * cost["se"]
    decimals = min(3, max(0, -math.floor(math.log10(reach)))) if reach else 1
    low, mean, high = (f"{cost['mean'] + side * reach:,.{decimals}f}" for side in (-1, 0, 1))
    return f"Downtime and replacement cost {mean} (95% interval {low} to {high})"
