"""Whether the mean of each constraint is at most 0.

tables  (candidates, replications, columns): the cost, and then each constraint
jump    the most that one replication of any of the candidates lay above that candidate's mean
"""

import numpy as np
from scipy.special import stdtrit

from optled.arrays import Bools, Floats
from optled.errors import InputError


def check_confidence(confidence: float) -> None:
    if not 0.5 <= confidence < 1:
        raise InputError(f"confidence must be at least 0.5 and below 1, such as 0.95, not {confidence}.")


def level_each(risk: float, chances: float) -> float:
    """Of each of so many chances to pass by luck. A risk of a half asks for the means as they are."""
    return risk if risk == 0.5 else risk / chances


def jumps(tables: Floats) -> Floats:
    """(constraints,)"""
    # Taking off the first replication leaves a constraint without noise exactly 0.
    values = tables[:, :, 1:] - tables[:, :1, 1:]
    return (values.max(axis=1) - values.mean(axis=1)).max(axis=0)


def margins(
    tables: Floats, level: float, replications: int | None = None, least_jump: Floats | float = 0.0
) -> Floats:
    """(candidates, constraints): how far a true mean may be above the sample's, but for a chance of `level`.

    A t interval is far too short for a rare event, and empty until the candidate has one. So this is Wilson's
    interval, for an event as large as the jump. With `replications`, it is what so many would give.
    """
    count = replications or tables.shape[1]
    t = -stdtrit(count - 1, level)
    variances = (tables[:, :, 1:] - tables[:, :1, 1:]).var(axis=1, ddof=1)
    unseen = t * np.maximum(jumps(tables), least_jump) / (2 * count)
    return t * (unseen + np.sqrt(variances / count + unseen**2))


def upper_bounds(tables: Floats, level: float, least_jump: Floats | float = 0.0) -> Floats:
    """(candidates, constraints)"""
    return tables[:, :, 1:].mean(axis=1) + margins(tables, level, least_jump=least_jump)


def excess(bounds: Floats) -> Floats:
    """How far each candidate's worst bound is above 0, or 0 if it is feasible."""
    return bounds.max(axis=-1, initial=0)


def clearly_infeasible(tables: Floats, level: float) -> Bools:
    """Any one constraint can condemn a candidate, so they share the level."""
    each = level / max(tables.shape[2] - 1, 1)
    return (tables[:, :, 1:].mean(axis=1) > margins(-tables, each)).any(axis=1)


def may_hide_an_event(tables: Floats, level: float) -> bool:
    """Whether a constraint has had just one value, and might not hold if it is a rare event's chance."""
    values = tables[:, :, 1:]
    slack = -values[0, 0]
    is_flat = (values == values[0, 0]).all(axis=(0, 1))
    unseen = stdtrit(values.shape[1] - 1, level) ** 2 / values.shape[1]
    return bool((is_flat & (slack > 0) & (slack < unseen)).any())


def best_row(costs: Floats, bounds: Floats) -> int:
    """The cheapest that is feasible, or else the nearest to being so. A tie goes to the earlier."""
    return int(np.lexsort([costs, excess(bounds)])[0])
