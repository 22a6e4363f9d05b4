"""The life-cycle objective's constraint: in every year and room, at most `risk` of months fall short."""

import math
from dataclasses import dataclass

import numpy as np

from optled.arrays import Bools, Floats
from optled.core.system import AnyPolicy
from optled.lifecycle.building import Building
from optled.lifecycle.pricing import LifeCyclePricing
from optled.search.evaluator import Evaluator
from optled.search.limit import Limit

# So many standard errors settle the question early.
_CLEAR = 2.5
# So many are kept in hand at the last stage, so that other runs are likely to agree.
_IN_HAND = 0.5
# However few the runs, a search gives up no more than this share of the risk.
_MOST_MARGIN = 0.2


@dataclass(frozen=True, eq=False)
class Risk:
    missed: Floats  # (groups, years): the share of months under the aim
    variance: Floats  # of one run's share
    runs: int
    limit: Floats  # (groups, 1)

    @property
    def worst_year(self) -> float:
        return float(self.missed.max())

    def excess(self, errors: float) -> float:
        """How far the worst year is over its limit, with so many standard errors added to each."""
        return float((self.missed + errors * np.sqrt(self.variance / self.runs) - self.limit).max())

    @property
    def is_clearly_over(self) -> bool:
        return bool(self.groups_clearly_over.any())

    @property
    def groups_clearly_over(self) -> Bools:
        return (self.missed - self._doubt - self.limit).max(axis=1) > 0

    @property
    def is_clearly_within(self) -> bool:
        return bool((self.missed + self._doubt <= self.limit).all())

    @property
    def _doubt(self) -> Floats:
        # A year without any miss in few runs is still uncertain.
        return _CLEAR * np.sqrt((self.variance + 0.25 / self.runs) / self.runs)


class RiskLimit(Limit):
    name = "shortfall"
    flag = "within_risk"
    is_on_means = True
    cost_label = "Present cost"
    label = "Share of months short in the worst year"
    value_label = "Allowed risk"

    def __init__(self, building: Building) -> None:
        self._pricing = LifeCyclePricing(building)
        self._allowed = np.array([[group.asked.risk] for group in self._pricing.groups])
        self.value = float(self._allowed.min())

    def missed(self, outcomes: Floats) -> Floats:
        """(runs, groups, years): the share of months under the aim."""
        return self._pricing.block(outcomes, "missed")

    def excesses(self, policy: AnyPolicy, outcomes: Floats) -> Floats:
        return (self.missed(outcomes) - self._allowed).reshape(len(outcomes), -1)

    def risk_of(self, outcomes: Floats) -> Risk:
        missed = self.missed(outcomes)
        return Risk(missed.mean(axis=0), missed.var(axis=0), len(outcomes), self._allowed)

    def check(self, evaluator: Evaluator, policy: AnyPolicy, stages: tuple[int, ...]) -> tuple[float, float]:
        """Replications are added until it is clear whether `policy` keeps to the risk."""
        for runs in stages:
            risk = self.risk_of(evaluator.outcomes([policy], runs, label="Checking the risk")[0])
            if risk.is_clearly_over or risk.is_clearly_within:
                break
        return risk.worst_year, risk.excess(_IN_HAND)

    def margin(self, replications: int) -> float:
        return min(math.sqrt(self.value * (1 - self.value) / replications), _MOST_MARGIN * self.value)

    def is_clearly_over(self, outcomes: Floats) -> bool:
        return self.risk_of(outcomes).is_clearly_over

    def measure(self, outcomes: Floats) -> tuple[float, float]:
        risk = self.risk_of(outcomes)
        return risk.worst_year, risk.excess(0)

    def monitoring_cost(self, evaluator: Evaluator, policy: AnyPolicy, replications: int) -> float:
        outcomes = evaluator.outcomes([policy], replications)[0]
        return float(self._pricing.table(outcomes)["monitoring"].mean())
