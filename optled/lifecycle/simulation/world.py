"""The life-cycle world in plain NumPy: shared unknowns, dirt, sudden failures and the judging of light."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats, Ints
from optled.core.controller import Work
from optled.core.loop import Luminaires
from optled.core.requirement import is_dim, is_uneven
from optled.core.true_state import DARK, DIRT, LEVEL, shared_normal
from optled.kernels.streams import Stream, keyed_draws
from optled.lifecycle.building import Building, contributions
from optled.lifecycle.ledger import LIGHT, MISSED, SHORT, Ledger
from optled.lifecycle.simulation.rollout import TrueBuilding, make_hidden_state, read_rooms


class BuildingWorld:
    def __init__(
        self, building: Building, real: TrueBuilding, luminaires: Luminaires, key: Stream, replication: int
    ) -> None:
        self.luminaires = luminaires
        self.ledger = Ledger(building)
        self._building = building
        self._real = real
        self._key = key
        self._replication = replication
        self._month = 0
        self._judged = [contributions(group.room.judged) for group in building.groups]
        rooms = range(len(building.rooms))
        count = len(building.luminaires)
        self._dirt_factor = np.exp(building.doubt.dirt * self._shared(DIRT, 0))
        self._level = np.exp([building.doubt.level * self._shared(LEVEL, room) for room in rooms])
        self._dark_at = np.zeros(count)
        self._cleaned = np.zeros(count)
        self._output = np.zeros(count)
        self.light = np.zeros(len(rooms))  # each room's mean, as last judged
        self._draw_dark(np.arange(count))

    def _shared(self, unknown: int, index: int) -> float:
        return shared_normal(self._real.true_ageing, self._key, self._replication, unknown, index)

    def _draws(self, *path: int) -> tuple[float, float]:
        """A normal and a uniform number."""
        return keyed_draws(self._key, np.array([self._replication, *path], np.int64))

    def _draw_dark(self, fitted: Ints) -> None:
        u = np.array([self._draws(DARK, one, self.luminaires.truth.life[one])[1] for one in fitted])
        self._dark_at[fitted] = self._month - np.log(u) / (self._real.sudden[fitted] + 1e-300)

    def advance_to(self, month: int) -> Work:
        self._month = month
        failed = Work(np.flatnonzero(self._dark_at <= month))
        self.carry_out(failed)
        through = np.exp(-self._dirt_factor * self._building.dirt.depth(month - self._cleaned))
        self._output = (1 - self.luminaires.loss(month)) * through
        # Backwards, so that the light that stays in the ledger is that of each group's first room.
        for room in reversed(range(len(self.light))):
            self._judge(room)
        return failed

    def _judge(self, room: int) -> None:
        group = self._building.rooms[room]
        index = self.ledger.group_of_room[room]
        first, last = self._real.geometry.first[room : room + 2]
        lux = self._level[room] * (self._judged[index] @ self._output[first:last])
        mean = self.light[room] = lux.mean()
        counts = self.ledger.counts[index, self._month]
        for column, needed in ((SHORT, group.requirement), (MISSED, group.held_to)):
            counts[column] += is_dim(mean, needed.illuminance) or is_uneven(
                lux.min(), mean, needed.uniformity
            )
        counts[LIGHT] = mean

    def read(self, points: Ints) -> Floats:
        rooms = self.ledger.room_of_point[points].astype(np.int64)
        lux = np.empty(len(points))
        hidden = make_hidden_state(self._real, self.luminaires.truth)
        hidden = hidden._replace(output=self._output, level=self._level)
        read_rooms(self._real, hidden, self._key, self._replication, self._month, (rooms, points, lux))
        self.ledger.note_visit(self._month, points)
        return lux

    def carry_out(self, work: Work) -> None:
        if work.is_empty:
            return
        # A luminaire that was fitted this month is neither replaced again nor cleaned.
        older = self.luminaires.truth.installed < self._month
        replaced, cleaned = (older & touched for touched in self.ledger.touched_by(work))
        self.ledger.note_work(self._month, replaced, cleaned)
        self._cleaned[replaced | cleaned] = self._month
        self.luminaires.fit(np.flatnonzero(replaced), self._month)
        self._draw_dark(np.flatnonzero(replaced))

    def tally(self) -> Floats:
        return self.ledger.tally()

    def trace_columns(self, work: Work) -> Mapping[str, ArrayLike]:
        rooms = self.ledger.room_of_luminaire
        return {"light": self.light[rooms], "cleaned": np.isin(rooms, work.clean)}
