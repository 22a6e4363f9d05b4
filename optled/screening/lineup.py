"""What each round is: its kind, its stages and who enters it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from optuna.distributions import BaseDistribution

from optled.arrays import Floats
from optled.blas import one_blas_thread
from optled.errors import InputError
from optled.screening import feasibility
from optled.screening.estimates import paired, shadow_prices, worst_bias
from optled.screening.proposals import Evidence, Proposer
from optled.screening.rounds import ANCHOR, LAST, ORDINARY, THINNING, Round, Rounds
from optled.screening.space import Cube, Position

_FEWEST_ENTRANTS = 4
# The first round explores, with about this share of the budget in its first stage.
_FIRST_SHARE, _FIRST_ENTRANTS = 1 / 60, (16, 64)
# A later round has this many entrants, and one more for each parameter.
_ENTRANTS = 6
# Its first stage spends this share of all that was spent before, if there are 4 parameters. Differences
# shrink as the search closes in, so replications must grow. With more parameters there are more rounds to go.
_GROWTH, _GROWTH_POWER = 0.13, 0.7
# Until the last round, breaking a constraint costs this many times what it saves.
_PENALTY = 2.0
# Shares of the budget that are kept for the anchor and for the last round.
_ANCHOR_SHARE, _LAST_SHARE = 0.28, 0.21
# Kept as well where there is an anchor, in case it fails.
_SPARE_SHARE = 0.08
# How much safer than they need be the surrogates aim in the closing rounds, in standard errors of the anchor.
_AIMS = (0, 2, 5)
# An anchor takes at most this share of what is left, so that another can follow.
_ANCHOR_OF_LEFT, _LEAST_FOR_AN_ANCHOR = 0.62, 30
_MOST_ANCHORS = 3
# A first stage must have this share of the incumbent's variance, if that leaves so many rounds to come.
_TELLING_SHARE, _ROUNDS_AFTER_A_SURPRISE = 0.2, 2
# Would-be anchors enter with this share of an anchor's replications.
_ANCHOR_ENTRY = 1 / 45
# After each anchor that fails, the penalty for breaking a constraint is so many times higher.
_DEARER_FAILURE = 4
# The last round's earlier stages cost about as much as this many finalists.
_EARLIER_STAGES = 1.5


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
    finalists = math.ceil(len(entrants) / THINNING**2)
    return Round(ORDINARY, entrants, sizes, finalists, _anchor_size(budget))


def _anchor_size(budget: int) -> int:
    return int(_ANCHOR_SHARE * budget)


def next_round(
    ledger: Rounds,
    positions: Mapping[int, Position],
    distributions: Mapping[str, BaseDistribution],
    rng: np.random.Generator,
    *,
    first_stage: int,
    entrants: int | None,
) -> Round:
    """`positions` has each candidate that has been tried."""
    parameters = max(1, len(distributions))
    count = entrants or _ENTRANTS + parameters
    entry = max(first_stage, int(_GROWTH * (4 / parameters) ** _GROWTH_POWER * ledger.spent / count))
    if ledger.elites:
        affordable = ledger.left // (count * _ROUNDS_AFTER_A_SURPRISE * THINNING)
        entry = max(entry, min(_telling_size(ledger.runs(ledger.elites[0])[:, 0]), affordable))
    if ledger.round_was_free:
        entry = max(entry, THINNING * ledger.round.entry)
    is_constrained = ledger.columns > 1
    # Only a stated confidence needs the precision of an anchor.
    needs_anchor = is_constrained and ledger.risk < 0.5 and ledger.left >= _LEAST_FOR_AN_ANCHOR
    if ledger.round.kind == ANCHOR and (ledger.lead().leader is not None or ledger.anchors == _MOST_ANCHORS):
        needs_anchor = False
    anchor_size = _anchor_size(ledger.budget)
    reserve = _LAST_SHARE * ledger.budget + (
        anchor_size + _SPARE_SHARE * ledger.budget if needs_anchor else 0
    )

    with one_blas_thread():  # threads would change the rounding, and with it the search
        scout = _Scout(ledger, positions, distributions, rng)
        # A round costs up to THINNING times its first stage, and may be half paid from the reserve.
        if ledger.round.kind == ORDINARY and ledger.left - count * entry * THINNING / 2 >= reserve:
            return replace(_ordinary(scout.batch(count, entry), entry, ledger.budget), prices=scout.prices)
        if needs_anchor:
            return _anchor_round(ledger, scout.ladder(), scout.prices)
        return _last_round(ledger, scout.ladder() if is_constrained else scout.batch(count, entry))


def _telling_size(costs: Floats) -> int:
    """How many replications show much of the scatter. That is many if a rare event makes it."""
    counts = np.arange(1, len(costs) + 1)
    centred = costs - np.median(costs)
    return int((np.cumsum(centred**2) / counts >= _TELLING_SHARE * (centred**2).mean()).argmax()) + 1


def _anchor_round(ledger: Rounds, entrants: list[int | Position], prices: list[float]) -> Round:
    size = min(_anchor_size(ledger.budget), int(_ANCHOR_OF_LEFT * ledger.left))
    entry = max(2, int(_ANCHOR_ENTRY * size))
    prices = [price * _DEARER_FAILURE**ledger.anchors for price in prices]
    return Round(ANCHOR, entrants[: size // (3 * entry)], [entry, entry * THINNING, size], 1, size, prices)


def _last_round(ledger: Rounds, entrants: list[int | Position]) -> Round:
    finalists = 3 if ledger.columns > 1 else 2
    size = int(ledger.left / (finalists + _EARLIER_STAGES))
    sizes = [max(2, size // THINNING**left) for left in (2, 1, 0)]
    return Round(LAST, entrants[: ledger.left // (2 * sizes[0])], sizes, finalists, size)


class _Scout:
    """Entrants for a round, each a new position or a candidate that has been tried."""

    def __init__(
        self,
        ledger: Rounds,
        positions: Mapping[int, Position],
        distributions: Mapping[str, BaseDistribution],
        rng: np.random.Generator,
    ) -> None:
        self._ledger = ledger
        self._cube = cube = Cube(distributions)
        self._proposer = None
        self.prices: list[float] = []
        if not (ledger.elites and distributions):
            return
        tried = list(positions)
        evidence = _evidence(ledger, tried, np.array([cube.row(positions[one]) for one in tried]))
        self._proposer = Proposer(cube, evidence, rng)
        self.prices = [_PENALTY * price for price in shadow_prices(evidence.means)]
        # Of two candidates in one place, the one with more replications is meant.
        by_runs = sorted(zip(tried, evidence.rows, strict=True), key=lambda pair: ledger.used[pair[0]])
        self._tried = {cube.key(row): one for one, row in by_runs}

    def batch(self, count: int, replications: int) -> list[int | Position]:
        if not self._proposer:
            return self._at_random(count)
        return self._entrants(self._proposer.batch(count, replications))

    def ladder(self) -> list[int | Position]:
        """Entrants from bold to safe."""
        if not self._proposer:
            return self._at_random(_FEWEST_ENTRANTS)
        incumbent = self._ledger.runs(self._ledger.elites[0])[:, 1:]
        size = min(_anchor_size(self._ledger.budget), self._ledger.left)
        errors = incumbent.std(axis=0) / np.sqrt(max(size, 1))
        margins = np.outer(_AIMS, errors)
        return self._entrants(np.vstack([self._proposer.optima(margins), self._proposer.rungs(errors)]))

    def _at_random(self, count: int) -> list[int | Position]:
        """Elites that have no parameters are all that there is."""
        return [] if self._ledger.elites else [{} for _ in range(count)]

    def _entrants(self, rows: Floats) -> list[int | Position]:
        distinct = {self._cube.key(row): row for row in rows}
        return [
            self._tried[key] if key in self._tried else self._cube.position(row)
            for key, row in distinct.items()
            if key not in self._tried or not self._ledger.is_refused(self._tried[key])
        ]


def _evidence(ledger: Rounds, tried: list[int], rows: Floats) -> Evidence:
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
        means[group, 1:] -= worst_bias(tables)
        scatter[group] = tables.std(axis=1, ddof=1)
    scatter[incumbent] = 0
    # A candidate that the objective refused counts as the worst, so that the search leaves that place.
    means[is_refused] = means[~is_refused].max(axis=0)
    means[:, 1:] += feasibility.margins(reference[None], ledger.anchor_level, _anchor_size(ledger.budget))
    return Evidence(rows, means, scatter, sizes.astype(float), incumbent)
