"""Two ways to run a race: a trial at a time under `study.optimize`, or a whole stage at a time."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from optuna import Study, Trial, TrialPruned
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseGASampler
from optuna.trial import FrozenTrial, TrialState

from optled.arrays import Floats
from optled.screening import feasibility
from optled.screening.base import RaceSampler, sampler_of
from optled.screening.candidates import Params
from optled.screening.costs import as_tables, extended, report_costs
from optled.screening.pruners import ScreeningPruner
from optled.screening.rules import CONFIDENCE, Rules

Simulate = Callable[[int, int], ArrayLike]


def _checked(study: Study) -> RaceSampler:
    sampler = sampler_of(study)
    if not isinstance(study.pruner, ScreeningPruner):
        # The sampler and its pruner are one method, and any other pruner would spoil the race.
        study.pruner = ScreeningPruner()
    return sampler


def _simulated(held: Floats, simulate: Simulate, stop: int) -> Floats:
    return extended(held, as_tables(simulate(len(held), stop), stop - len(held)))


def run_stages(
    trial: Trial, simulate: Callable[[int, int], ArrayLike], *, stages: Sequence[int] = (32, 128, 512)
) -> float:
    """Simulate a trial stage by stage, and return its mean cost or prune it.

    It serves as an objective's body under any sampler. A `ScreeningSampler` or a `RacingSampler` has its own
    stages. Under another sampler, the study's pruner judges the trial after each of `stages`, except under
    NSGA-II or with several objectives, which learn nothing from a pruned trial.

    Args:
        trial: The running Optuna trial, with its parameters already suggested.
        simulate: A function of `(first, stop)` that gives the cost of each replication in `range(first,
            stop)`. None is asked for twice. It may give a row for each: the cost, and then constraints, of
            which each mean must be at most 0.
        stages: The number of replications that the trial has at the end of each stage.
    """
    if not isinstance(trial.study.sampler, RaceSampler):
        return _climb(trial, simulate, Rules(tuple(stages)).stages)
    sampler, reported = _checked(trial.study), 0
    while True:
        table, target = sampler._standing(trial)
        if len(table) < target:
            table = _simulated(table, simulate, target)
        if len(table) > reported:
            report_costs(trial, table)
        if trial.should_prune():
            raise TrialPruned
        reported = len(table)
        if sampler._standing(trial)[1] <= reported:
            return float(table[:, 0].mean())


def _climb(trial: Trial, simulate: Simulate, stages: Sequence[int]) -> float:
    table: Floats = np.zeros((0, 1))
    if len(trial.study.directions) > 1 or isinstance(trial.study.sampler, BaseGASampler):
        table = _simulated(table, simulate, stages[-1])
        _set_constraints(trial, table)
        return float(table[:, 0].mean())
    for size in stages:
        table = _simulated(table, simulate, size)
        mean = report_costs(trial, table)
        is_hopeless = feasibility.clearly_infeasible(table[None], 1 - CONFIDENCE)[0]
        if size < stages[-1] and (is_hopeless or trial.should_prune()):
            _set_constraints(trial, table, stages[-1])
            raise TrialPruned
    # optuna-dashboard takes any complete trial for a possible best.
    if _set_constraints(trial, table) > 0:
        raise TrialPruned
    return mean


def _set_constraints(trial: Trial, table: Floats, replications: int | None = None) -> float:
    """Tell the sampler an upper bound on each constraint's mean, and give the excess."""
    bounds = table[:, 1:].mean(axis=0) + feasibility.margins(table[None], 1 - CONFIDENCE, replications)[0]
    for column, bound in enumerate(bounds, 1):
        trial.set_constraint(f"column {column}", bound)
    return float(feasibility.excess(bounds))


def screen(
    study: Study,
    simulate: Callable[[list[Params], int, int], ArrayLike],
    *,
    callbacks: Sequence[Callable[[Study, FrozenTrial], None]] = (),
    space: Mapping[str, BaseDistribution] | Callable[[Trial], object] | None = None,
) -> None:
    """Run the study's races to their end, with one trial to a candidate and one batch to a stage.

    Use it in place of `study.optimize`. After Ctrl-C or an error, calling it again carries on.

    Args:
        study: An Optuna study whose sampler is a `ScreeningSampler` or a `RacingSampler`.
        simulate: A function of `(candidates, first, stop)`, where each candidate is a dictionary of
            parameters. It gives the costs of the replications in `range(first, stop)`, with a row for each
            candidate. A third axis may hold the cost and then constraints, as for `run_stages`.
        callbacks: Functions of `(study, trial)`, each of which gets every trial as it finishes.
        space: What a `RacingSampler` searches: an Optuna distribution for each parameter, or a function that
            suggests the parameters of the trial that it is given.
    """
    sampler = _checked(study)
    space = space or sampler._space()
    sampler._attach(study)
    before = set(sampler._running)
    try:
        live: list[Trial] = []
        while live or _finds_work(study):
            fresh = []
            while sampler._has_work():
                fresh += _asked(study, space, callbacks)
            live += fresh
            _run_stage(study, live, {trial.number for trial in fresh}, simulate)
            # An elite that is ahead of the stage keeps its trial, unless only other processes can go on.
            may_rest = sampler._has_work() or any(_is_short(sampler, trial) for trial in live)
            live = [trial for trial in live if not _finish(study, trial, may_rest, callbacks)]
    except BaseException:
        # The stage's costs are lost, but no candidate is to blame.
        for number in set(sampler._running) - before:
            sampler._release(number)
            study.tell(number, state=TrialState.FAIL, skip_if_finished=True)
        raise


Callbacks = Sequence[Callable[[Study, FrozenTrial], None]]


def _asked(
    study: Study, space: Mapping[str, BaseDistribution] | Callable[[Trial], object], callbacks: Callbacks
) -> list[Trial]:
    """A new trial, or none if the space's function refuses it."""
    if not callable(space):
        return [study.ask(dict(space))]
    trial = study.ask()
    try:
        space(trial)
    except TrialPruned:
        _tell(study, trial, None, callbacks)
        return []
    return [trial]


def _finds_work(study: Study) -> bool:
    sampler = sampler_of(study)
    with sampler._awaiting_work(study):
        return sampler._has_work()


def _is_short(sampler: RaceSampler, trial: Trial) -> bool:
    table, target = sampler._standing(trial)
    return len(table) < target


def _finish(study: Study, trial: Trial, may_rest: bool, callbacks: Callbacks) -> bool:
    sampler = sampler_of(study)
    if trial.should_prune():
        if may_rest and not sampler._is_out(trial):
            return False
        _tell(study, trial, None, callbacks)
        return True
    table, target = sampler._standing(trial)
    if len(table) < target:
        return False
    _tell(study, trial, float(table[:, 0].mean()), callbacks)
    return True


def _tell(study: Study, trial: Trial, value: float | None, callbacks: Callbacks) -> None:
    finished = study.tell(trial, value, TrialState.PRUNED if value is None else TrialState.COMPLETE)
    for callback in callbacks:
        callback(study, finished)


def _run_stage(
    study: Study, live: list[Trial], fresh: set[int], simulate: Callable[[list[Params], int, int], ArrayLike]
) -> None:
    sampler = sampler_of(study)
    batches: dict[tuple[int, int], list[tuple[Trial, Floats]]] = {}
    for trial in live:
        held, target = sampler._standing(trial)
        if len(held) < target:
            batches.setdefault((len(held), target), []).append((trial, held))
        elif trial.number in fresh and len(held):
            report_costs(trial, held)
    for (first, stop), batch in batches.items():
        candidates = [sampler._given(trial) for trial, _ in batch]
        tables = as_tables(simulate(candidates, first, stop), len(batch), stop - first)
        for (trial, held), table in zip(batch, tables, strict=True):
            report_costs(trial, extended(held, table))
            sampler._take(study, trial.storage.get_trial(trial._trial_id))
