"""From a replayed diary to a status: the estimates, the work order, the next task and the light."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import groupby

import numpy as np

from optled.core.controller import NOTHING, Task, Work
from optled.planning.plan import Plan
from optled.site.diagnosis.ordering import order_day, orders_of, settled_work, when_to_order
from optled.site.diagnosis.replay import Replay
from optled.site.diagnosis.verdicts import plane_light
from optled.site.followed import followed, replayed
from optled.site.intake.walk import in_walking_order
from optled.site.record.dates import add_months
from optled.site.record.diary import Diary
from optled.site.state import Z_95, Finding, LuminaireState, NextTask, RoomState, Status, interval

# A doubtful level of light is read again at up to so many points of the room.
_RECHECK_POINTS = 8


def status_of(plan: Plan, diary: Diary, day: date | None = None) -> Status:
    """As of `day`, or else of the last thing that happened. The site began on `plan`."""
    return status_after(replayed(plan, diary, day or diary.end))


def status_after(replay: Replay) -> Status:
    plan = replay.plan
    day = replay.day
    tracker = replay.tracker
    tasks = replay.coming_tasks()
    coming, visit = _coming(replay, tasks, day)
    due = visit.date if visit else next((task.date for task in coming if task.date > day), day)
    settled = settled_work(replay, coming)
    next_work = settled[0] if settled else None
    on_order = _on_order(replay, [task for task in settled if order_day(replay, task) <= day])
    later = tracker.ahead(replay.month(due), Work())
    worked = tracker.ahead(0, on_order)
    for task in settled:
        if day < order_day(replay, task) and task.date < due:
            worked = worked.ahead(replay.month(task.date), Work()).ahead(0, replay.work_of([task]))
    worked = worked.ahead(replay.month(due), Work())
    rooms = [
        RoomState(one.name, plane_light(replay, room, (tracker, later, worked)), replay.last_read.get(room))
        for room, one in enumerate(plan.rooms)
    ]
    dimmest = int(np.argmin([one.plane.now.mean / (one.plane.required_illuminance + 1e-9) for one in rooms]))
    findings = tuple(finding for finding in replay.findings if _is_open(finding, replay))
    level_is_sure = not any(one.level for one in replay.caveats)
    knows_gain = replay.last_visit and plan.rooms[0].room.gain_error and level_is_sure
    status = Status(
        name=plan.name,
        date=day,
        visits=len(replay.diary.visits),
        last_visit=replay.last_visit,
        luminaires=_luminaires(replay, max(later.now - tracker.now, 0)),
        replace=replay.ids(on_order.replace),
        next_visit=visit.date if visit else None,
        next_points=visit.read if visit else (),
        plane=rooms[dimmest].plane,
        findings=findings,
        read_again=in_walking_order(plan, [label for finding in findings for label in finding.points]),
        gain=replay.gain if knows_gain else None,
        notes=(*_overdue(replay, tasks, day), *replay.notes(), *when_to_order(replay, next_work, day)),
        history=tuple(replay.history),
        next_task=coming[0] if coming else None,
        rooms=tuple(rooms) if len(rooms) > 1 else (),
        coming=tuple(coming),
        next_work=next_work,
        order_by=order_day(replay, next_work) if next_work else None,
        orders=orders_of(replay, settled, day),
    )
    return replay.with_forecasts(status, tasks, dimmest)


def _on_order(replay: Replay, to_order_by_now: list[NextTask]) -> Work:
    work = replay.work_of(to_order_by_now)
    order = replay.order
    return replace(
        work, replace=np.union1d(work.replace, order.replace), clean=np.union1d(work.clean, order.clean)
    )


def _named(replay: Replay, task: Task, when: date) -> NextTask:
    """Where a task has readings, its work is decided from them, so it is not named."""
    plan = replay.plan
    if len(task.points):
        read = in_walking_order(plan, [plan.labels[point] for point in task.points])
        return NextTask(when, read, cost=round(followed(plan).cost_of(task._replace(work=Work())), 2))
    work = task.work
    rooms = tuple(filter(None, (plan.rooms[room].name for room in work.clean)))
    flux = tuple(work.fluxes[work.replace.argsort()].tolist()) if (work.fluxes != 1).any() else ()
    cost = round(followed(plan).cost_of(task), 2)
    return NextTask(when, (), replay.ids(work.replace), bool(len(work.clean)), rooms, flux, cost)


def _coming(replay: Replay, tasks: list[Task], day: date) -> tuple[list[NextTask], NextTask | None]:
    """The tasks from the work on order onwards, and the plan's next visit."""

    def dated(some: list[Task]) -> list[NextTask]:
        return [_named(replay, task, max(add_months(replay.diary.start, task.month), day)) for task in some]

    coming = dated(tasks)
    visit = next((task for task in coming if task.read), None)
    if recheck := _recheck(replay, day):
        if replay.waits_for_sure_level:
            visit = recheck
        if replay.waits_for_sure_level or not coming or coming[0].date > recheck.date:
            coming = [recheck, *(task for task in coming if task.date > recheck.date)]
    every = sorted([*dated(replay.ordered_tasks()), *coming], key=lambda task: task.date)
    return list(_one_order_a_day(replay, every)), visit


def _one_order_a_day(replay: Replay, tasks: list[NextTask]) -> Iterator[NextTask]:
    """Work of one day shares its call-out, unless a reading comes between."""
    for (day, is_read), group in groupby(tasks, key=lambda task: (task.date, bool(task.read))):
        same_day = list(group)
        if is_read or len(same_day) == 1 or _awaits_its_effect(replay, same_day[0]):
            yield from same_day
        else:
            yield _named(replay, Task(0, NOTHING, replay.work_of(same_day)), day)


def _awaits_its_effect(replay: Replay, task: NextTask) -> bool:
    return any(map(replay.hangs_on_cleaning, replay.work_of([task]).clean))


def _recheck(replay: Replay, day: date) -> NextTask | None:
    """A month after a visit that left some room's level of light in doubt."""
    points = [
        one.first_point + point
        for one, caveats in zip(replay.plan.rooms, replay.caveats, strict=True)
        if caveats.awaits_reading
        for point in range(min(one.room.layout_size, _RECHECK_POINTS))
    ]
    if not points or not replay.last_visit:
        return None
    return _named(replay, Task(0, np.array(points), Work()), max(add_months(replay.last_visit, 1), day))


def _luminaires(replay: Replay, months: float) -> tuple[LuminaireState, ...]:
    """Their risks look so many `months` ahead."""
    plan = replay.plan
    below, above, failed = np.zeros((3, len(plan.ids)))
    for one, caveats in zip(plan.rooms, replay.caveats, strict=True):
        below[one.luminaires] = caveats.below
        above[one.luminaires] = caveats.above
        failed[one.luminaires] = caveats.failed
    # The last readings say nothing of a luminaire that has been fitted since.
    was_read = np.array([replay.installed[name] < (replay.last_visit or date.min) for name in plan.ids])
    loss, sd = replay.tracker.estimates()
    low, high = interval(loss, sd)
    loss = np.clip(loss, 0, 1)
    low = np.clip(loss - was_read * below, 0, low)
    high = np.clip(loss + was_read * above, high, 1)
    sd = np.maximum(sd, (high - low) / (2 * Z_95) - 1e-12)
    risk = np.clip(was_read * failed, replay.tracker.risks(months), 1)
    rows = np.column_stack([loss, sd, low, high, risk]).tolist()
    return tuple(
        LuminaireState(
            name, mean, spread, least, most, chance, replay.installed[name], replay.flux.get(one, 1.0)
        )
        for one, (name, (mean, spread, least, most, chance)) in enumerate(zip(plan.ids, rows, strict=True))
    )


def _is_open(finding: Finding, replay: Replay) -> bool:
    """A finding is closed once the luminaires that it names have been replaced."""
    last = max(replay.diary.visits)
    done = set().union(*(ids for day, ids in replay.diary.replacements.items() if day >= last))
    return not (finding.luminaires and done.issuperset(finding.luminaires))


def _overdue(replay: Replay, tasks: list[Task], day: date) -> list[str]:
    if not (tasks and followed(replay.plan).has_plan):
        return []
    due = add_months(replay.diary.start, tasks[0].month)
    # A tracker that counts in whole months is not late until the next one.
    if due < day and tasks[0].month < replay.tracker.now:
        return [f"{'A visit' if len(tasks[0].points) else 'Work'} has been due since {due}."]
    return []
