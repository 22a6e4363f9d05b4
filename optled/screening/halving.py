"""Which candidates deserve more replications, when the budget cannot pay for all.

The means are resampled, which keeps what the candidates and their columns have in common. In each resample a
candidate has a loss: its cost, or if it is infeasible there, more than any cost. The set that is kept is
built greedily, so that its least loss is low on average. Under a constraint it has both bold and safe ones.
"""

from collections.abc import Sequence

import numpy as np

from optled.arrays import Floats

_RESAMPLES = 128
# Later choices hardly lower the least loss, so they go by their own mean loss, which is quicker.
_GREEDY_CHOICES = 16


def most_promising(
    tables: Floats, margins: Floats, among: Sequence[int], count: int, kept: Sequence[int] = ()
) -> list[int]:
    """`count` rows from `among`, the best first, that add most to the rows that are `kept` anyway.

    A row is feasible where its mean of each constraint, plus its margin for that, is at most 0.
    """
    rows = [*kept, *among]
    if not among or count < 1:
        return []
    shifted = tables[rows]
    shifted[:, :, 1:] += margins[rows, None]
    return [rows[at] for at in _chosen(_losses(shifted), len(kept), count)]


def _chosen(losses: Floats, kept: int, count: int) -> list[int]:
    least = losses[:kept].min(axis=0, initial=np.inf)
    left = (kept + np.argsort(losses[kept:].mean(axis=1), kind="stable")).tolist()
    chosen: list[int] = []
    while left and len(chosen) < min(count, _GREEDY_CHOICES):
        best = int(np.minimum(losses[left], least).mean(axis=1).argmin())
        least = np.minimum(least, losses[left[best]])
        chosen.append(left.pop(best))
    return chosen + left[: count - len(chosen)]


def _losses(tables: Floats) -> Floats:
    """(candidates, resamples)"""
    replications = tables.shape[1]
    # Any fixed numbers serve, and make the choice follow from the tables alone.
    weights = np.random.default_rng(0).standard_normal((replications, _RESAMPLES // 2))
    weights = np.hstack([weights, -weights])
    weights = (1 + weights - weights.mean(axis=0)) / replications
    costs = tables[:, :, 0] @ weights
    # What all candidates share cannot change the pick.
    costs -= costs.min(axis=0)
    violation = np.zeros_like(costs)
    for column in 1 + np.flatnonzero((tables[:, :, 1:] > 0).any(axis=(0, 1))):
        values = tables[:, :, column]
        violation = np.maximum(violation, values @ weights / (values.std() or 1))
    return np.where(violation > 0, (costs.max() or 1) * (2 + violation), costs)
