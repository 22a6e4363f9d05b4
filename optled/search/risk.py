"""The life-cycle objective's constraint: in every year and room, at most `risk` of months fall short."""

from dataclasses import dataclass

import numpy as np

from optled.arrays import Floats
from optled.errors import InputError
from optled.policy.policy import Policy
from optled.search.evaluator import Evaluator
from optled.simulation.objectives import MONITORING
from optled.simulation.true_state import Purpose
from optled.simulation.workers import AnyPolicy, Experiment
from optled.system.building import Building

# So many standard errors settle the question early, and so many are kept in hand at the last stage.
_CLEAR, _IN_HAND = 2.5, 0.5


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


def risk_of(experiment: Experiment, outcomes: Floats) -> Risk:
    assert isinstance(experiment.system, Building)
    missed, runs = experiment.simulator.objective.block(outcomes, "missed"), len(outcomes)
    # A year without any miss in few runs is still uncertain.
    se = np.sqrt((missed.var(axis=0) + 0.25 / runs) / runs)
    return Risk(missed.mean(axis=0), se, np.array([[group.asked.risk] for group in experiment.system.groups]))


@dataclass(frozen=True)
class Verdict:
    feasible: bool
    mean: float
    worst_year: float
    excess: float
    replications: int


def judge(
    evaluator: Evaluator, policy: AnyPolicy, stages: tuple[int, ...], label: str = "Checking the risk"
) -> Verdict:
    """Add replications until it is clear whether `policy` keeps to the risk."""
    for runs in stages:
        outcomes = evaluator.outcomes([policy], runs, label=label)[0]
        risk = risk_of(evaluator.experiments[Purpose.SEARCH], outcomes)
        if risk.excess(-_CLEAR) > 0 or risk.excess(_CLEAR) <= 0:
            break
    excess = risk.excess(_IN_HAND)
    return Verdict(excess <= 0, float(outcomes[:, 0].mean()), risk.worst_year, excess, runs)


def limited_name(evaluator: Evaluator) -> str:
    return "shortfall" if isinstance(evaluator.system, Building) else "monitoring_cost"


def limited(evaluator: Evaluator, policy: AnyPolicy, stages: tuple[int, ...]) -> tuple[float, float]:
    """The quantity that the objective limits, and its excess over the limit."""
    system = evaluator.system
    if isinstance(system, Building):
        verdict = judge(evaluator, policy, stages)
        return verdict.worst_year, verdict.excess
    if not isinstance(policy, Policy):
        raise InputError(f'{policy} needs a case with objective = "life-cycle".')
    if callable(policy.timing) or callable(policy.points):
        spent = float(evaluator.outcomes([policy], stages[0])[0][:, MONITORING].max())
    else:
        spent = policy.monitoring_cost(system.budget)
    return spent, spent - system.budget.total * (1 + 1e-12)
