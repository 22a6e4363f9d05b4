"""From a replayed diary to a status: the estimates, the work order, the next task and the light."""

from dataclasses import replace
from datetime import date

import numpy as np

from optled.planning.plan import Plan
from optled.policy.controller import Work
from optled.policy.outlook import Task
from optled.site import learning
from optled.site.dates import add_months
from optled.site.diary import Diary
from optled.site.inspection import Impression
from optled.site.names import listing
from optled.site.replay import Replay
from optled.site.state import (
    Z_95,
    Finding,
    Light,
    LuminaireState,
    NextTask,
    PlaneLight,
    RoomState,
    Status,
    interval,
)
from optled.site.tracker import Tracker
from optled.site.upkeep_tracker import UpkeepTracker
from optled.site.visit_tracker import VisitTracker
from optled.site.walk import in_walking_order

MONTHS_AHEAD = 60


def status_of(plan: Plan, diary: Diary, day: date | None = None) -> Status:
    """As of `day`, or else of the last thing that happened."""
    day = day or diary.end
    replay = Replay(plan, diary.until(day), day)
    replay.advance_to(day)
    replay.expire(day)
    tracker, last = replay.tracker, max(replay.diary.visits, default=None)
    # Until the work on order is done, the controller would only ask for it again.
    source = tracker.ahead(0, replay.order) if plan.building else tracker
    if isinstance(source, UpkeepTracker):
        source.pause(replay.order)
    tasks = list(
        source.tasks(
            replay.month(last) if last else None, tracker.now + (MONTHS_AHEAD if plan.building else 12)
        )
    )
    coming, visit = _coming(replay, tasks, day)
    due = visit.date if visit else next((task.date for task in coming if task.date > day), day)
    later, worked = (tracker.ahead(replay.month(due), work) for work in (Work(), replay.order))
    rooms = [
        RoomState(name, _plane(replay, room, (tracker, later, worked)))
        for room, (name, _) in enumerate(plan.parts)
    ]
    dimmest = min(
        range(len(rooms)),
        key=lambda at: rooms[at].plane.now.mean / (rooms[at].plane.required_illuminance + 1e-9),
    )
    findings = tuple(finding for finding in replay.findings if _is_open(finding, replay))
    status = Status(
        name=plan.name,
        date=day,
        visits=len(replay.diary.visits),
        last_visit=last,
        luminaires=_luminaires(replay, max(later.now - tracker.now, 0)),
        replace=coming[0].replace if coming and coming[0].date <= day else (),
        next_visit=visit.date if visit else None,
        next_points=visit.read if visit else (),
        plane=rooms[dimmest].plane,
        findings=findings,
        read_again=in_walking_order(plan, [label for finding in findings for label in finding.points]),
        gain=replay.gain
        if last and plan.room.gain_error and not any(one.level for one in replay.impressions)
        else None,
        notes=tuple(_notes(replay, tasks, last, day)),
        history=tuple(replay.history),
        next_task=coming[0] if coming else None,
        rooms=tuple(rooms) if len(rooms) > 1 else (),
        coming=tuple(coming),
    )
    if not isinstance(tracker, UpkeepTracker):
        return status
    tasks = [Task(round(tracker.now), np.zeros(0, np.int64), replay.order), *tasks]
    return replace(
        status,
        learned=learning.lessons(tracker, plan),
        spending=learning.spending(tracker, tasks),
        outlook=tuple(
            (add_months(diary.start, month), mean, sd)
            for month, mean, sd in learning.light_ahead(tracker, dimmest, tasks)
        ),
    )


def _coming(replay: Replay, tasks: list[Task], day: date) -> tuple[list[NextTask], NextTask | None]:
    """The tasks, and the plan's next visit. Where a task has readings, its work is decided from them, so it
    is not named.
    """
    plan = replay.plan

    def named(when: date, points: list[str], work: Work) -> NextTask:
        if points:
            return NextTask(when, read=in_walking_order(plan, points))
        rooms = tuple(filter(None, (plan.parts[room][0] for room in work.clean)))
        return NextTask(
            when, replace=replay.ids(work.replace), clean=bool(len(work.clean)), clean_rooms=rooms
        )

    coming = [
        named(
            max(add_months(replay.diary.start, task.month), day),
            [plan.labels[point] for point in task.points],
            task.work,
        )
        for task in tasks
    ]
    visit = next((task for task in coming if task.read), None)
    if unsure := [room for room, one in enumerate(replay.impressions) if one.level]:
        when = max(add_months(max(replay.diary.visits), 1), day)
        firsts = [(plan.starts[room][1], plan.parts[room][1].room.layout_size) for room in unsure]
        labels = [label for first, count in firsts for label in plan.labels[first : first + min(count, 8)]]
        if plan.building or not coming or coming[0].date > when:
            coming = [named(when, labels, Work()), *(task for task in coming if task.date > when)]
        visit = coming[0] if plan.building else visit
    return [named(day, [], replay.order)] * bool(replay.to_replace or replay.to_clean) + coming, visit


def _luminaires(replay: Replay, months: float) -> tuple[LuminaireState, ...]:
    plan, (loss, sd) = replay.plan, replay.tracker.estimates()
    below, above, failed = (
        np.concatenate(
            [
                np.broadcast_to(getattr(one, side), len(part.ids))
                for one, (_, part) in zip(replay.impressions, plan.parts, strict=True)
            ]
        )
        for side in ("below", "above", "failed")
    )
    last = max(replay.diary.visits, default=date.min)
    read = np.array([replay.installed[name] < last for name in plan.ids])
    (low, high), loss = interval(loss, sd), np.clip(loss, 0, 1)
    low, high = np.clip(loss - read * below, 0, low), np.clip(loss + read * above, high, 1)
    sd = np.maximum(sd, (high - low) / (2 * Z_95) - 1e-12)
    columns = np.column_stack(
        [loss, sd, low, high, np.clip(read * failed, replay.tracker.risks(months), 1)]
    ).tolist()
    return tuple(
        LuminaireState(name, mean, spread, least, most, chance, replay.installed[name])
        for name, (mean, spread, least, most, chance) in zip(plan.ids, columns, strict=True)
    )


def _is_open(finding: Finding, replay: Replay) -> bool:
    """A finding is closed once the luminaires that it names have been replaced."""
    last = max(replay.diary.visits)
    done = set().union(*(ids for day, ids in replay.diary.replacements.items() if day >= last))
    return not (finding.luminaires and done.issuperset(finding.luminaires))


def _plane(replay: Replay, room: int, trackers: tuple[Tracker, ...]) -> PlaneLight:
    required, impression = replay.plan.parts[room][1].requirement, replay.impressions[room]
    needed = float(required.illuminance), float(required.uniformity)
    return PlaneLight(*needed, *(_light(tracker.light(room), impression, *needed) for tracker in trackers))


def _light(
    believed: tuple[float, float, float], impression: Impression, illuminance: float, evenness: float
) -> Light:
    base, sd, uniformity = believed
    mean = base * impression.factor
    low, high = max(mean - Z_95 * sd, 0.0), mean + Z_95 * sd
    bright: bool | None = mean >= illuminance
    if impression.light:
        least, most = (base * end for end in impression.light)
        low, high = max(min(low, least), 0.0), max(high, most)
        bright = None if (least < illuminance if bright else most >= illuminance) else bright
    if bright and base * impression.as_read < illuminance:
        bright, low = None, min(low, base * impression.as_read)
    even = None if impression.unsettled and uniformity >= evenness else uniformity >= evenness
    return Light(mean, low, high, uniformity, bright, even)


def _notes(replay: Replay, tasks: list[Task], last: date | None, day: date) -> list[str]:
    room, tracker, start, notes = replay.plan.room, replay.tracker, replay.diary.start, []
    if (
        tasks
        and (due := add_months(start, tasks[0].month)) < day
        and (tasks[0].month < tracker.now or not replay.plan.building)
    ):
        notes.append(f"{'A visit' if len(tasks[0].points) else 'Work'} has been due since {due}.")
    if replay.plan.building and tracker.now >= replay.plan.building.horizon:
        notes.append("The plan has reached its horizon, the refit. To go on, plan again with a longer one.")
    if not isinstance(tracker, VisitTracker):
        return notes
    if undone := replay.ids(replay.left_undone):
        notes.append(
            f"The visit before the last also left work to do: {listing(undone)}. If it was done, record it "
            "with its true date."
        )
    schedule = tracker.schedule
    if (
        any(replay.plan.policy.readings)
        and tracker.following(replay.month(last) if last else None) >= schedule.planned
    ):
        end = add_months(start, schedule.month(schedule.planned - 1))
        notes.append(
            f"The plan's last visit is that of {end}. From there its rule carries on, with a visit every "
            f"{schedule.step} months and outside its budget."
        )
    if replay.correction:
        notes.append(
            f"By its commissioning, the room has {replay.correction.ratio:.0%} of the model's light."
        )
    if not room.learned and any(kind.ageing.spread for kind in room.fleet.kinds):
        notes.append(
            "The plan takes each luminaire's rate of ageing as known. In a real building it is learned "
            'from the readings, so expect a higher cost than planned, or plan again with rates = "learned".'
        )
    return notes
