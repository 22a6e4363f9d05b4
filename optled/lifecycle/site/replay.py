"""A site's record under the life-cycle objective."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from optled.arrays import Ints
from optled.core.controller import NOTHING, Task, Work
from optled.lifecycle.plan import LifeCyclePlan
from optled.lifecycle.policy.policies import Calendar, Staggered, Upkeep
from optled.lifecycle.site import forecasts, notes
from optled.lifecycle.site.catalogue import FOUND, TABLED, catalogue_of
from optled.lifecycle.site.first_readings import settle_ages
from optled.lifecycle.site.lessons import lessons
from optled.lifecycle.site.survey import survey_points
from optled.lifecycle.site.tracker import UpkeepTracker
from optled.planning.plan import Plan
from optled.planning.problem import PlanRequest, Problem
from optled.site.diagnosis.replay import Replay, Step
from optled.site.record.dates import add_months, whole_month
from optled.site.record.diary import Adoption, Diary, EntryKind, Fitting, Meter
from optled.site.state import Status

# When work is so many months overdue, a controller that can decide afresh does better to.
_ORDER_LASTS = 2
# Work is moved behind the day's readings only if that lowers their chi-square by this much.
_BETTER_FIT = 10


class UpkeepReplay(Replay):
    plan: LifeCyclePlan
    tracker: UpkeepTracker
    # Not having taken doubtful readings in, the controller would decide by its old belief.
    waits_for_sure_level = True

    def __init__(self, first: Plan, diary: Diary, day: date) -> None:
        # By room: the month since which work has been due. It outlasts an order that is decided afresh.
        self.overdue: dict[int, int] = {}
        self._entry = 0  # of the plan in force
        self._commissioned: set[int] = set()  # rooms
        self._seem_newer: set[int] = set()  # luminaires, than the record says
        self._adoptions = {one.entry: one for some in diary.adoptions.values() for one in some}
        self._plans = {entry: plan for entry, plan in diary.plans.items() if isinstance(plan, LifeCyclePlan)}
        if not isinstance(first, LifeCyclePlan):  # the earlier years are then seen as the first of these does
            first = replace(self._plans[min(self._adoptions)], policy=Calendar())
        self._plans[0] = first
        super().__init__(first, diary, day)

    def start(self, day: date) -> UpkeepTracker:
        diary = self.diary
        self._meters = list(dict.fromkeys([Meter(), *map(diary.meter_on, sorted(diary.meters))]))
        starts = [(0, 0)]
        dated = [(when, one) for (when, _), one in diary.fittings.items()]
        for when, some in sorted(diary.adoptions.items()):
            starts += [(one.entry, whole_month(self.month(when))) for one in some]
            dated += [(when, Fitting(one.entry)) for one in some]
        fittings = [Fitting(), *(one for _, one in sorted(dated))]
        if diary.is_guessed:
            fittings.insert(0, FOUND)
        self.catalogue = catalogue_of(
            tuple(self._plans.items()),
            tuple(starts),
            tuple(dict.fromkeys(fittings)),
            tuple(one.bias for one in self._meters[1:]),
            TABLED * math.ceil(self.month(day) / TABLED),
        )
        return UpkeepTracker(self.catalogue.building(0), self.plan.policy)

    def _adopt(self, adoption: Adoption) -> None:
        tracker, catalogue = self.tracker, self.catalogue
        controller = tracker.controller
        self.renewing -= set(self._open_to_change().tolist())
        controller.cancel(self._open_to_change())
        self.overdue.clear()
        products = catalogue.relit(controller.belief.product, adoption.entry)
        brighter = catalogue.brighter(self._entry, adoption.entry)
        tracker.move_to(catalogue.building(adoption.entry), products, brighter)
        self._entry = adoption.entry
        self.plan = self._plans[adoption.entry]
        self.flux = dict(enumerate(controller.belief.flux.round(3).tolist()))
        renewed = controller.luminaires_in(self.work(rooms=adoption.renews).clean)
        renewal = Work(np.setdiff1d(renewed, self.work(adoption.spares).replace))
        tracker.adopt(self.plan.policy, renewal.replace)
        self.renewing |= set(controller.rooms_in(renewal).tolist())
        if controller.now and not len(controller.points()):
            tracker.order()
        self.put_on_order(controller.on_order())

    def plan_again(self, problem: Problem, request: PlanRequest) -> Plan:
        from optled.lifecycle.site.planning import plan_from

        return plan_from(self, problem, request)

    def done_on(self, day: date, ids: Iterable[str], rooms: Iterable[str] = ()) -> Work:
        work = super().done_on(day, ids, rooms)
        flux = dict(work.flux)
        for fitting, luminaires in self._other_products(day, work.replace).items():
            brighter = self.catalogue.brighter(fitting.plan, self._entry)
            flux |= {one: flux[one] * brighter[one] for one in luminaires}
        return replace(work, flux=flux)

    def _other_products(self, day: date, luminaires: Ints) -> dict[Fitting, list[int]]:
        """Those of a day's new luminaires that are not the product of the plan in force."""
        others: dict[Fitting, list[int]] = {}
        for one in luminaires.tolist():
            if (fitting := self.diary.fittings.get((day, self.plan.ids[one]), Fitting())) != (
                self._entry,
                "",
            ):
                others.setdefault(fitting, []).append(one)
        return others

    def fit(self, day: date, work: Work) -> None:
        super().fit(day, work)
        controller = self.tracker.controller
        others = self._other_products(day, work.replace)
        if self.diary.is_guessed and not self.history:
            others = {FOUND: work.replace.tolist()}
        for fitting, luminaires in others.items():
            controller.belief.product[luminaires] = self.catalogue.rows(
                fitting, np.array(luminaires), self._entry
            )
            controller.state.kwh[luminaires] = self.catalogue.kwh(fitting.plan, self._entry)[luminaires]
        self.renewing &= set(controller.waiting_rooms.tolist())
        self._seem_newer -= set(work.replace.tolist())

    def advance_to(self, day: date) -> None:
        # A staggered round is never decided afresh. Other work needs an order only to start its lead time.
        orders_ahead = self.plan.lead_time and not any(one.awaits_reading for one in self.caveats)
        if orders_ahead or isinstance(self.plan.policy, Staggered):
            self.tracker.pass_time(self.month(day))
        super().advance_to(day)
        self.tracker.use_meter(self._meters.index(self.diary.meter_on(day)))
        controller = self.tracker.controller
        for room in controller.waiting_rooms.tolist():
            if controller.due_in[room] < controller.now:
                self.overdue.setdefault(room, int(controller.due_in[room]))
        self._renew_stale_orders()
        self.put_on_order(controller.on_order())

    def _renew_stale_orders(self) -> None:
        controller = self.tracker.controller
        rooms = controller.waiting_rooms
        stale = self._not_renewing(rooms[controller.due_in[rooms] < controller.now - _ORDER_LASTS])
        if len(stale) and isinstance(self.plan.policy, Calendar | Upkeep):
            controller.cancel(stale)
            if not len(controller.points()):
                self.tracker.order()
                self._settle_overdue(stale)

    def _settle_overdue(self, decided: Ints) -> None:
        """Where overdue work is still wanted, it is due at once and gets no new lead time."""
        controller = self.tracker.controller
        for room in self.overdue.keys() & decided.tolist():
            if room in controller.waiting_rooms:
                controller.due_in[room] = min(controller.due_in[room], controller.now)
            else:
                del self.overdue[room]

    def days(self, last: date) -> set[date]:
        return super().days(last) | {day for day in self.diary.commissioning if day <= last}

    def steps(self, day: date) -> list[Step]:
        """In the order of entry, since this controller answers each step. Commissioning comes last."""
        entered = self.diary.steps.get(day, [])
        kinds = [kind for kind, _ in entered]
        steps: list[Step] = [
            one for at, one in enumerate(entered) if one[0] != "visit" or at == kinds.index("visit")
        ]
        early = entered[: kinds.index("visit")] if "visit" in kinds else []
        if early and self._was_read_first(day, early):
            steps.sort(key=lambda step: step[0] != "visit")
        if day in self.diary.commissioning:
            steps.append(("commissioning", ()))
        return steps

    def _was_read_first(self, day: date, early: Sequence[Step]) -> bool:
        """Work that was entered ahead of the readings may still have been done after them."""
        ids = {name for kind, names in early if kind == "replacement" for name in names}
        rooms = {name for kind, names in early if kind == "cleaning" for name in names}
        work = self.done_on(day, ids, rooms)
        touched = set(self.tracker.controller.rooms_in(work).tolist())
        read = [one for one in self.by_room(*self.arrays(day, self.diary.visits[day])) if one[0] in touched]
        before, after = (
            sum(tracker.forecast(room, points).misfit(lux) for room, points, lux in read)
            for tracker in (self.tracker, self.tracker.ahead(0, work))
        )
        return before + _BETTER_FIT < after

    def take_step(self, day: date, kind: EntryKind, names: Iterable[str]) -> None:
        if kind == "commissioning":
            points, lux = self.arrays(day, self.diary.commissioning[day])
            self.tracker.controller.believe(points, lux)
            rooms = self.tracker.controller.room_of(points).tolist()
            self.last_read |= dict.fromkeys(rooms, day)
            self._commissioned.update(rooms)
            return
        if kind == "plan":
            self._adopt(self._adoptions[int(*names)])
            return
        controller = self.tracker.controller
        if kind == "visit":
            if not isinstance(self.plan.policy, Staggered):
                controller.cancel(self._not_renewing(self._open_to_change()))
            if self.diary.taken_over:
                rooms = self._rooms_read[day] - self._commissioned
                self._seem_newer |= settle_ages(self, self.tracker, rooms, day, self.diary.taken_over)
            super().take_step(day, kind, names)
            self._clean_first(day)
            decided: Ints = np.flatnonzero([not one.awaits_reading for one in self.caveats])
        else:
            work = self.work(ids=names) if kind == "replacement" else self.work(rooms=names)
            self._recognise(work)
            super().take_step(day, kind, names)
            decided = controller.rooms_in(work)
        self._settle_overdue(decided)
        self.put_on_order(controller.on_order())

    def _clean_first(self, day: date) -> None:
        """Where much hangs on a cleaning, the room is read again before any luminaire is ordered for it."""
        controller = self.tracker.controller
        for room in controller.waiting_rooms.tolist() if isinstance(self.plan.policy, Upkeep) else ():
            is_renewed = controller.state.replace_ordered[self.plan.rooms[room].luminaires].all()
            if self.last_read.get(room) == day and not is_renewed and self.hangs_on_cleaning(room):
                due_in = int(controller.due_in[room])
                controller.cancel(np.array([room]))
                controller.put_on_order(Work(clean=np.array([room])), due_in)

    def _open_to_change(self) -> Ints:
        """The rooms whose work is overdue or was ordered this month. For the rest a crew is booked."""
        controller = self.tracker.controller
        rooms = controller.waiting_rooms
        to_wait = controller.due_in[rooms] - controller.now
        return rooms[(to_wait < 0) | (to_wait >= self.plan.lead_time)]

    def _not_renewing(self, rooms: Ints) -> Ints:
        return np.setdiff1d(rooms, list(self.renewing)) if self.renewing else rooms

    def trusted(self, day: date) -> set[int]:
        """A takeover has no forecast to doubt its survey by, and a plan must start from the last readings."""
        rooms = set(range(len(self.plan.rooms)))
        trusted = set() if self.plan.has_plan else rooms - self.last_read.keys()
        if adopted := min((one for one in self.diary.adoptions if one >= day), default=None):
            trusted |= rooms.difference(
                *(read for one, read in self._rooms_read.items() if day < one <= adopted)
            )
        return trusted

    @cached_property
    def _rooms_read(self) -> dict[date, set[int]]:
        points = {
            day: np.array([self._point[label] for label in read]) for day, read in self.diary.visits.items()
        }
        return {day: set(self.tracker.controller.room_of(some).tolist()) for day, some in points.items()}

    def _recognise(self, work: Work) -> None:
        """If this is part of the work that the controller asks for now, the rest of that goes on order."""
        controller = self.tracker.controller
        if len(controller.waiting_rooms) or not self.tracker.may_act():
            return
        task = next(self.tracker.tasks(None, 0), None)
        if task is None or len(task.points):
            return
        if set(work.replace) <= set(task.work.replace) and set(work.clean) <= set(task.work.clean):
            self.tracker.order()
            if task.month <= controller.now:
                controller.put_on_order(task.work, controller.now)
            if task.month < controller.now:
                self.overdue = dict.fromkeys(controller.waiting_rooms.tolist(), task.month) | self.overdue

    def ordered_tasks(self) -> list[Task]:
        controller = self.tracker.controller
        rooms = controller.waiting_rooms
        due_in = controller.due_in[rooms]
        at_once = self._due_now()
        tasks = [] if at_once.is_empty else [Task(0, NOTHING, at_once)]
        for month in np.unique(due_in[due_in > controller.now]).tolist():
            work = controller.on_order(rooms[due_in == month])
            work = replace(work, replace=np.setdiff1d(work.replace, at_once.replace))
            if not work.is_empty:
                tasks.append(Task(month, NOTHING, work))
        return tasks

    def _due_now(self) -> Work:
        controller = self.tracker.controller
        work = controller.on_order(np.flatnonzero(controller.due_in <= controller.now))
        flux = dict.fromkeys(self.broken, self.plan.policy.flux) | dict(work.flux)
        return Work(np.array(sorted(flux), np.int64), work.clean, flux=flux)

    def coming_tasks(self) -> list[Task]:
        if not self.plan.has_plan:
            return [] if self.last_visit else [Task(0, survey_points(self.tracker), Work())]
        worked = self.tracker.ahead(0, self._due_now())
        return list(worked.tasks(self.last_visit_month, self.tracker.now + 12 * forecasts.YEARS))

    def notes(self) -> list[str]:
        if not self.plan.has_plan:
            return notes.on_the_takeover(self.diary, self.ids(self._seem_newer))
        if self.tracker.now >= self.tracker.horizon:
            return [notes.AT_THE_HORIZON]
        return notes.on_overdue_work(self.diary, self.overdue.values())

    def _rooms_left_short(self, status: Status) -> list[str]:
        """A policy that keeps to dates does not answer its readings."""
        if not (
            self.plan.has_plan and status.next_task and isinstance(self.plan.policy, Calendar | Staggered)
        ):
            return []
        soon = add_months(status.date, self.plan.lead_time + _ORDER_LASTS)
        work = self.work_of([task for task in status.coming if task.date <= soon])
        worked = self.tracker.controller.rooms_in(work)
        planes = [one.plane for one in status.rooms] or [status.plane]
        return [
            one.name
            for room, (one, plane) in enumerate(zip(self.plan.rooms, planes, strict=True))
            if plane.last_read and plane.now.meets_illuminance is False and room not in worked
        ]

    def with_forecasts(self, status: Status, tasks: Sequence[Task], room: int) -> Status:
        tasks = [*self.ordered_tasks(), *tasks]
        light = forecasts.light_ahead(self.tracker, room, tasks)
        return replace(
            status,
            notes=(*notes.on_rooms_left_short(self._rooms_left_short(status)), *status.notes),
            learned=lessons(
                self.tracker, self.plan, ages_are_known=not self.diary.is_guessed, jump=self.jump
            ),
            spending=forecasts.spending(self.tracker, tasks) if self.plan.has_plan else (),
            has_plan=self.plan.has_plan,
            outlook=tuple((add_months(self.diary.start, month), mean, sd) for month, mean, sd in light),
        )
