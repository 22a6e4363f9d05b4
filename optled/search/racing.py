"""Any family under `RacingSampler`, with the problem's limit as its constraint."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from optled.arrays import Floats
from optled.core.system import COST, AnyPolicy
from optled.errors import InputError
from optled.progress import progress
from optled.screening import RacingSampler, ScreeningPruner, screen
from optled.screening.candidates import Params
from optled.screening.lineup import least_budget
from optled.screening.rules import CONFIDENCE
from optled.search.context import SearchContext, Winner
from optled.search.family import Family
from optled.search.sampled import stored_trial

# The first stage has at most this share of the budget, so that there are many rounds.
_FIRST_STAGE_SHARE = 1 / 500
_LARGEST_FIRST_STAGE = 16
# Whole months and counts make costs jagged, which calls for many candidates more than for many runs.
_ENTRANTS = 18


class _Positions:
    """A family's grids as an Optuna space. Numbers are in order, so that neighbours are alike."""

    def __init__(self, grids: Mapping[str, Sequence[Any]]) -> None:
        self._is_ordered = {name: all(isinstance(one, Real) for one in grid) for name, grid in grids.items()}
        self._grids = {name: sorted(grid) if self._is_ordered[name] else grid for name, grid in grids.items()}

    @property
    def space(self) -> dict[str, BaseDistribution]:
        return {
            name: IntDistribution(0, len(grid) - 1)
            if self._is_ordered[name]
            else CategoricalDistribution(range(len(grid)))
            for name, grid in self._grids.items()
        }

    def values(self, positions: Mapping[str, int]) -> Params:
        return {name: grid[positions[name]] for name, grid in self._grids.items()}

    def nearest(self, values: Mapping[str, float]) -> dict[str, int]:
        return {
            name: int(np.abs(np.array(self._grids[name]) - value).argmin())
            for name, value in values.items()
            if self._is_ordered[name]
        }


def search_racing(
    context: SearchContext, family: Family, name: str, budget: int, sampler: RacingSampler | None = None
) -> Winner[AnyPolicy]:
    """`budget` is in replications. A user's own `sampler` has its own."""
    family = family.for_sampling()
    positions = _Positions(family.grids)
    evaluator, limit = context.evaluator, context.limit
    inside = context.confirmation.margin if context.confirmation and not sampler else 0.0
    sampler = sampler or _sampler(context, budget)
    study = optuna.create_study(sampler=sampler, pruner=ScreeningPruner())
    for start in family.starts:
        study.enqueue_trial(positions.nearest(start), skip_if_exists=True)

    def params_at(position: Mapping[str, int]) -> Params:
        return family.repaired(positions.values(position))

    def simulate(live: list[Params], first: int, stop: int) -> Floats:
        policies = [family.policy(params_at(position)) for position in live]
        outcomes = evaluator.outcomes(policies, stop)
        advance(len(live) * (stop - first))
        if (leader := sampler.result(study).params) is not None:
            context.note_leader(family.policy(params_at(leader)))
        tables = [rows[:, [COST]] for rows in outcomes]
        if not family.repairs_to_limit:
            excesses = (limit.excesses(*pair) + inside for pair in zip(policies, outcomes, strict=True))
            tables = [np.hstack(pair) for pair in zip(tables, excesses, strict=True)]
        return np.array(tables)[:, first:]

    with progress(f"Searching: {name}", sampler.budget) as advance:
        screen(study, simulate, space=positions.space)
    # A small budget may end before every start has run.
    tried = [(params_at(one.params), one) for one in study.get_trials(deepcopy=False) if one.last_step]
    _record(context, family, name, tried)
    pick = sampler.result(study)
    if pick.params is None and context.confirmation is None:
        raise InputError(f"No policy that was tried keeps its {limit.name} within the limit. Add safer ones.")
    chosen = pick.params or pick.rivals[0].params
    if context.confirmation:
        # A finalist that has only missed the aim is worth a confirmation, if it is cheaper.
        bolder = [one for one in pick.rivals if 0 < max(one.bounds) <= inside and not one.lead >= 0]
        if bolder:
            chosen = min(bolder, key=lambda one: one.mean).params
    params = params_at(chosen)
    context.note_leader(family.policy(params))
    return Winner(params, family.policy(params))


def _sampler(context: SearchContext, budget: int) -> RacingSampler:
    first_stage = int(np.clip(_FIRST_STAGE_SHARE * budget, 2, _LARGEST_FIRST_STAGE))
    return RacingSampler(
        max(budget, least_budget(first_stage)),
        seed=context.evaluator.seed,
        first_stage=first_stage,
        entrants=_ENTRANTS,
        # Where other runs confirm the winner, the search need only aim a little inside the limit.
        confidence=0.5 if context.confirmation else CONFIDENCE,
    )


def _record(
    context: SearchContext, family: Family, name: str, trials: Sequence[tuple[Params, FrozenTrial]]
) -> None:
    """One trial for each policy, which is its longest, with the values in place of their positions."""
    longest = {}
    for params, trial in sorted(
        trials, key=lambda one: (one[1].state == TrialState.COMPLETE, one[1].last_step or 0)
    ):
        longest[repr(params)] = params, trial
    series = context.archive.series(name, total=len(longest))
    for params, trial in sorted(longest.values(), key=lambda one: one[1].number):
        assert trial.last_step
        amount, _ = context.limit.check(context.evaluator, family.policy(params), (trial.last_step,))
        means = trial.intermediate_values
        attributes = {context.limit.name: amount}
        series.add(
            stored_trial(trial, family, params, trial.state, [means[trial.last_step]], means, attributes)
        )
