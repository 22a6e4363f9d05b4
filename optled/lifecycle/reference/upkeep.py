"""The controller of `Upkeep`: when it reads, and when it orders work."""

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.controller import NOTHING, Work
from optled.errors import InputError
from optled.lifecycle.building import Building
from optled.lifecycle.policy.policies import Upkeep
from optled.lifecycle.policy.reading import FORGOTTEN, SAMPLE_ROOMS
from optled.lifecycle.policy.working import LEAST_PAUSE
from optled.lifecycle.reference.controller import ReferenceController
from optled.lifecycle.reference.due import Target, last_safe, target_of
from optled.lifecycle.reference.rooms import KnownRoom
from optled.lifecycle.reference.working import best_work
from optled.lifecycle.reference.worth import worth_of_reading


class ReferenceUpkeep(ReferenceController):
    def __init__(self, building: Building, policy: Upkeep) -> None:
        if policy.told:
            raise InputError("The reference sees only what an engineer sees. Leave out told.")
        super().__init__(building)
        self.policy = policy
        self.target: dict[KnownRoom, Target] = {}
        self.due: dict[KnownRoom, int] = {}  # news of a room removes it
        self._hold = dict.fromkeys(self.rooms, 0)  # no work is done before this month
        self._last_work = 0
        self._to_plan: list[KnownRoom] = []

    def _refresh(self) -> None:
        for room in self.rooms:
            if self.is_waiting(room):
                self.due[room] = self.building.horizon
            elif room not in self.due:
                target = self.target[room] = target_of(self.belief, room, self.policy, self.now)
                self.due[room] = max(last_safe(self.belief, room, target, self.now), self._hold[room])  # (30)

    def _due_within(self, months: int) -> list[KnownRoom]:
        self._refresh()
        last = min(self.done + months, self.building.horizon - 1)
        return [room for room in self.rooms if self.due[room] <= last]  # (31)

    def _is_work_on(self) -> bool:
        is_crew_there = self._last_work == self.done
        return bool(self._due_within(self.policy.ahead if is_crew_there else 0))  # (31)

    def _is_overdue(self) -> bool:
        policy = self.policy
        if not self.belief.visits:
            return self.now >= min(policy.first, policy.longest_gap)  # (32)
        return self.now >= self.belief.last_visit + policy.longest_gap  # (32)

    def points(self) -> Ints:
        if not self.policy.points or self.is_too_late or self.belief.last_visit == self.now:
            return NOTHING
        if not (self._is_work_on() or self._is_overdue()):
            return NOTHING
        return self._points_in(self._rooms_to_read(), self.policy.points, same_points=self.policy.same_points)

    def _rooms_to_read(self) -> list[KnownRoom]:
        policy = self.policy
        prices = self.building.prices
        is_overdue = self._is_overdue()
        unread_for = self.now - self.last_read
        is_never_read = self.points_read == 0
        price = prices.room + prices.reading * np.minimum(policy.points, [len(r.turn) for r in self.rooms])

        is_appraised = np.zeros(len(self.rooms), bool)
        is_appraised[[room.number for room in self._due_within(policy.ahead)]] = True
        is_appraised &= is_never_read | (unread_for >= policy.rest)
        worth = np.zeros((len(self.rooms), 2))
        for number in np.flatnonzero(is_appraised):
            worth[number] = worth_of_reading(self.belief, self.rooms[number], policy, self.now)
        of_others, of_itself = worth.T

        is_forgotten = unread_for >= FORGOTTEN * policy.longest_gap
        is_chosen = (of_itself > price) | is_forgotten | (is_overdue & is_never_read)  # (35)
        spare = np.flatnonzero(~is_chosen & (is_appraised | is_overdue))
        stalest_first = spare[np.argsort(self.last_read[spare], kind="stable")]
        is_chosen[stalest_first[: max(SAMPLE_ROOMS - is_chosen.sum(), 0)]] = True

        surplus = of_others.sum() + (of_itself - price)[is_chosen].sum() - prices.visit  # (36)
        return [room for room in self.rooms if is_chosen[room.number]] if surplus > 0 or is_overdue else []

    def update(self, points: Ints, lux: Floats) -> None:
        super().update(points, lux)
        self.due.clear()

    def work(self) -> Work:
        is_on = not self.is_too_late and self._is_work_on()
        nearly_due = self._due_within(self.policy.ahead) if is_on else []
        self._to_plan = [room for room in nearly_due if self._hold[room] <= self.done]
        work = super().work()
        for room in self._to_plan:
            self._hold[room] = self.done + min(LEAST_PAUSE, self.policy.cover)
            del self.due[room]
        return work

    def _work_in(self, room: KnownRoom) -> Work:
        return best_work(self.belief, room, self.target[room], self.done) if room in self._to_plan else Work()

    def record(self, work: Work, growth: Floats | None = None) -> None:
        if work.is_empty:
            return
        super().record(work)
        self._last_work = self.now
        for room in self.rooms:
            if room.number in work.clean or np.isin(room.luminaires, work.replace).any():
                self.due.pop(room, None)
