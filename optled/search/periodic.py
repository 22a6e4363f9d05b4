"""SGS-PS over the paper's family, leaving out schedules that cannot win."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from optled.policy.bound import schedule_bounds
from optled.policy.simulator import Purpose
from optled.screening.candidates import Params
from optled.search.found import Bench, Found
from optled.search.race import race
from optled.search.space import Space

# The chance that a ceiling is below the true cost of the policy that set it.
_CEILING_RISK = 1e-5
_FEWEST_PILOT_RUNS = 32

Cell = tuple[Any, ...]


def search_periodic(bench: Bench, space: Space, *, race_by: Sequence[str] = (), bounds: bool = True) -> Found:
    entered, skipped = _screen_by_bound(bench, space, race_by) if bounds else (list(space.candidates()), [])
    return replace(race(bench, "sgs-ps", entered, space.policy, race_by), skipped=tuple(skipped))


class _Ceilings:
    """For each race, a cost that one of its candidates is all but sure to be under."""

    def __init__(self, bench: Bench, space: Space, race_by: Sequence[str]) -> None:
        self._bench, self._space, self._race_by = bench, space, race_by
        self._means: dict[Cell, float] = {}
        self._ceilings: dict[Cell, float] = {}

    def _cell(self, params: Params) -> Cell:
        return tuple(params[name] for name in self._race_by)

    def over(self, params: Params) -> float:
        return self._ceilings.get(self._cell(params), math.inf)

    def lower(self, candidates: list[Params], label: str) -> None:
        """Run the first stage, which the race needs anyway, then measure any new leader apart from it."""
        evaluator, stages, decode = self._bench.evaluator, self._bench.rules.stages, self._space.policy
        means = evaluator.costs(list(map(decode, candidates)), stages[0], label=label).mean(axis=1)
        leaders = {}
        for params, mean in zip(candidates, means, strict=True):
            if mean < self._means.get(self._cell(params), math.inf):
                if mean < min(self._means.values(), default=math.inf):
                    self._bench.note_leader(decode(params))
                self._means[self._cell(params)], leaders[self._cell(params)] = mean, decode(params)
        if not leaders:
            return
        runs = max(4 * stages[0], _FEWEST_PILOT_RUNS)
        costs = evaluator.costs(list(leaders.values()), runs, purpose=Purpose.PILOT, label=label)
        margins = -stdtrit(runs - 1, _CEILING_RISK) * costs.std(axis=1, ddof=1) / math.sqrt(runs)
        for cell, ceiling in zip(leaders, costs.mean(axis=1) + margins, strict=True):
            self._ceilings[cell] = min(float(ceiling), self._ceilings.get(cell, math.inf))


def _screen_by_bound(bench: Bench, space: Space, race_by: Sequence[str]) -> tuple[list[Params], list[Params]]:
    """The candidates that enter, and a row for each schedule that had some skipped."""
    schedules = space.schedules()
    months = [space.months[pair] for pair in schedules]
    bounds = schedule_bounds(space.building.fleet, months, workers=bench.evaluator.workers.local)
    order, ceilings = np.argsort(bounds, kind="stable").tolist(), _Ceilings(bench, space, race_by)
    entered: dict[int, list[Params]] = {}
    skipped: dict[int, Params] = {}
    # Each interval's most promising schedule goes ahead, to lower the ceilings before the rest is judged.
    scouts = dict.fromkeys({schedules[index][1]: index for index in reversed(order)}.values())
    waves = [[index] for index in order if index in scouts]
    for wave in [*waves, sorted(set(order) - set(scouts))]:
        for index in wave:
            candidates = list(space.candidates([schedules[index]]))
            entered[index] = [params for params in candidates if bounds[index] <= ceilings.over(params)]
            if beaten := [
                ceilings.over(params) for params in candidates if bounds[index] > ceilings.over(params)
            ]:
                first, interval = schedules[index]
                figures = {"bound": float(bounds[index]), "ceiling": max(beaten), "candidates": len(beaten)}
                skipped[index] = {"first": first, "interval": interval, **figures}
        if batch := [params for index in wave for params in entered[index]]:
            ceilings.lower(batch, f"sgs-ps: {len(batch):,} policies to {bench.rules.stages[0]} runs")
    return [one for index in sorted(entered) for one in entered[index]], [skipped[i] for i in sorted(skipped)]
