"""What `Upkeep` holds a room to, and the last month in which the room is safe."""

from dataclasses import dataclass

import numpy as np

from optled.core.controller import Work, with_flux
from optled.lifecycle.policy.due import REACH
from optled.lifecycle.policy.policies import Upkeep
from optled.lifecycle.reference.belief import Belief
from optled.lifecycle.reference.forecast import Forecast
from optled.lifecycle.reference.rooms import KnownRoom


def caution(policy: Upkeep, month: int, horizon: int) -> float:
    return policy.caution + policy.easing * (0.5 - min(month / horizon, 1))  # (28)


@dataclass(frozen=True)
class Target:
    illuminance: float
    uniformity: float
    policy: Upkeep
    horizon: int

    def lacking(self, forecast: Forecast, month: int) -> float:
        """The share of the illuminance that is not surely there."""
        low = forecast.low_lux(caution(self.policy, month, self.horizon))
        return 1 - low / self.illuminance if low < self.illuminance else 0.0

    def even_caution(self, month: int) -> float:
        return caution(self.policy, month, self.horizon) + self.policy.even_caution

    def is_uneven(self, forecast: Forecast, month: int) -> bool:
        return self.uniformity > 0 and forecast.low_uniformity(self.even_caution(month)) < self.uniformity

    def is_met(self, forecast: Forecast, month: int) -> bool:
        return not self.lacking(forecast, month) and not self.is_uneven(forecast, month)  # (30)


def target_of(belief: Belief, room: KnownRoom, policy: Upkeep, now: int) -> Target:
    building = belief.states.building
    renewed = Forecast(belief.after(with_flux(Work(room.luminaires), building.sizes[-1]), now), room, now)
    surely = renewed.low_lux(caution(policy, now, building.horizon))
    level = belief.mean[belief.states.of["level"][room.number]]
    not_forgone = np.exp(min(level + policy.forgo * building.doubt.level, 0))
    when_new = room.watched.sum(axis=1).min() / room.mean.sum()
    illuminance = min(room.aim.illuminance * not_forgone, REACH * surely)  # (29)
    uniformity = min(room.aim.uniformity, REACH * when_new)  # (29)
    return Target(illuminance, uniformity, policy, building.horizon)


def last_safe(belief: Belief, room: KnownRoom, target: Target, now: int) -> int:
    for month in range(now + 1, target.horizon + 1):
        if not target.is_met(Forecast(belief, room, month), month):
            return month - 1  # (30)
    return target.horizon
