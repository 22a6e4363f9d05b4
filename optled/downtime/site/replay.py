"""A site's record under the paper's objective."""

from datetime import date

import numpy as np

from optled.arrays import Ints
from optled.core.controller import Task
from optled.downtime.plan import DowntimePlan
from optled.downtime.site.commissioning import Correction, Round, correct
from optled.downtime.site.tracker import VisitTracker
from optled.site.diagnosis.replay import Replay
from optled.site.record.dates import add_months
from optled.words import listing

# How far ahead the calendar shows visits.
_MONTHS_AHEAD = 12


class VisitReplay(Replay):
    plan: DowntimePlan
    tracker: VisitTracker

    def start(self, day: date) -> VisitTracker:
        """Commissioning corrects the model for every visit, whatever its date."""
        self._correction = self._commission()
        if self._correction is None:
            return VisitTracker(self.plan.room, self.plan.policy)
        return VisitTracker(
            self._correction.room, self.plan.policy, model_error=self._correction.error_covariance
        )

    def planned_points(self) -> Ints:
        schedule = self.tracker.schedule
        return schedule.listed(max(schedule.following(self.tracker.now) - 1, 0))

    def coming_tasks(self) -> list[Task]:
        return list(self.tracker.tasks(self.last_visit_month, self.tracker.now + _MONTHS_AHEAD))

    def notes(self) -> list[str]:
        notes = []
        if undone := self.ids(self.left_undone):
            notes.append(
                f"The visit before the last also left work to do: {listing(undone)}. If it was done, record "
                "it with its true date."
            )
        schedule = self.tracker.schedule
        if (
            any(self.plan.policy.readings)
            and self.tracker.following(self.last_visit_month) >= schedule.planned
        ):
            end = add_months(self.diary.start, schedule.month(schedule.planned - 1))
            notes.append(
                f"The plan's last visit is that of {end}. From there its rule carries on, with a visit every "
                f"{schedule.step} months and outside its budget."
            )
        if self._correction:
            notes.append(
                f"By its commissioning, the room has {self._correction.ratio:.0%} of the model's light."
            )
        room = self.plan.room
        if not room.learned and any(kind.ageing.spread for kind in room.fleet.kinds):
            notes.append(
                "The plan takes each luminaire's rate of ageing as known. In a real building it is learned "
                "from the readings, so expect a higher cost than planned, or plan again with "
                'rates = "learned".'
            )
        return notes

    def _commission(self) -> Correction | None:
        diary = self.diary
        if not diary.commissioning:
            return None
        unread = VisitTracker(self.plan.room, self.plan.policy)
        rounds = []
        for day in sorted({*self.installations, *diary.commissioning, *diary.replacements}):
            unread.advance_to(self.month(day))
            # Unlike a visit's, these readings are of the finished work.
            fitted = self.installations.get(day, set()) | diary.replacements.get(day, set())
            unread.record(self.work(fitted))
            if day in diary.commissioning:
                loss, sd = unread.estimates()
                rounds.append(Round(*self.arrays(day, diary.commissioning[day]), np.minimum(loss, 1), sd))
        return correct(self.plan.room, rounds)
