"""The life-cycle world in plain NumPy: shared doubt, dirt, sudden failures and the judging of light."""

import numpy as np

from optled.arrays import Floats, Ints
from optled.kernels.streams import Stream, keyed_draws
from optled.policy.controller import Work
from optled.simulation import building_rollout as fast
from optled.simulation.building_rollout import Surroundings
from optled.simulation.loop import Luminaires
from optled.simulation.true_state import DARK, DIRT, LEVEL
from optled.system.building import Building, contributions


class BuildingWorld:
    def __init__(
        self,
        building: Building,
        real: Surroundings,
        luminaires: Luminaires,
        key: Stream,
        replication: int,
        columns: int,
    ) -> None:
        self._real, self._keys, self.luminaires, self._month = real, (key, replication), luminaires, 0
        self._building, geometry, count = building, real.geometry, len(real.kind)
        self._judged = [contributions(group.room.judged) for group in building.groups]
        self.room = np.repeat(np.arange(len(geometry.group)), np.diff(geometry.first))
        self._dirt = np.exp(building.doubt.dirt * self._draws(DIRT)[0])
        self._level = np.exp(
            [building.doubt.level * self._draws(LEVEL, room)[0] for room in range(len(geometry.group))]
        )
        self._dark_at, self._cleaned, self._output = np.zeros((3, count))
        self._was_read, self._was_worked = np.zeros((2, len(geometry.group), building.horizon + 1), bool)
        self._ledger = np.zeros((len(building.groups), building.horizon + 1, columns))
        self.light = np.zeros(len(geometry.group))  # each room's mean, as last judged
        self._draw_dark(np.arange(count))

    def _draws(self, *path: int) -> tuple[float, float]:
        return keyed_draws(self._keys[0], np.array([self._keys[1], *path], np.int64))

    def _draw_dark(self, fitted: Ints) -> None:
        u = np.array([self._draws(DARK, one, self.luminaires.truth.life[one])[1] for one in fitted])
        self._dark_at[fitted] = self._month - np.log(u) / (self._real.sudden[fitted] + 1e-300)

    def advance_to(self, month: int) -> Work:
        self._month, geometry = month, self._real.geometry
        self.carry_out(failed := Work(np.flatnonzero(self._dark_at <= month)))
        self._output = (1 - self.luminaires.loss(month)) * np.exp(
            -self._dirt * self._building.dirt.depth(month - self._cleaned)
        )
        for room in reversed(range(len(geometry.group))):
            index, group = geometry.group[room], self._building.rooms[room]
            lux = self._level[room] * self._judged[index] @ self._output[self.room == room]
            for column, needed in (
                (fast.SHORT, group.requirement),
                (fast.MISSED, group.aim or group.requirement),
            ):
                self._ledger[index, month, column] += (
                    lux.mean() < needed.illuminance or lux.min() < needed.uniformity * lux.mean()
                )
            self._ledger[index, month, fast.LIGHT] = self.light[room] = lux.mean()
        return failed

    def read(self, points: Ints) -> Floats:
        geometry, lux = self._real.geometry, np.empty(len(points))
        rooms = np.searchsorted(geometry.first_point, points, side="right").astype(np.int64) - 1
        state = fast.make_condition(self._real, self.luminaires.truth)._replace(
            output=self._output, level=self._level
        )
        fast.read_rooms(self._real, state, *self._keys, self._month, (rooms, points, lux))
        np.add.at(self._ledger[:, self._month, fast.READINGS], geometry.group[rooms], 1)
        self._was_read[rooms, self._month] = True
        return lux

    def carry_out(self, work: Work) -> None:
        month, group = self._month, self._real.geometry.group[self.room]
        older = self.luminaires.truth.installed < month
        replaced = older & np.isin(np.arange(len(older)), work.replace)
        cleaned = older & ~replaced & np.isin(self.room, work.clean)
        np.add.at(self._ledger[:, month], (group[replaced], fast.REPLACED + self._real.kind[replaced]), 1)
        np.add.at(self._ledger[:, month, fast.CLEANED], group[cleaned], 1)
        self._was_worked[self.room[replaced | cleaned], month], self._cleaned[replaced | cleaned] = (
            True,
            month,
        )
        self.luminaires.fit(np.flatnonzero(replaced), month)
        self._draw_dark(np.flatnonzero(replaced))

    def tally(self) -> Floats:
        ledger, group = self._ledger.copy(), self._real.geometry.group
        ledger[0, :, fast.VISITS], ledger[0, :, fast.CALL_OUTS] = (
            self._was_read.any(axis=0),
            self._was_worked.any(axis=0),
        )
        np.add.at(ledger[..., fast.ROOMS_READ], group, self._was_read & ~self._was_worked)
        np.add.at(ledger[..., fast.ROOMS_WORKED], group, self._was_worked)
        return ledger
