"""The paper's family under Optuna's own samplers.

They draw positions in each grid. A draw that breaks the budget is repaired, and the stored trial shows the
policy that was simulated.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from optled.policy.building import Budget
from optled.policy.policy import Policy
from optled.progress import progress
from optled.screening import PairedPruner, report_costs
from optled.screening.candidates import Params, spanning
from optled.search.found import Bench, Found
from optled.search.space import Space

SAMPLERS = ("tpe", "tpe-wilcoxon", "nsga2", "random")
_POPULATION = 20


def search_sampled(
    bench: Bench,
    space: Space,
    sampler: str,
    *,
    trials: int,
    replications: float = math.inf,
    reach: float = 1.0,
) -> Found:
    """Stop after `trials` or `replications`. NSGA-II's front goes up to `reach` times the budget."""
    seed = int(np.random.SeedSequence(bench.evaluator.seed).generate_state(1)[0])
    turns = _turns(bench, sampler, trials, replications)
    if sampler == "nsga2":
        return _two_objectives(bench, space.with_zones(), seed, turns, reach)
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        study = optuna.create_study(
            sampler=(optuna.samplers.RandomSampler if sampler == "random" else optuna.samplers.TPESampler)(
                seed=seed
            ),
            pruner=optuna.pruners.WilcoxonPruner()
            if sampler == "tpe-wilcoxon"
            else PairedPruner(alpha=bench.rules.alpha),
        )
    series, best, lowest = bench.archive.series(sampler), {}, math.inf
    for _ in turns:
        trial, params = _ask(study, space, space.building.budget)
        means, state = _climb_stages(bench, trial, space.policy(params))
        mean = means[max(means)]
        told = study.tell(trial, mean if state == TrialState.COMPLETE else None, state)
        series.add(_stored(told, space, params, state, [mean], means))
        if state == TrialState.COMPLETE and mean < lowest:
            best, lowest = params, mean
            bench.note_leader(space.policy(best))
    bench.note_leader(space.policy(best))
    return Found(best, space.policy(best))


def _turns(bench: Bench, sampler: str, trials: int, replications: float) -> Iterator[int]:
    with progress(sampler, trials) as advance:
        for turn in range(trials):
            if turn and bench.evaluator.replications >= replications:
                return
            yield turn
            advance(1)


def _ask(study: optuna.Study, space: Space, budget: Budget) -> tuple[optuna.Trial, Params]:
    trial = study.ask({name: IntDistribution(0, len(grid) - 1) for name, grid in space.grids.items()})
    return trial, space.repaired({name: space.grids[name][at] for name, at in trial.params.items()}, budget)


def _climb_stages(bench: Bench, trial: optuna.Trial, policy: Policy) -> tuple[dict[int, float], TrialState]:
    means: dict[int, float] = {}
    for size in bench.rules.stages:
        costs = bench.evaluator.costs([policy], size)[0]
        if isinstance(trial.study.pruner, PairedPruner):
            report_costs(trial, costs)
        else:
            for replication in range(max(means, default=0), size):
                trial.report(costs[replication], replication)
        means[size] = float(costs.mean())
        if size < bench.rules.stages[-1] and trial.should_prune():
            if not isinstance(trial.study.pruner, PairedPruner):
                # TPE ranks a pruned trial by its last report, which should not be one noisy run.
                trial.report(means[size], size)
            return means, TrialState.PRUNED
    return means, TrialState.COMPLETE


def _two_objectives(bench: Bench, space: Space, seed: int, turns: Iterator[int], reach: float) -> Found:
    budget, runs = space.building.budget, bench.rules.stages[:2][-1]
    sampler = optuna.samplers.NSGAIISampler(population_size=_POPULATION, seed=seed)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    series = bench.archive.series("nsga2", objectives=("cost", "monitoring_cost"))
    seen: list[Params] = []
    best, lowest = {}, math.inf
    for turn in turns:
        # The first draw keeps to the real budget, so that there is always a winner.
        trial, params = _ask(study, space, replace(budget, total=budget.total * (reach if turn else 1)))
        policy = space.policy(params)
        mean, spent = float(bench.evaluator.costs([policy], runs).mean()), policy.monitoring_cost(budget)
        # The dashboard takes any complete trial for a possible best.
        state = TrialState.COMPLETE if budget.allows(spent) else TrialState.PRUNED
        stored = _stored(study.tell(trial, [mean, spent]), space, params, state, [mean, spent], {})
        stored.user_attrs |= {"replications": runs, "cost": mean, "within_budget": budget.allows(spent)}
        series.add(stored)
        seen.append(params | {"monitoring_cost": spent, "cost": mean, "within_budget": budget.allows(spent)})
        if budget.allows(spent) and mean < lowest:
            best, lowest = params, mean
            bench.note_leader(policy)
    bench.note_leader(space.policy(best))
    front: list[Params] = []
    for one in sorted(seen, key=lambda one: (one["monitoring_cost"], one["cost"])):
        if not front or one["cost"] < front[-1]["cost"]:
            front.append(one)
    return Found(best, space.policy(best), front=tuple(front))


def _stored(
    told: FrozenTrial,
    space: Space,
    params: Params,
    state: TrialState,
    values: list[float],
    means: dict[int, float],
) -> FrozenTrial:
    grids = {"zones": (1, space.building.layout_size), **space.grids}
    distributions: dict[str, BaseDistribution] = {name: spanning(grids[name]) for name in params}
    monitoring = space.policy(params).monitoring_cost(space.building.budget)
    trial = optuna.trial.create_trial(
        state=state,
        values=values if state == TrialState.COMPLETE or len(values) == 1 else None,
        params=params,
        distributions=distributions,
        intermediate_values=means,
        user_attrs={"replications": max(means, default=0), "monitoring_cost": monitoring},
    )
    trial.datetime_start = told.datetime_start
    return trial
