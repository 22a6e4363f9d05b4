"""SGS-PS over the paper's family, leaving out schedules that cannot win."""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np
from scipy.special import stdtrit

from optled.arrays import Floats
from optled.core.true_ageing import Purpose
from optled.downtime.policy.policy import Policy
from optled.downtime.renewal.bound import schedule_bounds
from optled.downtime.search.space import Space
from optled.progress import announce
from optled.screening.candidates import Params
from optled.screening.rules import paired_margins
from optled.search.context import SearchContext, Winner
from optled.search.race import MANY_CANDIDATES, check_size, race

# The level of a ceiling: of its t interval, and of its allowance for failures too rare to have been seen.
_CEILING_RISK = 1e-5
_FEWEST_PILOT_RUNS = 32

Cell = tuple[Any, ...]
Schedule = tuple[int, int]  # first and interval
Limits = tuple[float, float]  # a cost that a candidate is over, and one that a rival is under


def search_periodic(
    context: SearchContext, space: Space, *, race_by: Sequence[str] = (), bounds: bool = True
) -> Winner[Policy]:
    count = sum(len(space.affordable(*pair)) for pair in space.schedules()) * len(space.threshold)
    if count > MANY_CANDIDATES:
        announce(f"The grid has {count:,} policies within the budget.")
    # The bound can rule out only whole schedules.
    check_size(count // len(space.schedules()) if bounds else count)
    if not bounds:
        return race(context, "sgs-ps", list(space.candidates()), space.policy, race_by)
    screen = _Screen(context, space, race_by)
    found = race(context, "sgs-ps", screen.entered, space.policy, race_by)
    return replace(found, skipped=tuple(screen.skipped))


class _Ceilings:
    """For each race, a cost that one of its candidates is all but sure to be under."""

    def __init__(self, context: SearchContext, space: Space, race_by: Sequence[str]) -> None:
        self._context = context
        self._space = space
        self._race_by = race_by
        self._means: dict[Cell, float] = {}
        self._leading: dict[Cell, Floats] = {}  # the leader's costs in the first stage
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

    def _first_stage(self, candidates: list[Params], label: str = "Simulating") -> Floats:
        policies = list(map(self._space.policy, candidates))
        return self._context.evaluator.costs(policies, self._context.rules.stages[0], label=label)

    def floors(self, thresholds: list[Params], others: list[Params]) -> list[Limits]:
        """For each of `others`, the least that one of `thresholds` may cost, and the cost of its leader.

        If the best is the highest or lowest threshold, a better one may lie beyond, so nothing is known.
        """
        costs = self._first_stage(sorted(thresholds, key=itemgetter("threshold")))
        limits: dict[Cell, Limits] = {}
        if 0 < costs.mean(axis=1).argmin() < len(costs) - 1:
            for cell in set(map(self._cell, others)) & self._leading.keys():
                lead, margin = paired_margins(costs, self._leading[cell], _CEILING_RISK)
                limits[cell] = self._means[cell] + float((lead - margin).min()), self._means[cell]
        return [limits.get(self._cell(one), (0.0, math.inf)) for one in others]

    def lower(self, candidates: list[Params]) -> None:
        """Run the first stage, which the race needs anyway, then measure any new leader apart from it."""
        evaluator = self._context.evaluator
        stages = self._context.rules.stages
        decode = self._space.policy
        label = f"sgs-ps: {len(candidates):,} policies to {stages[0]} runs"
        leaders = {}
        for params, row in zip(candidates, self._first_stage(candidates, label), strict=True):
            mean = float(row.mean())
            if mean < self._means.get(self._cell(params), math.inf):
                if mean < min(self._means.values(), default=math.inf):
                    self._context.note_leader(decode(params))
                self._means[self._cell(params)] = mean
                self._leading[self._cell(params)] = row
                leaders[self._cell(params)] = decode(params)
        if not leaders:
            return
        runs = max(4 * stages[0], _FEWEST_PILOT_RUNS)
        costs = evaluator.costs(list(leaders.values()), runs, purpose=Purpose.PILOT, label=label)
        margins = -stdtrit(runs - 1, _CEILING_RISK) * costs.std(axis=1, ddof=1) / math.sqrt(runs)
        margins += [self._unseen(policy) * -math.log(_CEILING_RISK) / runs for policy in leaders.values()]
        for cell, ceiling in zip(leaders, costs.mean(axis=1) + margins, strict=True):
            self._ceilings[cell] = min(float(ceiling), self._ceilings.get(cell, math.inf))


class _Screen:
    """The candidates that enter the race, and a row for each schedule that had some skipped."""

    def __init__(self, context: SearchContext, space: Space, race_by: Sequence[str]) -> None:
        self._space = space
        self._ceilings = _Ceilings(context, space, race_by)
        self.entered: list[Params] = []
        self.skipped: list[Params] = []
        schedules = space.schedules()
        months = [space.months[pair] for pair in schedules]
        bounds = schedule_bounds(space.room.fleet, months, workers=context.evaluator.workers.local)
        self._bounds = dict(zip(schedules, bounds.tolist(), strict=True))
        for wave in self._waves():
            self._enter(wave)
        place = {pair: index for index, pair in enumerate(schedules)}
        self.entered.sort(key=lambda one: (place[one["first"], one["interval"]], one["zones"]))
        self.skipped.sort(key=lambda row: place[row["first"], row["interval"]])

    def _waves(self) -> list[list[Schedule]]:
        """Each interval's most promising schedule goes ahead, to lower the ceilings for the rest."""
        scouts: dict[int, Schedule] = {}
        for pair in sorted(self._bounds, key=self._promise):
            scouts.setdefault(pair[1], pair)
        return [*([pair] for pair in scouts.values()), [one for one in self._bounds if one != scouts[one[1]]]]

    def _promise(self, pair: Schedule) -> tuple[float, int]:
        """Of schedules with much the same bound, one that can pay for more readings comes first."""
        return float(f"{self._bounds[pair]:.3g}"), -max(self._space.affordable(*pair))

    def _enter(self, wave: Sequence[Schedule]) -> None:
        fullest: dict[Schedule, list[Params]] = {}
        sparser: dict[Schedule, list[Params]] = {}
        for pair in wave:
            most = max(self._space.affordable(*pair))
            admitted = self._under_bound(pair)
            fullest[pair] = [one for one in admitted if one["zones"] == most]
            sparser[pair] = [one for one in admitted if one["zones"] < most]
        self._simulate([one for pair in wave for one in fullest[pair]])
        self._simulate([one for pair in wave for one in self._unbeaten(pair, sparser[pair], fullest[pair])])

    def _simulate(self, batch: list[Params]) -> None:
        self.entered += batch
        check_size(len(self.entered))
        if batch:
            self._ceilings.lower(batch)

    def _under_bound(self, pair: Schedule) -> list[Params]:
        candidates = list(self._space.candidates([pair]))
        limits = [(self._bounds[pair], self._ceilings.over(one)) for one in candidates]
        return self._kept(pair, candidates, limits, "schedule")

    def _unbeaten(self, pair: Schedule, sparser: list[Params], fullest: list[Params]) -> list[Params]:
        """Fewer readings do no better than the best threshold does with the most."""
        if not sparser or len(fullest) < len(self._space.threshold):
            return sparser
        return self._kept(pair, sparser, self._ceilings.floors(fullest, sparser), "zones")

    def _kept(
        self, pair: Schedule, candidates: list[Params], limits: Sequence[Limits], reason: str
    ) -> list[Params]:
        if beaten := [(bound, ceiling) for bound, ceiling in limits if bound > ceiling]:
            bound, ceiling = max(beaten, key=itemgetter(1))
            figures = {"bound": bound, "ceiling": ceiling, "candidates": len(beaten), "reason": reason}
            self.skipped.append({"first": pair[0], "interval": pair[1], **figures})
        return [one for one, (bound, ceiling) in zip(candidates, limits, strict=True) if bound <= ceiling]
