"""Two ways to run a race: a trial at a time under `study.optimize`, or a whole stage at a time."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from optuna import Study, Trial, TrialPruned
from optuna.trial import FrozenTrial, TrialState

from optled.arrays import Floats
from optled.errors import InputError
from optled.screening.candidates import Params, spanning
from optled.screening.costs import report_costs
from optled.screening.pruners import ScreeningPruner
from optled.screening.sampler import ScreeningSampler, sampler_of


def _checked(study: Study) -> ScreeningSampler:
    if not isinstance(study.pruner, ScreeningPruner):
        raise InputError("This needs a study that was made with pruner=ScreeningPruner().")
    return sampler_of(study)


def _shaped(costs: ArrayLike, *shape: int) -> Floats:
    costs = np.asarray(costs, float)
    if costs.shape != shape:
        raise InputError(f"simulate gave costs of shape {costs.shape}, where {shape} was asked for.")
    return costs


def run_stages(trial: Trial, simulate: Callable[[int, int], ArrayLike]) -> float:
    """An objective's body: take the trial as far as the race allows, and return its mean or prune it.

    `simulate(first, stop)` gives the costs of those replications. None is asked for twice.
    """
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


def screen(
    study: Study,
    simulate: Callable[[list[Params], int, int], ArrayLike],
    *,
    callbacks: Sequence[Callable[[Study, FrozenTrial], None]] = (),
) -> None:
    """Run the study's races to their end, with one trial to a candidate and one batch to a stage.

    `simulate(candidates, first, stop)` gives those replications' costs, a row for each candidate.
    Each callback gets every trial as it finishes.
    """
    sampler = _checked(study)
    sampler._attach(study)
    space = {name: spanning(one[name] for one in sampler._candidates) for name in sampler._candidates[0]}
    live: list[Trial] = []
    while sampler._has_work() or live:
        fresh = []
        while sampler._has_work():
            fresh.append(study.ask(space))
        live += fresh
        _run_stage(study, live, {trial.number for trial in fresh}, simulate)
        going_on = []
        for trial in live:
            costs, target = sampler._standing(study, trial.number)
            if trial.should_prune():
                finished = study.tell(trial, state=TrialState.PRUNED)
            elif len(costs) >= target:
                finished = study.tell(trial, float(costs.mean()))
            else:
                going_on.append(trial)
                continue
            for callback in callbacks:
                callback(study, finished)
        live = going_on


def _run_stage(
    study: Study, live: list[Trial], fresh: set[int], simulate: Callable[[list[Params], int, int], ArrayLike]
) -> None:
    sampler = sampler_of(study)
    batches: dict[tuple[int, int], list[tuple[Trial, Floats]]] = {}
    for trial in live:
        held, target = sampler._standing(study, trial.number)
        if len(held) < target:
            batches.setdefault((len(held), target), []).append((trial, held))
        elif trial.number in fresh:
            report_costs(trial, held)
    for (first, stop), batch in batches.items():
        candidates = [sampler._candidates[sampler._running[trial.number][0]] for trial, _ in batch]
        rows = _shaped(simulate(candidates, first, stop), len(batch), stop - first)
        for (trial, held), row in zip(batch, rows, strict=True):
            report_costs(trial, np.concatenate([held, row]))
            sampler._take(study, trial.storage.get_trial(trial._trial_id))
