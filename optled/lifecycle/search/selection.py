"""Each family at its best, scored on fresh runs, and the choice between them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from optled.arrays import Floats
from optled.core.outcomes import simulate_policies
from optled.core.system import Experiment
from optled.core.true_state import Purpose
from optled.lifecycle.building import Building
from optled.lifecycle.policy.policies import Calendar, LifeCyclePolicy, Upkeep
from optled.lifecycle.search.ladders import RIVALS, Ladder, tune
from optled.lifecycle.search.risk import RiskLimit
from optled.lifecycle.system import KeptBuilding
from optled.screening.candidates import Params
from optled.search.context import SearchContext
from optled.search.race import race

# How many rungs to go up, each time that fresh runs do not confirm the risk.
_STEPS_UP = (1, 1, 2, 4, 8)

# Policies that are shown only for scale get no more fresh runs than this.
_RUNS_FOR_SCALE = 1024
# The yardstick takes the first of these cautions that keeps to the risk.
_YARDSTICK_CAUTIONS = (0.0, 1.5)


@dataclass(frozen=True, eq=False)
class Scored:
    """A policy on fresh runs of the whole building."""

    policy: LifeCyclePolicy
    params: Params
    outcomes: Floats
    excess: float  # of the worst year's shortfall over the allowed risk

    @property
    def feasible(self) -> bool:
        return self.excess <= 0


class Selection:
    """`context` and `ladders` are for a sample of `building`, or for all of it."""

    def __init__(
        self,
        context: SearchContext,
        building: Building,
        ladders: Mapping[str, Ladder],
        *,
        stages: tuple[int, ...],
        replications: int,
    ) -> None:
        self.scored: dict[str, Scored] = {}
        self._context = context
        self._ladders = ladders
        self._stages = stages
        self._replications = replications
        self._limit = RiskLimit(building)
        self._fresh = Experiment(KeptBuilding(building), context.evaluator.seed, Purpose.FRESH, detail=True)

    def score(self, policy: LifeCyclePolicy, params: Params, most_runs: float = math.inf) -> Scored:
        runs = int(min(self._replications, most_runs))
        workers = self._context.evaluator.workers
        outcomes = simulate_policies(workers, self._fresh, [policy], runs, "Scoring on fresh runs")[0]
        _, excess = self._limit.measure(outcomes)
        return Scored(policy, params, outcomes, excess)

    def enter(self, name: str) -> Scored:
        """Tune a family, and make it safer until fresh runs confirm the risk."""
        tuned = tune(self._context, self._ladders[name], self._stages)
        scored = self.score(tuned.policy, tuned.params)
        for steps in _STEPS_UP:
            safer = tuned.safer(steps)
            if scored.feasible or safer is tuned:
                break
            tuned = safer
            scored = self.score(tuned.policy, tuned.params)
        self.scored[name] = scored
        return scored

    def enter_all(self) -> None:
        """From the simplest to the most involved, which is the order in which `winner` breaks ties."""
        self.scored["do_nothing"] = self.score(Calendar(), {}, _RUNS_FOR_SCALE)
        for name in (*RIVALS, "monitored"):
            self.enter(name)

    def winner(self) -> str:
        """The cheapest family that keeps to the risk, or else the safest.

        Of those that the runs cannot tell apart, the one that was entered first.
        """
        finalists = [{"family": name} for name, one in self.scored.items() if one.feasible]
        if not finalists:
            return min(self.scored, key=lambda name: self.scored[name].excess)
        final = race(self._context, "final", finalists, lambda one: self.scored[one["family"]].policy)
        return str(final.survivors[0]["family"])

    def yardstick(self) -> Scored:
        """The monitored policy, told the truth for nothing, and bold enough to use some of the risk."""
        monitored = self.scored["monitored"].policy
        assert isinstance(monitored, Upkeep)
        for caution in _YARDSTICK_CAUTIONS:
            scored = self.score(replace(monitored, points=0, told=True, caution=caution), {}, _RUNS_FOR_SCALE)
            if scored.feasible:
                break
        return scored
