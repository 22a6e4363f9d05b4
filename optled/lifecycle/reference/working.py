"""The work that `Upkeep` orders in one room. It is done in month `done`, to last `until` a later one."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optled.arrays import Bools, Floats
from optled.core.controller import Work
from optled.lifecycle.policy.working import (
    LARGE_SHARE_OF_RENEWAL,
    LAST_ROUNDS,
    LASTING,
    LEAST_NET_COST,
    LEAST_PAUSE,
    SHARE_SOUGHT,
)
from optled.lifecycle.reference.belief import Belief
from optled.lifecycle.reference.controller import work_in
from optled.lifecycle.reference.due import Target
from optled.lifecycle.reference.forecast import Forecast
from optled.lifecycle.reference.rooms import KnownRoom

# A gain of fewer lux than this is rounding, and a price of 0 is taken as this.
_NEGLIGIBLE = 1e-9


class Offer(NamedTuple):
    work: Work
    cost: float  # infinite if it does not make the room safe
    months: int


@dataclass(frozen=True)
class Round:
    belief: Belief
    room: KnownRoom
    target: Target
    done: int
    until: int
    flux: float  # of its replacements

    @property
    def _months_gained(self) -> Floats:
        """Each would be replaced some time anyway, so its gain counts for half as long as it lasted."""
        lasted = self.until - self.belief.fitted[self.room.luminaires]
        return np.minimum(lasted / 2, self.target.horizon - self.done)  # (39)

    @property
    def _costs(self) -> Floats:
        """Of replacing each: its price, and what it adds to the electricity while its light counts."""
        room = self.room
        price = room.price + room.surcharge * (self.flux - 1)
        renewed = self.belief.after(self._work(np.ones(len(price), bool)), self.done)
        more_power = renewed.driven(room.luminaires, self.until) - self.belief.driven(
            room.luminaires, self.until
        )
        a_month = more_power * room.kwh * (self.belief.states.building.prices.electricity or 0.0)
        cost = price + a_month * self._months_gained  # (39)
        return np.maximum(cost, LEAST_NET_COST * price)

    def _work(self, is_replaced: Bools, *, clean: bool = False) -> Work:
        return work_in(self.room, self.room.luminaires[is_replaced], clean=clean, flux=self.flux)

    def _forecast(self, work: Work) -> Forecast:
        return Forecast(self.belief.after(work, self.done), self.room, self.until)

    def _replacements(self, *, clean: bool) -> tuple[Bools, bool]:
        """Whom to replace, and whether that makes the room safe."""
        room = self.room
        target = self.target
        when_new = self._forecast(self._work(np.ones(len(room.luminaires), bool))).outputs
        is_chosen = np.zeros(len(room.luminaires), bool)
        while True:
            forecast = self._forecast(self._work(is_chosen, clean=clean))
            if target.is_uneven(forecast, self.until):
                darkest = forecast.darkest(target.even_caution(self.until))
                light = np.maximum(darkest - target.uniformity * room.mean, 0)  # (40)
                if not (light * (when_new - forecast.outputs) >= _NEGLIGIBLE)[~is_chosen].any():
                    light = room.mean  # a new one elsewhere still removes doubt
                sought = 0.0
            elif lacking := target.lacking(forecast, self.until):
                light = room.mean
                sought = SHARE_SOUGHT * lacking * forecast.lux  # (40)
            else:
                return is_chosen, True
            gain = light * (when_new - forecast.outputs)  # (39)
            score = gain * self._months_gained / (self._costs + _NEGLIGIBLE)  # (39)
            useful = np.flatnonzero(~is_chosen & (gain >= _NEGLIGIBLE))
            if not len(useful):
                return is_chosen, False
            best_first = useful[np.argsort(-score[useful], kind="stable")]
            too_few = np.count_nonzero(gain[best_first].cumsum() < sought)
            is_chosen[best_first[: too_few + 1]] = True

    def _weight_of_cleaning(self, is_replaced: Bools) -> float:
        """How many times its price a cleaning counts for against these replacements, since it wears off."""
        policy = self.target.policy
        left = self.target.horizon - self.done
        if policy.cleaning_lasts is None:
            return 1 + (policy.thrift - 1) * (min(1, left / LASTING) if policy.finish else 1)  # (41)
        if not is_replaced.any():
            return 1.0
        since_cleaned = self.until - self.belief.cleaned[self.room.luminaires]
        lasts = min(policy.cleaning_lasts * since_cleaned.mean(), left)
        return max(1.0, self._months_gained[is_replaced].mean() / lasts)  # (41)

    def offers(self) -> list[Offer]:
        """Without a cleaning, and with one if there is any dirt."""
        building = self.belief.states.building
        months = self.until - self.done
        is_replaced, is_safe = self._replacements(clean=False)
        cost = self._costs[is_replaced].sum() if is_safe else math.inf
        without = Offer(self._work(is_replaced), cost, months)
        if not building.dirt.rate:
            return [without]
        cleaning = building.prices.cleaning * self._weight_of_cleaning(is_replaced)
        is_replaced, is_safe = self._replacements(clean=True)
        cost = np.where(is_replaced, self._costs, cleaning).sum() if is_safe else math.inf  # (42)
        return [without, Offer(self._work(is_replaced, clean=True), cost, months)]


def best_work(belief: Belief, room: KnownRoom, target: Target, done: int) -> Work:
    building = belief.states.building
    policy = target.policy
    left = building.horizon - done
    months = policy.cover
    if policy.finish and left < LAST_ROUNDS * policy.cover:
        months = math.ceil(left / max(1, round(left / policy.cover)))  # (38)
    # The next order follows this work, and then takes its lead time.
    until_next = min(building.lead_time + 1, left)
    months = max(months, until_next)

    safe: list[Offer] = []
    while months:
        rounds = (Round(belief, room, target, done, done + months, flux) for flux in building.sizes)
        offers = [offer for one in rounds for offer in one.offers()]
        safe += [offer for offer in offers if offer.cost < math.inf]
        is_small = min(offer.cost for offer in offers) <= LARGE_SHARE_OF_RENEWAL * room.price.sum()
        if is_small or (safe and months < 2 * max(LEAST_PAUSE, until_next)):
            break
        months //= 2

    if not safe:
        return Work()
    overhead = building.prices.room + building.prices.call_out / len(building.rooms)
    return min(safe, key=lambda offer: (offer.cost + overhead) / offer.months).work  # (42)
