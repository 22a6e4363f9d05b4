"""Means of candidates that have different numbers of replications, made comparable.

A candidate's first replications may be lucky or unlucky ones for all. A reference with many more shows which,
so that luck can be taken off.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from optled.arrays import Bools, Floats
from optled.screening import feasibility
from optled.screening.feasibility import Events
from optled.screening.halving import losses_of, most_promising, resampling_weights
from optled.screening.rules import judge

# More constraints than this are taken to be alike, in one unit, and count as one: the worst.
MOST_CONSTRAINTS = 3
_BIAS_RESAMPLES = 32


def paired(tables: Floats, reference: Floats) -> Floats:
    """`tables` without the luck of their replications, as far as the longer `reference` shows it."""
    shared = reference[: tables.shape[1]]
    centred = shared - shared.mean(axis=0)
    squares = (centred**2).sum(axis=0)
    # A control variate, whose slope is that of the middle candidate. Costs are only ever compared.
    products = np.median(np.einsum("knc,nc->kc", tables, centred), axis=0)
    slopes = np.divide(products, squares, out=np.ones_like(squares), where=squares > 0).clip(0, 1)
    slopes[0] = 1
    return tables - slopes * (shared - reference.mean(axis=0))


def worst_bias(tables: Floats) -> Floats:
    """(candidates, 1): by how much the worst of many constraints' means is too high, by the bootstrap."""
    values = tables[:, :, 1:]
    if values.shape[2] <= MOST_CONSTRAINTS:
        return np.zeros((len(tables), 1))
    resampled = values.transpose(0, 2, 1) @ resampling_weights(values.shape[1], _BIAS_RESAMPLES)
    return (resampled.max(axis=1).mean(axis=1) - values.mean(axis=1).max(axis=1))[:, None]


@dataclass(frozen=True, eq=False)
class Standings:
    """The candidates of a stage. `prices` are as for `losses_of`."""

    candidates: list[int]
    tables: Floats  # (candidates, replications, columns), whose means and scatter are the estimates'
    margins: Floats  # (candidates, constraints): to be added to the means
    prices: Sequence[float] = ()

    @cached_property
    def costs(self) -> Floats:
        return self.tables[:, :, 0].mean(axis=1)

    @cached_property
    def bounds(self) -> Floats:
        return self.tables[:, :, 1:].mean(axis=1) + self.margins

    def best(self, handicaps: Floats | float = 0.0, *, strictly: bool = False) -> int:
        """By cost, handicap and penalty. With no prices, or `strictly`, the feasible come first."""
        costs = self.costs + handicaps
        if strictly or not self.prices:
            return self.candidates[feasibility.best_row(costs, self.bounds)]
        return self.candidates[(costs + feasibility.excess(self.bounds * self.prices)).argmin()]

    def survives(self, alpha: float, events: Events) -> Bools:
        """Which are neither clearly infeasible, nor clearly dearer than one that is clearly feasible."""
        tables = self.tables.copy()
        tables[:, :, 1:] -= worst_bias(tables)[:, None]
        return judge(tables, alpha, alpha, events).survives

    def errors_from(self, candidate: int) -> Floats:
        """The standard error of each cost's difference from this candidate's."""
        differences = self.tables[:, :, 0] - self.tables[self.candidates.index(candidate), :, 0]
        return differences.std(axis=1) / math.sqrt(differences.shape[1])

    def most_promising(self, among: Sequence[int], count: int, kept: Sequence[int]) -> list[int]:
        listed = [*kept, *among]
        if not among or count < 1:
            return []
        rows = [self.candidates.index(one) for one in listed]
        losses = losses_of(self.tables[rows], self.margins[rows], self.prices)
        chosen = most_promising(losses, range(len(kept), len(listed)), count, range(len(kept)))
        return [listed[at] for at in chosen]


def on_common_runs(runs: Sequence[Floats], size: int) -> Floats:
    """Tables of `size` rows. That of a candidate with more has the mean and the precision of all of them."""
    reference = max(runs, key=len)
    tables = paired(np.array([one[:size] for one in runs]), reference)
    for table, own in zip(tables, runs, strict=True):
        if len(own) > size:
            constraints = table[:, 1:] - table[:, 1:].mean(axis=0)
            known = paired(own[None], reference)[0, :, 1:].mean(axis=0)
            table[:, 1:] = known + constraints * math.sqrt(size / len(own))
    return tables


def anchored(
    own: Floats, anchor: Floats, fresh: Floats, events: Events, levels: tuple[float, float], size: int
) -> tuple[Floats, Floats]:
    """Tables and margins from the mean of the anchor's `fresh` rows, plus paired differences from it.

    All share the anchor's error, which is allowed for at the first of `levels`. Only their own errors are as
    many chances to pass by luck, and those are allowed for at the second, as on `size` replications.
    """
    shared_level, own_level = levels
    differences = own - anchor[: own.shape[1]]
    jumps = np.maximum(feasibility.jumps(anchor[None]), events.unseen(anchor[None]))
    own_margins = feasibility.margins(differences, own_level, size)
    # A candidate that has not yet differed from the anchor may do so by a whole event.
    is_alike = ~differences[:, :, 1:].any(axis=1) & differences.any(axis=(1, 2)).reshape(-1, 1)
    own_margins += is_alike * jumps * ndtri(own_level) ** 2 / size
    shared_margins = feasibility.margins(fresh[None], shared_level, least_jump=events.unseen(fresh[None]))
    margins = np.hypot(shared_margins, own_margins)
    tables = differences + fresh.mean(axis=0)
    # Where pairing does not help, as far from the anchor, a candidate's own runs say more.
    alone = feasibility.margins(own, own_level, size, np.maximum(jumps, events.unseen(own)))
    is_alone = alone < margins
    tables[:, :, 1:] = np.where(is_alone[:, None], own[:, :, 1:], tables[:, :, 1:])
    return tables, np.where(is_alone, alone, margins)


def shadow_prices(means: Floats) -> list[float]:
    """What a unit of each constraint is worth in cost, by the cheapest candidates on each side of the limit.

    It is empty where they do not show that.
    """
    bounds = means[:, 1:]
    scales = (
        np.median(np.abs(bounds), axis=0) if bounds.shape[1] <= MOST_CONSTRAINTS else np.ones(bounds.shape[1])
    )
    scales = np.where(scales > 0, scales, 1)
    worst = (bounds / scales).max(axis=1, initial=-np.inf)
    is_over = worst > 0
    if is_over.all() or not is_over.any():
        return []
    # Of all chords from a feasible candidate to an infeasible one, the lowest at the limit.
    slack, over = -worst[~is_over, None], worst[is_over]
    slopes = (means[~is_over, :1] - means[is_over, 0]) / (slack + over)
    slope = slopes.flat[(means[~is_over, :1] - slopes * slack).argmin()]
    return (slope / scales).tolist() if slope > 0 else []
