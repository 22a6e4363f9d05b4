"""The belief about one room as a plain mean and covariance, for callers in Python."""

import numpy as np

from optled.arrays import Floats, Ints
from optled.lifecycle.filter.state import BY_OWN, FRESH, OUTPUT, UNREAD, Prior, SharedBelief, room_part
from optled.lifecycle.unknowns import METER


def joint_moments(prior: Prior, belief: SharedBelief, room: int, points: Ints) -> tuple[Floats, Floats]:
    """As of the last `predict`, of: each luminaire's share of its new light; the room's level; and each
    point's lasting error with the meter's. The last two are logarithms.
    """
    first, last = prior.geometry.first[room : room + 2]
    count = last - first
    scratch = belief.scratch[:, :count]
    states, own = room_part(belief, room)
    slots = belief.slot[points]
    was_read = slots != UNREAD
    meter = prior.entry[METER, 0]

    # Each quantity follows one of the room's states, by a factor.
    state = np.concatenate([np.arange(count + 1), slots * was_read])
    factor = np.concatenate([scratch[BY_OWN], [1.0], was_read])
    by_shared = belief.regression[:, states][:, state].T * factor[:, None]
    by_shared[state[:count], prior.entry[:METER, belief.product[first:last]]] += scratch[:METER]
    by_shared[count + 1 :, meter] += 1

    mean = factor * belief.local[states][state]
    mean[:count] = scratch[OUTPUT]
    mean[count + 1 :] += belief.shared[meter]
    covariance = own[state][:, state] * factor * factor[:, None]
    covariance += np.diag(np.concatenate([scratch[FRESH], [0.0], prior.point_variance * ~was_read]))
    return mean, covariance + by_shared @ belief.shared_covariance @ by_shared.T
