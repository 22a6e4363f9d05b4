"""What a life-cycle controller will ask for, if every reading comes out as it forecasts."""

from collections.abc import Iterator

from optled.core.controller import Task
from optled.lifecycle.policy.controller import UpkeepController


def coming_tasks(controller: UpkeepController, start: int, stop: int | None = None) -> Iterator[Task]:
    """From month `start` to the month before `stop`. The controller itself is left as it is."""
    ahead = controller.copy()
    for month in range(start, min(stop or ahead.model.horizon, ahead.model.horizon)):
        ahead.advance_to(month)
        if len(points := ahead.points()):
            ahead.update(points, ahead.expected(points))
        ahead.record(work := ahead.work())
        if len(points) or not work.is_empty:
            yield Task(month, points, work)
