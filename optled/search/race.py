"""SGS-PS over any list of policies."""

from collections.abc import Callable, Sequence

import optuna
from optuna.trial import FrozenTrial, TrialState

from optled.arrays import Floats
from optled.policy.policy import Policy
from optled.screening import RaceResult, ScreeningPruner, ScreeningSampler, screen
from optled.screening.candidates import Params
from optled.search.found import Bench, Found


def race(
    bench: Bench,
    name: str,
    candidates: Sequence[Params],
    decode: Callable[[Params], Policy],
    race_by: Sequence[str] = (),
) -> Found:
    rules, evaluator = bench.rules, bench.evaluator
    sampler = ScreeningSampler(
        candidates,
        stages=rules.stages,
        alpha=rules.alpha,
        race_by=race_by,
        patience=rules.patience,
        delta=rules.delta,
    )
    study = optuna.create_study(sampler=sampler, pruner=ScreeningPruner())
    series = bench.archive.series(name, total=len(candidates))
    complete: dict[tuple[object, ...], float] = {}

    def simulate(live: list[Params], first: int, stop: int) -> Floats:
        policies = [decode(params) for params in live]
        costs = evaluator.costs(policies, stop, label=f"{name}: {len(live):,} policies to {stop} runs")
        bench.note_leader(policies[costs.mean(axis=1).argmin()])
        return costs[:, first:]

    def record(_: optuna.Study, trial: FrozenTrial) -> None:
        monitoring = decode(trial.params).monitoring_cost(evaluator.building.budget)
        trial.user_attrs = {"replications": trial.last_step, "monitoring_cost": monitoring}
        series.add(trial)
        if trial.state == TrialState.COMPLETE and trial.value is not None:
            complete[tuple(trial.params.values())] = trial.value

    screen(study, simulate, callbacks=[record])

    def mean(params: Params) -> float:
        return complete[tuple(params.values())]

    def summary(result: RaceResult) -> Params:
        winner = min(result.stages[-1].survivors, key=mean)
        stages = [{"replications": s.replications, "survivors": len(s.survivors)} for s in result.stages]
        return {"winner": winner, "mean": mean(winner), "stages": stages, "stop_reason": result.stop_reason}

    races = tuple(map(summary, sampler.races(study)))
    winner = min(races, key=lambda one: one["mean"])["winner"]
    bench.note_leader(decode(winner))
    return Found(winner, decode(winner), races)
