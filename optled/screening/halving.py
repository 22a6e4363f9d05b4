"""Which candidates deserve more replications, when the budget cannot pay for all.

The means are resampled, which keeps what the candidates and their columns have in common. In each resample a
candidate has a loss: its cost, and a penalty if it is infeasible there. The set that is kept is built
greedily, so that its least loss is low on average. Under a constraint it has both bold and safe ones.
"""

from collections.abc import Sequence

import numpy as np

from optled.arrays import Floats

_RESAMPLES = 128
# Later choices hardly lower the least loss, so they go by their own mean loss, which is quicker.
_GREEDY_CHOICES = 16


def resampling_weights(replications: int, resamples: int = _RESAMPLES) -> Floats:
    """(replications, resamples). Any fixed numbers serve, and make a choice follow from the tables alone."""
    weights = np.random.default_rng(0).standard_normal((replications, resamples // 2))
    weights = np.hstack([weights, -weights])
    return (1 + weights - weights.mean(axis=0)) / replications


def losses_of(tables: Floats, margins: Floats, prices: Sequence[float] = ()) -> Floats:
    """(candidates, resamples). Each constraint's mean has its margin added.

    `prices` are the penalties for a unit over each constraint. Without them, any excess outweighs any cost.
    """
    weights = resampling_weights(tables.shape[1])
    costs = tables[:, :, 0] @ weights
    # What all candidates share cannot change the pick.
    costs -= costs.min(axis=0)
    values = tables[:, :, 1:] + margins[:, None]
    penalty = np.zeros_like(costs)
    for column in np.flatnonzero((values > 0).any(axis=(0, 1))).tolist():
        price = prices[column] if prices else 1 / (values[:, :, column].std() or 1)
        penalty = np.maximum(penalty, price * values[:, :, column] @ weights)
    if prices:
        return costs + penalty
    return np.where(penalty > 0, (costs.max() or 1) * (2 + penalty), costs)


def most_promising(losses: Floats, among: Sequence[int], count: int, kept: Sequence[int] = ()) -> list[int]:
    """`count` rows from `among`, the best first, that add most to the rows that are `kept` anyway."""
    least = losses[list(kept)].min(axis=0, initial=np.inf)
    left = sorted(among, key=losses.mean(axis=1).__getitem__)
    chosen: list[int] = []
    while left and len(chosen) < min(count, _GREEDY_CHOICES):
        best = int(np.minimum(losses[left], least).mean(axis=1).argmin())
        least = np.minimum(least, losses[left[best]])
        chosen.append(left.pop(best))
    return chosen + left[: max(0, count - len(chosen))]
