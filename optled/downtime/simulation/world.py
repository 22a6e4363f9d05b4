"""The paper's world, month by month."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats, Ints
from optled.core.controller import Work
from optled.core.loop import Luminaires
from optled.core.room import Room
from optled.core.true_state import age_to
from optled.downtime.simulation import rollout
from optled.downtime.simulation.meter import Meter, read_meter
from optled.kernels.streams import Stream


class RoomWorld:
    """Luminaires that only dim, and count as down once they are past the failure level."""

    def __init__(
        self, room: Room, meter: Meter, luminaires: Luminaires, key: Stream, replication: int
    ) -> None:
        self.luminaires = luminaires
        self._meter = meter
        self._keys = key, replication
        self._month = 0
        self._kind = room.fleet.kind_index[np.argsort(luminaires.slot)].astype(np.int64)
        self._tally = np.zeros(rollout.REPLACED + len(room.fleet.kinds))

    def advance_to(self, month: int) -> Work:
        self._month = month
        return Work()

    def read(self, points: Ints) -> Floats:
        truth = self.luminaires.truth
        lux = np.empty(len(points))
        age_to(truth, self._month)
        read_meter(self._meter, truth.loss, *self._keys, self._month, points, lux, len(points))
        self._tally[[rollout.VISITS, rollout.READINGS]] += 1, len(points)
        return lux

    def order(self, work: Work) -> Work:
        return work

    def carry_out(self, work: Work) -> None:
        hidden = self.luminaires
        for slot in sorted(hidden.slot[work.replace].tolist()):
            rollout.retire(hidden.truth, slot, float(self._month), float(work.following), self._tally)
        hidden.fit(work.replace, self._month)

    def tally(self) -> Floats:
        tally = self._tally.copy()
        rollout.close(self.luminaires.truth, float(self._month), self._kind, tally)
        return tally

    def trace_columns(self, work: Work) -> Mapping[str, ArrayLike]:
        return {}
