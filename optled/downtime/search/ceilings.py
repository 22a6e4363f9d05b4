"""What a periodic policy has to beat, if it is to be worth simulating."""

import math
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from scipy.special import stdtrit

from optled.arrays import Floats
from optled.core.true_ageing import Purpose
from optled.downtime.policy.policy import Policy
from optled.downtime.search.space import Space
from optled.screening.candidates import Params
from optled.screening.rules import paired_margins
from optled.search.context import SearchContext

# The level of each t interval, and of a ceiling's allowance for failures too rare to have been seen.
_RISK = 1e-5
# Such an interval is not trusted on fewer.
FEWEST_RUNS = 32

Cell = tuple[Any, ...]
Limits = tuple[float, float]  # a candidate is skipped if the first is over the second


class Ceilings:
    """For each race, its leader so far, and a cost that one of its candidates is all but sure to be under."""

    def __init__(self, context: SearchContext, space: Space, race_by: Sequence[str]) -> None:
        self._context = context
        self._space = space
        self._race_by = race_by
        self._leading: dict[Cell, Floats] = {}  # the leader's costs in the first stage
        self._ceilings: dict[Cell, float] = {}

    def _cell(self, params: Params) -> Cell:
        return tuple(params[name] for name in self._race_by)

    def over(self, params: Params) -> float:
        return self._ceilings.get(self._cell(params), math.inf)

    def _leading_mean(self, cell: Cell) -> float:
        return float(self._leading[cell].mean()) if cell in self._leading else math.inf

    def _unseen(self, policy: Policy) -> float:
        """What a rare failure costs if it is found at the second visit after it.

        A t interval knows nothing of those.
        """
        fleet = self._space.room.fleet
        gap = max(np.diff(policy.months), default=fleet.horizon)
        together = len(fleet.luminaires) if any(kind.ageing.draws for kind in fleet.kinds) else 1
        return float(2 * gap * fleet.downtime * together)

    def _first_stage(self, candidates: list[Params], label: str = "Simulating") -> Floats:
        policies = list(map(self._space.policy, candidates))
        return self._context.evaluator.costs(policies, self._context.rules.stages[0], label=label)

    def against_leaders(self, thresholds: list[Params], others: list[Params]) -> list[Limits]:
        """For each of `others`: the least that any threshold may cost, and what its race's leader costs.

        `thresholds` differ in nothing else. If their best is the highest or the lowest, nothing is known.
        """
        costs = self._first_stage(sorted(thresholds, key=itemgetter("threshold")))
        means = costs.mean(axis=1)
        best = int(means.argmin())
        limits: dict[Cell, Limits] = {}
        if 0 < best < len(means) - 1:
            # A threshold between those of the grid may gain as much as a step away from the best loses.
            between = means[best - 1 : best + 2].max() - means[best]
            for cell in set(map(self._cell, others)) & self._leading.keys():
                lead, margin = paired_margins(costs, self._leading[cell], _RISK)
                leader = self._leading_mean(cell)
                limits[cell] = leader + float((lead - margin).min() - between), leader
        return [limits.get(self._cell(one), (0.0, math.inf)) for one in others]

    def lower(self, candidates: list[Params]) -> None:
        """Run the first stage, which the race needs anyway, then measure any new leader apart from it."""
        evaluator = self._context.evaluator
        stages = self._context.rules.stages
        decode = self._space.policy
        label = f"sgs-ps: {len(candidates):,} policies to {stages[0]} runs"
        leaders = {}
        for params, row in zip(candidates, self._first_stage(candidates, label), strict=True):
            cell, mean = self._cell(params), float(row.mean())
            if mean < self._leading_mean(cell):
                if all(mean < self._leading_mean(other) for other in self._leading):
                    self._context.note_leader(decode(params))
                self._leading[cell] = row
                leaders[cell] = decode(params)
        if not leaders:
            return
        runs = max(4 * stages[0], FEWEST_RUNS)
        costs = evaluator.costs(list(leaders.values()), runs, purpose=Purpose.PILOT, label=label)
        margins = -stdtrit(runs - 1, _RISK) * costs.std(axis=1, ddof=1) / math.sqrt(runs)
        margins += [self._unseen(policy) * -math.log(_RISK) / runs for policy in leaders.values()]
        for cell, ceiling in zip(leaders, costs.mean(axis=1) + margins, strict=True):
            self._ceilings[cell] = min(float(ceiling), self._ceilings.get(cell, math.inf))
