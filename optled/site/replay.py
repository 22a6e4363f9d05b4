"""Rebuilding a site's state from its diary."""

from datetime import date

import numpy as np

from optled.arrays import Floats, Ints
from optled.planning.plan import Plan
from optled.site.commissioning import Correction, Survey, correct
from optled.site.dates import months_between
from optled.site.diary import Diary, PointReadings
from optled.site.inspection import Outcome, take_visit
from optled.site.state import Snapshot
from optled.site.tracker import Tracker


class Replay:
    """The filter after everything in `diary`, in the order of dates. A day's work follows its readings."""

    def __init__(self, plan: Plan, diary: Diary) -> None:
        self.plan, self.diary = plan, diary
        self._luminaire = {name: index for index, name in enumerate(plan.floor.ids)}
        self._point = {label: index for index, label in enumerate(plan.labels)}
        self._installations: dict[date, set[str]] = {}
        for name, day in diary.installed.items():
            self._installations.setdefault(day, set()).add(name)
        self.correction = correction = self._commission()
        self.tracker = Tracker(
            correction.room if correction else plan.room,
            plan.policy,
            doubt=correction.doubt if correction else None,
            most_readings=max((sum(map(len, visit.values())) for visit in diary.visits.values()), default=0),
        )
        self.history: list[Snapshot] = []
        self.installed = dict(diary.installed)
        self.outcome = Outcome()
        self.order: set[str] = set()  # from the last visit, and not yet done
        self.left_undone: set[str] = set()  # from the visit before it
        self._broken: set[str] = set()
        for day in sorted({*self._installations, *diary.visits, *diary.replacements}):
            self.tracker.advance_to(self.month(day))
            if day in self._installations:
                self._renew(day, self._installations[day])
                self.history.append(Snapshot(day, "installation", *self._seen(self._installations[day])))
            if day in diary.visits:
                self._visit(day)
            if day in diary.replacements:
                self._renew(day, diary.replacements[day])
                self.history.append(Snapshot(day, "replacement", *self._seen(diary.replacements[day])))

    def month(self, day: date) -> float:
        return months_between(self.diary.start, day)

    def indices(self, ids: set[str]) -> list[int]:
        return sorted(self._luminaire[name] for name in ids)

    def in_order(self, ids: set[str]) -> tuple[str, ...]:
        return tuple(self.plan.floor.ids[index] for index in self.indices(ids))

    def arrays(self, readings: PointReadings, first: Ints | None = None) -> tuple[Ints, Floats]:
        """Points and lux in an order that does not depend on the file's: those in `first`, then the rest."""
        rank = {} if first is None else {int(point): at - len(first) for at, point in enumerate(first)}
        pairs = [(self._point[label], value) for label, values in readings.items() for value in values]
        points, lux = zip(*sorted(pairs, key=lambda pair: (rank.get(pair[0], 0), pair)), strict=True)
        return np.array(points, np.int64), np.array(lux, np.float64)

    def _seen(self, ids: set[str]) -> tuple[Floats, Floats, tuple[str, ...]]:
        return self.tracker.loss, self.tracker.loss_sd, self.in_order(ids)

    def _renew(self, day: date, ids: set[str]) -> None:
        self.tracker.renew(self.indices(ids))
        self.installed |= dict.fromkeys(ids, day)
        self.order -= ids
        self._broken -= ids

    def _visit(self, day: date) -> None:
        tracker, ids = self.tracker, np.array(self.plan.floor.ids, object)
        planned = tracker.schedule.listed(max(tracker.schedule.following(tracker.now) - 1, 0))
        self.outcome = take_visit(self.plan, tracker, *self.arrays(self.diary.visits[day], planned))
        # Near the horizon the value rule would leave even a dead luminaire in place.
        self._broken = (self._broken | set(ids[self.outcome.failed])) & set(
            ids[tracker.loss >= tracker.failure]
        )
        self.left_undone, self.order = self.order, set(ids[tracker.order()]) | self._broken
        self.history.append(Snapshot(day, "visit", *self._seen(self.order), tuple(self.outcome.findings)))

    def _commission(self) -> Correction | None:
        diary, surveys = self.diary, []
        if not diary.commissioning:
            return None
        unread = Tracker(self.plan.room, self.plan.policy)
        for day in sorted({*self._installations, *diary.commissioning, *diary.replacements}):
            unread.advance_to(self.month(day))
            # Unlike a visit's, these readings are of the finished work.
            unread.renew(
                self.indices(self._installations.get(day, set()) | diary.replacements.get(day, set()))
            )
            if day in diary.commissioning:
                loss = np.minimum(unread.loss, 1)
                surveys.append(Survey(*self.arrays(diary.commissioning[day]), loss, unread.loss_sd))
        return correct(self.plan.room, surveys)
