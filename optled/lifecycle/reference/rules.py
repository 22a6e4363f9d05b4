"""The four simple rules. They decide from dates and from the last readings."""

import math

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.controller import NOTHING, Work
from optled.lifecycle.building import Building
from optled.lifecycle.policy.policies import NEVER, Calendar, RuleOfThumb, Staggered, Survey
from optled.lifecycle.policy.rules import EARLY
from optled.lifecycle.reference.belief import Belief
from optled.lifecycle.reference.controller import ReferenceController, work_in
from optled.lifecycle.reference.rooms import KnownRoom


def _oldest_first(belief: Belief, room: KnownRoom) -> Ints:
    return room.rota[np.argsort(belief.fitted[room.rota], kind="stable")]


class _OnDates(ReferenceController):
    @property
    def notice(self) -> int:
        return self.building.lead_time


class CalendarController(_OnDates):
    def __init__(self, building: Building, policy: Calendar) -> None:
        super().__init__(building)
        self.policy = policy

    def _work_in(self, room: KnownRoom) -> Work:
        since_renewal = self.now % (self.policy.renew or NEVER)
        if since_renewal == 0:  # (43)
            return work_in(room, room.luminaires, flux=self.policy.flux)
        return work_in(room, clean=since_renewal % (self.policy.clean or NEVER) == 0)  # (43)


class StaggeredController(_OnDates):
    def __init__(self, building: Building, policy: Staggered) -> None:
        super().__init__(building)
        self.policy = policy

    def _work_in(self, room: KnownRoom) -> Work:
        policy = self.policy
        rounds, since_round = divmod(self.now - policy.first, policy.interval)
        if rounds < 0 or since_round:
            return Work()
        lately = self.now - min(EARLY, policy.interval - 1, self.now - 1)
        is_over = policy.last is not None and self.now > policy.last
        each = 0.0 if is_over else policy.share * len(room.luminaires)
        quota = math.floor((rounds + 1) * each + 0.5) - math.floor(rounds * each + 0.5)
        count = max(quota - int((self.belief.fitted[room.luminaires] >= lately).sum()), 0)  # (44)
        is_its_turn = policy.clean is not None and rounds % policy.clean == 0
        is_dirty = self.belief.cleaned[room.luminaires].min() < lately
        oldest = _oldest_first(self.belief, room)[:count]
        some_stay = len(oldest) < len(self.belief.cleaned[room.luminaires])
        return work_in(room, oldest, clean=is_its_turn and is_dirty and some_stay, flux=policy.flux)


class _OnReadings(ReferenceController):
    policy: Survey | RuleOfThumb

    def __init__(self, building: Building, *, same_points: bool) -> None:
        super().__init__(building)
        self._same_points = same_points
        self._as_read = np.zeros(len(self.rooms))  # each room's mean

    def points(self) -> Ints:
        if self.is_too_late or self.now < self.belief.last_visit + self.policy.interval:
            return NOTHING
        return self._points_in(self.rooms, self.policy.points, same_points=self._same_points)

    def update(self, points: Ints, lux: Floats) -> None:
        super().update(points, lux)
        for room in self.rooms:
            if (is_here := np.isin(points, room.points)).any():
                when_new = room.readable[points[is_here] - room.points[0]].sum()
                self._as_read[room.number] = room.mean.sum() * lux[is_here].sum() / when_new  # (45)

    def _is_to_decide(self, room: KnownRoom) -> bool:
        return self.last_read[room.number] == self.now and not self.is_waiting(room)

    def _is_low(self, room: KnownRoom) -> bool:
        return self._as_read[room.number] < self.policy.trigger * room.aim.illuminance  # (45)


class SurveyController(_OnReadings):
    def __init__(self, building: Building, policy: Survey) -> None:
        super().__init__(building, same_points=False)
        self.policy = policy

    def _work_in(self, room: KnownRoom) -> Work:
        if not self._is_to_decide(room):
            return Work()
        if self._is_low(room):
            return work_in(room, room.luminaires, flux=self.policy.flux)
        return work_in(room, clean=True)


class RuleOfThumbController(_OnReadings):
    policy: RuleOfThumb

    def __init__(self, building: Building, policy: RuleOfThumb) -> None:
        super().__init__(building, same_points=True)
        self.policy = policy

    def _work_in(self, room: KnownRoom) -> Work:
        if not (self._is_to_decide(room) and self._is_low(room)):
            return Work()
        policy = self.policy
        dirt = self.building.dirt
        oldest = _oldest_first(self.belief, room)
        light = room.mean[oldest - room.luminaires[0]]
        since_cleaned = self.now - self.belief.cleaned[oldest]
        cleans = dirt.rate > 0 and since_cleaned.max() >= (policy.clean or NEVER)
        rated = self.belief.driven(oldest, self.now) * [1 - self._rated_loss(one) for one in oldest]
        before = rated * np.exp(-dirt.depth(since_cleaned))
        left = rated if cleans else before
        # The light after replacing none, the oldest, the two oldest, and so on, short of all.
        after = light @ left + np.r_[0, np.cumsum(light * (policy.flux - left))[:-1]]
        wanted = policy.restore * policy.trigger * room.aim.illuminance
        is_enough = self._as_read[room.number] * after >= wanted * (light @ before)  # (46)
        count = is_enough.argmax() if is_enough.any() and light @ before > 0 else len(oldest)
        return work_in(room, oldest[:count], clean=cleans, flux=policy.flux)

    def _rated_loss(self, luminaire: int) -> Floats:
        return self.building.luminaires[luminaire].ageing.mean_loss(self.now - self.belief.fitted[luminaire])
