"""The choice between the families' winners, and their scores on runs that chose nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from optled.arrays import Floats
from optled.core.scoring import score_in_stages
from optled.core.system import AnyPolicy, Experiment
from optled.core.true_ageing import Purpose
from optled.lifecycle.building import Building
from optled.lifecycle.policy.policies import Calendar, LifeCyclePolicy, Upkeep
from optled.lifecycle.pricing import COLUMNS, SCRAMBLES
from optled.lifecycle.search.families import FAMILIES
from optled.lifecycle.system import KeptBuilding
from optled.screening.candidates import Params
from optled.screening.rules import paired_margins
from optled.search.archive import report_of
from optled.search.context import Confirmation, SearchContext, Winner

# The yardstick is shown only for scale. It has half the first runs of a scoring, but no fewer than these.
_FEWEST_FOR_SCALE = 64
# The yardstick takes the first of these cautions that keeps to the risk.
_YARDSTICK_CAUTIONS = (0.0, 1.5)


@dataclass(frozen=True, eq=False)
class Scored:
    """A policy on fresh runs of the whole building."""

    policy: LifeCyclePolicy
    params: Params
    outcomes: Floats
    excess: float  # of the worst year's shortfall over the allowed risk, on the confirming runs
    feasible: bool  # those confirmed it, and the fresh runs do not clearly gainsay them
    is_hollow: bool = False  # it should read, but never does, as where the budget allows no visit


class Scorer:
    """It confirms a policy on one set of runs, and scores it on another.

    `scorings` are the numbers of runs at which the scoring may stop.
    """

    def __init__(self, confirmation: Confirmation, building: Building, scorings: Sequence[int]) -> None:
        self._confirmation = confirmation
        self._scorings = scorings
        self._fresh = Experiment(
            KeptBuilding(building), confirmation.evaluator.seed, Purpose.FRESH, detail=True
        )

    def score(self, policy: AnyPolicy, params: Params, most_runs: float = math.inf) -> Scored:
        assert isinstance(policy, LifeCyclePolicy)
        workers = self._confirmation.evaluator.workers
        stages = sorted({int(min(runs, most_runs)) for runs in self._scorings})
        (outcomes,) = score_in_stages(workers, self._fresh, [policy], stages)
        excess = self.excess(policy, most_runs)
        feasible = excess <= 0 and not self._confirmation.limit.is_clearly_over(outcomes)
        is_hollow = getattr(policy, "points", 0) > 0 and not outcomes[:, COLUMNS.index("visits")].any()
        return Scored(policy, params, outcomes, excess, feasible, is_hollow)

    def excess(self, policy: AnyPolicy, most_runs: float = math.inf) -> float:
        stages = tuple(int(min(runs, most_runs)) for runs in self._confirmation.stages)
        return replace(self._confirmation, stages=stages).excess(policy)

    def challenged(self, holder: Scored, offers: Sequence[Scored], alpha: float) -> Scored:
        """The cheapest offered policy that keeps to the risk and clearly beats `holder`, or else that."""
        policies = [holder.policy, *(offer.policy for offer in offers)]
        costs = self._confirmation.evaluator.costs(policies, self._confirmation.stages[0])
        lead, margin = paired_margins(costs[1:], costs[0], alpha)
        for index in lead.argsort(kind="stable").tolist():
            offer = offers[index]
            is_better = lead[index] < -margin[index] or not holder.feasible
            if is_better and self.excess(offer.policy) <= 0:
                return self.score(offer.policy, offer.params)
        return holder


class Selection:
    """`context` may be for a sample of `building`, but it confirms on every kind of room."""

    def __init__(self, context: SearchContext, building: Building, scorings: Sequence[int]) -> None:
        assert context.confirmation
        self._context = context
        self._confirmation = context.confirmation
        self._scorer = Scorer(context.confirmation, building, scorings)
        self._runs_for_scale = max(scorings[0] // 2, _FEWEST_FOR_SCALE)
        self.scored = {"do_nothing": self._scorer.score(Calendar(), {})}

    @property
    def replications_searched(self) -> int:
        return self._context.evaluator.replications

    @property
    def rooms_searched(self) -> int:
        return sum(count for _, count in self._context.evaluator.system.counted_rooms)

    def enter(self, name: str, found: Winner[AnyPolicy]) -> None:
        self.scored[name] = self._scorer.score(found.policy, found.params)
        report = report_of(self.scored[name].outcomes, self._confirmation.limit, SCRAMBLES)
        self._context.archive.release(report)

    def winner(self) -> str:
        """The cheapest family that keeps to the risk, or else the safest, by the confirming runs.

        Of those that the runs cannot tell apart, the simplest.
        """
        entered = [name for name in ("do_nothing", *FAMILIES) if name in self.scored]
        entrants = [name for name in entered if not self.scored[name].is_hollow]
        finalists = [name for name in entrants if self.scored[name].excess <= 0]
        if not finalists:
            return min(entrants, key=lambda name: self.scored[name].excess)
        policies = [self.scored[name].policy for name in finalists]
        costs = self._confirmation.evaluator.costs(policies, self._confirmation.stages[0])
        lead, margin = paired_margins(costs, costs[costs.mean(axis=1).argmin()], self._context.rules.alpha)
        return finalists[(lead <= margin).argmax()]

    def yardstick(self) -> Scored:
        """The monitored policy, told the truth for nothing, and bold enough to use some of the risk."""
        monitored = self.scored["monitored"].policy
        assert isinstance(monitored, Upkeep)
        for caution in _YARDSTICK_CAUTIONS:
            told = replace(monitored, points=0, told=True, caution=caution)
            if self._scorer.excess(told, self._runs_for_scale) <= 0:
                break
        return self._scorer.score(told, {}, self._runs_for_scale)
