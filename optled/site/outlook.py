"""From a replayed diary to a status: the estimates, the work order, the next visit and the light."""

from datetime import date

import numpy as np

from optled.planning.plan import Plan
from optled.site.dates import add_months
from optled.site.diary import Diary
from optled.site.names import listing
from optled.site.replay import Replay
from optled.site.state import Z_95, Finding, Light, LuminaireState, PlaneLight, Status, interval
from optled.site.tracker import Tracker
from optled.site.walk import in_walking_order


def status_of(plan: Plan, diary: Diary, day: date | None = None) -> Status:
    """As of `day`, or else of the last thing that happened."""
    day = day or diary.end
    replay = Replay(plan, diary.until(day))
    tracker, schedule, visits = replay.tracker, replay.tracker.schedule, replay.diary.visits
    tracker.advance_to(replay.month(day))
    last = max(visits, default=None)
    following = schedule.following(replay.month(last)) if last else 0
    due = add_months(diary.start, schedule.month(following))
    notes = _notes(replay, following, due, day)
    if due < day:
        due, following = day, max(following, schedule.following(tracker.now) - 1)
    later = tracker.ahead(replay.month(due))
    loss, sd, risk = tracker.loss, tracker.loss_sd, tracker.filter.risks(max(later.now - tracker.now, 0))
    columns = np.column_stack([np.clip(loss, 0, 1), sd, *interval(loss, sd), risk]).tolist()
    findings = tuple(finding for finding in replay.outcome.findings if _is_open(finding, replay))
    return Status(
        name=plan.name,
        date=day,
        visits=len(visits),
        last_visit=last,
        luminaires=tuple(
            LuminaireState(name, mean, spread, low, high, chance, replay.installed[name])
            for name, (mean, spread, low, high, chance) in zip(plan.floor.ids, columns, strict=True)
        ),
        replace=replay.in_order(replay.order),
        next_visit=due,
        next_points=in_walking_order(plan, [plan.labels[point] for point in later.points_of(following)]),
        plane=PlaneLight(
            float(plan.requirement.illuminance),
            float(plan.requirement.uniformity),
            now=_light(plan, tracker),
            next_visit=_light(plan, later),
            after_work=_light(plan, tracker.ahead(later.now, replay.indices(replay.order))),
        ),
        findings=findings,
        read_again=in_walking_order(plan, [label for finding in findings for label in finding.points]),
        gain=replay.outcome.gain if last and plan.room.gain_error else None,
        notes=tuple(notes),
        history=tuple(replay.history),
    )


def _is_open(finding: Finding, replay: Replay) -> bool:
    """A finding is closed once the luminaires that it names have been replaced."""
    last = max(replay.diary.visits)
    done = set().union(*(ids for day, ids in replay.diary.replacements.items() if day >= last))
    return not (finding.luminaires and done.issuperset(finding.luminaires))


def _light(plan: Plan, tracker: Tracker) -> Light:
    model, required = tracker.room.model, plan.requirement
    lux = np.maximum(model.lux_new + model.sensitivity @ np.clip(tracker.loss, 0, 1), 0)
    mean, weights = float(lux.mean()), model.sensitivity.mean(axis=0)
    margin = Z_95 * float(np.sqrt(max(weights @ tracker.filter.covariance @ weights, 0)))
    uniformity = float(lux.min() / mean) if mean > 1e-6 else 0.0
    meets = bool(mean >= required.illuminance), bool(uniformity >= required.uniformity)
    return Light(mean, max(mean - margin, 0.0), mean + margin, uniformity, *meets)


def _notes(replay: Replay, following: int, due: date, day: date) -> list[str]:
    room, schedule, notes = replay.plan.room, replay.tracker.schedule, []
    if due < day:
        notes.append(f"A visit has been due since {due}.")
    if undone := replay.in_order(replay.left_undone):
        notes.append(
            f"The visit before the last also left work to do: {listing(undone)}. If it was done, record it "
            "with its true date."
        )
    if following >= schedule.planned:
        end = add_months(replay.diary.start, schedule.month(schedule.planned - 1))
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
