"""Where each quantity lies in the belief's state, and what is assumed before any reading."""

import numpy as np

from optled.ageing.model import assumed_spread
from optled.arrays import Ints
from optled.lifecycle.building import Building
from optled.lifecycle.filter.state import DRIFT, GAINS_KEPT
from optled.lifecycle.policy.state import BEYOND
from optled.lifecycle.reference.light import Drives, Numbers, Unknowns, owners
from optled.lifecycle.reference.rooms import known_rooms
from optled.lifecycle.unknowns import SHARED, UNKNOWNS

# The room of a state that all rooms share.
_NO_ROOM = -1


class States:
    """Equation 12. The state has every row of `UNKNOWNS`, the last gains, and the deviations."""

    def __init__(self, building: Building) -> None:
        self.building = building
        self.rooms = known_rooms(building)
        self.oldest = building.horizon + BEYOND  # forecasts count no further months
        self.drives = Drives(building, self.oldest)
        self.gain_variance = building.groups[0].room.gain_error ** 2

        ageing = [one.ageing for one in building.luminaires]
        self.shape = np.array([model.shape for model in ageing])
        self.growth = np.array([model.growth for model in ageing])
        self.rate = np.array([model.rate for model in ageing])
        self.own_variance = np.array([np.mean([one.spread**2 for one in m.scenarios()]) for m in ageing])

        owner = owners(building)
        rooms_by_scope = {
            "product": np.full(owner["product"].max() + 1, _NO_ROOM),
            "building": np.full(1, _NO_ROOM),
            "room": np.arange(len(self.rooms)),
            "point": np.concatenate([np.full(len(room.points), room.number) for room in self.rooms]),
        }
        self.room = np.zeros(0, np.int64)  # of each state
        self.variance = np.zeros(0)
        self.of = {
            one.name: self._add(rooms_by_scope[one.scope], getattr(building.doubt, one.name) ** 2)
            for one in UNKNOWNS
        }
        gains = 1 if len(self.rooms) == 1 else GAINS_KEPT
        self.gains = self._add(np.full(gains, _NO_ROOM), self.gain_variance)
        self.deviations = self._add(owner["room"], 0.0)
        self.shared = np.flatnonzero(self.room == _NO_ROOM)
        self._by_luminaire = {
            one.name: self.of[one.name][owner[one.scope]] for one in UNKNOWNS if one.scope in owner
        }

        # What a calibration left in doubt is doubt about the life too.
        first_of_product = np.unique(owner["product"], return_index=True)[1]
        for state, one in zip(self.of["life"], first_of_product, strict=True):
            self.variance[state] += max(assumed_spread(ageing[one]) ** 2 - self.own_variance[one], 0)

        self.drift = np.zeros(len(self.room))  # the variance that each state gains in a month
        self.is_pace = np.zeros(len(self.room), bool)
        for unknown in SHARED:
            self.drift[self.of[unknown.name]] = DRIFT if unknown.drifts else 0.0
            self.is_pace[self.of[unknown.name]] = unknown.is_pace

    def _add(self, rooms: Ints, variance: float) -> Ints:
        """Append a state for each entry of `rooms`, and return their places."""
        places = len(self.room) + np.arange(len(rooms))
        self.room = np.r_[self.room, rooms]
        self.variance = np.r_[self.variance, np.full(len(rooms), variance)]
        return places

    def unknowns(self, state: Numbers, luminaires: Ints) -> Unknowns:
        """What a state, or each row of states, says of these luminaires' unknowns."""
        return {name: state[..., places[luminaires]] for name, places in self._by_luminaire.items()}
