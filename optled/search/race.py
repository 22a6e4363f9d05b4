"""SGS-PS over any list of policies."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from optled import limits
from optled.arrays import Floats
from optled.core.system import AnyPolicy
from optled.errors import InputError
from optled.progress import announce
from optled.screening import RaceResult, ScreeningPruner, ScreeningSampler, screen
from optled.screening.candidates import Params
from optled.search.archive import TRIALS_A_STUDY
from optled.search.context import SearchContext, Winner
from optled.search.family import Family

_BYTES_A_TRIAL = 16_000
# Entering more candidates than this takes long enough to be announced.
MANY_CANDIDATES = 10_000

Raced = TypeVar("Raced", bound=AnyPolicy)


def check_size(candidates: int) -> None:
    limits.check_memory(
        f"A race of {candidates:,} policies", _BYTES_A_TRIAL * candidates, "Thin [search], or use tpe."
    )


def race(
    context: SearchContext,
    name: str,
    candidates: Sequence[Params],
    decode: Callable[[Params], Raced],
    race_by: Sequence[str] = (),
) -> Winner[Raced]:
    """Every candidate must keep to the limit. An exact tie goes to less of it."""
    rules, evaluator = context.rules, context.evaluator
    check_size(len(candidates))
    if len(candidates) > MANY_CANDIDATES:
        announce(f"Entering {len(candidates):,} policies in the race.")
    sampler = ScreeningSampler(
        candidates,
        stages=rules.stages,
        alpha=rules.alpha,
        race_by=race_by,
        patience=rules.patience,
        delta=rules.delta,
    )
    study = optuna.create_study(sampler=sampler, pruner=ScreeningPruner())
    series = context.archive.series(name, total=len(candidates))
    complete: dict[tuple[object, ...], float] = {}

    def simulate(live: list[Params], first: int, stop: int) -> Floats:
        policies = [decode(params) for params in live]
        costs = evaluator.costs(policies, stop, label=f"{name}: {len(live):,} policies to {stop} runs")
        context.note_leader(policies[costs.mean(axis=1).argmin()])
        return costs[:, first:]

    def limited(params: Params) -> Params:
        amount = context.limit.known(decode(params))
        return {} if amount is None else {context.limit.name: amount}

    def record(_: optuna.Study, trial: FrozenTrial) -> None:
        trial.user_attrs = {"replications": trial.last_step, **limited(trial.params)}
        series.add(trial)
        if trial.state == TrialState.COMPLETE and trial.value is not None:
            complete[tuple(trial.params.values())] = trial.value

    screen(study, simulate, callbacks=[record])
    _record_first_stage(context, name, study)

    def rank(params: Params) -> tuple[float, float]:
        return complete[tuple(params.values())], context.limit.known(decode(params)) or 0

    def summary(result: RaceResult) -> Params:
        winner = min(result.stages[-1].survivors, key=rank)
        stages = [{"replications": s.replications, "survivors": len(s.survivors)} for s in result.stages]
        return {
            "winner": winner,
            "mean": rank(winner)[0],
            "stages": stages,
            "stop_reason": result.stop_reason,
        }

    results = sampler.races(study)
    races = tuple(map(summary, results))
    winner = min((one["winner"] for one in races), key=rank)
    context.note_leader(decode(winner))
    return Winner(
        winner,
        decode(winner),
        races,
        survivors=tuple(one for result in results for one in result.stages[-1].survivors),
    )


def race_within_limit(context: SearchContext, name: str, family: Family) -> Winner[AnyPolicy]:
    """Race every candidate of a family that keeps to the limit."""
    feasible = [
        params
        for params in family.candidates()
        if context.limit.check(context.evaluator, family.policy(params), context.rules.stages)[1] <= 0
    ]
    if not feasible:
        raise InputError(
            f"No policy of this family keeps its {context.limit.name} within the limit. Add safer ones."
        )
    return race(context, name, feasible, family.policy)


def _record_first_stage(context: SearchContext, name: str, study: optuna.Study) -> None:
    """Importances use only complete trials, and a race completes few. This study has all on equal runs."""
    trials = study.get_trials(deepcopy=False)
    runs = context.rules.stages[0]
    archive = context.archive
    if archive.storage is None or len(trials[0].params) < 2:
        return
    # A stride would fall in step with the grid, so a large race is sampled.
    kept = np.sort(np.random.default_rng(0).permutation(len(trials))[:TRIALS_A_STUDY])
    note = f"The candidates of `{archive.prefix}{name}` on equal runs, for the importance of each parameter."
    copy = archive.open_study(f"{archive.prefix}{name}-importance", [f"cost on the first {runs} runs"], note)
    for trial in (trials[at] for at in kept[len(copy.get_trials(deepcopy=False)) :]):
        value = trial.intermediate_values.get(runs, math.nan)
        copy.add_trial(
            optuna.trial.create_trial(value=value, params=trial.params, distributions=trial.distributions)
        )
