"""Rebuilding a site's state from its diary."""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from datetime import date
from statistics import fmean

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.controller import NOTHING, Task, Work
from optled.planning.plan import Plan
from optled.planning.problem import PlanRequest, Problem
from optled.site.diagnosis.caveats import Caveats
from optled.site.diagnosis.inspection import Inspection
from optled.site.diagnosis.other_rooms import doubt_rooms
from optled.site.diagnosis.tracker import Tracker
from optled.site.record.dates import months_between
from optled.site.record.diary import Diary, EntryKind, PointReadings
from optled.site.state import Z_95, Finding, NextTask, Snapshot, Status

# One thing that was done on a day, with the luminaires or rooms that it was done to.
Step = tuple[EntryKind, Iterable[str]]
# A share of a room's light.
_MUCH_LIGHT = 0.1


def _indices(values: Iterable[int]) -> Ints:
    return np.array(sorted(values), np.int64)


def _jump(inspections: Sequence[Inspection]) -> float:
    """Rooms share the meter's error, so their surprises are averaged and not added up."""
    if not inspections or abs(fmean(one.forecast.surprise(one.lux) for one in inspections)) < Z_95:
        return 0.0
    return fmean(one.lux.sum() / max(one.forecast.lux.sum(), 1e-9) for one in inspections) - 1


class Replay(ABC):
    """The controller after everything in `diary`, in the order of dates.

    Each problem gives its tracker and its tasks, and overrides the steps that its controller takes otherwise.
    """

    # Whether the controller decides nothing until a doubtful level of light has been read again.
    waits_for_sure_level = False

    def __init__(self, plan: Plan, diary: Diary, day: date) -> None:
        self.first = plan
        self.plan = plan  # in force
        self.diary = diary
        self.day = day
        self._luminaire = {name: index for index, name in enumerate(plan.ids)}
        self._point = {label: index for index, label in enumerate(plan.labels)}
        self._room = {one.name: index for index, one in enumerate(plan.rooms)}
        self.installations: dict[date, set[str]] = {}
        for name, installed in diary.installed.items():
            self.installations.setdefault(installed, set()).add(name)
        self.history: list[Snapshot] = []
        self.installed = dict(diary.installed)
        self.flux: dict[int, float] = {}
        self.caveats = [Caveats() for _ in plan.rooms]
        self.last_read: dict[int, date] = {}  # by room
        self.findings: list[Finding] = []
        self.last_findings: dict[int, tuple[date, list[Finding]]] = {}  # by room
        self.gain = 1.0
        self.jump = 0.0  # the last visit's readings over their forecast, less 1, if that was a surprise
        # What is on order and not yet done.
        self.to_replace: set[int] = set()
        self.to_clean: set[int] = set()
        self.left_undone: set[int] = set()  # of the order before
        self.renewing: set[int] = set()  # rooms whose renewal a plan has ordered, which no visit takes back
        self.broken: set[int] = set()
        self.tracker = self.start(day)
        for today in sorted(self.days(day)):
            self.advance_to(today)
            if ids := self.installations.get(today):
                self._renew(today, "installation", ids)
            for kind, names in self.steps(today):
                self.take_step(today, kind, names)
        self.advance_to(day)

    @abstractmethod
    def start(self, day: date) -> Tracker:
        """The tracker in month 0. Nothing is asked of it after `day`."""

    @abstractmethod
    def coming_tasks(self) -> list[Task]:
        """What the controller will ask for, after what is on order."""

    @abstractmethod
    def notes(self) -> list[str]:
        """What the status should say of this kind of plan."""

    def with_forecasts(self, status: Status, tasks: Sequence[Task], room: int) -> Status:
        """The status with whatever more this problem can say of the years ahead, and of that room's light."""
        return status

    def plan_again(self, problem: Problem, request: PlanRequest) -> Plan:
        """The best plan from this state. The one in force is the `unplanned` of `problem`."""
        raise NotImplementedError

    def days(self, last: date) -> set[date]:
        """Those on which the controller is told something."""
        diary = self.diary
        return {*self.installations, *diary.visits, *diary.replacements, *diary.cleanings, *diary.steps}

    def steps(self, day: date) -> list[Step]:
        """A day's work follows its readings."""
        diary = self.diary
        steps: list[Step] = []
        if day in diary.visits:
            steps.append(("visit", ()))
        if day in diary.replacements:
            steps.append(("replacement", diary.replacements[day]))
        if day in diary.cleanings:
            steps.append(("cleaning", diary.cleanings[day]))
        return steps

    def take_step(self, day: date, kind: EntryKind, names: Iterable[str]) -> None:
        if kind == "visit":
            self._visit(day)
        elif kind == "replacement":
            self._renew(day, kind, names)
        else:
            self._clean(day, self.work(rooms=names))

    def trusted(self, day: date) -> Container[int]:
        """The rooms whose readings of that day are believed without being read again."""
        return ()

    def planned_points(self) -> Ints:
        """The points that a visit made now was to read, in the order that the simulator takes them."""
        return NOTHING

    def month(self, day: date) -> float:
        return months_between(self.diary.start, day)

    def advance_to(self, day: date) -> None:
        self.tracker.advance_to(self.month(day))

    @property
    def last_visit(self) -> date | None:
        return max(self.diary.visits, default=None)

    @property
    def last_visit_month(self) -> float | None:
        return self.month(self.last_visit) if self.last_visit else None

    @property
    def order(self) -> Work:
        return Work(_indices(self.to_replace), _indices(self.to_clean))

    def ordered_tasks(self) -> list[Task]:
        """`order`, by the month in which it is due. What is due at once has month 0."""
        return [] if self.order.is_empty else [Task(0, NOTHING, self.order)]

    def ids(self, luminaires: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.plan.ids[index] for index in sorted(luminaires))

    def arrays(self, day: date, readings: PointReadings, first: Ints = NOTHING) -> tuple[Ints, Floats]:
        """Points and lux in an order that does not depend on the file's: those in `first`, then the rest."""
        readings = self.diary.corrected(day, readings)
        rank = {int(point): at - len(first) for at, point in enumerate(first)}
        pairs = [(self._point[label], fmean(values)) for label, values in readings.items()]
        points, lux = zip(*sorted(pairs, key=lambda pair: (rank.get(pair[0], 0), pair)), strict=True)
        return np.array(points, np.int64), np.array(lux, np.float64)

    def by_room(self, points: Ints, lux: Floats) -> list[tuple[int, Ints, Floats]]:
        rooms = np.searchsorted([one.first_point for one in self.plan.rooms], points, side="right") - 1
        return [(int(room), points[rooms == room], lux[rooms == room]) for room in np.unique(rooms)]

    def work(self, ids: Iterable[str] = (), rooms: Iterable[str] = ()) -> Work:
        return Work(
            _indices(self._luminaire[name] for name in ids), _indices(self._room[name] for name in rooms)
        )

    def work_of(self, tasks: Sequence[NextTask]) -> Work:
        flux = {name: size for task in reversed(tasks) for name, size in task.flux_by_id.items()}
        work = self.work(flux, {name for task in tasks if task.clean for name in task.clean_rooms or ("",)})
        return replace(work, flux={one: flux[self.plan.ids[one]] for one in work.replace.tolist()})

    def done_on(self, day: date, ids: Iterable[str], rooms: Iterable[str] = ()) -> Work:
        """With the fluxes that were recorded."""
        work = self.work(ids, rooms)
        flux = {one: self.diary.fluxes.get((day, self.plan.ids[one]), 1.0) for one in work.replace.tolist()}
        return replace(work, flux=flux)

    def put_on_order(self, work: Work) -> None:
        self.to_replace = {*work.replace.tolist(), *self.broken}
        self.to_clean = set(work.clean.tolist())

    def _snapshot(
        self, day: date, event: EntryKind, luminaires: Iterable[int], findings: Sequence[Finding] = ()
    ) -> None:
        loss: Floats = np.zeros(0)
        sd = loss
        light = 0.0
        if len(self.plan.rooms) == 1:  # a building's pages chart no luminaire by itself
            loss, sd = self.tracker.estimates()
            light = self.caveats[0].scaled(self.tracker.light(0).mean, self.caveats[0].factor)
        self.history.append(Snapshot(day, event, loss, sd, self.ids(luminaires), tuple(findings), light))

    def fit(self, day: date, work: Work) -> None:
        self.flux |= {one: round(float(flux), 3) for one, flux in work.flux.items()}
        self.tracker.record(work)

    def _renew(self, day: date, event: EntryKind, ids: Iterable[str]) -> None:
        work = self.done_on(day, ids)
        done = set(work.replace.tolist())
        self.fit(day, work)
        self.installed |= dict.fromkeys(ids, day)
        self.to_replace -= done
        self.broken -= done
        self._snapshot(day, event, done)

    def hangs_on_cleaning(self, room: int) -> bool:
        """Whether it was read short, and a cleaning should mend much of that. Dirt is only a guess."""
        if self.caveats[room].found_short is None:
            return False
        cleaned = self.tracker.ahead(0, Work(clean=np.array([room])))
        return cleaned.light(room).mean > (1 + _MUCH_LIGHT) * self.tracker.light(room).mean

    def _clean(self, day: date, work: Work) -> None:
        for room in work.clean:
            self.caveats[room].is_unproven |= self.hangs_on_cleaning(room)
        self.tracker.record(work)
        self.to_clean -= set(work.clean.tolist())
        for room in work.clean:
            self.caveats[room].cleaned()
        self._snapshot(day, "cleaning", ())

    def _visit(self, day: date) -> None:
        tracker = self.tracker
        trusted = self.trusted(day)
        inspections = [
            Inspection(self.plan, tracker, room, points, lux, self.caveats[room], is_trusted=room in trusted)
            for room, points, lux in self.by_room(
                *self.arrays(day, self.diary.visits[day], self.planned_points())
            )
        ]
        doubt_rooms(inspections)
        self.jump = _jump([one for one in inspections if one.room in self.last_read and not one.findings])
        evidence = [one.evidence for one in inspections if len(one.evidence.points)]
        self.gain = tracker.learn(evidence) if evidence else 1.0
        for one in inspections:
            self.caveats[one.room] = one.conclude()
            self.last_findings[one.room] = day, one.findings
            if one.diagnosis:
                self.last_read[one.room] = day
        self.findings = [finding for one in inspections for finding in one.findings]
        self._note_broken({luminaire for one in inspections for luminaire in one.failed})
        self.left_undone = self.to_replace
        waits = self.waits_for_sure_level and all(one.level is not None for one in evidence)
        self.put_on_order(Work() if waits else tracker.order())
        self._snapshot(day, "visit", self.to_replace, self.findings)

    def _note_broken(self, failed: set[int]) -> None:
        """Near the horizon a rule would leave even a dead luminaire in place, so those are kept on order."""
        if not self.broken:
            self.broken = failed
            return
        loss, sd = self.tracker.estimates()
        cleared = {one for one in self.broken if loss[one] + 2 * sd[one] < self.tracker.failure[one]}
        self.broken = (self.broken | failed) - cleared
