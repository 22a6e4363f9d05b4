"""Two ways to run a race: a trial at a time under `study.optimize`, or a whole stage at a time."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from optuna import Study, Trial, TrialPruned
from optuna.samplers import BaseGASampler
from optuna.trial import FrozenTrial, TrialState

from optled.arrays import Floats
from optled.errors import InputError
from optled.screening.candidates import Params, spanning
from optled.screening.costs import report_costs
from optled.screening.pruners import ScreeningPruner
from optled.screening.rules import Rules
from optled.screening.sampler import ScreeningSampler, sampler_of


def _checked(study: Study) -> ScreeningSampler:
    sampler = sampler_of(study)
    if not isinstance(study.pruner, ScreeningPruner):
        # The sampler and its pruner are one method, and any other pruner would spoil the race.
        study.pruner = ScreeningPruner()
    return sampler


def _shaped(costs: ArrayLike, *shape: int) -> Floats:
    costs = np.asarray(costs, float)
    if costs.shape != shape:
        raise InputError(f"simulate gave costs of shape {costs.shape}, where {shape} was asked for.")
    return costs


def run_stages(
    trial: Trial, simulate: Callable[[int, int], ArrayLike], *, stages: Sequence[int] = (32, 128, 512)
) -> float:
    """Simulate a trial stage by stage, and return its mean cost or prune it.

    It serves as an objective's body under any sampler. A `ScreeningSampler` has its own stages. Under another
    sampler, the study's pruner judges the trial after each of `stages`, except under NSGA-II or with several
    objectives, which learn nothing from a pruned trial.

    Args:
        trial: The running Optuna trial, with its parameters already suggested.
        simulate: A function of `(first, stop)` that gives the cost of each replication in `range(first,
            stop)`. None is asked for twice.
        stages: The number of replications that the trial has at the end of each stage.
    """
    if not isinstance(trial.study.sampler, ScreeningSampler):
        return _climb(trial, simulate, Rules(tuple(stages)).stages)
    sampler, reported = _checked(trial.study), 0
    while True:
        costs, target = sampler._standing(trial.study, trial.number)
        if len(costs) < target:
            costs = np.concatenate([costs, _shaped(simulate(len(costs), target), target - len(costs))])
        if len(costs) > reported:
            report_costs(trial, costs)
        if trial.should_prune():
            raise TrialPruned
        reported = len(costs)
        if sampler._standing(trial.study, trial.number)[1] <= reported:
            return float(costs.mean())


def _climb(trial: Trial, simulate: Callable[[int, int], ArrayLike], stages: Sequence[int]) -> float:
    if len(trial.study.directions) > 1 or isinstance(trial.study.sampler, BaseGASampler):
        return float(_shaped(simulate(0, stages[-1]), stages[-1]).mean())
    costs = np.zeros(0)
    for size in stages:
        costs = np.concatenate([costs, _shaped(simulate(len(costs), size), size - len(costs))])
        mean = report_costs(trial, costs)
        if size < stages[-1] and trial.should_prune():
            raise TrialPruned
    return mean


def screen(
    study: Study,
    simulate: Callable[[list[Params], int, int], ArrayLike],
    *,
    callbacks: Sequence[Callable[[Study, FrozenTrial], None]] = (),
) -> None:
    """Run the study's races to their end, with one trial to a candidate and one batch to a stage.

    Use it in place of `study.optimize`. After Ctrl-C or an error, calling it again carries on.

    Args:
        study: An Optuna study whose sampler is a `ScreeningSampler`.
        simulate: A function of `(candidates, first, stop)`, where each candidate is a dictionary of
            parameters. It gives the costs of the replications in `range(first, stop)`, with a row for each
            candidate.
        callbacks: Functions of `(study, trial)`, each of which gets every trial as it finishes.
    """
    sampler = _checked(study)
    sampler._attach(study)
    space = {name: spanning(one[name] for one in sampler._candidates) for name in sampler._candidates[0]}
    before = set(sampler._running)
    try:
        live: list[Trial] = []
        while live or _finds_work(study):
            fresh = []
            while sampler._has_work():
                fresh.append(study.ask(space))
            live += fresh
            _run_stage(study, live, {trial.number for trial in fresh}, simulate)
            live = [trial for trial in live if not _finish(study, trial, callbacks)]
    except BaseException:
        # The stage's costs are lost, but no candidate is to blame.
        for number in set(sampler._running) - before:
            sampler._release(number)
            study.tell(number, state=TrialState.FAIL, skip_if_finished=True)
        raise


def _finds_work(study: Study) -> bool:
    sampler = sampler_of(study)
    with sampler._awaiting_work(study):
        return sampler._has_work()


def _finish(study: Study, trial: Trial, callbacks: Sequence[Callable[[Study, FrozenTrial], None]]) -> bool:
    pruned = trial.should_prune()
    costs, target = sampler_of(study)._standing(study, trial.number)
    if not pruned and len(costs) < target:
        return False
    finished = (
        study.tell(trial, state=TrialState.PRUNED) if pruned else study.tell(trial, float(costs.mean()))
    )
    for callback in callbacks:
        callback(study, finished)
    return True


def _run_stage(
    study: Study, live: list[Trial], fresh: set[int], simulate: Callable[[list[Params], int, int], ArrayLike]
) -> None:
    sampler = sampler_of(study)
    batches: dict[tuple[int, int], list[tuple[Trial, Floats]]] = {}
    for trial in live:
        held, target = sampler._standing(study, trial.number)
        if len(held) < target:
            batches.setdefault((len(held), target), []).append((trial, held))
        elif trial.number in fresh and len(held):
            report_costs(trial, held)
    for (first, stop), batch in batches.items():
        candidates = [sampler._candidates[sampler._running[trial.number][0]] for trial, _ in batch]
        rows = _shaped(simulate(candidates, first, stop), len(batch), stop - first)
        for (trial, held), row in zip(batch, rows, strict=True):
            report_costs(trial, np.concatenate([held, row]))
            sampler._take(study, trial.storage.get_trial(trial._trial_id))
