"""A search's winner was chosen partly for its luck, so other runs confirm that it keeps to the limit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from optled.core.system import COST, AnyPolicy
from optled.errors import InputError
from optled.screening import feasibility
from optled.screening.candidates import Params
from optled.search.context import SearchContext, Winner
from optled.search.family import Family

# The chance, at each further attempt, that the next candidate is less safe than its own runs made it look.
_DOUBTS = (0.2, 0.05, 0.005, 0.0001)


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
    tried = context.archive.held()
    attempts = [(context.confirmation.excess(found.policy), found.params)]
    for doubt in _DOUBTS:
        excess, failed = attempts[-1]
        left = [(params, runs) for params, runs in tried if params not in [one for _, one in attempts]]
        if excess <= 0 or not (following := _next(context, family, failed, excess, left, tried, doubt)):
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
    failed: Params,
    excess: float,
    left: Sequence[tuple[Params, int]],
    tried: Sequence[tuple[Params, int]],
    doubt: float,
) -> Params | None:
    """The cheapest that, on the search's runs, is safer than `failed` by its `excess`; or else the safest."""
    most = max((runs for params, runs in tried if params == failed), default=2)
    reference = family.policy(failed)
    (outcomes,) = context.evaluator.outcomes([reference], most)
    reference_table = np.column_stack([outcomes[:, COST], context.limit.excesses(reference, outcomes)])
    # Each year or room is taken to be as much worse as the worst one turned out.
    level = reference_table[:, 1:].mean(axis=0)
    level += excess - level.max()
    ranked = []
    for params, runs in left:
        policy = family.policy(params)
        if policy == reference or runs < 2:
            continue
        (outcomes,) = context.evaluator.outcomes([policy], min(runs, most))
        table = np.column_stack([outcomes[:, COST], context.limit.excesses(policy, outcomes)])
        differences = (table - reference_table[: len(table)])[None]
        expected = level + differences[0, :, 1:].mean(axis=0)
        bound = expected + feasibility.margins(differences, doubt)[0]
        ranked.append((float(feasibility.excess(bound)), differences[0, :, 0].mean(), params))
    if not ranked:
        return None
    bound, _, params = min(ranked, key=lambda one: one[:2])
    return params if bound < excess else None
