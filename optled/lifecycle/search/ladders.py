"""The cheapest life-cycle policy that keeps to the risk, and its rivals.

Each family has one parameter that trades cost for safety, its ladder. Bisection finds the lowest rung that
keeps to the risk. A rival has few other parameters, so that is done for each of their combinations. The
monitored family has many, so SGS-PS races them, a group at a time, on cost plus the price of shortfall at
that rung.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import optuna
from optuna.trial import TrialState
from scipy.special import ndtri

from optled.arrays import Floats
from optled.lifecycle.building import Building
from optled.lifecycle.policy.policies import Calendar, LifeCyclePolicy, Survey, Upkeep
from optled.lifecycle.search.risk import RiskLimit, Verdict
from optled.screening.candidates import Params, around, spanning
from optled.search.context import SearchContext
from optled.search.family import GridFamily
from optled.search.race import race

RIVALS = ("calendar", "unmonitored", "survey")
_COST_RUNS = 64
# The price of shortfall is the slope between rungs so far apart.
_SLOPE_RUNGS = 3


@dataclass(frozen=True, eq=False)
class Ladder:
    """A family, whose parameter `rung` runs from cheap to safe."""

    name: str
    family: GridFamily[LifeCyclePolicy]
    rung: str
    limit: RiskLimit

    @property
    def rungs(self) -> Sequence[Any]:
        return self.family.grids[self.rung]

    def policy(self, params: Mapping[str, Any]) -> LifeCyclePolicy:
        return self.family.policy(params)


@dataclass(frozen=True)
class Tuned:
    """A family's best parameters. If none keeps to the risk they are its safest, and the verdict says so."""

    ladder: Ladder
    params: Params
    verdict: Verdict

    @property
    def policy(self) -> LifeCyclePolicy:
        return self.ladder.policy(self.params)

    def safer(self, steps: int) -> "Tuned":
        rungs, name = self.ladder.rungs, self.ladder.rung
        above = [one for one in rungs if (one - self.params[name]) * (rungs[-1] - rungs[0]) > 0]
        return replace(self, params=self.params | {name: above[:steps][-1]}) if above else self


def _steps(low: float, high: float, step: float) -> list[float]:
    return np.arange(low, high + step / 2, step).round(3).tolist()


def _calendar(renew: int, cleanings: int) -> Calendar:
    return Calendar(renew, math.ceil(renew / (cleanings + 1)) if cleanings else None)


def ladders(building: Building, longest_gap: int) -> dict[str, Ladder]:
    horizon, risk = building.horizon, min(group.asked.risk for group in building.groups)
    most = max(group.room.layout_size for group in building.groups)
    renewals = {*range(3, 121, 3), *range(120, 241, 6), *range(240, horizon, 12), 1, 2}
    renewals |= {math.ceil(horizon / cycles) for cycles in range(1, 9)}
    cleanings = [3, 5, 2, 1, 0, 8, 11, 17] if building.dirt.rate else [0]
    forgo = [round(float(ndtri(1 - min(risk, 0.4))) + step, 1) for step in (-0.4, -0.2, 0, 0.3, 0.8)]
    monitored = {
        "caution": _steps(-0.5, 4, 0.1),
        "cover": [9, 12, 15, 18, 24, 36],
        "thrift": [1.0, 1.5, 2.0, 2.6],
        "ahead": [0, 3, 6, 12],
        "points": sorted({min(count, most) for count in (2, 4, 8, 16)}),
        "worth": [2.0, 5.0, 12.0],
        "rest": [6, 12, 24],
        "first": [6, 18, 30],
        "forgo": forgo,
    }
    families: dict[str, tuple[Any, Any]] = {
        "calendar": (
            {
                "renew": sorted((one for one in renewals if one <= horizon), reverse=True),
                "cleanings": cleanings,
            },
            _calendar,
        ),
        "unmonitored": (
            {"caution": _steps(-0.5, 4, 0.1), "cover": [12, 6, 24], "thrift": [1.5, 2.5]},
            lambda **params: Upkeep(points=0, **params),
        ),
        "survey": (
            {
                "trigger": _steps(0.85, 1.5, 0.01),
                "interval": [18, 12, 24, 36, 60],
                "points": sorted({min(8, most), min(20, most)}),
            },
            Survey,
        ),
        "monitored": (monitored, lambda **params: Upkeep(longest_gap=longest_gap, **params)),
    }
    limit = RiskLimit(building)
    return {
        name: Ladder(name, GridFamily(grids, make), next(iter(grids)), limit)
        for name, (grids, make) in families.items()
    }


class _Climb:
    """Bisection on one ladder. Every policy that it simulates becomes a trial."""

    def __init__(self, context: SearchContext, ladder: Ladder, stages: tuple[int, ...]) -> None:
        self._context, self._ladder, self.stages = context, ladder, stages
        self._seen: dict[tuple[Any, ...], tuple[Params, Verdict]] = {}

    def judged(self, params: Params, stages: tuple[int, ...] | None = None) -> Tuned:
        label = f"Tuning the {self._ladder.name} policy"
        verdict = self._ladder.limit.judge(
            self._context.evaluator, self._ladder.policy(params), stages or self.stages, label
        )
        key = tuple(params[name] for name in self._ladder.family.grids)
        if key not in self._seen or verdict.replications >= self._seen[key][1].replications:
            self._seen[key] = params, verdict
        return Tuned(self._ladder, params, verdict)

    def lowest_safe(
        self, params: Params, ceiling: Tuned | None = None, stages: tuple[int, ...] | None = None
    ) -> Tuned | None:
        """The lowest rung that keeps to the risk, or else the top one.

        None if it cannot undercut `ceiling`.
        """
        rungs = [params | {self._ladder.rung: value} for value in self._ladder.rungs]
        top = len(rungs) - 1
        if ceiling is not None and ceiling.verdict.feasible:
            few = (min(_COST_RUNS, self.stages[0]),)
            dearest = self.judged(ceiling.params, few).verdict.mean
            top = _first(len(rungs), lambda at: self.judged(rungs[at], few).verdict.mean >= dearest) - 1
            if top < 0 or not self.judged(rungs[top], stages).verdict.feasible:
                return None
        return self.judged(
            rungs[_first(top, lambda at: self.judged(rungs[at], stages).verdict.feasible)], stages
        )

    def record(self) -> None:
        series = self._context.archive.series(f"{self._ladder.name}-risk")
        spans = {name: spanning(grid) for name, grid in self._ladder.family.grids.items()}
        for params, verdict in self._seen.values():
            # The dashboard takes any complete trial for a possible best.
            safe = verdict.feasible and verdict.replications >= self.stages[0]
            state = TrialState.COMPLETE if safe else TrialState.PRUNED
            attributes = {"replications": verdict.replications, "shortfall": verdict.worst_year}
            series.add(
                optuna.trial.create_trial(
                    state=state, value=verdict.mean, params=params, distributions=spans, user_attrs=attributes
                )
            )


def _first(count: int, holds: Callable[[int], bool]) -> int:
    """The first index at which `holds`, which goes on holding from there; `count` if there is none."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return low


def _best(options: Iterable[Tuned | None]) -> Tuned:
    return min(filter(None, options), key=lambda one: (max(one.verdict.excess, 0), one.verdict.mean))


def tune_rival(context: SearchContext, ladder: Ladder, stages: tuple[int, ...]) -> Tuned:
    climb, best = _Climb(context, ladder, stages), None
    others = {name: grid for name, grid in ladder.family.grids.items() if name != ladder.rung}
    for values in product(*others.values()):
        best = _best([best, climb.lowest_safe(dict(zip(others, values, strict=True)), best)])
    climb.record()
    return _best([best])


def tune_monitored(context: SearchContext, ladder: Ladder, stages: tuple[int, ...]) -> Tuned:
    grids, climb, rough = ladder.family.grids, _Climb(context, ladder, stages), stages[:-1] or stages
    start = {
        "cover": 15,
        "thrift": 2.0,
        "ahead": 6,
        "points": grids["points"][-2:][0],
        "worth": 5.0,
        "rest": 12,
        "first": 18,
    }
    first = _best([climb.lowest_safe(start | {"forgo": grids["forgo"][2]}, stages=rough)])
    if not first.verdict.feasible or first.params["caution"] > 2.5:
        first = _best(
            [
                first,
                climb.lowest_safe(
                    start | {"forgo": grids["forgo"][-1], "first": 6, "cover": 9}, stages=rough
                ),
            ]
        )
    score, params = _priced(context, climb, first, rough[-1]), first.params
    for number, groups in enumerate(
        (("cover", "thrift"), ("points", "worth"), ("rest", "first"), ("ahead", "forgo")), 1
    ):
        near = {name: _neighbours(grids[name], params[name]) for name in groups}
        params = race(
            context,
            f"monitored-{number}-{'-'.join(groups)}",
            around(params, **near),
            ladder.policy,
            score=score,
        ).params
    found = _best([climb.lowest_safe(params)])
    best = _best([found, climb.lowest_safe(first.params, found)])
    climb.record()
    return best


def tune(context: SearchContext, ladder: Ladder, stages: tuple[int, ...]) -> Tuned:
    tuned = (tune_monitored if ladder.name == "monitored" else tune_rival)(context, ladder, stages)
    context.note_leader(tuned.policy)
    return tuned


def _neighbours(grid: Sequence[Any], value: Any) -> Sequence[Any]:
    at = list(grid).index(value)
    return grid[max(at - 1, 0) : at + 2]


def _priced(context: SearchContext, climb: _Climb, tuned: Tuned, runs: int) -> Callable[[Floats], Floats]:
    """Each run's cost, plus its shortfall in the years that bind, at the ladder's price of avoiding it."""
    evaluator, rungs, name = context.evaluator, list(tuned.ladder.rungs), tuned.ladder.rung
    at = int(np.clip(rungs.index(tuned.params[name]), _SLOPE_RUNGS, len(rungs) - 1 - _SLOPE_RUNGS))
    pair = [
        climb.judged(tuned.params | {name: rungs[at + step]}, (runs,)).policy
        for step in (-_SLOPE_RUNGS, _SLOPE_RUNGS)
    ]
    bold, safe = evaluator.outcomes(pair, runs)
    risk = tuned.ladder.limit.risk_of(bold)
    weights = (risk.missed / risk.limit) ** 2 + 1e-9
    weights /= weights.sum()

    def shortfall(outcomes: Floats) -> Floats:
        return (tuned.ladder.limit.missed(outcomes) * weights).sum(axis=(1, 2))

    price = max(float((safe - bold)[:, 0].mean()), 0.0) / max(
        float((shortfall(bold) - shortfall(safe)).mean()), 1e-3
    )
    return lambda outcomes: outcomes[:, 0] + price * shortfall(outcomes)


def risk_stages(building: Building) -> tuple[int, ...]:
    """Rooms average out their own doubts but not the shared ones, so any building needs hundreds."""
    last = int(np.clip(2 ** round(math.log2(2048 * 100 / len(building.luminaires))), 512, 2048))
    return (max(last // 16, 64), last // 4, last)
