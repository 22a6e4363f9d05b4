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
    # A count of violations could otherwise never be shown to be 0.
    is_zero = ~tables[:, :, 1:].any(axis=1)
    return np.where(is_zero, 0, t * (unseen + np.sqrt(variances / count + unseen**2)))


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


class Events:
    """What a race has seen of each constraint, which says how large an event a candidate may not have had."""

    def __init__(self) -> None:
        self._jumps: Floats | float = 0.0
        self._least: Floats | float = np.inf
        self._most: Floats | float = -np.inf

    def note(self, tables: Floats) -> None:
        self._jumps = np.maximum(self._jumps, jumps(tables))
        self._least = np.minimum(self._least, tables[:, :, 1:].min(axis=(0, 1)))
        self._most = np.maximum(self._most, tables[:, :, 1:].max(axis=(0, 1)))

    def unseen(self, tables: Floats) -> Floats:
        """(candidates, constraints): the least jump to allow for where a candidate has had just one value.

        A constraint without noise differs between candidates. One that never has is taken for a chance.
        """
        is_flat = (tables[:, :, 1:] == tables[:, :1, 1:]).all(axis=1)
        return is_flat * np.where(self._least == self._most, 1.0, self._jumps)


def best_row(costs: Floats, bounds: Floats) -> int:
    """The cheapest that is feasible, or else the nearest to being so. A tie goes to the earlier."""
    return int(np.lexsort([costs, excess(bounds)])[0])
