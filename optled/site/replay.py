"""Rebuilding a site's state from its diary."""

from collections.abc import Iterable
from datetime import date
from statistics import fmean

import numpy as np

from optled.arrays import Floats, Ints
from optled.planning.plan import Plan
from optled.policy.controller import NOTHING, Work
from optled.policy.life_cycle import family_of
from optled.site.commissioning import Correction, Round, correct
from optled.site.dates import months_between
from optled.site.diary import Diary, EntryKind, PointReadings
from optled.site.inspection import Impression, Inspection
from optled.site.state import Finding, Snapshot
from optled.site.tracker import Tracker
from optled.site.upkeep_tracker import UpkeepTracker
from optled.site.visit_tracker import VisitTracker


def _indices(values: Iterable[int]) -> Ints:
    return np.array(sorted(values), np.int64)


class Replay:
    """The controller after everything in `diary`, in the order of dates.

    Under the paper's objective a day's work follows its readings.
    """

    tracker: Tracker

    def __init__(self, plan: Plan, diary: Diary, day: date) -> None:
        self.plan, self.diary = plan, diary
        self._luminaire = {name: index for index, name in enumerate(plan.ids)}
        self._point = {label: index for index, label in enumerate(plan.labels)}
        self._room = {name: index for index, (name, _) in enumerate(plan.parts)}
        self._installations: dict[date, set[str]] = {}
        for name, installed in diary.installed.items():
            self._installations.setdefault(installed, set()).add(name)
        self.history: list[Snapshot] = []
        self.installed, self.impressions = dict(diary.installed), [Impression() for _ in plan.parts]
        self.findings: list[Finding] = []
        self.gain = 1.0
        self.correction: Correction | None = None
        self.to_replace: set[int] = set()  # on order, and not yet done
        self.to_clean: set[int] = set()
        self.ordered_on, self.left_undone, self.broken = diary.start, set[int](), set[int]()
        self.tracker = self._start(day)
        days = {*self._installations, *diary.visits, *diary.replacements, *diary.cleanings}
        for today in sorted(
            days | ({one for one in diary.commissioning if one <= day} if plan.building else set())
        ):
            self.advance_to(today)
            if ids := self._installations.get(today):
                self._renew(today, "installation", ids)
            for kind, names in self._steps(today):
                self._step(today, kind, names)

    def _start(self, day: date) -> Tracker:
        plan = self.plan
        if plan.building:
            return UpkeepTracker(plan.building, plan.policy, last=self.month(day))
        self.correction = correction = self._commission()
        room, doubt = (correction.room, correction.doubt) if correction else (plan.room, None)
        return VisitTracker(room, plan.policy, doubt=doubt)

    def month(self, day: date) -> float:
        return months_between(self.diary.start, day)

    def advance_to(self, day: date) -> None:
        self.tracker.advance_to(self.month(day))

    @property
    def order(self) -> Work:
        return Work(_indices(self.to_replace), _indices(self.to_clean))

    def ids(self, luminaires: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.plan.ids[index] for index in sorted(luminaires))

    def arrays(self, readings: PointReadings, first: Ints = NOTHING) -> tuple[Ints, Floats]:
        """Points and lux in an order that does not depend on the file's: those in `first`, then the rest."""
        rank = {int(point): at - len(first) for at, point in enumerate(first)}
        pairs = [(self._point[label], fmean(values)) for label, values in readings.items()]
        points, lux = zip(*sorted(pairs, key=lambda pair: (rank.get(pair[0], 0), pair)), strict=True)
        return np.array(points, np.int64), np.array(lux, np.float64)

    def _steps(self, day: date) -> list[tuple[EntryKind, Iterable[str]]]:
        diary = self.diary
        steps: list[tuple[EntryKind, Iterable[str]]] = [("visit", ())] * (day in diary.visits)
        steps += [("replacement", diary.replacements[day])] if day in diary.replacements else []
        steps += [("cleaning", diary.cleanings[day])] if day in diary.cleanings else []
        if not isinstance(self.tracker, UpkeepTracker):
            return steps
        entered = diary.steps.get(day, [])
        kinds = [kind for kind, _ in entered]
        in_turn: list[tuple[EntryKind, Iterable[str]]] = [
            one for at, one in enumerate(entered) if one[0] != "visit" or "visit" not in kinds[:at]
        ]
        if "visit" in kinds[1:] and kinds[0] != "visit":
            # Work that was entered ahead of the readings may still have been done after them.
            early = entered[: kinds.index("visit")]
            work = self._work(
                *(
                    {name for kind, names in early if kind == one for name in names}
                    for one in ("replacement", "cleaning")
                )
            )
            if self._misfit(self.tracker, day) + 10 < self._misfit(self.tracker.ahead(0, work), day):
                in_turn = steps
        return [*(in_turn or steps), *[("commissioning", ())] * (day in diary.commissioning)]  # type: ignore[list-item]

    def _by_room(self, points: Ints, lux: Floats) -> list[tuple[int, Ints, Floats]]:
        rooms = np.searchsorted([point for _, point in self.plan.starts], points, side="right") - 1
        return [(int(room), points[rooms == room], lux[rooms == room]) for room in np.unique(rooms)]

    def _misfit(self, tracker: Tracker, day: date) -> float:
        total = 0.0
        for room, points, lux in self._by_room(*self.arrays(self.diary.visits[day])):
            forecast = tracker.forecast(room, points)
            covariance = forecast.covariance + forecast.noise**2 * np.eye(len(lux))
            total += float((lux - forecast.lux) @ np.linalg.solve(covariance, lux - forecast.lux))
        return total

    def _work(self, ids: Iterable[str], rooms: Iterable[str] = ()) -> Work:
        return Work(
            _indices(self._luminaire[name] for name in ids), _indices(self._room[name] for name in rooms)
        )

    def _step(self, day: date, kind: EntryKind, names: Iterable[str]) -> None:
        if kind == "visit":
            self._visit(day)
        elif kind == "commissioning" and isinstance(self.tracker, UpkeepTracker):
            self.tracker.commission(*self.arrays(self.diary.commissioning[day]))
        else:
            work = self._work(names) if kind == "replacement" else self._work((), names)
            if isinstance(self.tracker, UpkeepTracker):
                self._recognise(self.tracker, day, work)
            if kind == "replacement":
                self._renew(day, kind, names)
            else:
                self._clean(day, work)

    def _recognise(self, tracker: UpkeepTracker, day: date, work: Work) -> None:
        """If this is part of the work that the controller asks for now, the rest of that goes on order."""
        self.expire(day)
        if not (self.to_replace or self.to_clean):
            task = next(tracker.tasks(None, 0), None)
            if task is None or task.month > tracker.now or len(task.points):
                return
            if set(work.replace) <= set(task.work.replace) and set(work.clean) <= set(task.work.clean):
                self._put_on_order(day, task.work)
        if self.to_replace & set(work.replace) or self.to_clean & set(work.clean):
            tracker.pause(self.order)

    def expire(self, day: date) -> None:
        """After two months, a controller that keeps a belief does better to decide afresh."""
        if (
            self.plan.building
            and family_of(self.plan.policy) in ("monitored", "unmonitored", "calendar")
            and self.month(day) - self.month(self.ordered_on) > 2
        ):
            self.to_replace, self.to_clean = set(self.broken), set()

    def _put_on_order(self, day: date, work: Work) -> None:
        self.to_replace, self.to_clean = {*work.replace.tolist(), *self.broken}, set(work.clean.tolist())
        self.ordered_on = day

    def _snapshot(self, day: date, event: EntryKind, luminaires: Iterable[int], **more: object) -> None:
        tracker, alone = self.tracker, len(self.plan.parts) == 1
        # A building's pages chart no luminaire by itself.
        loss, sd = tracker.estimates() if alone else (np.zeros(0), np.zeros(0))
        light = tracker.light(0)[0] * self.impressions[0].factor if alone else 0.0
        self.history.append(Snapshot(day, event, loss, sd, self.ids(luminaires), light=light, **more))  # type: ignore[arg-type]

    def _renew(self, day: date, event: EntryKind, ids: Iterable[str]) -> None:
        self.tracker.record(work := self._work(ids))
        self.installed |= dict.fromkeys(ids, day)
        self.to_replace -= (done := set(work.replace.tolist()))
        self.broken -= done
        self._snapshot(day, event, done)

    def _clean(self, day: date, work: Work) -> None:
        self.tracker.record(work)
        self.to_clean -= set(work.clean.tolist())
        for room in work.clean:
            self.impressions[room].cleaned()
        self._snapshot(day, "cleaning", ())

    def _visit(self, day: date) -> None:
        tracker, planned = self.tracker, NOTHING
        if isinstance(tracker, VisitTracker):
            planned = tracker.schedule.listed(max(tracker.schedule.following(tracker.now) - 1, 0))
        inspections = [
            Inspection(self.plan, tracker, room, points, lux, self.impressions[room])
            for room, points, lux in self._by_room(*self.arrays(self.diary.visits[day], planned))
        ]
        lessons = [one.lesson for one in inspections if len(one.lesson.points)]
        self.gain = tracker.learn(lessons) if lessons else 1.0
        for one in inspections:
            self.impressions[one.room] = one.conclude()
        self.findings = [finding for one in inspections for finding in one.findings]
        # Near the horizon a rule would leave even a dead luminaire in place.
        if broken := self.broken.union(*(one.failed for one in inspections)):
            loss, sd = tracker.estimates()
            self.broken = {
                one
                for one in broken
                if loss[one] + 2 * sd[one] >= tracker.failure[one] or one not in self.broken
            }
        self.left_undone = self.to_replace
        # A life-cycle controller that has not taken the readings in would decide by its old belief.
        waits = self.plan.building and not any(lesson.level is None for lesson in lessons)
        self._put_on_order(day, Work() if waits else tracker.order())
        self._snapshot(day, "visit", self.to_replace, findings=tuple(self.findings))

    def _commission(self) -> Correction | None:
        diary, rounds = self.diary, []
        if not diary.commissioning:
            return None
        unread = VisitTracker(self.plan.room, self.plan.policy)
        for day in sorted({*self._installations, *diary.commissioning, *diary.replacements}):
            unread.advance_to(self.month(day))
            # Unlike a visit's, these readings are of the finished work.
            unread.record(
                self._work(self._installations.get(day, set()) | diary.replacements.get(day, set()))
            )
            if day in diary.commissioning:
                loss, sd = unread.estimates()
                rounds.append(Round(*self.arrays(diary.commissioning[day]), np.minimum(loss, 1), sd))
        return correct(self.plan.room, rounds)
