"""What every reference controller does: it keeps the dates, the orders, the budget and a belief."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats, Ints
from optled.core.controller import NOTHING, Work, with_flux
from optled.core.room import Budget
from optled.lifecycle.building import Building
from optled.lifecycle.reference.belief import Belief
from optled.lifecycle.reference.derivatives import linearised, nudged
from optled.lifecycle.reference.forecast import Forecast
from optled.lifecycle.reference.rooms import KnownRoom
from optled.lifecycle.reference.update import updated

# The standard deviations of a trace's estimate, and of its band of 95%.
_TRACED = {"light_estimate": 0.0, "light_low": 1.96, "light_high": -1.96}


class ReferenceController(ABC):
    """A `Controller`. The simple rules use only the belief's dates, and leave the rest to whoever watches."""

    def __init__(self, building: Building) -> None:
        self.building = building
        self.belief = Belief.when_new(building)
        self.rooms = self.belief.states.rooms
        self.now = 0
        self.spent = 0.0  # on monitoring
        self.last_read = np.zeros(len(self.rooms), int)  # by room: the month
        self.points_read = np.zeros(len(self.rooms), int)  # how many so far
        self._to_replace = np.zeros(len(building.luminaires), bool)
        self._to_clean = np.zeros(len(self.rooms), bool)

    @abstractmethod
    def _work_in(self, room: KnownRoom) -> Work: ...

    @property
    def notice(self) -> int:
        """The months by which it orders ahead."""
        return 0

    @property
    def done(self) -> int:
        """The month in which work that is ordered now should be done."""
        return self.now + self.building.lead_time - self.notice  # (8)

    @property
    def is_too_late(self) -> bool:
        return self.done >= self.building.horizon

    def is_waiting(self, room: KnownRoom) -> bool:
        return bool(self._to_clean[room.number] or self._to_replace[room.luminaires].any())

    def advance_to(self, month: int) -> None:
        self.now = month

    def points(self) -> Ints:
        return NOTHING

    def _points_in(self, rooms: Iterable[KnownRoom], most: int, *, same_points: bool) -> Ints:
        """Equation 37: the next points of each of these rooms that the budget allows."""
        prices = self.building.prices
        budget = Budget(total=np.inf if prices.budget is None else prices.budget)
        points = NOTHING
        entered = 0
        for room in rooms:
            count = min(most, len(room.turn))
            if budget.allows(self.spent + prices.monitoring(len(points) + count, entered + 1)):
                start = 0 if same_points else self.points_read[room.number]
                points = np.r_[points, np.roll(room.turn, -start)[:count]]
                entered += 1
        return points

    def update(self, points: Ints, lux: Floats) -> None:
        counts = np.array([np.isin(points, room.points).sum() for room in self.rooms])
        self.spent += self.building.prices.monitoring(len(points), int(np.count_nonzero(counts)))
        self.points_read += counts
        self.last_read[counts > 0] = self.now
        self.belief = updated(self.belief, self.now, points, lux)

    def work(self) -> Work:
        if self.is_too_late:
            return Work()
        orders = [self._work_in(room) for room in self.rooms]
        replace = np.sort(np.concatenate([order.replace for order in orders]))
        clean = np.concatenate([order.clean for order in orders])
        self._to_replace[replace] = True
        self._to_clean[clean] = True
        flux = {one: size for order in orders for one, size in order.flux.items()}
        return Work(replace, clean, notice=self.notice, flux=flux)

    def record(self, work: Work, growth: Floats | None = None) -> None:
        if work.is_empty:
            return
        self._to_replace[work.replace] = False
        self._to_clean[work.clean] = False
        self.belief = self.belief.after(work, self.now)

    def estimates(self) -> tuple[Floats, Floats]:
        everyone = np.arange(len(self.building.luminaires))
        belief = self.belief.carried(everyone, self.now)
        kept, H = linearised(belief.kept(nudged(belief.mean), everyone))
        return 1 - kept, np.sqrt(np.maximum(np.diag(H @ belief.covariance @ H.T), 0))

    def trace_columns(self) -> Mapping[str, ArrayLike]:
        forecasts = [Forecast(self.belief, room, self.now) for room in self.rooms]
        sizes = [len(room.luminaires) for room in self.rooms]
        return {name: np.repeat([one.low_lux(z) for one in forecasts], sizes) for name, z in _TRACED.items()}


def work_in(room: KnownRoom, replace: Ints = NOTHING, *, clean: bool = False, flux: float = 1.0) -> Work:
    return with_flux(Work(replace, np.array([room.number]) if clean else NOTHING), flux)
