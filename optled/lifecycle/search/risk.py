"""The life-cycle objective's constraint: in every year and room, at most `risk` of months fall short."""

from dataclasses import dataclass

import numpy as np

from optled.arrays import Floats
from optled.core.system import COST, AnyPolicy
from optled.lifecycle.building import Building
from optled.lifecycle.pricing import LifeCyclePricing
from optled.search.evaluator import Evaluator
from optled.search.limit import Limit

# So many standard errors settle the question early.
_CLEAR = 2.5
# So many are kept in hand at the last stage, since fresh runs must confirm it.
_IN_HAND = 0.5


@dataclass(frozen=True, eq=False)
class Risk:
    missed: Floats  # (groups, years): the share of months under the aim
    se: Floats
    limit: Floats  # (groups, 1)

    @property
    def worst_year(self) -> float:
        return float(self.missed.max())

    def excess(self, errors: float) -> float:
        """How far the worst year is over its limit, with so many standard errors added to each."""
        return float((self.missed + errors * self.se - self.limit).max())


@dataclass(frozen=True)
class Verdict:
    feasible: bool
    mean: float
    worst_year: float
    excess: float
    replications: int


class RiskLimit(Limit):
    name = "shortfall"
    flag = "within_risk"
    cost_label = "Present cost"
    label = "Share of months short in the worst year"
    value_label = "Allowed risk"

    def __init__(self, building: Building) -> None:
        self._pricing = LifeCyclePricing(building)
        self._allowed = np.array([[group.asked.risk] for group in building.groups])
        self.value = float(self._allowed.min())

    def missed(self, outcomes: Floats) -> Floats:
        """(runs, groups, years): the share of months under the aim."""
        return self._pricing.block(outcomes, "missed")

    def risk_of(self, outcomes: Floats) -> Risk:
        missed = self.missed(outcomes)
        runs = len(outcomes)
        # A year without any miss in few runs is still uncertain.
        se = np.sqrt((missed.var(axis=0) + 0.25 / runs) / runs)
        return Risk(missed.mean(axis=0), se, self._allowed)

    def judge(
        self,
        evaluator: Evaluator,
        policy: AnyPolicy,
        stages: tuple[int, ...],
        label: str = "Checking the risk",
    ) -> Verdict:
        """Add replications until it is clear whether `policy` keeps to the risk."""
        for runs in stages:
            outcomes = evaluator.outcomes([policy], runs, label=label)[0]
            risk = self.risk_of(outcomes)
            if risk.excess(-_CLEAR) > 0 or risk.excess(_CLEAR) <= 0:
                break
        excess = risk.excess(_IN_HAND)
        return Verdict(excess <= 0, float(outcomes[:, COST].mean()), risk.worst_year, excess, runs)

    def check(self, evaluator: Evaluator, policy: AnyPolicy, stages: tuple[int, ...]) -> tuple[float, float]:
        verdict = self.judge(evaluator, policy, stages)
        return verdict.worst_year, verdict.excess

    def measure(self, outcomes: Floats) -> tuple[float, float]:
        risk = self.risk_of(outcomes)
        return risk.worst_year, risk.excess(0)

    def monitoring_cost(self, evaluator: Evaluator, policy: AnyPolicy, replications: int) -> float:
        outcomes = evaluator.outcomes([policy], replications)[0]
        return float(self._pricing.table(outcomes)["monitoring"].mean())
