"""What each round is: its kind, its stages and who enters it."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from optuna.distributions import BaseDistribution
from threadpoolctl import ThreadpoolController

from optled.errors import InputError
from optled.screening import feasibility
from optled.screening.proposals import Evidence, Proposer
from optled.screening.rounds import ANCHOR, LAST, ORDINARY, THINNING, Round, Rounds, paired
from optled.screening.space import Cube, Position

_FEWEST_ENTRANTS = 4
# The first round explores, with about this share of the budget in its first stage.
_FIRST_SHARE, _FIRST_ENTRANTS = 1 / 60, (16, 64)
# A later round has this many entrants, and one more for each parameter.
_ENTRANTS = 6
# Its first stage spends this share of all that was spent before, if there are 4 parameters. Differences shrink
# as the search closes in, so replications must grow. With more parameters there are more rounds to go.
_GROWTH, _GROWTH_POWER = 0.13, 0.7
# Shares of the budget that are kept for the anchor and for the last round.
_ANCHOR_SHARE, _LAST_SHARE = 0.28, 0.21
# How much safer than they need be the closing rounds' entrants aim, in standard errors of the anchor.
_ANCHOR_AIMS = (0, 1, 2, 4)
_LAST_AIMS = (0, -0.5, 0.5, 1, 2, 3, 5, 8)


def least_budget(first_stage: int) -> int:
    return _FEWEST_ENTRANTS * first_stage * THINNING**2


def first_round(budget: int, entry: int) -> Round:
    if budget < (least := least_budget(entry)):
        raise InputError(
            f"A budget of {budget:,} is too small for one round. With first_stage={entry} it must be at "
            f"least {least:,}, and a few thousand replications serve far better."
        )
    count = int(np.clip(_FIRST_SHARE * budget / entry, *_FIRST_ENTRANTS))
    count = min(count, budget // (entry * THINNING**2))
    return _ordinary([{} for _ in range(count)], entry, budget)


def _ordinary(entrants: list[int | Position], entry: int, budget: int) -> Round:
    sizes = [entry * THINNING**stage for stage in range(3)]
    finalists = -(-len(entrants) // THINNING**2)
    return Round(ORDINARY, entrants, sizes, finalists, _anchor_size(budget))


def _anchor_size(budget: int) -> int:
    return int(_ANCHOR_SHARE * budget)


def next_round(
    ledger: Rounds,
    positions: Mapping[int, Position],
    distributions: Mapping[str, BaseDistribution],
    first_stage: int,
    rng: np.random.Generator,
) -> Round:
    """`positions` has each candidate that has been tried."""
    parameters = max(1, len(distributions))
    count = _ENTRANTS + parameters
    entry = max(first_stage, int(_GROWTH * (4 / parameters) ** _GROWTH_POWER * ledger.spent / count))
    if ledger.round_was_free:
        entry = max(entry, THINNING * ledger.round.entry)
    is_constrained = ledger.columns > 1
    anchor_size = _anchor_size(ledger.budget)
    reserve = _LAST_SHARE * ledger.budget + (anchor_size if is_constrained else 0)

    def entrants(count: int, aims: tuple[float, ...] = ()) -> list[int | Position]:
        if not ledger.elites:
            return [{} for _ in range(count)]
        if not distributions:
            return []
        with _blas().limit(limits=1):  # threads would change the rounding, and with it the search
            return _proposed(ledger, positions, Cube(distributions), count, entry, aims, rng)

    if ledger.round.kind != ANCHOR and ledger.left - 1.5 * count * entry >= reserve:
        return _ordinary(entrants(count), entry, ledger.budget)
    if ledger.round.kind != ANCHOR and is_constrained:
        entry = min(entry, ledger.left // 40) or 1
        size = min(anchor_size, int(0.6 * ledger.left))
        sizes = [max(2, entry), max(2, entry) * THINNING, size]
        return Round(ANCHOR, entrants(len(_ANCHOR_AIMS), _ANCHOR_AIMS), sizes, 1, size)
    finalists = 3 if is_constrained else 2
    size = int(ledger.left / (finalists + 1.5))
    sizes = [size // THINNING, size]
    if not is_constrained:
        sizes.insert(0, size // THINNING**2)
    sizes = [max(2, size) for size in sizes]
    count = min(len(_LAST_AIMS) if is_constrained else count, ledger.left // (2 * sizes[0]))
    aims = _LAST_AIMS[:count] if is_constrained else ()
    return Round(LAST, entrants(count, aims) if count else [], sizes, finalists, anchor_size)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


def _proposed(
    ledger: Rounds,
    positions: Mapping[int, Position],
    cube: Cube,
    count: int,
    entry: int,
    aims: tuple[float, ...],
    rng: np.random.Generator,
) -> list[int | Position]:
    tried = list(positions)
    evidence = _evidence(ledger, tried, np.array([cube.row(positions[one]) for one in tried]))
    proposer = Proposer(cube, evidence, rng)
    if aims:
        incumbent = ledger.runs(ledger.elites[0])[:, 1:]
        errors = incumbent.std(axis=0) / np.sqrt(_anchor_size(ledger.budget))
        rows = proposer.optima(np.outer(aims, errors))
    else:
        rows = proposer.batch(count, entry)
    # Of two candidates in one place, the one with more replications is meant.
    by_runs = sorted(zip(tried, evidence.rows, strict=True), key=lambda pair: ledger.used[pair[0]])
    known = {cube.key(row): one for one, row in by_runs}
    distinct = {cube.key(row): row for row in rows}
    return [
        known[key] if key in known else cube.position(row)
        for key, row in distinct.items()
        if key not in known or not ledger.is_refused(known[key])
    ]


def _evidence(ledger: Rounds, tried: list[int], rows: np.ndarray) -> Evidence:
    incumbent = tried.index(ledger.elites[0])
    reference = ledger.runs(ledger.elites[0])
    is_refused = np.array([ledger.is_refused(one) for one in tried])
    sizes = np.array([min(ledger.used[one], len(reference)) for one in tried])
    means = np.zeros((len(tried), ledger.columns))
    scatter = np.zeros_like(means)
    for size in np.unique(sizes[~is_refused]):
        group = np.flatnonzero((sizes == size) & ~is_refused)
        tables = paired(np.array([ledger.table(tried[at])[:size] for at in group]), reference)
        means[group] = tables.mean(axis=1)
        scatter[group] = tables.std(axis=1, ddof=1)
    scatter[incumbent] = 0
    # A candidate that the objective refused counts as the worst, so that the search leaves that place.
    means[is_refused] = means[~is_refused].max(axis=0)
    means[:, 1:] += feasibility.margins(reference[None], ledger.risk, _anchor_size(ledger.budget))
    return Evidence(rows, means, scatter, sizes.astype(float), incumbent)
