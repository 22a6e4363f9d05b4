"""A search's winner was chosen partly for its luck, so other runs confirm that it keeps to the limit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from optled.arrays import Floats
from optled.core.system import COST, AnyPolicy
from optled.errors import InputError
from optled.screening import feasibility
from optled.screening.candidates import Params
from optled.search.context import SearchContext, Winner
from optled.search.family import Family

# The chance, at each further attempt, that the next candidate is less safe than its own runs made it look.
_DOUBTS = (0.4, 0.2, 0.02, 0.0001)
# Candidates with this share of the failed one's runs come first, since some with fewer look safe by luck.
_WELL_TRIED = 1 / 16

Tried = tuple[Params, int]  # and the search's runs of it


def confirmed(
    context: SearchContext, family: Family, search: Callable[[], Winner[AnyPolicy]]
) -> Winner[AnyPolicy]:
    """The winner of `search` or, if that fails, the cheapest of the others that were tried and that passes.

    If none passes it is the nearest to passing, and says so. The trials wait for `context.archive.release`.
    """
    if context.confirmation is None:
        return search()
    context.archive.hold()
    try:
        found = search()
    except InputError:
        context.archive.release()
        raise
    runs = {
        repr(params): (params, count) for params, count in sorted(context.archive.held(), key=itemgetter(1))
    }
    attempts = [(context.confirmation.excess(found.policy), found.params)]
    for doubt in _DOUBTS:
        excess, failed = attempts[-1]
        if excess <= 0 or repr(failed) not in runs:
            break
        _, count = runs.pop(repr(failed))
        following = _next(context, family, (failed, count), excess, list(runs.values()), doubt)
        if following is None:
            break
        attempts.append((context.confirmation.excess(family.policy(following)), following))
    excess, params = min(attempts, key=lambda attempt: attempt[0])
    policy = found.policy if params is found.params else family.policy(params)
    context.archive.settle(params if excess <= 0 else None)
    context.note_leader(policy)
    return replace(found, params=params, policy=policy, is_within=excess <= 0)


def _next(
    context: SearchContext,
    family: Family,
    failed: Tried,
    excess: float,
    others: Sequence[Tried],
    doubt: float,
) -> Params | None:
    """The cheapest that, on the search's runs, is safer than `failed` by its `excess`; or else the safest."""

    def table(params: Params, runs: int) -> Floats:
        policy = family.policy(params)
        (outcomes,) = context.evaluator.outcomes([policy], runs)
        return np.column_stack([outcomes[:, COST], context.limit.excesses(policy, outcomes)])

    reference = table(*failed)
    # Each constraint is taken to be as much worse than it looked as the worst one turned out.
    level = reference[:, 1:].mean(axis=0)
    level += excess - level.max()
    ranked = []
    for params, runs in others:
        shared = min(runs, len(reference))
        differences = (table(params, shared) - reference[:shared])[None]
        bounds = level + feasibility.upper_bounds(differences, doubt)[0]
        is_thin = shared < _WELL_TRIED * len(reference)
        if differences.any() and bounds.max() < excess:
            ranked.append((float(feasibility.excess(bounds)), is_thin, differences[0, :, 0].mean(), params))
    return min(ranked, key=lambda one: one[:3])[3] if ranked else None
