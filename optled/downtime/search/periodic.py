"""SGS-PS over the paper's family, leaving out schedules that cannot win."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from optled.core.true_state import Purpose
from optled.downtime.policy.policy import Policy
from optled.downtime.renewal.bound import schedule_bounds
from optled.downtime.search.space import Space
from optled.progress import announce
from optled.screening.candidates import Params
from optled.search.context import SearchContext, Winner
from optled.search.race import MANY_CANDIDATES, check_size, race

# The level of a ceiling: of its t interval, and of its allowance for failures too rare to have been seen.
_CEILING_RISK = 1e-5
_FEWEST_PILOT_RUNS = 32

Cell = tuple[Any, ...]


def search_periodic(
    context: SearchContext, space: Space, *, race_by: Sequence[str] = (), bounds: bool = True
) -> Winner[Policy]:
    count = sum(len(space.affordable(*pair)) for pair in space.schedules()) * len(space.threshold)
    if count > MANY_CANDIDATES:
        announce(f"The grid has {count:,} policies within the budget.")
    # The bound can rule out only whole schedules.
    check_size(count // len(space.schedules()) if bounds else count)
    entered, skipped = _screen_by_bound(context, space, race_by) if bounds else (list(space.candidates()), [])
    return replace(race(context, "sgs-ps", entered, space.policy, race_by), skipped=tuple(skipped))


class _Ceilings:
    """For each race, a cost that one of its candidates is all but sure to be under."""

    def __init__(self, context: SearchContext, space: Space, race_by: Sequence[str]) -> None:
        self._context = context
        self._space = space
        self._race_by = race_by
        self._means: dict[Cell, float] = {}
        self._ceilings: dict[Cell, float] = {}

    def _cell(self, params: Params) -> Cell:
        return tuple(params[name] for name in self._race_by)

    def over(self, params: Params) -> float:
        return self._ceilings.get(self._cell(params), math.inf)

    def _unseen(self, policy: Policy) -> float:
        """What a rare failure costs if it is found at the second visit after it.

        A t interval knows nothing of those.
        """
        fleet = self._space.room.fleet
        gap = max(np.diff(policy.months), default=fleet.horizon)
        together = len(fleet.luminaires) if any(kind.ageing.draws for kind in fleet.kinds) else 1
        return float(2 * gap * fleet.downtime * together)

    def lower(self, candidates: list[Params], label: str) -> None:
        """Run the first stage, which the race needs anyway, then measure any new leader apart from it."""
        evaluator = self._context.evaluator
        stages = self._context.rules.stages
        decode = self._space.policy
        means = evaluator.costs(list(map(decode, candidates)), stages[0], label=label).mean(axis=1)
        leaders = {}
        for params, mean in zip(candidates, means, strict=True):
            if mean < self._means.get(self._cell(params), math.inf):
                if mean < min(self._means.values(), default=math.inf):
                    self._context.note_leader(decode(params))
                self._means[self._cell(params)] = mean
                leaders[self._cell(params)] = decode(params)
        if not leaders:
            return
        runs = max(4 * stages[0], _FEWEST_PILOT_RUNS)
        costs = evaluator.costs(list(leaders.values()), runs, purpose=Purpose.PILOT, label=label)
        margins = -stdtrit(runs - 1, _CEILING_RISK) * costs.std(axis=1, ddof=1) / math.sqrt(runs)
        margins += [self._unseen(policy) * -math.log(_CEILING_RISK) / runs for policy in leaders.values()]
        for cell, ceiling in zip(leaders, costs.mean(axis=1) + margins, strict=True):
            self._ceilings[cell] = min(float(ceiling), self._ceilings.get(cell, math.inf))


def _screen_by_bound(
    context: SearchContext, space: Space, race_by: Sequence[str]
) -> tuple[list[Params], list[Params]]:
    """The candidates that enter, and a row for each schedule that had some skipped."""
    schedules = space.schedules()
    months = [space.months[pair] for pair in schedules]
    bounds = schedule_bounds(space.room.fleet, months, workers=context.evaluator.workers.local)
    order = np.argsort(bounds, kind="stable").tolist()
    ceilings = _Ceilings(context, space, race_by)
    entered: dict[int, list[Params]] = {}
    skipped: dict[int, Params] = {}
    total = 0
    # Each interval's most promising schedule goes ahead, to lower the ceilings before the rest is judged.
    scouts = dict.fromkeys({schedules[index][1]: index for index in reversed(order)}.values())
    waves = [[index] for index in order if index in scouts]
    for wave in [*waves, sorted(set(order) - set(scouts))]:
        for index in wave:
            candidates = list(space.candidates([schedules[index]]))
            entered[index] = [params for params in candidates if bounds[index] <= ceilings.over(params)]
            check_size(total := total + len(entered[index]))
            if beaten := [
                ceilings.over(params) for params in candidates if bounds[index] > ceilings.over(params)
            ]:
                first, interval = schedules[index]
                figures = {"bound": float(bounds[index]), "ceiling": max(beaten), "candidates": len(beaten)}
                skipped[index] = {"first": first, "interval": interval, **figures}
        if batch := [params for index in wave for params in entered[index]]:
            ceilings.lower(batch, f"sgs-ps: {len(batch):,} policies to {context.rules.stages[0]} runs")
    return [one for index in sorted(entered) for one in entered[index]], [skipped[i] for i in sorted(skipped)]
