"""Any family under Optuna's samplers.

They draw positions in each grid. A draw over the limit is repaired, and the stored trial shows the
policy that was simulated. One that cannot be repaired is a violated constraint.
"""

import copy
import math
import warnings
from collections.abc import Generator, Iterator

import numpy as np
import optuna
from optuna.distributions import IntDistribution
from optuna.samplers import BaseGASampler, BaseSampler
from optuna.trial import FrozenTrial, TrialState

from optled.core.system import AnyPolicy
from optled.errors import InputError
from optled.progress import progress
from optled.screening import PairedPruner, report_costs
from optled.screening.candidates import Params, spanning
from optled.search.context import SearchContext, Winner
from optled.search.family import Family

SAMPLERS = ("tpe", "tpe-wilcoxon", "nsga2", "random")
_POPULATION = 20


def search_sampled(
    context: SearchContext,
    family: Family,
    sampler: str | BaseSampler,
    *,
    trials: int,
    replications: float = math.inf,
    reach: float = 1.0,
    name: str | None = None,
) -> Winner[AnyPolicy]:
    """Stop after `trials` or `replications`. NSGA-II's front goes up to `reach` times the limit."""
    seed = int(np.random.SeedSequence(context.evaluator.seed).generate_state(1)[0])
    name = name or (sampler if isinstance(sampler, str) else type(sampler).__name__)
    turns = _turns(context, name, trials, replications)
    family = family.for_sampling()
    if sampler == "nsga2":
        return _two_objectives(context, family.for_front(), seed, turns, reach)
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        named = optuna.samplers.RandomSampler if sampler == "random" else optuna.samplers.TPESampler
        study = optuna.create_study(
            sampler=named(seed=seed) if isinstance(sampler, str) else copy.deepcopy(sampler),
            pruner=optuna.pruners.WilcoxonPruner()
            if sampler == "tpe-wilcoxon"
            else PairedPruner(alpha=context.rules.alpha),
        )
    series = context.archive.series(name)
    best = None
    lowest = math.inf
    for _ in turns:
        trial, drawn = _ask(study, family)
        policy = family.policy(params := family.repaired(drawn))
        amount, excess = context.limit.check(context.evaluator, policy, context.rules.stages)
        if not family.repairs_to_limit:
            trial.set_constraint("limit", excess)
        means, state = _climb_stages(
            context, trial, policy, context.rules.stages[: 1 if excess > 0 else None]
        )
        mean = means[max(means)]
        try:
            told = study.tell(trial, mean if state == TrialState.COMPLETE else None, state)
        except RuntimeError:  # an exhaustive sampler calls `study.stop` when it has tried everything
            told = study.trials[-1]
            turns.close()
        state = TrialState.PRUNED if excess > 0 else state
        series.add(stored_trial(told, family, params, state, [mean], means, {context.limit.name: amount}))
        if state == TrialState.COMPLETE and mean < lowest:
            best, lowest = params, mean
            context.note_leader(policy)
    return _winner(context, family, best)


def _winner(
    context: SearchContext, family: Family, best: Params | None, front: tuple[Params, ...] = ()
) -> Winner[AnyPolicy]:
    if best is None:
        raise InputError("No policy that was drawn keeps to the limit. Ask for more trials, or use sgs-ps.")
    context.note_leader(family.policy(best))
    return Winner(best, family.policy(best), front=front)


def _turns(context: SearchContext, sampler: str, trials: int, replications: float) -> Generator[int]:
    with progress(sampler, trials) as advance:
        for turn in range(trials):
            if turn and context.evaluator.replications >= replications:
                return
            yield turn
            advance(1)


def _ask(study: optuna.Study, family: Family) -> tuple[optuna.Trial, Params]:
    trial = study.ask({name: IntDistribution(0, len(grid) - 1) for name, grid in family.grids.items()})
    return trial, {name: family.grids[name][at] for name, at in trial.params.items()}


def _climb_stages(
    context: SearchContext, trial: optuna.Trial, policy: AnyPolicy, stages: tuple[int, ...]
) -> tuple[dict[int, float], TrialState]:
    means: dict[int, float] = {}
    for size in stages[-1:] if isinstance(trial.study.sampler, BaseGASampler) else stages:
        costs = context.evaluator.costs([policy], size)[0]
        if isinstance(trial.study.pruner, PairedPruner):
            report_costs(trial, costs)
        else:
            for replication in range(max(means, default=0), size):
                trial.report(costs[replication], replication)
        means[size] = float(costs.mean())
        if size < stages[-1] and trial.should_prune():
            if not isinstance(trial.study.pruner, PairedPruner):
                # TPE ranks a pruned trial by its last report, which should not be one noisy run.
                trial.report(means[size], size)
            return means, TrialState.PRUNED
    return means, TrialState.COMPLETE


def _two_objectives(
    context: SearchContext, family: Family, seed: int, turns: Iterator[int], reach: float
) -> Winner[AnyPolicy]:
    second = context.limit.name
    stages = context.rules.stages
    # The first stage alone is too noisy to sort a population by.
    runs = max(stages[:2][-1], context.limit.replications(stages))
    sampler = optuna.samplers.NSGAIISampler(population_size=_POPULATION, seed=seed)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    series = context.archive.series("nsga2", objectives=("cost", second))
    seen: list[Params] = []
    best = None
    lowest = math.inf
    for turn in turns:
        trial, params = _ask(study, family)
        # The first draw keeps to the real limit where it can, so that there is a winner.
        params = family.repaired(params, reach if turn else 1)
        policy = family.policy(params)
        mean = float(context.evaluator.costs([policy], runs).mean())
        amount, excess = context.limit.check(context.evaluator, policy, (runs,))
        # The dashboard takes any complete trial for a possible best.
        state = TrialState.COMPLETE if excess <= 0 else TrialState.PRUNED
        row = {second: amount, "cost": mean, context.limit.flag: excess <= 0}
        series.add(
            stored_trial(
                study.tell(trial, [mean, amount]),
                family,
                params,
                state,
                [mean, amount],
                {},
                row | {"replications": runs},
            )
        )
        seen.append(params | row)
        if excess <= 0 and mean < lowest:
            best, lowest = params, mean
            context.note_leader(policy)
    front: list[Params] = []
    for one in sorted(seen, key=lambda one: (one[second], one["cost"])):
        if not front or one["cost"] < front[-1]["cost"]:
            front.append(one)
    return _winner(context, family, best, tuple(front))


def stored_trial(
    told: FrozenTrial,
    family: Family,
    params: Params,
    state: TrialState,
    values: list[float],
    means: dict[int, float],
    attributes: Params,
) -> FrozenTrial:
    distributions = {name: spanning(family.ranges[name]) for name in params}
    trial = optuna.trial.create_trial(
        state=state,
        values=values if state == TrialState.COMPLETE or len(values) == 1 else None,
        params=params,
        distributions=distributions,
        intermediate_values=means,
        user_attrs={"replications": max(means, default=0), **attributes},
    )
    trial.datetime_start = told.datetime_start
    return trial
