"""The paper's constraint: monitoring costs no more than the budget, in every run."""

import numpy as np

from optled.arrays import Floats
from optled.core.room import Budget
from optled.core.system import AnyPolicy
from optled.downtime.policy.policy import as_policy
from optled.downtime.pricing import MONITORING
from optled.search.evaluator import Evaluator
from optled.search.limit import Limit


class BudgetLimit(Limit):
    name = "monitoring_cost"
    flag = "within_budget"
    cost_label = "Cost of downtime and replacement"
    label = "Monitoring cost"
    value_label = "Budget"

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self.value = budget.total

    def check(self, evaluator: Evaluator, policy: AnyPolicy, stages: tuple[int, ...]) -> tuple[float, float]:
        spent = self.known(policy)
        if spent is None:
            return self.measure(evaluator.outcomes([policy], stages[0])[0])
        return spent, self._budget.excess(spent)

    def measure(self, outcomes: Floats) -> tuple[float, float]:
        spent = float(outcomes[:, MONITORING].max())
        return spent, self._budget.excess(spent)

    def excesses(self, policy: AnyPolicy, outcomes: Floats) -> Floats:
        """The budget holds in every run, so a run that is under it makes up for no other."""
        known = self.known(policy)
        spent = outcomes[:, MONITORING].tolist() if known is None else [known] * len(outcomes)
        return np.array([[max(self._budget.excess(one), 0)] for one in spent])

    def monitoring_cost(self, evaluator: Evaluator, policy: AnyPolicy, replications: int) -> float:
        return self.check(evaluator, policy, (replications,))[0]

    def known(self, policy: AnyPolicy) -> float | None:
        given = as_policy(policy)
        if callable(given.timing) or callable(given.points):
            return None
        return given.monitoring_cost(self._budget)

    def replications(self, stages: tuple[int, ...]) -> int:
        return stages[0]
