"""What readings are worth to `Upkeep`. Each variance is that of the logarithm of a room's mean light."""

from typing import NamedTuple

import numpy as np

from optled.lifecycle.policy.policies import Upkeep
from optled.lifecycle.policy.reading import PAYBACK, POINT_SD, PRICELESS, SAMPLE_ROOMS
from optled.lifecycle.reference.belief import Belief
from optled.lifecycle.reference.forecast import Forecast
from optled.lifecycle.reference.rooms import KnownRoom


class Worth(NamedTuple):
    """To one room, in the case's currency."""

    of_others: float  # that other rooms are read
    of_itself: float  # what more it is worth that it is read itself


def _left_by(variance: float, error: float) -> float:
    """What is left of a variance after a measurement with an error of that variance."""
    return variance * error / (variance + error) if variance + error else 0.0


def worth_of_reading(belief: Belief, room: KnownRoom, policy: Upkeep, now: int) -> Worth:
    states = belief.states
    building = states.building
    forecast = Forecast(belief, room, min(now + policy.cover // 2 + 1, building.horizon))
    points = min(policy.points, len(room.turn))

    # No reading can tell the meter from the level.
    lasting = _left_by(building.doubt.meter**2, building.doubt.level**2 / len(states.rooms))  # (33)
    own = max(forecast.variance - forecast.shared_variance, 0)
    shared = max(forecast.shared_variance - lasting, 0)
    error = states.gain_variance + (room.noise[0] / forecast.lux**2 + POINT_SD**2) / points  # (33)
    unread = own + _left_by(shared, states.gain_variance + own / SAMPLE_ROOMS)  # (33)
    read = min(unread, _left_by(own + shared, error))  # (33)

    worth = PRICELESS if policy.worth is None else policy.worth
    value = worth * room.price.sum() * min(1, (building.horizon - now) / PAYBACK)  # (34)
    of_others = value * (np.sqrt(lasting + own + shared) - np.sqrt(lasting + unread))  # (34)
    of_itself = value * (np.sqrt(lasting + unread) - np.sqrt(lasting + read))  # (34)
    return Worth(of_others, of_itself)
