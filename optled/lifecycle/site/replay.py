"""A site's record under the life-cycle objective."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from optled.core.controller import NOTHING, Task, Work
from optled.lifecycle.plan import LifeCyclePlan
from optled.lifecycle.site import learning
from optled.lifecycle.site.tracker import UpkeepTracker
from optled.site.diagnosis.replay import Replay, Step
from optled.site.record.dates import add_months
from optled.site.record.diary import Diary, EntryKind
from optled.site.state import Status

# After so many months, a controller that keeps a belief does better to decide afresh.
_ORDER_LASTS = 2
# Work is moved behind the day's readings only if that lowers their chi-square by this much.
_BETTER_FIT = 10


class UpkeepReplay(Replay):
    plan: LifeCyclePlan
    tracker: UpkeepTracker
    # Not having taken doubtful readings in, the controller would decide by its old belief.
    waits_for_sure_level = True

    def __init__(self, plan: LifeCyclePlan, diary: Diary, day: date) -> None:
        super().__init__(plan, diary, day)
        self._expire(day)

    def start(self, day: date) -> UpkeepTracker:
        return UpkeepTracker(self.plan.building, self.plan.policy, last=self.month(day))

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
            steps = super().steps(day)
        if day in self.diary.commissioning:
            steps.append(("commissioning", ()))
        return steps

    def _was_read_first(self, day: date, early: Sequence[Step]) -> bool:
        """Work that was entered ahead of the readings may still have been done after them."""
        ids = {name for kind, names in early if kind == "replacement" for name in names}
        rooms = {name for kind, names in early if kind == "cleaning" for name in names}
        worked = self.tracker.ahead(0, self.work(ids, rooms))
        return self._misfit(self.tracker, day) + _BETTER_FIT < self._misfit(worked, day)

    def _misfit(self, tracker: UpkeepTracker, day: date) -> float:
        total = 0.0
        for room, points, lux in self.by_room(*self.arrays(self.diary.visits[day])):
            forecast = tracker.forecast(room, points)
            covariance = forecast.covariance + forecast.noise**2 * np.eye(len(lux))
            innovation = lux - forecast.lux
            total += float(innovation @ np.linalg.solve(covariance, innovation))
        return total

    def take_step(self, day: date, kind: EntryKind, names: Iterable[str]) -> None:
        if kind == "commissioning":
            self.tracker.commission(*self.arrays(self.diary.commissioning[day]))
            return
        if kind != "visit":
            self._recognise(day, self.work(ids=names) if kind == "replacement" else self.work(rooms=names))
        super().take_step(day, kind, names)

    def _recognise(self, day: date, work: Work) -> None:
        """If this is part of the work that the controller asks for now, the rest of that goes on order."""
        self._expire(day)
        if self.order.is_empty:
            task = next(self.tracker.tasks(None, 0), None)
            if task is None or task.month > self.tracker.now or len(task.points):
                return
            if set(work.replace) <= set(task.work.replace) and set(work.clean) <= set(task.work.clean):
                self.put_on_order(day, task.work)
        if self.to_replace & set(work.replace) or self.to_clean & set(work.clean):
            self.tracker.pause(self.order)

    def _expire(self, day: date) -> None:
        decides_afresh = self.plan.policy.family in ("monitored", "unmonitored", "calendar")
        if decides_afresh and self.month(day) - self.month(self.ordered_on) > _ORDER_LASTS:
            self.to_replace = set(self.broken)
            self.to_clean = set()

    def coming_tasks(self) -> list[Task]:
        # Until the work on order is done, the controller would only ask for it again.
        worked = self.tracker.ahead(0, self.order)
        worked.pause(self.order)
        return list(worked.tasks(self.last_visit_month, self.tracker.now + 12 * learning.YEARS))

    def notes(self) -> list[str]:
        if self.tracker.now >= self.plan.building.horizon:
            return ["The plan has reached its horizon, the refit. To go on, plan again with a longer one."]
        return []

    def with_forecasts(self, status: Status, tasks: Sequence[Task], room: int) -> Status:
        tasks = [Task(round(self.tracker.now), NOTHING, self.order), *tasks]
        light = learning.light_ahead(self.tracker, room, tasks)
        return replace(
            status,
            learned=learning.lessons(self.tracker, self.plan),
            spending=learning.spending(self.tracker, tasks),
            outlook=tuple((add_months(self.diary.start, month), mean, sd) for month, mean, sd in light),
        )
