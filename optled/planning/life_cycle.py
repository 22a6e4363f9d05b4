"""The life-cycle plan: what is within reach, each family at its best, and the cheapest on fresh runs."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from optled.arrays import Floats
from optled.policy.life_cycle import Calendar, LifeCyclePolicy, Upkeep, to_json
from optled.policy.points import visible_drops
from optled.screening.candidates import Params
from optled.search.context import SearchContext
from optled.search.life_cycle import RIVALS, Tuned, ladders, risk_stages, tune_monitored, tune_rival
from optled.search.race import race
from optled.search.risk import risk_of
from optled.simulation.outcomes import simulate_policies, summarise
from optled.simulation.true_state import Purpose
from optled.simulation.workers import Experiment, Workers
from optled.system.building import Building, Requirement

# A larger building is searched on a sample of its rooms, and then scored whole.
_LUMINAIRES_SEARCHED = 400
_REACH_RUNS = 256
# The most that anyone would do: all new each year, or read and mend twice a year.
_SAFEST = (Calendar(12, 3), Upkeep(caution=2.5, cover=6, first=1, longest_gap=6, rest=3, worth=None))
# A room whose requirement is out of reach is held to the first of these shares of its new light that is not.
_FALLBACKS = (0.8, 0.7, 0.55, 0.4, 0.2)
# How many rungs to go up, each time that fresh runs do not confirm the risk.
_STEPS_UP = (1, 1, 2, 4, 8)


def within_reach(workers: Workers, building: Building, seed: int) -> tuple[Building, list[dict[str, Any]]]:
    """The building with an aim for each group that no policy can hold to its requirement, and what to say of
    those.
    """
    groups, notices = list(building.groups), dict[int, dict[str, Any]]()
    doubtful = list(range(len(groups)))
    for share in (*_FALLBACKS, None):
        least = np.ones(len(doubtful))
        experiment = Experiment(
            replace(building, groups=tuple(replace(groups[at], count=1) for at in doubtful)),
            seed,
            Purpose.PILOT,
        )
        limits = np.array([groups[at].asked.risk for at in doubtful])
        for policy in _SAFEST:
            if (least > limits).any():
                outcomes = simulate_policies(
                    workers, experiment, [policy], _REACH_RUNS, "Checking what is within reach"
                )[0]
                least = np.minimum(least, risk_of(experiment, outcomes).missed.max(axis=1))
        failing = [
            (at, float(risk)) for at, risk, limit in zip(doubtful, least, limits, strict=True) if risk > limit
        ]
        if not failing or share is None:
            break
        doubtful = [at for at, _ in failing]
        for at, risk in failing:
            (lux, evenness), asked = groups[at].when_new, groups[at].requirement
            aim = Requirement(
                min(asked.illuminance, share * lux),
                min(asked.uniformity, (1 + share) / 2 * evenness),
                asked.risk,
            )
            groups[at] = replace(groups[at], aim=aim)
            notice = notices.setdefault(at, {"room": groups[at].name, "least_risk": risk})
            notice |= {
                "held_to": asdict(aim),
                "extra_flux": asked.illuminance / aim.illuminance - 1 if aim.illuminance else 0.0,
            }
    return replace(building, groups=tuple(groups)), list(notices.values())


def sample_of(building: Building) -> Building:
    """Few enough rooms to search on, which bear their share of the crew."""
    total = len(building.luminaires)
    if total <= _LUMINAIRES_SEARCHED:
        return building
    ranked = sorted(
        building.groups, key=lambda group: -(group.aim or group.asked).illuminance / group.when_new[0]
    )
    stride = math.ceil(sum(len(group.room.fleet.luminaires) for group in ranked) / _LUMINAIRES_SEARCHED)
    kept = ranked[::stride]
    share = _LUMINAIRES_SEARCHED / sum(group.count * len(group.room.fleet.luminaires) for group in kept)
    sample = replace(
        building,
        groups=tuple(replace(group, count=max(1, round(group.count * min(share, 1)))) for group in kept),
    )
    prices, part = building.prices, len(sample.luminaires) / total
    budget = None if prices.budget is None else prices.budget * part
    return replace(
        sample,
        prices=replace(prices, visit=prices.visit * part, call_out=prices.call_out * part, budget=budget),
    )


def fresh_runs(luminaires: int) -> int:
    return int(np.clip(2 ** round(math.log2(4096 * 100 / luminaires)), 256, 4096))


@dataclass(frozen=True, eq=False)
class Scored:
    """A policy on fresh runs of the whole building."""

    policy: LifeCyclePolicy
    params: Params
    outcomes: Floats
    feasible: bool


class Contest:
    """`context` searches a sample of `building`, or all of it."""

    def __init__(
        self,
        context: SearchContext,
        building: Building,
        *,
        longest_gap: int,
        replications: int,
        stages: tuple[int, ...] | None,
    ) -> None:
        searched = context.evaluator.system
        assert isinstance(searched, Building)
        self.context, self.ladders, self._runs = context, ladders(searched, longest_gap), replications
        self.stages = stages or risk_stages(searched)
        self.fresh = Experiment(building, context.evaluator.seed, Purpose.FRESH, detail=True)
        self.scored: dict[str, Scored] = {}

    def score(self, policy: LifeCyclePolicy, params: Params, runs: int | None = None) -> Scored:
        workers = self.context.evaluator.workers
        outcomes = simulate_policies(
            workers, self.fresh, [policy], runs or self._runs, "Scoring on fresh runs"
        )[0]
        return Scored(policy, params, outcomes, risk_of(self.fresh, outcomes).excess(0) <= 0)

    def enter(self, name: str) -> Scored:
        """Tune a family, and make it safer until fresh runs confirm the risk."""
        tune: Callable[..., Tuned] = tune_monitored if name == "monitored" else tune_rival
        tuned = tune(self.context, self.ladders[name], self.stages)
        scored = self.score(tuned.policy, tuned.params)
        for steps in _STEPS_UP:
            if scored.feasible or (safer := tuned.safer(steps)) is tuned:
                break
            tuned, scored = safer, self.score(safer.policy, safer.params)
        self.scored[name] = scored
        return scored

    def winner(self, families: tuple[str, ...] = (*RIVALS, "monitored")) -> str:
        """The cheapest family that keeps to the risk.

        Of those that the runs cannot tell apart, the simplest.
        """
        self.scored["do_nothing"] = self.score(Calendar(), {}, min(self._runs, 1024))
        for name in families:
            self.enter(name)
        if not (finalists := [name for name, one in self.scored.items() if one.feasible]):
            return min(
                self.scored, key=lambda name: risk_of(self.fresh, self.scored[name].outcomes).excess(0)
            )
        final = race(
            self.context,
            "final",
            [{"family": name} for name in finalists],
            lambda one: self.scored[one["family"]].policy,
        )
        return str(final.survivors[0]["family"])

    def yardstick(self) -> Scored:
        """The monitored policy, told the truth for nothing, and bold enough to use some of the risk."""
        monitored = self.scored.get("monitored", self.scored["do_nothing"]).policy
        base = monitored if isinstance(monitored, Upkeep) else Upkeep()
        for caution in (0.0, 1.5):
            if (
                scored := self.score(
                    replace(base, points=0, told=True, caution=caution), {}, min(self._runs, 1024)
                )
            ).feasible:
                break
        return scored

    def summary(self, scored: Scored) -> dict[str, Any]:
        cost = summarise(self.fresh, scored.outcomes).to_json()
        del cost["rooms"]
        return (
            cost
            | {"keeps_to_risk": scored.feasible, "policy": to_json(scored.policy)}
            | asdict(scored.policy)
        )


def findings(contest: Contest, name: str) -> dict[str, Any]:
    """The entries of plan.json that say what the winner costs and saves."""
    building, objective, best = contest.fresh.system, contest.fresh.simulator.objective, contest.scored[name]
    assert isinstance(building, Building)
    cost = summarise(contest.fresh, best.outcomes).to_json()
    alternatives = {other: contest.summary(one) for other, one in contest.scored.items()}
    alternatives["perfect_knowledge"] = contest.summary(contest.yardstick())
    spending, calendar = objective.block(best.outcomes, "spending"), contest.scored["calendar"].outcomes
    low, high = np.quantile(spending.sum(axis=2), [0.05, 0.95], axis=0)
    by_year = dict(zip(objective.parts, spending.mean(axis=0).T, strict=True)) | {"low": low, "high": high}
    by_year |= dict(
        zip(
            ("visits", "replacements", "cleanings"),
            objective.block(best.outcomes, "counts").mean(axis=0).T,
            strict=True,
        )
    )
    by_year["shortfall"] = objective.block(best.outcomes, "short").mean(axis=0).max(axis=0)
    bands = np.quantile(objective.block(best.outcomes, "light"), [0.05, 0.5, 0.95], axis=0)
    light = dict(zip(("low", "median", "high"), bands, strict=True)) | {
        "calendar": np.median(objective.block(calendar, "light"), axis=0)
    }
    return {
        "cost": cost,
        "rooms": cost["rooms"],
        "keeps_to_risk": best.feasible,
        "alternatives": alternatives,
        "saving": alternatives["calendar"]["mean"] - cost["mean"],
        "blind_spots": max(
            (visible_drops(group.room) for group in building.groups), key=lambda one: one["worst"]
        ),
        "by_year": {key: values.round(4).tolist() for key, values in by_year.items()},
        "light": {"months": objective.light_months.tolist()}
        | {key: values.round(1).tolist() for key, values in light.items()},
    }
